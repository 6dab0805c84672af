package modem

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// servicePause keeps a service request that fails at once from spinning.
const servicePause = time.Second

func (m *Modem) needsBearers() bool {
	return m.paged || len(m.held) > 0 || len(m.transactions) > 0 && !m.transactions[0].timer.Running()
}

// requestService is clause 5.6.1.2, with the causes of annex D.
func (m *Modem) requestService() {
	cause := rrc.MOData
	if m.paged {
		cause, m.paged = rrc.MTAccess, false
	}
	m.begin(ServiceRequestInitiated, t3417, func() { m.abort(errNoAnswer) })
	m.connect(cause, m.keys.current.ServiceRequest())
}

// whileRequestingService is state EMM-SERVICE-REQUEST-INITIATED.
func (m *Modem) whileRequestingService(msg nas.Message) bool {
	reject, ok := msg.(*nas.ServiceReject)
	if ok {
		m.rejectedWhileRegistered(reject, reject.Cause, m.serviceFailed)
	}
	return ok
}

// rejectedWhileRegistered is clauses 5.6.1.5 and 5.5.3.2.5.
func (m *Modem) rejectedWhileRegistered(reject nas.Message, cause nas.EMMCause, otherwise func(error)) {
	reason := fmt.Errorf("%v with EMM cause %v", reject.Type(), cause)
	switch {
	case m.banishedBy(cause, reason):
	case cause == nas.EMMIdentityNotDerived:
		m.forgetIdentity()
		m.deregister(reason)
	case cause == nas.EMMImplicitlyDetached, cause == nas.EMMNoBearerActive:
		m.deregister(reason)
	default:
		otherwise(reason)
	}
	m.expectRelease()
}

// serviceFailed is clause 5.6.1.6. The fifth failure gives up what was waiting.
func (m *Modem) serviceFailed(reason error) {
	m.node.Log.Warn("service request failed", "cause", reason)
	m.guard.Stop()
	m.state = Registered
	m.backOff(servicePause)
	if m.attempts++; m.attempts < maxAttempts {
		return
	}
	m.attempts, m.held = 0, nil
	for _, t := range slices.Clone(m.transactions) {
		m.giveUp(t, reason)
	}
}

// updateTrackingArea is clause 5.5.3.2.2.
func (m *Modem) updateTrackingArea(here ident.TAI) {
	req := &nas.TAURequest{
		UpdateType: nas.PeriodicUpdating, Active: m.needsBearers(), KSI: m.keys.ksi(), OldGUTI: *m.guti,
		LastTAI: m.lastTAI, Bearers: new(nas.BearerStatus),
	}
	if !slices.Contains(m.areas, here) {
		req.UpdateType, req.Capability = nas.TAUpdating, capability()
	}
	for _, b := range m.bearers {
		*req.Bearers = req.Bearers.With(b.ebi)
	}
	m.paged = false
	m.begin(UpdateInitiated, t3430, func() { m.abort(errNoAnswer) })
	if m.userPlane {
		m.send(req)
	} else {
		m.connect(rrc.MOSignalling, req)
	}
}

// whileUpdating is state EMM-TRACKING-AREA-UPDATING-INITIATED.
func (m *Modem) whileUpdating(msg nas.Message) bool {
	switch msg := msg.(type) {
	case *nas.TAUAccept:
		m.updateAccepted(msg)
	case *nas.TAUReject:
		m.rejectedWhileRegistered(msg, msg.Cause, m.updateFailed)
	default:
		return false
	}
	return true
}

// updateAccepted is clause 5.5.3.2.4.
func (m *Modem) updateAccepted(accept *nas.TAUAccept) {
	m.settle()
	m.noteRegistration(cmp.Or(accept.GUTI, m.guti), accept.TAIs)
	if accept.T3412 != 0 {
		m.t3412 = accept.T3412.Duration()
	}
	if accept.GUTI != nil {
		m.send(&nas.TAUComplete{})
	}
	if !m.userPlane {
		m.expectRelease()
	}
	if accept.Bearers != nil {
		m.keepBearers(accept.Bearers.Has)
	}
}

// updateFailed is clause 5.5.3.2.6. The network may have taken the update, so
// one is due even if the UE returns to its old tracking area.
func (m *Modem) updateFailed(reason error) {
	m.node.Log.Warn("tracking area update failed", "cause", reason)
	m.guard.Stop()
	m.state, m.updateDue = Registered, true
	m.countFailure()
}
