package modem

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/ue/internal/access"
)

var (
	errReleased    = errors.New("the network released the connection")
	errPagedByIMSI = errors.New("the network has lost the UE's context, and pages by IMSI")
)

// radio is the modem as the access stratum sees it.
type radio struct{ *Modem }

func (r radio) Camped(cell access.Cell) {
	if r.barred && r.barredIn != nil && *r.barredIn != cell.TAI {
		r.barred = false
	}
	r.advance()
}

func (r radio) CoverageLost() { r.held = nil }

// Paged is clause 5.6.2.2.
func (r radio) Paged(byIMSI bool) {
	switch {
	case r.state != Registered:
	case byIMSI:
		r.forgetIdentity()
		r.deregister(errPagedByIMSI)
	default:
		r.paged = true
	}
	r.advance()
}

func (r radio) Connected() {
	r.periodic.Stop()
	if r.switchingOff {
		r.finishDetach()
	}
}

func (r radio) Released(err error) {
	r.fail(cmp.Or(err, errReleased))
	r.advance()
}

func (r radio) KeNB() (epscrypto.KeNB, bool) { return r.keys.kenb, r.keys.current != nil }

// KASME is the root of the next hop keys. It is zero without a security context.
func (r radio) KASME() epscrypto.KASME {
	if r.keys.current == nil {
		return epscrypto.KASME{}
	}
	return r.keys.current.KASME
}

func (r radio) ReceiveNAS(pdu []byte) {
	if msg := r.read(pdu); msg != nil {
		r.handle(msg)
	}
	r.advance()
}

// BearersChanged is what completes a service request (clause 5.6.1.4). A
// bearer that the network has not given a radio bearer no longer exists.
func (r radio) BearersChanged() {
	if !r.state.Attached() || r.Access.State() != access.Connected {
		return
	}
	if r.state == ServiceRequestInitiated {
		r.settle()
	}
	r.userPlane, r.keys.secure = true, true
	r.linger.Stop()
	r.keepBearers(r.Access.HasBearer)
	r.advance()
}

func (r radio) ReceivePacket(ebi ident.EBI, packet []byte) {
	if b := r.bearer(ebi); b != nil {
		b.pdn.deliver(packet)
	}
}

// connect opens a connection with an initial NAS message.
func (m *Modem) connect(cause rrc.EstablishmentCause, msg nas.Message) {
	req := access.Request{Cause: cause, NAS: m.protect(msg)}
	if req.NAS == nil {
		return
	}
	m.keys.takeKeNB()
	cell, _ := m.Access.Cell()
	switch g := m.guti; {
	case g == nil:
	case slices.Contains(m.areas, cell.TAI):
		req.STMSI = new(g.STMSI())
	default:
		req.RegisteredMME = &rrc.RegisteredMME{Group: g.MMEGroup, Code: g.MMECode}
		if g.PLMN != cell.TAI.PLMN {
			req.RegisteredMME.PLMN = &g.PLMN
		}
	}
	if err := m.Access.Connect(req); err != nil {
		m.fail(err)
	}
}

// abort gives up the connection, and the procedure that was using it.
func (m *Modem) abort(reason error) {
	m.Access.Abort()
	m.fail(reason)
}

// expectRelease starts T3440 (clause 5.3.1.2).
func (m *Modem) expectRelease() {
	m.linger.Stop()
	m.linger = m.after(t3440, func() { m.abort(errNoAnswer) })
}

// fail enters EMM-IDLE. A procedure that is still running has then failed.
func (m *Modem) fail(reason error) {
	m.userPlane = false
	m.linger.Stop()
	m.keys.endConnection()
	switch m.state {
	case RegisteredInitiated:
		m.attachFailed(reason)
	case ServiceRequestInitiated:
		m.serviceFailed(reason)
	case UpdateInitiated:
		m.updateFailed(reason)
	case DeregisteredInitiated:
		m.finishDetach()
	}
	if m.state == Registered && m.t3412 > 0 && !m.periodic.Running() {
		m.periodic = m.after(m.t3412, func() { m.updateDue = true })
	}
}
