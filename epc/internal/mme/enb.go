package mme

import (
	"maps"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	maxENBs = 1024
	// fullCapacity is the relative capacity of the only MME of a pool.
	fullCapacity = 255
)

// enb is an S1 association.
type enb struct {
	mme   *MME
	assoc *bus.Assoc
	// id is nil until S1 Setup has succeeded.
	id          *s1ap.GlobalENBID
	areas       []s1ap.SupportedTA
	connections map[s1ap.ENBUEID]*connection
}

func (m *MME) acceptENB(assoc *bus.Assoc) {
	if len(m.enbs) == maxENBs {
		m.node.Log.Warn("S1 association refused: too many eNBs", "enb", assoc.Peer())
		assoc.Close()
		return
	}
	e := &enb{mme: m, assoc: assoc, connections: map[s1ap.ENBUEID]*connection{}}
	m.enbs = append(m.enbs, e)
	assoc.OnMessage = func(msg bus.Message) { e.receive(msg.Data) }
	assoc.OnClose = e.remove
}

func (e *enb) remove() {
	e.mme.enbs = slices.DeleteFunc(e.mme.enbs, func(other *enb) bool { return other == e })
	e.dropConnections()
}

func (e *enb) dropConnections() {
	for _, id := range slices.Sorted(maps.Keys(e.connections)) {
		e.connections[id].drop()
	}
}

func (e *enb) warn(text string, args ...any) {
	e.mme.node.Log.Warn(text, append(args, "enb", e.assoc.Peer())...)
}

func (e *enb) send(m s1ap.Message) {
	pdu, err := s1ap.Encode(m)
	if err != nil {
		e.warn("cannot encode an S1AP message", "message", s1ap.Name(m), "cause", err)
		return
	}
	e.assoc.Send(bus.Message{Data: pdu})
}

func (e *enb) receive(pdu []byte) {
	msg, err := s1ap.Decode(pdu)
	if err != nil {
		e.warn("bad S1AP message", "cause", err)
		if reply := s1ap.ReplyTo(err); reply != nil {
			e.send(reply)
		}
	}
	switch msg := msg.(type) {
	case nil:
	case *s1ap.S1SetupRequest:
		e.setUp(msg)
	case *s1ap.ErrorIndication:
		e.errorIndicated(msg)
	default:
		if e.id == nil || !e.serve(msg) {
			e.refuse(msg, s1ap.CauseNotCompatibleWithState)
		}
	}
}

// serve handles what may come after S1 Setup, and reports whether msg is such.
func (e *enb) serve(msg s1ap.Message) bool {
	switch msg := msg.(type) {
	case *s1ap.ENBConfigurationUpdate:
		e.update(msg)
	case *s1ap.Reset:
		e.reset(msg)
	case *s1ap.InitialUEMessage:
		e.connect(msg)
	case *s1ap.PathSwitchRequest:
		e.switchPath(msg)
	case *s1ap.HandoverFailure:
		e.handoverFailed(msg)
	case *s1ap.ENBConfigurationTransfer:
		e.relayConfiguration(msg)
	case s1ap.UEMessage:
		return e.deliver(msg)
	default:
		return false
	}
	return true
}

func (e *enb) refuse(msg s1ap.Message, cause s1ap.Cause) {
	e.warn("S1AP message refused", "message", s1ap.Name(msg), "cause", cause)
	reply := &s1ap.ErrorIndication{Cause: &cause}
	if msg, ok := msg.(s1ap.UEMessage); ok {
		reply.MMEID, reply.ENBID = new(msg.IDs().MMEID), new(msg.IDs().ENBID)
	}
	e.send(reply)
}

// deliver finds a message's connection, as TS 36.413 clause 10.6 says.
func (e *enb) deliver(msg s1ap.UEMessage) bool {
	ids := msg.IDs()
	c := e.mme.connections[ids.MMEID]
	if c != nil && c.enb == e && !c.named {
		c.list(e, ids)
	}
	_, isLast := msg.(*s1ap.UEContextReleaseComplete)
	switch {
	case c != nil && c.enb == e && c.ids == ids:
		return c.receive(msg)
	case isLast:
	case c == nil || c.enb != e:
		e.refuse(msg, s1ap.CauseUnknownMMEUEID)
	default:
		e.refuse(msg, s1ap.CauseUnknownPairUEID)
	}
	return true
}

// setUp is TS 36.413 clause 8.7.3, which also resets the interface.
func (e *enb) setUp(req *s1ap.S1SetupRequest) {
	m := e.mme
	e.dropConnections()
	if cause, ok := e.admitsAreas("S1 Setup", req.SupportedTAs); !ok {
		e.id, e.areas = nil, nil
		e.send(&s1ap.S1SetupFailure{Cause: cause, TimeToWait: new(s1ap.Wait10s)})
		return
	}
	// An eNB that has restarted may be back before its old association is seen to fail.
	if old := m.findENB(req.ENB); old != nil && old != e {
		e.warn("an eNB with the same identity is disconnected; unless it has restarted, give each its own (the virtual one's is radio.enb_id)",
			"id", req.ENB.ID, "other", old.assoc.Peer())
		old.assoc.Close()
		old.remove()
	}
	e.id, e.areas = &req.ENB, req.SupportedTAs
	m.node.Log.Info("eNB connected", "enb", e.assoc.Peer(), "name", req.Name)
	e.send(&s1ap.S1SetupResponse{
		Name: m.settings.Name, RelativeCapacity: fullCapacity,
		ServedGUMMEIs: []s1ap.ServedGUMMEI{{
			PLMNs: m.plmns, Groups: []uint16{m.settings.Group}, Codes: []uint8{m.settings.Code},
		}},
	})
}

// findENB returns the eNB that has been set up with that identity, or nil.
func (m *MME) findENB(id s1ap.GlobalENBID) *enb {
	if i := slices.IndexFunc(m.enbs, func(e *enb) bool { return e.id != nil && *e.id == id }); i >= 0 {
		return m.enbs[i]
	}
	return nil
}

func (e *enb) covers(tai ident.TAI) bool {
	return slices.ContainsFunc(e.areas, func(a s1ap.SupportedTA) bool {
		return a.TAC == tai.TAC && slices.Contains(a.PLMNs, tai.PLMN)
	})
}

// update is TS 36.413 clause 8.7.4.
func (e *enb) update(req *s1ap.ENBConfigurationUpdate) {
	if len(req.SupportedTAs) > 0 {
		if cause, ok := e.admitsAreas("eNB configuration update", req.SupportedTAs); !ok {
			e.send(&s1ap.ENBConfigurationUpdateFailure{Cause: cause})
			return
		}
		e.areas = req.SupportedTAs
	}
	e.send(&s1ap.ENBConfigurationUpdateAcknowledge{})
}

// reset is TS 36.413 clause 8.7.1.2.2. The UEs stay registered.
func (e *enb) reset(req *s1ap.Reset) {
	if len(req.Connections) == 0 {
		e.dropConnections()
	}
	for _, named := range req.Connections {
		e.dropNamed(named)
	}
	e.send(&s1ap.ResetAcknowledge{Connections: req.Connections})
}

func (e *enb) dropNamed(named s1ap.Connection) {
	var c *connection
	if named.MMEID != nil {
		c = e.mme.connections[*named.MMEID]
	} else if named.ENBID != nil {
		c = e.connections[*named.ENBID]
	}
	if c != nil && c.enb == e {
		c.drop()
	}
}

func (e *enb) errorIndicated(msg *s1ap.ErrorIndication) {
	cause := s1ap.CauseUnspecified
	if msg.Cause != nil {
		cause = *msg.Cause
	}
	e.warn("the eNB indicates an error", "cause", cause)
	if cause == s1ap.CauseUnknownMMEUEID || cause == s1ap.CauseUnknownENBUEID || cause == s1ap.CauseUnknownPairUEID {
		e.dropNamed(s1ap.Connection{MMEID: msg.MMEID, ENBID: msg.ENBID})
	}
}
