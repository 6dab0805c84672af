package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
	"github.com/mcxemu/mcxemu/ue"
)

// secondCell adds cell 2, which is too weak to be chosen and has no MBMS.
func secondCell(change func(*config.Cell)) func(*config.Config) {
	return func(cfg *config.Config) {
		cell := cfg.Radio.Cells[0]
		cell.ID, cell.PCI, cell.Power, cell.ServiceArea = 2, 2, -100, 0
		change(&cell)
		cfg.Radio.Cells = append(cfg.Radio.Cells, cell)
	}
}

// move makes cell 1 or 2 the stronger one for some users.
func (g *talkGroup) move(cell uint8, users ...string) {
	g.t.Helper()
	g.do(g.SetCellPower(cell, -80, users...))
	g.do(g.SetCellPower(3-cell, -100, users...))
}

// signalling counts the RRC and S1AP messages from a frame on, by name.
func (n *network) signalling(from int) map[string]int {
	count := map[string]int{}
	for _, f := range n.Frames[from:] {
		if f.Protocol == trace.S1AP {
			if m, err := s1ap.Decode(f.Data); err == nil {
				count[s1ap.Name(m)]++
			}
		} else if m, err := rrc.Decode(rrc.Channel(f.Protocol), f.Data); err == nil {
			count[m.Name()]++
			if r, ok := m.(*rrc.Reconfiguration); ok && r.Mobility != nil {
				count["handover"]++
			}
		}
	}
	return count
}

func (n *network) wantSignalling(from int, want map[string]int) {
	n.t.Helper()
	got := n.signalling(from)
	for name, count := range want {
		if got[name] != count {
			n.t.Errorf("%d of %s, want %d; all: %v", got[name], name, count, got)
		}
	}
}

// A talker and a listener change cells six times in one talk burst, each time
// at another moment between two packets.
func TestHandoverLosesNoSpeech(t *testing.T) {
	const moves, handovers = 6, 12
	for name, tc := range map[string]struct {
		cell    func(*config.Cell)
		overS1  int
		updates bool
	}{
		"one eNB":                {cell: func(*config.Cell) {}},
		"two eNBs":               {cell: func(c *config.Cell) { c.ENB, c.EARFCN = 7, 5280 }, overS1: handovers},
		"two eNBs and two PLMNs": {func(c *config.Cell) { c.ENB, c.TAC, c.PLMN = 7, 2, ident.PLMN{MCC: "001", MNC: "02"} }, handovers, true},
	} {
		t.Run(name, func(t *testing.T) {
			g := newTalkGroup(t, secondCell(tc.cell))
			g.call()
			g.Loop.RunUntil(func() bool { return len(g.b.Heard()) > 0 }, time.Minute)
			start := len(g.Frames)
			for i := range moves {
				g.Loop.After(time.Duration(i)*204*time.Millisecond, func() { g.move(uint8(2-i%2), "A", "B") })
			}
			g.Loop.RunUntil(func() bool { return len(g.a.Spoken()) == 100 }, time.Minute)
			g.do(g.a.ReleasePTT())
			g.expect(g.b, ue.FloorIdle)
			g.heardClip(1, g.b, g.c)
			g.wantSignalling(start, map[string]int{
				"handover": handovers, "MeasurementReport": handovers, "HandoverNotify": tc.overS1,
				"RRCConnectionRequest": 0, "E-RABSetupRequest": 0, "E-RABReleaseCommand": 0,
			})
			if updated := g.signalling(start)["ULInformationTransfer"] > 0; updated != tc.updates {
				t.Errorf("the UEs sent NAS: %v", updated)
			}
			// SIP is on a bearer in acknowledged mode, whose COUNTs have been carried along.
			g.move(2, "B")
			g.Loop.RunFor(time.Second)
			g.do(g.b.HangUp())
			g.expect(g.b, ue.CallEnded)
			g.Loop.RunFor(time.Second)
			if in := g.Server.Participants(g.id); len(in) != 2 {
				t.Errorf("the call has %v", in)
			}
			if g.quiet(); tc.overS1 > 0 && !tc.updates {
				checkHandoverWithTshark(t, g.Frames[start:])
			}
		})
	}
}

// tshark reads the RRC containers inside S1AP too.
func checkHandoverWithTshark(t *testing.T, all []trace.Frame) {
	var frames []trace.Frame
	for _, f := range all {
		if f.Protocol == trace.S1AP {
			frames = append(frames, f)
		}
	}
	var seen []string
	for _, row := range testenv.Dissect(t, frames, "lte-rrc.sourceDl_CarrierFreq", "lte-rrc.targetPhysCellId") {
		seen = append(seen, row.First("lte-rrc.sourceDl_CarrierFreq")+">"+row.First("lte-rrc.targetPhysCellId"))
	}
	for _, want := range []string{"5330>", "5280>", ">1", ">2"} {
		if !strings.Contains(fmt.Sprint(seen), want) {
			t.Errorf("tshark finds no %q among the source carriers and target cells %v", want, seen)
		}
	}
}

func TestNoHandoverIntoAFullCell(t *testing.T) {
	for _, enb := range []uint32{0, 7} {
		g := newTalkGroup(t, secondCell(func(c *config.Cell) { c.ENB, c.GBRCapacity = enb, 1 }))
		g.call()
		start := len(g.Frames)
		g.Loop.After(300*time.Millisecond, func() { g.move(2, "B") })
		g.finishClip(g.a)
		g.heardClip(1, g.b)
		if got := g.signalling(start); got["MeasurementReport"] < 2 || got["handover"] > 0 {
			t.Errorf("eNB %d: want repeated reports and no handover, got %v", enb, got)
		}
	}
}

func TestALostHandoverCommandLeavesNoContext(t *testing.T) {
	g := newTalkGroup(t, secondCell(func(c *config.Cell) { c.ENB = 7 }))
	g.call()
	g.Loop.RunFor(time.Second)
	g.do(g.a.ReleasePTT())
	mend := g.Bus.Cut(func(f trace.Frame) bool { return f.To == bus.UEName("B") && f.Channel == "SRB1" })
	g.move(2, "B")
	g.Loop.RunFor(time.Second)
	mend()
	g.Loop.RunFor(8 * time.Second)
	g.warned("no answer to RRCConnectionReconfiguration")
	g.do(g.Server.ReleaseCall(g.id))
	g.Loop.RunFor(time.Minute)
	if left := g.ENB.Connections() + g.Neighbours[0].Connections(); left > 0 {
		t.Errorf("%d contexts are left", left)
	}
	g.do(g.b.CallGroup(g.id))
	g.expect(g.b, ue.FloorGranted)
}

// manyMembers fills the first group up to n users.
func manyMembers(n int) func(*config.Config) {
	return func(cfg *config.Config) {
		for i := len(cfg.Users) + 1; i <= n; i++ {
			u := cfg.Users[0]
			u.Name = fmt.Sprint("U", i)
			id := fmt.Sprint("member-", i)
			u.IMSI = ident.IMSI(fmt.Sprintf("00101%010d", 1000+i))
			u.PrivateID, u.PublicID, u.Username, u.MCID = id+"@ims.mcxemu.test", "sip:"+id+"@ims.mcxemu.test", id, id+"@mcxemu.test"
			u.IDs, u.ClientID = config.ServiceIDs{MCPTT: "sip:" + id + "@mcxemu.test"}, fmt.Sprintf("urn:uuid:6d637865-6d75-4000-8000-%012d", i)
			cfg.Users, cfg.Groups[0].Members = append(cfg.Users, u), append(cfg.Groups[0].Members, u.Name)
		}
	}
}
