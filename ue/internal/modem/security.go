package modem

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/nassec"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

var (
	errNotAuthentic = errors.New("the network rejects the authentication; check the USIM's key")
	errFalseNetwork = errors.New("the network has not authenticated itself")
	errCapabilities = errors.New("the replayed capabilities are not the UE's")
)

// maxRefusals is how many challenges in a row may fail (clause 5.4.2.6).
const maxRefusals = 3

// capability has EEA0 to EEA3 and EIA0 to EIA3. Unlike a phone, the virtual UE
// always accepts EIA0, so that integrity protection can be switched off.
func capability() nas.NetworkCapability { return nas.NetworkCapability{0xf0, 0xf0} }

// keys is the UE's security state.
type keys struct {
	current *nassec.Context
	// fresh is from the last AKA, until a SECURITY MODE COMMAND takes it into use.
	fresh *nassec.Root
	kenb  epscrypto.KeNB
	// secure means that the network has used the keys on this connection.
	secure bool

	// The last challenge and its answer, which the USIM would not give twice.
	rand aka.RAND
	res  []byte
	// refusals counts failed challenges, and doubt is T3418 or T3420.
	refusals int
	doubt    *clock.Timer
}

func (k *keys) ksi() nas.KSI {
	if k.current == nil {
		return nas.NoKey
	}
	return k.current.KSI
}

func (k *keys) takeKeNB() {
	if k.current != nil {
		k.kenb = k.current.KeNB()
	}
}

func (k *keys) endConnection() {
	k.doubt.Stop()
	k.secure, k.res, k.refusals = false, nil, 0
}

func (k *keys) open(pdu []byte) ([]byte, error) {
	p, err := nas.ParseProtected(pdu)
	if err != nil {
		return nil, err
	}
	if k.current == nil {
		return nil, errNoContext
	}
	plain, err := k.current.Open(p)
	k.secure = k.secure || err == nil
	return plain, err
}

// forgetIdentity makes the next attach one by IMSI, without keys.
func (m *Modem) forgetIdentity() {
	m.setGUTI(nil)
	m.lastTAI, m.keys.current, m.keys.fresh = nil, nil, nil
}

// identityOf is clause 5.4.4.3.
func (m *Modem) identityOf(wanted nas.IdentityType) nas.Identity {
	const imeiDigits = 14 // before the spare digit, which is sent as zero
	switch imeisv := m.user.IMEISV; {
	case wanted == nas.IdentityIMSI:
		return nas.Identity{IMSI: m.card.IMSI}
	case wanted == nas.IdentityIMEISV:
		return nas.Identity{IMEISV: imeisv}
	case wanted == nas.IdentityIMEI && len(imeisv) >= imeiDigits:
		return nas.Identity{IMEI: imeisv[:imeiDigits] + "0"}
	}
	return nas.Identity{}
}

// authenticate is clause 5.4.2.3.
func (m *Modem) authenticate(req *nas.AuthenticationRequest) {
	k := &m.keys
	k.doubt.Stop()
	if k.res == nil || k.rand != req.RAND {
		cell, _ := m.Access.Cell()
		res, kasme, err := m.card.AuthenticateEPS(req.RAND, req.AUTN, cell.TAI.PLMN)
		if err != nil {
			m.refuseChallenge(err)
			return
		}
		k.rand, k.res, k.refusals, k.fresh = req.RAND, res, 0, &nassec.Root{KSI: req.KSI, KASME: kasme}
	}
	m.send(&nas.AuthenticationResponse{RES: k.res})
}

// refuseChallenge is clause 5.4.2.6.
func (m *Modem) refuseChallenge(reason error) {
	failure, limit := &nas.AuthenticationFailure{Cause: nas.EMMMACFailure}, t3418
	if stale, ok := errors.AsType[*aka.SyncError](reason); ok {
		failure.Cause, failure.AUTS, limit = nas.EMMSynchFailure, stale.AUTS[:], t3420
	} else {
		m.node.Log.Warn("challenge refused", "cause", reason)
	}
	if errors.Is(reason, usim.ErrNotForEPS) {
		failure.Cause = nas.EMMNonEPSAuthentication
	}
	m.send(failure)
	if m.keys.refusals++; m.keys.refusals == maxRefusals {
		limit = 0
	}
	m.keys.doubt = m.after(limit, func() { m.abort(errFalseNetwork) })
}

// securityModeCommanded is clause 5.4.3.3. The command is protected with the
// keys that it names, so it is read before it can be checked.
func (m *Modem) securityModeCommanded(pdu []byte) {
	command, context, err := m.keys.checkCommand(pdu)
	if err != nil {
		m.node.Log.Warn("SECURITY MODE COMMAND rejected", "cause", err)
		reject := &nas.SecurityModeReject{Cause: nas.EMMSecurityModeRejected}
		if errors.Is(err, errCapabilities) {
			reject.Cause = nas.EMMCapabilitiesMismatch
		}
		m.send(reject)
		return
	}
	m.keys.doubt.Stop()
	m.keys.current, m.keys.fresh, m.keys.res, m.keys.secure = context, nil, nil, true
	complete := &nas.SecurityModeComplete{}
	if command.IMEISVRequest && m.user.IMEISV != "" {
		complete.IMEISV = new(m.identityOf(nas.IdentityIMEISV))
	}
	m.send(complete)
	m.keys.takeKeNB()
}

// checkCommand returns a good command and the context that it makes current.
func (k *keys) checkCommand(pdu []byte) (*nas.SecurityModeCommand, *nassec.Context, error) {
	p, err := nas.ParseProtected(pdu)
	if err != nil {
		return nil, nil, err
	}
	msg, err := nas.Decode(p.Body, nas.Downlink)
	if err != nil {
		return nil, nil, err
	}
	command, ok := msg.(*nas.SecurityModeCommand)
	if !ok {
		return nil, nil, fmt.Errorf("its security header is on %v", msg.Type())
	}
	context, err := k.derive(command)
	if err == nil {
		_, err = context.Open(p)
	}
	if err == nil && !bytes.Equal(command.Replayed, capability().SecurityCapability(nil)) {
		err = errCapabilities
	}
	return command, context, err
}

func (k *keys) derive(command *nas.SecurityModeCommand) (*nassec.Context, error) {
	algorithms := nassec.Algorithms{EEA: epscrypto.EEA(command.EEA), EIA: epscrypto.EIA(command.EIA)}
	switch {
	case k.fresh != nil && k.fresh.KSI == command.KSI:
		return nassec.New(*k.fresh, algorithms, nas.Uplink)
	case k.current != nil && k.current.KSI == command.KSI:
		return k.current.With(algorithms)
	}
	return nil, fmt.Errorf("KSI %d: %w", command.KSI, errNoContext)
}
