package call

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// The timers and counters of a private call, from TS 36.579-1 Table 5.5.8.1-1.
const (
	tfp1, cfp1 = 2 * time.Second, 3 // SETUP REQUEST
	tfp2       = 50 * time.Second   // for the called user
	tfp3, cfp3 = 2 * time.Second, 5 // RELEASE
	tfp4, cfp4 = 5 * time.Second, 2 // ACCEPT
	tfp6, cfp6 = 3 * time.Second, 2 // EMERGENCY CANCEL
	tfp7       = 6 * time.Second    // in which an ended call's messages are ignored
)

// privateState is one of the states P2 to P5. P0 is no call, and P1 an entry in Client.ignored.
type privateState uint8

const (
	waitingForCallResponse privateState = iota
	waitingForReleaseResponse
	partOfOngoingCall
	pendingUser
	pendingAck
)

// private is the call control of TS 24.379 clause 11.2.2, with the call type
// control of clause 11.2.3.
type private struct {
	*Client
	peer    *config.User
	address netip.Addr // invalid until there is a link
	state   privateState
	setup   monp.Message
	pck     *mckey.Key // nil while SRTP is switched off
	sealed  []byte     // the I_MESSAGE of the PCK, which each SDP of the call repeats

	timer, typeTimer *clock.Timer
}

func privateKey(m *monp.Message) callKey { return callKey{monp.Setup, m.Caller, m.CallID} }

// reply returns a message of the same call as m.
func reply(m *monp.Message, t monp.Type) monp.Message {
	return monp.Message{Type: t, CallID: m.CallID, Caller: m.Caller, Callee: m.Callee}
}

func (c *Client) callUser(target string, t monp.CallType, mode monp.Mode) error {
	peer, err := c.Device.Contact(target)
	if err != nil {
		return err
	}
	commencement := mcservice.AutomaticCommencement
	if mode == monp.Manual {
		commencement = mcservice.ManualCommencement
	}
	needed := append(permissions(t), commencement)
	if !slices.ContainsFunc(c.Profile.Contacts, func(e mcdoc.Entry) bool { return e.URI == peer.IDs.Of(c.service) }) {
		needed = append(needed, mcservice.PrivateCallToAnyone)
	}
	if err := c.Allowed(nil, needed...); err != nil {
		return err
	}
	p := &private{Client: c, peer: peer, setup: monp.Message{
		Type: monp.Setup, CallID: c.newCallID(), Mode: mode, CallType: t, Caller: c.id, Callee: peer.IDs.Of(c.service),
	}}
	if p.sealed, err = p.sealKey(); err != nil {
		return err
	}
	p.setup.SDP, c.current = c.describe(c.Device.IP.Addr(), p.sealed), p
	c.Device.Connect(peer, func(address netip.Addr, err error) {
		switch {
		case c.current != p:
		case err != nil:
			p.end(err.Error())
		default:
			p.address = address
			c.repeat(&p.timer, tfp1, cfp1, func() { c.send(address, p.setup) }, func() { p.end("no answer") })
		}
	})
	return nil
}

// sealKey draws the call's PCK, and returns the I_MESSAGE that carries it.
func (p *private) sealKey() ([]byte, error) {
	if !p.Config.Security.SRTP {
		return nil, nil
	}
	identity, err := p.Keys(p.id)
	if err != nil {
		return nil, err
	}
	p.pck = new(mckey.NewKey(mckey.PCK, p.Node.Rand))
	return identity.Seal(*p.pck, p.setup.Callee, p.Node.Loop.Now())
}

func (p *private) openKey(message []byte) error {
	if !p.Config.Security.SRTP {
		return nil
	}
	identity, err := p.Keys(p.id)
	if err != nil {
		return err
	}
	delivery, err := identity.Open(message)
	if err != nil {
		return err
	}
	if !delivery.SentBy(p.setup.Caller) || delivery.Key.ID.Purpose() != mckey.PCK {
		return errors.New("the I_MESSAGE is not the caller's, or holds no PCK")
	}
	p.pck, p.sealed = &delivery.Key, message
	return nil
}

// called takes the request for a new call.
func (c *Client) called(peer *config.User, address netip.Addr, m *monp.Message) error {
	p := &private{Client: c, peer: peer, address: address, setup: *m, state: pendingUser}
	offer, err := c.parse(m.SDP, address)
	switch {
	case c.current != nil:
		p.reject(monp.Busy)
		return nil
	case !c.Profile.May(mcservice.ReceivePrivateCall), m.CallType != monp.PrivateCall && m.CallType != monp.EmergencyPrivateCall:
		p.reject(monp.Failed)
		return nil
	case err != nil:
		p.reject(monp.MediaFailure)
		return fmt.Errorf("%v: %w", m.Type, err)
	}
	if err := p.openKey(offer.key); err != nil {
		p.reject(monp.SecurityFailure)
		return fmt.Errorf("%v: %w", m.Type, err)
	}
	c.current = p
	c.Tell(p.notice(notice.IncomingCall))
	if m.Mode == monp.Automatic && !c.User.OffNetwork.ManualAnswer {
		return p.answer()
	}
	p.say(monp.Ringing)
	c.restart(&p.timer, tfp2, func() {
		p.reject(monp.Failed)
		p.end("not answered")
	})
	return nil
}

func (p *private) say(t monp.Type) { p.send(p.address, reply(&p.setup, t)) }

func (p *private) reject(reason monp.Reason) {
	m := reply(&p.setup, monp.Reject)
	m.Reason = &reason
	p.send(p.address, m)
}

func (p *private) accept() {
	m := reply(&p.setup, monp.Accept)
	m.SDP = p.describe(p.Device.IP.Addr(), p.sealed)
	p.send(p.address, m)
}

func (p *private) notice(kind notice.Kind) notice.Notice {
	return notice.Notice{Kind: kind, Party: p.peer.IDs.Of(p.service), Detail: p.setup.CallType.String()}
}

func (p *private) stop() {
	p.timer.Stop()
	p.typeTimer.Stop()
}

func (p *private) end(why string) {
	n := p.notice(notice.CallEnded)
	if n.Detail = why; p.state == waitingForCallResponse {
		n.Kind = notice.CallFailed
	}
	p.ignore(privateKey(&p.setup), tfp7)
	p.finish(n)
}

// open starts the media towards the peer's description.
func (p *private) open(description []byte) error {
	caller := p.setup.Caller == p.id
	if err := p.openPrivateMedia(p.address, description, p.pck, caller); err != nil {
		return err
	}
	p.media.setType(p.setup.CallType, caller)
	return nil
}

func (p *private) answer() error {
	if p.state != pendingUser {
		return errors.New("the call does not wait for an answer")
	}
	if err := p.open(p.setup.SDP); err != nil {
		p.reject(monp.MediaFailure)
		p.end(err.Error())
		return err
	}
	p.state = pendingAck
	p.repeat(&p.timer, tfp4, cfp4, p.accept, func() { p.end("the caller does not confirm") })
	return nil
}

func (p *private) hangUp() {
	switch {
	case !p.address.IsValid():
		p.end("cancelled")
	case p.state == pendingUser:
		p.reject(monp.Rejected)
		p.end("")
	case p.state != waitingForReleaseResponse:
		p.closeMedia()
		p.stop()
		p.state = waitingForReleaseResponse
		p.repeat(&p.timer, tfp3, cfp3, func() { p.say(monp.Release) }, func() { p.end("") })
	}
}

func (p *private) receive(m *monp.Message) bool {
	if privateKey(m) != privateKey(&p.setup) || m.Callee != p.setup.Callee {
		return false
	}
	switch {
	case m.Type == monp.Release:
		p.say(monp.ReleaseAck)
		p.end("released by the peer")
	case p.state == waitingForCallResponse:
		p.answered(m)
	case p.state == waitingForReleaseResponse:
		if m.Type == monp.ReleaseAck {
			p.end("")
		}
	case p.state == pendingUser:
		if m.Type == monp.Setup {
			p.say(monp.Ringing)
		}
	case p.state == pendingAck && m.Type == monp.AcceptAck:
		p.begin(false)
	default:
		p.during(m)
	}
	return true
}

func (p *private) begin(caller bool) {
	p.timer.Stop()
	p.state = partOfOngoingCall
	p.established(p.notice(""), caller)
}

// answered takes a response to the request for the call.
func (p *private) answered(m *monp.Message) {
	switch m.Type {
	case monp.Ringing:
		p.restart(&p.timer, tfp2+tfp1, func() { p.end("no answer") })
		p.Tell(p.notice(notice.Ringing))
	case monp.Reject:
		p.end(m.Reason.String())
	case monp.Accept:
		if err := p.open(m.SDP); err != nil {
			p.say(monp.Release)
			p.end(err.Error())
			return
		}
		p.say(monp.AcceptAck)
		p.begin(true)
	}
}

// during takes a repeated message, or one that changes the type of the call.
func (p *private) during(m *monp.Message) {
	switch m.Type {
	case monp.Setup:
		if p.accept(); m.CallType == monp.EmergencyPrivateCall {
			p.setType(m.CallType, false)
		}
	case monp.Accept:
		p.typeTimer.Stop()
		p.say(monp.AcceptAck)
	case monp.Reject:
		if p.typeTimer.Stop() {
			p.setType(monp.PrivateCall, false)
		}
	case monp.EmergencyCancel:
		p.say(monp.EmergencyCancelAck)
		p.setType(monp.PrivateCall, false)
	case monp.EmergencyCancelAck:
		p.typeTimer.Stop()
	}
}

func (p *private) setType(t monp.CallType, own bool) {
	if t != p.setup.CallType {
		p.setup.CallType = t
		p.media.setType(t, own)
		p.Tell(p.notice(notice.CallTypeChanged))
	}
}

func (p *private) changeType(t monp.CallType) error {
	if p.state != partOfOngoingCall || p.service != mcservice.MCPTT || t == p.setup.CallType {
		return errors.New("only an established MCPTT private call changes to or from an emergency")
	}
	switch t {
	case monp.EmergencyPrivateCall:
		if err := p.Allowed(nil, permissions(t)...); err != nil {
			return err
		}
		p.setType(t, true)
		request := p.setup
		request.SDP = p.describe(p.Device.IP.Addr(), p.sealed)
		p.repeat(&p.typeTimer, tfp1, cfp1, func() { p.send(p.address, request) }, func() { p.end("no answer") })
	case monp.PrivateCall:
		p.setType(t, true)
		p.repeat(&p.typeTimer, tfp6, cfp6, func() { p.say(monp.EmergencyCancel) }, func() { p.end("no answer") })
	default:
		return fmt.Errorf("a private call cannot become %q", t)
	}
	return nil
}
