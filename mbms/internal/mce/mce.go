// Package mce is the multi-cell coordination entity of TS 36.300 clause 15. It
// takes sessions from the MME over M3, and tells each eNB over M2 how to
// broadcast them. Each service area is one MBSFN area, with one PMCH.
package mce

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/m3ap"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// maxAreas is the number of MBSFN area identities other than 0.
const maxAreas = 255

type entity struct {
	node  *bus.Node
	id    ranpdu.MCEID
	areas ident.ServiceAreas // the MBSFN area of each is its position, from 1
	mme   *bus.Assoc

	enbs     []*enb
	sessions []*session
	lastID   uint16
}

// session has the same MTCH in all its areas, and the same identity on M3 and M2.
type session struct {
	*m3ap.SessionStartRequest
	id   uint16
	lcid uint8
}

// Start sets up M3, and listens on M2.
func Start(node *bus.Node, cfg *config.Config) (err error) {
	e := &entity{node: node, id: ranpdu.MCEID{PLMN: cfg.PLMN, ID: 1}, areas: cfg.Radio.ServiceAreas()}
	if len(e.areas) == 0 || len(e.areas) > maxAreas {
		return errors.New("mbms.enabled needs 1 to 255 different values of service_area in radio.cells")
	}
	if e.mme, err = node.Dial(trace.M3, bus.MME); err != nil {
		return err
	}
	e.mme.OnMessage = e.receiveM3
	e.send(e.mme, &m3ap.SetupRequest{MCE: e.id, Areas: e.areas})
	node.Listen(trace.M2, e.acceptENB)
	return nil
}

func (e *entity) send(link *bus.Assoc, m ranpdu.Message) {
	pdu, err := ranpdu.Encode(m)
	if err != nil {
		e.node.Log.Error("message not sent", "cause", err)
		return
	}
	link.Send(bus.Message{Data: pdu})
}

func (e *entity) refuse(link *bus.Assoc, reason any, answer ranpdu.Message) {
	e.node.Log.Warn("message refused", "from", link.Peer(), "cause", reason)
	e.send(link, answer)
}

func (e *entity) receiveM3(pdu bus.Message) {
	msg, err := m3ap.Decode(pdu.Data)
	switch m := msg.(type) {
	case nil:
		e.refuse(e.mme, err, &m3ap.ErrorIndication{Cause: ranpdu.CauseTransferSyntax})
	case *m3ap.SetupResponse:
		e.node.Log.Info("M3 is up")
	case *m3ap.SessionStartRequest:
		e.startSession(m)
	case *m3ap.SessionStopRequest:
		e.stopSession(m.SessionIDs)
	case *m3ap.ErrorIndication:
		e.node.Log.Warn("the MME reports an error", "cause", m.Cause)
	default:
		e.refuse(e.mme, m.Kind().Name+" is not expected", &m3ap.ErrorIndication{Cause: ranpdu.CauseWrongState})
	}
}

func (e *entity) has(match func(*session) bool) bool { return slices.ContainsFunc(e.sessions, match) }

// startSession is TS 36.444 clause 8.2.
func (e *entity) startSession(m *m3ap.SessionStartRequest) {
	refuse := func(cause ranpdu.Cause) {
		e.refuse(e.mme, cause, &m3ap.SessionStartFailure{MMEID: m.MMEID, Cause: cause})
	}
	switch {
	case e.has(func(s *session) bool { return s.MMEID == m.MMEID || s.TMGI == m.TMGI }):
		refuse(ranpdu.CauseIDInUse)
		return
	case len(e.sessions) == rrc.MaxLCID || !overlap(m.Areas, e.areas):
		refuse(ranpdu.CauseNoRadioResources)
		return
	}
	s := &session{SessionStartRequest: m, id: e.lastID + 1, lcid: 1}
	for e.has(func(other *session) bool { return other.id == s.id }) {
		s.id++
	}
	for e.has(func(other *session) bool { return other.lcid == s.lcid }) {
		s.lcid++
	}
	e.sessions, e.lastID = append(e.sessions, s), s.id
	for _, b := range e.enbs {
		b.start(s)
	}
	e.send(e.mme, &m3ap.SessionStartResponse{SessionIDs: m3ap.SessionIDs{MMEID: m.MMEID, MCEID: s.id}})
}

func overlap(a, b ident.ServiceAreas) bool {
	return slices.ContainsFunc(a, func(area ident.ServiceArea) bool { return slices.Contains(b, area) })
}

// stopSession is clause 8.3.
func (e *entity) stopSession(ids m3ap.SessionIDs) {
	i := slices.IndexFunc(e.sessions, func(s *session) bool { return s.id == ids.MCEID && s.MMEID == ids.MMEID })
	if i < 0 {
		e.refuse(e.mme, ranpdu.CauseUnknownPair, &m3ap.ErrorIndication{Cause: ranpdu.CauseUnknownPair})
		return
	}
	e.sessions = slices.Delete(e.sessions, i, i+1)
	for _, b := range e.enbs {
		b.stop(ids.MCEID)
	}
	e.send(e.mme, &m3ap.SessionStopResponse{SessionIDs: ids})
}
