package modem

import (
	"errors"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/ue/internal/access"
)

// switchOffLimit is how long a UE tries to say that it is switching off
// (clause 5.5.2.2.1).
const switchOffLimit = 5 * time.Second

// PowerOff detaches without waiting for an answer, and stops the radio. From
// idle mode that takes an RRC connection; the state is [Null] once it is done.
func (m *Modem) PowerOff() {
	if m.state == Null || m.switchingOff {
		return
	}
	m.switchingOff = true
	connected := m.Access.State() == access.Connected
	if m.state.Attached() || m.state == RegisteredInitiated && connected {
		m.requestDetach(switchOffLimit, m.finishDetach)
	}
	if m.switchingOff && (connected || m.state != DeregisteredInitiated) {
		m.finishDetach()
	}
}

// Detach leaves the network and keeps the radio on, until [Modem.PowerOn].
func (m *Modem) Detach() {
	m.barred, m.barredIn = true, nil
	if m.state.Attached() || m.state == RegisteredInitiated {
		m.repeatDetach(1)
	}
}

// repeatDetach is clause 5.5.2.2.4 c.
func (m *Modem) repeatDetach(attempt int) {
	if attempt > maxAttempts {
		m.abort(errNoAnswer)
		return
	}
	m.requestDetach(t3421, func() { m.repeatDetach(attempt + 1) })
}

// requestDetach is clause 5.5.2.2.1.
func (m *Modem) requestDetach(limit time.Duration, expired func()) {
	m.deregister(nil)
	m.begin(DeregisteredInitiated, limit, expired)
	req := &nas.DetachRequest{DetachType: nas.EPSDetach, SwitchOff: m.switchingOff, KSI: m.keys.ksi(), Identity: m.identity()}
	if m.Access.State() == access.Connected {
		m.send(req)
		return
	}
	m.Access.Abort()
	m.connect(rrc.MOSignalling, req)
}

// whileDetaching is state EMM-DEREGISTERED-INITIATED, which ignores all else.
func (m *Modem) whileDetaching(msg nas.Message) {
	if msg.Type() == nas.TypeDetachAccept {
		m.finishDetach()
		m.expectRelease()
	}
}

func (m *Modem) finishDetach() {
	m.deregister(nil)
	if !m.switchingOff {
		return
	}
	m.Access.SwitchOff()
	m.state, m.switchingOff = Null, false
	m.linger.Stop()
	m.keys.endConnection()
}

// detachedByNetwork is clause 5.5.2.3.2.
func (m *Modem) detachedByNetwork(req *nas.NetworkDetachRequest) {
	m.send(&nas.DetachAccept{})
	if req.DetachType == nas.NetworkIMSIDetach {
		return
	}
	reason := errors.New("detached by the network")
	if req.DetachType != nas.ReattachRequired {
		if m.banishedBy(req.Cause, fmt.Errorf("%w with EMM cause %v", reason, req.Cause)) {
			return
		}
		m.barred, m.barredIn = true, nil
	}
	m.deregister(reason)
	m.expectRelease()
}

// deregister enters EMM-DEREGISTERED and tells the user what has ended. The
// reason is nil if the user asked for it.
func (m *Modem) deregister(reason error) {
	was := m.state
	m.state, m.areas, m.held, m.paged, m.userPlane = Deregistered, nil, nil, false, false
	m.guard.Stop()
	m.backoff.Stop()
	m.periodic.Stop()
	m.dropTransactions()
	m.keepBearers(func(ident.EBI) bool { return false })
	switch {
	case was.Attached():
		m.attempts = 0
		m.tell(Detached{Err: reason})
	case was == RegisteredInitiated && reason != nil:
		m.node.Log.Warn("attach failed", "cause", reason)
		m.tell(Rejected{Err: reason, Final: m.barred})
	}
}
