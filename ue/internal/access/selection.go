package access

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

const (
	// acquisitionTime is how long a cell has to deliver its system information.
	acquisitionTime = time.Second
	// rescanInterval is the pause after a search that found only unsuitable cells.
	rescanInterval = 10 * time.Second
)

// Cell is the cell camped on, as part of the selected PLMN.
type Cell struct {
	TAI  ident.TAI
	ECGI ident.ECGI
}

// selection is the progress of a cell search, and then its result.
type selection struct {
	untried []*bus.Cell
	timer   *clock.Timer

	mib       *rrc.MIB
	sib1      *rrc.SIB1
	sib2      *rrc.SIB2
	plmnIndex int // in sib1.PLMNs
}

// Cell returns the cell camped on, if there is one.
func (s *Stratum) Cell() (Cell, bool) {
	if s.state < Idle {
		return Cell{}, false
	}
	sib1 := s.selection.sib1
	plmn := sib1.PLMNs[s.selection.plmnIndex].PLMN
	return Cell{TAI: ident.TAI{PLMN: plmn, TAC: sib1.TAC}, ECGI: ident.ECGI{PLMN: plmn, ECI: sib1.ECI}}, true
}

func (s *Stratum) forgetCell() {
	s.selection.timer.Stop()
	s.selection = selection{}
	s.radio.Tune(nil)
}

// search is initial cell selection (TS 36.304 clause 5.2.3.1): the strongest
// suitable cell wins.
func (s *Stratum) search() {
	s.forgetCell()
	s.state = Searching
	if s.selection.untried = s.radio.Scan(); len(s.selection.untried) > 0 {
		s.tryNextCell()
	}
}

func (s *Stratum) tryNextCell() {
	untried := s.selection.untried
	s.forgetCell()
	if len(untried) == 0 {
		s.selection.timer = s.node.Loop.After(rescanInterval, s.search)
		return
	}
	s.selection.untried = untried[1:]
	s.selection.timer = s.node.Loop.After(acquisitionTime, s.tryNextCell)
	s.radio.Tune(untried[0])
}

// coverageChanged follows the appearance or loss of a cell.
func (s *Stratum) coverageChanged() {
	switch {
	case s.state == Searching:
		s.search()
	case s.state != Off && s.radio.Cell() == nil:
		s.loseCell()
	case s.state == Idle:
		s.reselect()
	}
}

// loseCell ends any connection and starts a new search.
func (s *Stratum) loseCell() {
	hadConnection := s.conn != nil
	s.Abort()
	s.search()
	if hadConnection {
		s.nas.Released(ErrLinkFailure)
	}
	if s.state == Searching {
		s.nas.CoverageLost()
	}
}

// reselect searches again if a cell stronger than the serving one is on the air.
func (s *Stratum) reselect() {
	if s.radio.Scan()[0].Carrier().Power > s.radio.Cell().Carrier().Power {
		s.loseCell()
	}
}

func (s *Stratum) broadcast(m bus.Message) {
	channel := rrc.PCCH
	switch m.Channel {
	case bus.BCH:
		channel = rrc.BCH
	case bus.BCCH:
		channel = rrc.BCCH
	}
	msg, err := rrc.Decode(channel, m.Data)
	if err != nil {
		s.node.Log.Warn("broadcast ignored", "cause", err)
		return
	}
	if paging, ok := msg.(*rrc.Paging); ok {
		s.paging(paging)
	} else if s.state == Searching {
		s.acquire(msg)
	}
}

// acquire collects the system information that an idle UE needs (TS 36.331
// clause 5.2.2.3), and camps once it has all of it.
func (s *Stratum) acquire(msg rrc.Message) {
	found := &s.selection
	switch msg := msg.(type) {
	case *rrc.MIB:
		found.mib = msg
	case *rrc.SIB1:
		if found.plmnIndex = s.suitableAs(msg); found.plmnIndex < 0 {
			s.tryNextCell()
			return
		}
		found.sib1 = msg
	case *rrc.SystemInformation:
		found.sib2 = &msg.SIB2
	}
	if found.mib == nil || found.sib1 == nil || found.sib2 == nil {
		return
	}
	found.timer.Stop()
	s.state = Idle
	cell, _ := s.Cell()
	s.node.Log.Debug("camped", "cell", cell.ECGI, "tai", cell.TAI)
	s.nas.Camped(cell)
}

// suitableAs returns the position of the PLMN as which the cell tuned to is
// suitable (TS 36.304 clauses 4.3 and 5.2.3.2), or -1.
func (s *Stratum) suitableAs(sib1 *rrc.SIB1) int {
	if sib1.Barred || s.radio.Cell().Carrier().Power <= 2*sib1.RxLevMin {
		return -1
	}
	if len(s.plmns) == 0 {
		return slices.IndexFunc(sib1.PLMNs, func(p rrc.BroadcastPLMN) bool { return !p.Reserved })
	}
	for _, plmn := range s.plmns {
		if i := slices.Index(sib1.PLMNs, rrc.BroadcastPLMN{PLMN: plmn}); i >= 0 {
			return i
		}
	}
	return -1
}

// paging is TS 36.331 clause 5.3.2.3.
func (s *Stratum) paging(m *rrc.Paging) {
	if s.state != Idle {
		return
	}
	for _, record := range m.Records {
		byIMSI := record.IMSI != ""
		isOurs := byIMSI && record.IMSI == s.imsi || !byIMSI && s.stmsi != nil && record.STMSI == *s.stmsi
		if isOurs && !record.CSDomain {
			s.nas.Paged(byIMSI)
			return
		}
	}
	if m.SystemInfoChanged {
		s.loseCell()
	}
}
