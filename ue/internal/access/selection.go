package access

import (
	"cmp"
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
	// outOfSync is the power in dBm below which a radio link fails.
	outOfSync = -120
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

	systemInformation
	// next is that of a handover's target, while it is being read.
	next *systemInformation
	// outdated says that cells have changed since the UE last ranked them.
	outdated bool
}

// systemInformation is what a cell has said of itself.
type systemInformation struct {
	mib       *rrc.MIB
	sib13     *rrc.SIB13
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
	s.setSessions(nil)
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

// coverageChanged follows the appearance, loss or change in strength of a cell.
func (s *Stratum) coverageChanged() {
	switch {
	case s.state == Searching:
		s.search()
	case s.state == Off:
	case s.radio.Cell() == nil || s.radio.Power(s.radio.Cell()) < outOfSync:
		s.loseCell()
	case s.state == Idle:
		s.reselect()
	default:
		s.selection.outdated = true
		s.measure()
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

// reselect searches again if the serving cell has become too weak, or a stronger
// one is on the air (TS 36.304 clause 5.2.4.6, with no hysteresis).
func (s *Stratum) reselect() {
	s.selection.outdated = false
	if s.tooWeak(s.selection.sib1) || s.radio.Power(s.radio.Scan()[0]) > s.radio.Power(s.radio.Cell()) {
		s.loseCell()
	}
}

// tooWeak is the opposite of criterion S (clause 5.2.3.2) for the cell tuned to.
func (s *Stratum) tooWeak(sib1 *rrc.SIB1) bool {
	return s.radio.Power(s.radio.Cell()) <= 2*sib1.RxLevMin
}

func (s *Stratum) broadcast(m bus.Message) {
	if lcid, ok := m.Channel.MTCH(); ok {
		s.receiveMTCH(lcid, m.Data)
		return
	}
	channel := rrc.PCCH
	switch m.Channel {
	case bus.MCCH:
		channel = rrc.MCCH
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
	switch msg := msg.(type) {
	case *rrc.Paging:
		s.paging(msg)
	case *rrc.MBSFNAreaConfiguration:
		s.areaConfiguration(msg)
	default:
		s.acquire(msg)
	}
}

// acquire collects the system information that a UE needs (TS 36.331 clause
// 5.2.2.3). Once it has all of a new cell's, it camps there.
func (s *Stratum) acquire(msg rrc.Message) {
	found := cmp.Or(s.selection.next, &s.selection.systemInformation)
	isNew := s.state == Searching || s.selection.next != nil
	switch msg := msg.(type) {
	case *rrc.MIB:
		found.mib = msg
	case *rrc.SIB1:
		if !isNew {
			return
		}
		if found.plmnIndex = s.suitableAs(msg); found.plmnIndex < 0 && s.state == Searching {
			s.tryNextCell()
			return
		}
		// The target of a handover is the network's choice, suitable or not.
		found.sib1, found.plmnIndex = msg, max(found.plmnIndex, 0)
	case *rrc.SystemInformation:
		if found.sib2, found.sib13 = &msg.SIB2, msg.SIB13; msg.SIB13 == nil {
			s.setSessions(nil)
		}
	}
	if !isNew || found.mib == nil || found.sib1 == nil || found.sib2 == nil {
		return
	}
	s.selection.timer.Stop()
	s.selection.systemInformation, s.selection.next = *found, nil
	s.state = max(s.state, Idle)
	cell, _ := s.Cell()
	s.node.Log.Debug("camped", "cell", cell.ECGI, "tai", cell.TAI)
	s.nas.Camped(cell)
	for _, watcher := range s.watchers {
		watcher()
	}
}

// suitableAs returns the position of the PLMN as which the cell tuned to is
// suitable (TS 36.304 clauses 4.3 and 5.2.3.2), or -1.
func (s *Stratum) suitableAs(sib1 *rrc.SIB1) int {
	if sib1.Barred || s.tooWeak(sib1) {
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
