package enb

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	enbName = "mcxemu-enb"
	// setupRetry is the time allowed for S1 Setup, and the pause between attempts.
	setupRetry = 5 * time.Second
)

// setUpS1 is TS 36.413 clause 8.7.3.
func (e *ENB) setUpS1() {
	if e.s1 == nil {
		assoc, err := e.node.Dial(trace.S1MME, bus.MME)
		if err != nil {
			e.retrySetup(err.Error(), setupRetry)
			return
		}
		assoc.OnMessage = func(m bus.Message) { e.receiveS1(m.Data) }
		assoc.OnClose = e.s1Lost
		e.s1 = assoc
	}
	e.sendS1(&s1ap.S1SetupRequest{
		ENB:              s1ap.GlobalENBID{PLMN: e.plmn, ID: e.id},
		Name:             enbName,
		SupportedTAs:     e.supportedTAs(),
		DefaultPagingDRX: e.defaultPagingDRX(),
	})
	e.setupTimer = e.node.Loop.After(setupRetry, func() { e.retrySetup("the MME did not answer", 0) })
}

func (e *ENB) retrySetup(cause string, wait time.Duration) {
	e.node.Log.Warn("S1 is down", "cause", cause, "retry", wait)
	e.setupTimer.Stop()
	e.setupTimer = e.node.Loop.After(wait, e.setUpS1)
}

func (e *ENB) supportedTAs() []s1ap.SupportedTA {
	var areas []s1ap.SupportedTA
	for _, c := range e.cells {
		i := slices.IndexFunc(areas, func(ta s1ap.SupportedTA) bool { return ta.TAC == c.TAC })
		if i < 0 {
			areas = append(areas, s1ap.SupportedTA{TAC: c.TAC, PLMNs: []ident.PLMN{c.PLMN}})
		} else if !slices.Contains(areas[i].PLMNs, c.PLMN) {
			areas[i].PLMNs = append(areas[i].PLMNs, c.PLMN)
		}
	}
	return areas
}

func (e *ENB) setInService(on bool) {
	e.inService = on
	for _, c := range e.cells {
		c.updateAir()
	}
}

func (e *ENB) s1Lost() {
	e.s1 = nil
	e.dropAll()
	e.setInService(false)
	e.retrySetup("the association has closed", setupRetry)
}

func (e *ENB) sendS1(m s1ap.Message) {
	pdu, err := s1ap.Encode(m)
	if err != nil {
		e.node.Log.Error("S1AP message not sent", "cause", err)
	} else if e.s1 != nil {
		e.s1.Send(bus.Message{Data: pdu})
	}
}

func (e *ENB) receiveS1(pdu []byte) {
	msg, err := s1ap.Decode(pdu)
	if err != nil {
		e.node.Log.Warn("faulty S1AP PDU", "cause", err)
	}
	if reply := s1ap.ReplyTo(err); reply != nil {
		e.sendS1(reply)
	}
	if indication, ok := msg.(*s1ap.ErrorIndication); ok {
		e.errorIndication(indication)
	} else if msg != nil && e.inService {
		e.operational(msg)
	} else if msg != nil {
		e.settingUp(msg)
	}
}

// settingUp is the state of S1 until the MME accepts the eNB.
func (e *ENB) settingUp(msg s1ap.Message) {
	switch m := msg.(type) {
	case *s1ap.S1SetupResponse:
		e.setupTimer.Stop()
		e.node.Log.Info("S1 is up", "mme", m.Name)
		e.setInService(true)
	case *s1ap.S1SetupFailure:
		wait := setupRetry
		if m.TimeToWait != nil {
			wait = m.TimeToWait.Duration()
		}
		e.retrySetup("the MME refused S1 Setup: "+m.Cause.String(), wait)
	default:
		e.refuseS1(msg, s1ap.Connection{}, s1ap.CauseNotCompatibleWithState)
	}
}

// operational is the state of S1 after a successful set-up.
func (e *ENB) operational(msg s1ap.Message) {
	switch m := msg.(type) {
	case *s1ap.Paging:
		e.paging(m)
	case *s1ap.HandoverRequest:
		e.handoverRequest(m)
	case *s1ap.Reset:
		e.reset(m)
	case *s1ap.ResetAcknowledge:
		// The context was dropped when the Reset was sent.
	case *s1ap.UEContextReleaseCommand:
		if ue := e.addressee(m, m.MMEID, m.ENBID); ue != nil {
			ue.releaseCommand(m.Cause)
		}
	case s1ap.UEMessage:
		ids := m.IDs()
		if ue := e.addressee(m, ids.MMEID, &ids.ENBID); ue != nil {
			ue.fromMME(m)
		}
	default:
		e.refuseS1(msg, s1ap.Connection{}, s1ap.CauseNotCompatibleWithState)
	}
}

// addressee returns the context that a message is for, and learns the MME's
// identity for it from the first. Identities that do not fit are answered as
// in clause 10.6, and the contexts that have either of them are dropped.
func (e *ENB) addressee(m s1ap.Message, mmeID s1ap.MMEUEID, enbID *s1ap.ENBUEID) *ueContext {
	ids := s1ap.Connection{MMEID: &mmeID, ENBID: enbID}
	ue, holder := e.find(ids), e.byMMEID[mmeID]
	cause := s1ap.CauseUnknownPairUEID
	switch {
	case ue == nil && enbID == nil:
		cause = s1ap.CauseUnknownMMEUEID
	case ue == nil:
		cause = s1ap.CauseUnknownENBUEID
	case ue == holder:
		return ue
	case holder == nil && !ue.hasMMEID:
		ue.ids.MMEID, ue.hasMMEID = mmeID, true
		e.byMMEID[mmeID] = ue
		return ue
	}
	e.refuseS1(m, ids, cause)
	e.dropConnection(ids, cause)
	return nil
}

// find returns the context with an S1 connection that has the eNB's identity
// or, if that is not given, the MME's.
func (e *ENB) find(ids s1ap.Connection) *ueContext {
	switch {
	case ids.ENBID != nil:
		if ue := e.ues[*ids.ENBID]; ue != nil && ue.state >= connected {
			return ue
		}
	case ids.MMEID != nil:
		return e.byMMEID[*ids.MMEID]
	}
	return nil
}

// dropConnection drops the contexts that have either identity.
func (e *ENB) dropConnection(ids s1ap.Connection, cause s1ap.Cause) {
	for _, one := range []s1ap.Connection{{ENBID: ids.ENBID}, {MMEID: ids.MMEID}} {
		if ue := e.find(one); ue != nil {
			ue.drop(cause)
		}
	}
}

func (e *ENB) refuseS1(m s1ap.Message, ids s1ap.Connection, cause s1ap.Cause) {
	e.node.Log.Warn("S1AP message refused", "message", s1ap.Name(m), "cause", cause)
	e.sendS1(&s1ap.ErrorIndication{MMEID: ids.MMEID, ENBID: ids.ENBID, Cause: &cause})
}

// errorIndication is clause 8.7.2, and the receiver's part of clause 10.6.
func (e *ENB) errorIndication(m *s1ap.ErrorIndication) {
	cause := s1ap.CauseProtocolUnspecified
	if m.Cause != nil {
		cause = *m.Cause
	}
	e.node.Log.Warn("the MME reports an error", "cause", cause)
	if cause == s1ap.CauseUnknownMMEUEID || cause == s1ap.CauseUnknownENBUEID || cause == s1ap.CauseUnknownPairUEID {
		e.dropConnection(s1ap.Connection{MMEID: m.MMEID, ENBID: m.ENBID}, cause)
	}
}

// reset is clause 8.7.1.2.1.
func (e *ENB) reset(m *s1ap.Reset) {
	e.node.Log.Info("S1 reset by the MME", "cause", m.Cause)
	if len(m.Connections) == 0 {
		e.dropAll()
	}
	for _, ids := range m.Connections {
		if ue := e.find(ids); ue != nil {
			ue.drop(m.Cause)
		}
	}
	e.sendS1(&s1ap.ResetAcknowledge{Connections: m.Connections})
}
