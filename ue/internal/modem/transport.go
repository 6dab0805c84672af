package modem

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

var (
	errNoAnswer  = errors.New("the network does not answer")
	errNoContext = errors.New("there is no security context")
)

// protect returns the octets to send for msg, or nil. Until the network has
// shown that it has the keys, a message is not ciphered (clause 4.4.5).
func (m *Modem) protect(msg nas.Message) []byte {
	plain, err := nas.Encode(msg)
	if err != nil {
		m.node.Log.Warn("cannot encode a NAS message", "cause", err)
		return nil
	}
	if m.Tamper != nil {
		plain = m.Tamper(plain)
	}
	context := m.keys.current
	switch {
	case plain == nil || context == nil || msg.Type() == nas.TypeServiceRequest:
		return plain
	case msg.Type() == nas.TypeSecurityModeComplete:
		return context.Protect(nas.IntegrityCipheredNew, plain)
	case m.keys.secure:
		return context.Protect(nas.IntegrityCiphered, plain)
	}
	return context.Protect(nas.Integrity, plain)
}

// send uses the open connection.
func (m *Modem) send(msg nas.Message) {
	if pdu := m.protect(msg); pdu != nil {
		if err := m.Access.SendNAS(pdu); err != nil {
			m.node.Log.Info("NAS message not sent", "message", msg.Type(), "cause", err)
		}
	}
}

// read checks and decodes a downlink message. It returns nil for one that it
// has discarded or dealt with.
func (m *Modem) read(pdu []byte) nas.Message {
	header := nas.HeaderOf(pdu)
	if header == nas.IntegrityNew {
		m.securityModeCommanded(pdu)
		return nil
	}
	plain, verified := pdu, header != nas.Plain
	if verified {
		var err error
		if plain, err = m.keys.open(pdu); err != nil {
			m.node.Log.Warn("NAS message discarded", "cause", err)
			return nil
		}
	}
	msg, err := nas.Decode(plain, nas.Downlink)
	if bad, ok := errors.AsType[*nas.Error](err); ok {
		m.node.Log.Warn("bad NAS message", "cause", err)
		if status := bad.Status(); status != nil && (verified || !m.keys.secure) {
			m.send(status)
		}
		return nil
	}
	if !verified && (m.keys.secure || !passesUnverified(msg)) {
		m.node.Log.Warn("NAS message discarded", "message", msg.Type(), "cause", "no integrity protection")
		return nil
	}
	return msg
}

// passesUnverified is the list of clause 4.4.4.2: what the UE handles without
// protection until the exchange is secure.
func passesUnverified(msg nas.Message) bool {
	switch msg := msg.(type) {
	case *nas.IdentityRequest:
		return msg.Wanted == nas.IdentityIMSI
	case *nas.AuthenticationRequest, *nas.AuthenticationReject, *nas.AttachReject, *nas.DetachAccept,
		*nas.TAUReject, *nas.ServiceReject:
		return true
	}
	return false
}

// handle gives a message to the common procedures, then to the current state.
func (m *Modem) handle(msg nas.Message) {
	if m.inAnyState(msg) || m.inOwnState(msg) {
		return
	}
	m.node.Log.Warn("NAS message does not fit the state", "message", msg.Type(), "state", m.state)
	if esm, ok := msg.(nas.ESMMessage); ok {
		m.send(&nas.ESMStatus{ESMHeader: *esm.Header(), Cause: nas.ESMWrongState})
	} else {
		m.send(&nas.EMMStatus{Cause: nas.EMMWrongState})
	}
}

func (m *Modem) inAnyState(msg nas.Message) bool {
	switch msg := msg.(type) {
	case *nas.IdentityRequest:
		m.send(&nas.IdentityResponse{Identity: m.identityOf(msg.Wanted)})
	case *nas.AuthenticationRequest:
		m.authenticate(msg)
	case *nas.AuthenticationReject:
		m.banish(errNotAuthentic, nil)
	case *nas.NetworkDetachRequest:
		m.detachedByNetwork(msg)
	case *nas.EMMInformation:
	case *nas.EMMStatus:
		m.node.Log.Warn("the network sends EMM STATUS", "cause", msg.Cause)
	case *nas.ESMStatus:
		m.node.Log.Warn("the network sends ESM STATUS", "cause", msg.Cause)
		m.refused(msg.PTI, msg.Cause)
	default:
		return false
	}
	return true
}

func (m *Modem) inOwnState(msg nas.Message) bool {
	switch m.state {
	case RegisteredInitiated:
		return m.whileAttaching(msg)
	case Registered:
		return m.whileRegistered(msg)
	case ServiceRequestInitiated:
		return m.whileRequestingService(msg) || m.whileRegistered(msg)
	case UpdateInitiated:
		return m.whileUpdating(msg) || m.whileRegistered(msg)
	case DeregisteredInitiated:
		m.whileDetaching(msg)
		return true
	}
	return false
}
