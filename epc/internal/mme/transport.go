package mme

import (
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

var errNoContext = errors.New("ciphered, and there is no security context")

// receiveInitial handles the NAS message that opens the connection.
func (c *connection) receiveInitial(pdu []byte, stmsi *ident.STMSI) {
	id := claimedIdentity(pdu)
	u := c.mme.lookUp(id.GUTI, stmsi)
	switch {
	case id.IMSI != "":
		c.peer = string(id.IMSI)
	case u != nil:
		c.peer = string(u.imsi)
	case id.GUTI != nil:
		c.peer = id.GUTI.String()
	}
	if u != nil {
		c.security = u.security
	}
	msg, verified := c.read(pdu)
	if req, ok := msg.(*nas.AttachRequest); ok {
		c.attachRequested(req)
		return
	}
	if verified {
		c.secure, c.kenb = true, c.security.KeNB()
		c.bind(u)
	}
	switch msg := msg.(type) {
	case nil:
	case *nas.ServiceRequest:
		c.serviceRequested(nas.PacketServices)
	case *nas.ExtendedServiceRequest:
		c.serviceRequested(msg.Service)
	case *nas.TAURequest:
		c.updateTrackingArea(msg)
	case *nas.DetachRequest:
		c.detachRequested(msg)
	default:
		c.unexpected(msg)
	}
}

// claimedIdentity returns the identity in an initial message, which is never
// ciphered. It tells which keys check the message.
func claimedIdentity(pdu []byte) nas.Identity {
	if p, err := nas.ParseProtected(pdu); err == nil {
		pdu = p.Body
	}
	msg, _ := nas.Decode(pdu, nas.Uplink)
	switch msg := msg.(type) {
	case *nas.AttachRequest:
		return msg.Identity
	case *nas.DetachRequest:
		return msg.Identity
	case *nas.TAURequest:
		return nas.Identity{GUTI: &msg.OldGUTI}
	}
	return nas.Identity{}
}

// receiveNAS handles any later message.
func (c *connection) receiveNAS(pdu []byte) {
	msg, _ := c.read(pdu)
	if msg == nil || c.released || c.running.takeAnswer(msg) {
		return
	}
	switch msg := msg.(type) {
	case *nas.DetachRequest:
		c.detachRequested(msg)
	case *nas.TAURequest:
		c.updateTrackingArea(msg)
	case *nas.TAUComplete:
		if c.updating.Running() {
			c.finishUpdate()
		} else {
			c.unexpected(msg)
		}
	case *nas.AttachRequest:
		c.attachRequested(msg)
	case *nas.ExtendedServiceRequest:
		// Only CS fallback is asked for in connected mode (TS 24.301 clause 5.6.1.1).
		if msg.Service < nas.PacketServices {
			c.serviceRequested(msg.Service)
		} else {
			c.unexpected(msg)
		}
	case *nas.BearerAllocationRequest:
		c.allocationRequested(msg)
	case *nas.BearerModificationRequest:
		c.modificationRequested(msg)
	case *nas.PDNConnectivityRequest:
		c.pdnRequested(msg)
	case *nas.PDNDisconnectRequest:
		c.disconnectRequested(msg)
	case *nas.SecurityModeComplete:
		// The UE answers a repeated command too, and takes its KeNB from the last answer.
		c.kenb = c.security.KeNB()
	case *nas.EMMStatus:
		c.warn("the UE sends EMM STATUS", "cause", msg.Cause)
	case *nas.ESMStatus:
		c.warn("the UE sends ESM STATUS", "cause", msg.Cause, "ebi", msg.EBI)
	case *nas.AuthenticationResponse, *nas.IdentityResponse, *nas.AttachComplete,
		*nas.ESMInformationResponse, *nas.ActivateDefaultBearerAccept, *nas.ActivateDedicatedBearerAccept,
		*nas.ModifyBearerAccept, *nas.DeactivateBearerAccept:
		// Each of these comes twice if it crosses a retransmission.
		c.warn("NAS message ignored: no procedure waits for it", "message", msg.Type())
	default:
		c.unexpected(msg)
	}
}

// unexpected is TS 24.301 clause 7.4.
func (c *connection) unexpected(msg nas.Message) {
	c.warn("NAS message does not fit the state", "message", msg.Type())
	if esm, ok := msg.(nas.ESMMessage); ok {
		c.sendNAS(&nas.ESMStatus{ESMHeader: *esm.Header(), Cause: nas.ESMWrongState})
	} else {
		c.sendNAS(&nas.EMMStatus{Cause: nas.EMMWrongState})
	}
}

// read checks, reveals and decodes an uplink message, and says whether its MAC
// was good. It returns nil for one that it has discarded or answered.
func (c *connection) read(pdu []byte) (msg nas.Message, verified bool) {
	plain, verified, err := c.unprotect(pdu)
	if err != nil {
		c.warn("NAS message discarded", "cause", err)
		return nil, false
	}
	c.reveal(bus.Received, plain, pdu)
	msg, err = nas.Decode(plain, nas.Uplink)
	if bad, ok := errors.AsType[*nas.Error](err); ok {
		c.warn("bad NAS message", "cause", err)
		if answer := refusalOf(bad); answer != nil && (verified || !c.secure) {
			c.sendNAS(answer)
		}
		return nil, false
	}
	if req, ok := msg.(*nas.ServiceRequest); ok && c.security != nil {
		verified = c.security.CheckServiceRequest(req) == nil
	}
	if !verified && (c.secure || !passesUnverified(msg.Type())) {
		c.warn("NAS message discarded", "message", msg.Type(), "cause", "no valid integrity protection")
		return nil, false
	}
	return msg, verified
}

// unprotect also returns the body of a message whose MAC is not good, if that
// is not ciphered.
func (c *connection) unprotect(pdu []byte) (plain []byte, verified bool, err error) {
	if h := nas.HeaderOf(pdu); h == nas.Plain || h == nas.ServiceRequestHeader {
		return pdu, false, nil
	}
	p, err := nas.ParseProtected(pdu)
	if err != nil {
		return nil, false, err
	}
	context := c.security
	if p.Header == nas.IntegrityCipheredNew && c.proposed != nil {
		context = c.proposed
	}
	if err = errNoContext; context != nil {
		plain, err = context.Open(p)
	}
	switch verified = err == nil; {
	case !verified && p.Header.Ciphered():
		return nil, false, err
	case !verified:
		plain = p.Body
	case context == c.proposed:
		c.security, c.proposed, c.secure, c.kenb = context, nil, true, context.KeNB()
	}
	return plain, verified, nil
}

// passesUnverified is the list of TS 24.301 clause 4.4.4.3: what the MME
// handles without a valid MAC until the exchange is secure.
func passesUnverified(t nas.Type) bool {
	switch t {
	case nas.TypeAttachRequest, nas.TypeIdentityResponse, nas.TypeAuthenticationResponse,
		nas.TypeAuthenticationFailure, nas.TypeSecurityModeReject, nas.TypeDetachRequest, nas.TypeDetachAccept,
		nas.TypeTAURequest, nas.TypeServiceRequest, nas.TypeExtendedServiceRequest:
		return true
	}
	return false
}

// refusalOf answers a damaged request with its own reject message (TS 24.301
// clauses 5.5.1.2.7, 5.5.3.2.7, 5.6.1.7 and 7.5.3), and all else with STATUS.
func refusalOf(bad *nas.Error) nas.Message {
	if bad.Fault != nas.InvalidMandatory {
		return bad.Status()
	}
	switch bad.Type {
	case nas.TypeAttachRequest:
		return &nas.AttachReject{Cause: nas.EMMInvalidMandatory}
	case nas.TypeTAURequest:
		return &nas.TAUReject{Cause: nas.EMMInvalidMandatory}
	case nas.TypeServiceRequest, nas.TypeExtendedServiceRequest:
		return &nas.ServiceReject{Cause: nas.EMMInvalidMandatory}
	case nas.TypePDNConnectivityRequest:
		return &nas.PDNConnectivityReject{ESMHeader: *bad.ESM, Cause: nas.ESMInvalidMandatory}
	case nas.TypeBearerAllocationRequest:
		return &nas.BearerAllocationReject{ESMHeader: *bad.ESM, Cause: nas.ESMInvalidMandatory}
	case nas.TypeBearerModificationRequest:
		return &nas.BearerModificationReject{ESMHeader: *bad.ESM, Cause: nas.ESMInvalidMandatory}
	case nas.TypePDNDisconnectRequest:
		return &nas.PDNDisconnectReject{ESMHeader: *bad.ESM, Cause: nas.ESMInvalidMandatory}
	}
	return bad.Status()
}

// protect encodes and reveals a message that is about to be sent. Each call
// takes a new NAS COUNT, as a retransmission must.
func (c *connection) protect(msg nas.Message) ([]byte, error) {
	plain, err := nas.Encode(msg)
	if err != nil {
		return nil, fmt.Errorf("cannot encode %w", err)
	}
	pdu := plain
	if msg.Type() == nas.TypeSecurityModeCommand {
		pdu = c.proposed.Protect(nas.IntegrityNew, plain)
	} else if c.secure {
		pdu = c.security.Protect(nas.IntegrityCiphered, plain)
	}
	c.reveal(bus.Sent, plain, pdu)
	return pdu, nil
}

// sendNAS sends a message that has no answer.
func (c *connection) sendNAS(msg nas.Message) {
	if c.released {
		return
	}
	pdu, err := c.protect(msg)
	if err != nil {
		c.warn("NAS message not sent", "cause", err)
		return
	}
	c.enb.send(c.downlinkTransport(pdu))
}

func (c *connection) downlinkTransport(pdu []byte) s1ap.Message {
	return &s1ap.DownlinkNASTransport{UEIDs: c.ids, NAS: pdu}
}

func (c *connection) reveal(direction bus.Direction, plain, pdu []byte) {
	c.mme.node.Reveal(bus.Clear{
		Interface: trace.NAS, Protocol: trace.NASPlain, Direction: direction, Peer: c.peer, Data: plain, Protected: pdu,
	})
}
