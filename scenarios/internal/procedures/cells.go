package procedures

import (
	"errors"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
)

const (
	// cellPower is the one level of Table 5.4.9.3-1 other than "Off", in dBm.
	cellPower = -79
	// reportPause is the minimumIntervalLength of Table 5.5.3.4.2-1.
	reportPause = 10 * time.Second
)

// changeOfCells is clause 5.4.9, with a trigger that makes the UE report each new cell.
var changeOfCells = Procedure{
	Clause: "5.4.9", Title: "MCX communication in E-UTRA / Change of cells", Services: mcservice.All(),
	Needs:  threeCells,
	Before: Sequence{registration(mcxRegistrationSteps), pause("", "Location reports become due", reportPause)},
	Steps: Table("5.4.9.3-2",
		Act("1", "Cell 1 goes off and Cell 2 on (T1)", changeCell(1, 2)),
		Parallel(
			pause("2", "Wait for 5 s", 5*time.Second),
			reportsCell("2", 2),
		),
		Act("3", "Cell 2 goes off and Cell 4 on (T2)", changeCell(2, 4)),
		Row("4", "Tracking area updating procedure",
			Expect("", radio.UpdateConnectionRequest),
			Expect("", radio.ConnectionSetup),
			Expect("", radio.UpdateRequest),
			Expect("", radio.UpdateAccept),
			Expect("", radio.UpdateComplete),
			reportsCell("4", 4),
		),
	),
	Variants: []Variant{{About: "reselection, an update into the second PLMN, and a location report from each cell"}},
}

// threeCells is row T0, on the carrier of the first configured cell.
func threeCells(cfg *config.Config, _ *config.User) {
	first := cfg.Radio.Cells[0]
	cell := func(id uint8, plmn ident.PLMN, tac ident.TAC) config.Cell {
		return config.Cell{ID: id, PLMN: plmn, TAC: tac, PCI: uint16(id), Band: first.Band, EARFCN: first.EARFCN, Power: cellPower, Off: id != 1}
	}
	visited := ident.PLMN{MCC: "001", MNC: "02"}
	if len(cfg.MME.EquivalentPLMNs) == 0 {
		cfg.MME.EquivalentPLMNs = []ident.PLMN{visited}
	}
	cfg.Radio.Cells = []config.Cell{cell(1, cfg.PLMN, first.TAC), cell(2, cfg.PLMN, first.TAC), cell(4, cfg.MME.EquivalentPLMNs[0], first.TAC)}
	cfg.MC.LocationTriggers, cfg.MBMS.Enabled = config.LocationTriggers{CellChange: true}, false
}

func changeCell(from, to uint8) func(*Run) error {
	return func(r *Run) error { return errors.Join(r.Lab.SwitchCell(from, false), r.Lab.SwitchCell(to, true)) }
}

func pause(step, title string, d time.Duration) Step {
	return Verify(step, title, func(r *Run) error {
		r.RunFor(d)
		return nil
	})
}

// reportsCell is what notes 1 and 2 of the table leave to a test case.
func reportsCell(step string, id uint8) Step {
	return Expect(step, cellReport{Rule(content.CellChangeReport("")), id})
}

// cellReport is a location report from one of the configured cells.
type cellReport struct {
	Message
	id uint8
}

func (m cellReport) Check(r *Run, i int) []content.Finding {
	var ecgi string
	for _, cell := range r.Lab.Config.Radio.Cells {
		if cell.ID == m.id {
			ecgi = fmt.Sprintf("%s%03s%028b", cell.PLMN.MCC, cell.PLMN.MNC, uint32(r.Lab.Config.Radio.ECI(cell)))
		}
	}
	return Rule(content.CellChangeReport(ecgi)).Check(r, i)
}
