package mce

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/m2ap"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// firstSubframe gives subframe 1 of every radio frame to MBSFN.
const firstSubframe = 0b100000

// mcch repeats every 320 ms and may change every 5.12 s, the shortest that
// Release 9 has.
func mcch() rrc.MCCHConfig { return rrc.MCCHConfig{Offset: 1, Subframes: firstSubframe} }

// enb is one M2 association.
type enb struct {
	mce   *entity
	link  *bus.Assoc
	areas ident.ServiceAreas // nil until M2 Setup
	epoch time.Time          // the start of its modification period 0
	// joined has the eNB's identity for each session that it has accepted.
	joined map[uint16]uint16
}

func (e *entity) acceptENB(link *bus.Assoc) {
	b := &enb{mce: e, link: link, joined: map[uint16]uint16{}}
	e.enbs = append(e.enbs, b)
	link.OnMessage = b.receive
	link.OnClose = func() { e.enbs = slices.DeleteFunc(e.enbs, func(other *enb) bool { return other == b }) }
}

func (b *enb) receive(pdu bus.Message) {
	e := b.mce
	msg, err := m2ap.Decode(pdu.Data)
	switch m := msg.(type) {
	case nil:
		e.refuse(b.link, err, &m2ap.ErrorIndication{Cause: ranpdu.CauseTransferSyntax})
	case *m2ap.SetupRequest:
		b.setUp(m)
	case *m2ap.SessionStartResponse:
		b.started(m.SessionIDs)
	case *m2ap.SessionStartFailure:
		e.node.Log.Warn("an eNB refuses a session", "enb", b.link.Peer(), "cause", m.Cause)
	case *m2ap.ErrorIndication:
		e.node.Log.Warn("an eNB reports an error", "enb", b.link.Peer(), "cause", m.Cause)
	case *m2ap.SessionStopResponse, *m2ap.SchedulingInformationResponse:
		// Nothing waits for these.
	default:
		e.refuse(b.link, m.Kind().Name+" is not expected", &m2ap.ErrorIndication{Cause: ranpdu.CauseWrongState})
	}
}

// setUp is TS 36.443 clause 8.6. The eNB then gets the sessions that run already.
func (b *enb) setUp(m *m2ap.SetupRequest) {
	e := b.mce
	response := &m2ap.SetupResponse{MCE: e.id}
	b.areas, b.epoch = nil, e.node.Loop.Now()
	clear(b.joined)
	for i, serviceArea := range e.areas {
		area := m2ap.Area{MBSFNArea: rrc.MBSFNArea{ID: uint8(i + 1), ControlRegion: 1, MCCH: mcch()}}
		for _, cell := range m.Cells {
			if slices.Contains(cell.Areas, serviceArea) {
				area.Cells = append(area.Cells, cell.ECGI)
			}
		}
		if len(area.Cells) > 0 {
			b.areas, response.Areas = append(b.areas, serviceArea), append(response.Areas, area)
		}
	}
	if b.areas == nil {
		e.refuse(b.link, "none of its cells is in a known service area", &m2ap.SetupFailure{Cause: ranpdu.CauseNoRadioResources})
		return
	}
	e.send(b.link, response)
	for _, s := range e.sessions {
		b.start(s)
	}
}

func (b *enb) start(s *session) {
	if overlap(s.Areas, b.areas) {
		b.mce.send(b.link, &m2ap.SessionStartRequest{MCEID: uint32(s.id), TMGI: s.TMGI, Areas: s.Areas, Tunnel: s.Tunnel})
	}
}

func (b *enb) started(ids m2ap.SessionIDs) {
	if !b.mce.has(func(s *session) bool { return uint32(s.id) == ids.MCEID }) {
		b.mce.send(b.link, &m2ap.SessionStopRequest{SessionIDs: ids}) // it has ended meanwhile
		return
	}
	b.joined[uint16(ids.MCEID)] = ids.ENBID
	b.schedule()
}

func (b *enb) stop(id uint16) {
	if enbID, ok := b.joined[id]; ok {
		delete(b.joined, id)
		b.mce.send(b.link, &m2ap.SessionStopRequest{SessionIDs: m2ap.SessionIDs{MCEID: uint32(id), ENBID: enbID}})
		b.schedule()
	}
}

// schedule is clause 8.4: what each MCCH is to say from the next modification period on.
func (b *enb) schedule() {
	const rf8, qam16 = 1, 15
	e := b.mce
	m := &m2ap.SchedulingInformation{UpdateTime: uint8(e.node.Loop.Now().Sub(b.epoch)/mcch().ModificationPeriod() + 1)}
	for _, serviceArea := range b.areas {
		area := m2ap.AreaConfiguration{ID: uint8(slices.Index(e.areas, serviceArea) + 1)}
		area.Subframes, area.AllocationPeriod = []rrc.Subframes{{Allocation: firstSubframe}}, rf8
		pmch := rrc.PMCH{LastSubframe: 7, MCS: qam16}
		for _, s := range e.sessions {
			if _, ok := b.joined[s.id]; ok && slices.Contains(s.Areas, serviceArea) {
				pmch.Sessions = append(pmch.Sessions, rrc.MBMSSession{TMGI: s.TMGI, LCID: s.lcid})
			}
		}
		if len(pmch.Sessions) > 0 {
			area.PMCHs = []rrc.PMCH{pmch}
		}
		m.Areas = append(m.Areas, area)
	}
	if len(m.Areas) > 0 {
		e.send(b.link, m)
	}
}
