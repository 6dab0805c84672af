package call

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// Connect and Disconnect are repeated alike: these are T55 and T56, and C55 and
// C56, as the service configuration gives them.
const (
	t55 = 2 * time.Second
	c55 = 3
)

// preEstablished is a client's SIP session, with its media and so its bearer,
// that waits for calls (TS 24.379 clause 8, TS 24.380 clause 9.3).
type preEstablished struct {
	*Server
	client   *directory.Client
	identity sipmsg.URI
	session  *sipstack.Session
	media    *mcmedia.Session
	ssrc     uint32
	ready    bool // the ACK has come

	inUse *borrowed // nil between calls
	// repeat runs while a Connect or a Disconnect awaits its Acknowledge.
	repeat       *clock.Timer
	acknowledged func(floor.ReasonCode)
	// lowering runs while the bearer has the priority of a call that is over.
	lowering *clock.Timer
}

// servePreEstablished takes the requests of pre-established sessions. Their
// INVITE has SDP alone, and so names no call.
func (s *Server) servePreEstablished() {
	host := s.cfg.Names.MCServer
	s.standing = map[*directory.Client]*preEstablished{}
	s.sip.Extensions = append(slices.Clip(s.sip.Extensions), "multiple-refer", "norefersub", "tdialog")
	s.sip.HandleIf(sipmsg.Invite, func(req *sipmsg.Message) bool {
		return mcbody.AsksFor(s.directory.Service, req) && req.MediaType() == sdp.ContentType && req.URI.AOR() == s.psi.AOR()
	}, mcbody.Handler(host, s.preEstablish))
	s.sip.HandleIf(sipmsg.Refer, func(req *sipmsg.Message) bool {
		return strings.HasPrefix(req.URI.User, s.identityPrefix())
	}, mcbody.Handler(host, s.refer))
	s.directory.OnLeave(func(client *directory.Client) { s.standing[client].end("its authorisation ended") })
}

// preEstablish is clause 8.2.2. A client has one session: a new one replaces it.
func (s *Server) preEstablish(tx *sipstack.ServerTx) error {
	if !tx.TakesInterval() {
		return nil
	}
	req, err := message.Open(s.directory, tx)
	if err != nil {
		return err
	}
	offer, err := mcmedia.ParseFor(s.directory.Service, tx.Request.Body)
	switch {
	case !tx.Request.Has("Contact"):
		return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "no Contact")
	case err != nil:
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	case offer.Control == nil:
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "a pre-established session needs a control channel")
	case offer.Speech.Secure != s.protectsMedia(nil):
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "the offer's RTP profile disagrees with security.srtp")
	}
	if err := s.checkPriority(tx.Request, mcxml.Normal); err != nil {
		return err
	}
	p := &preEstablished{
		Server: s, client: req.Client, ssrc: s.node.Rand.Uint32(),
		identity: sipmsg.URI{Scheme: "sip", User: s.identityPrefix() + s.node.Rand.Hex(8), Host: s.cfg.Names.MCServer},
	}
	if p.media, err = s.ports.Open(s.node, s.ip); err != nil {
		return err
	}
	s.standing[p.client].end("it was replaced")
	s.standing[p.client] = p
	p.media.UseICE(true)
	p.media.OnCallControl(p.receive)
	if s.cfg.Security.SRTCP && p.client.CSK != nil {
		p.media.ProtectControl(*p.client.CSK)
	}
	p.session = s.sip.Incoming(tx)
	p.session.OnEnd = func(end sipstack.End) { p.end(string(end.Cause)) }
	if offer.Video != nil {
		p.media.VideoOffer = mcmedia.ServerVideo().In(offer.Video.Format)
	}
	answer := p.media.Answer(offer, p.control(offer.Control))
	p.idle()
	s.node.Log.Info("session pre-established", "user", p.client.User.ID)
	tx.Respond(s.acceptance(tx, p.identity, answer))
	return nil
}

// control allows the user's highest priority in any group. Each call lowers that
// to the one in its own.
func (p *preEstablished) control(offered *mcmedia.Control) *mcmedia.Control {
	user, highest := p.client.User, uint8(1)
	for _, group := range user.Groups {
		member, _ := group.Member(user.ID)
		highest = max(highest, member.Priority)
	}
	return &mcmedia.Control{Queueing: offered.Queueing && p.cfg.Calls.Floor.QueueSize > 0, Priority: min(offered.Priority, highest), ReceptionPriority: offered.ReceptionPriority}
}

// idle is state "G: Pre-established session not in use".
func (p *preEstablished) idle() {
	p.inUse = nil
	p.media.Rest()
	p.session.OnModify = mcbody.Handler(p.cfg.Names.MCServer, p.modify)
	p.session.OnAck = func(ack *sipmsg.Message) {
		p.ready = true
		if err := p.media.Confirm(ack); err != nil {
			p.node.Log.Warn("answer refused", "user", p.client.User.ID, "cause", err)
			p.end("bad answer")
		}
	}
}

// modify is clause 8.3.2.
func (p *preEstablished) modify(tx *sipstack.ServerTx) error {
	if err := p.checkPriority(tx.Request, mcxml.Normal); err != nil {
		return err
	}
	description, err := p.media.Update(tx.Request)
	if err != nil {
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "%w", err)
	}
	tx.Respond(p.acceptance(tx, p.identity, description))
	return nil
}

func (p *preEstablished) lowerSoon() {
	p.lowering.Stop()
	p.lowering = p.node.Loop.After(crossingDelay, p.lower)
}

// lower gives the bearer its normal priority again after an urgent call, unless
// another has begun.
func (p *preEstablished) lower() {
	if b := p.inUse; b != nil && b.leg.urgency != mcxml.Normal {
		return
	}
	req := p.session.NewRequest(sipmsg.Invite)
	req.Set("Contact", p.focus(p.identity))
	req.Add("Supported", "timer")
	req.Add("Session-Expires", seconds(p.cfg.Calls.SessionExpires)+";refresher=uas")
	req.Add("Resource-Priority", p.resourcePriority(mcxml.Normal))
	req.SetBody(sdp.ContentType, p.media.Reoffer(false))
	p.session.Modify(req, func(resp *sipmsg.Message) {
		switch {
		case p.standing[p.client] != p:
		case resp.Status == sipmsg.StatusRequestPending:
			p.media.Withdraw()
			p.lowerSoon()
		case !resp.IsSuccess() || p.media.Accept(resp) != nil:
			p.node.Log.Warn("bearer priority not lowered", "user", p.client.User.ID, "cause", "no usable answer in "+resp.String())
			p.end("it would keep an urgent call's priority")
		}
	})
}

// end releases the session, if there is one, and any call on it (clause 8.4.2).
func (p *preEstablished) end(why string) {
	if p == nil {
		return
	}
	p.node.Log.Info("pre-established session ended", "user", p.client.User.ID, "cause", why)
	delete(p.standing, p.client)
	p.vacate(why)
	p.lowering.Stop()
	p.media.Close()
	p.session.OnAck, p.session.OnModify, p.session.OnEnd = nil, nil, nil
	p.session.Hangup()
}

// vacate ends the client's part in its call, without a Disconnect.
func (p *preEstablished) vacate(why string) {
	if b := p.inUse; b != nil {
		b.clientKnows = true
		b.leg.leave(why)
	}
	p.repeat.Stop()
}

// tell sends a Connect or a Disconnect until it is acknowledged. done gets
// [floor.NotAccepted] if it never is.
func (p *preEstablished) tell(m floor.CallControl, done func(floor.ReasonCode)) {
	m.Sender, m.AckRequired = p.ssrc, true
	packet, err := m.Encode()
	p.repeat.Stop()
	p.acknowledged = done
	var send func(count int)
	send = func(count int) {
		switch {
		case count > c55:
			done(floor.NotAccepted)
			return
		case err != nil:
			p.media.Control.Discard(err)
		default:
			p.media.Control.Send(packet)
		}
		p.repeat = p.node.Loop.After(t55, func() { send(count + 1) })
	}
	send(1)
}

func (p *preEstablished) receive(m *floor.CallControl) error {
	switch {
	case m.Type != floor.Acknowledge:
		return errors.New(m.Type.String() + " is not for a server")
	case m.Reason == nil:
		return errors.New("an Acknowledge has no Reason Code")
	case p.repeat.Running():
		p.repeat.Stop()
		p.acknowledged(*m.Reason)
	}
	return nil
}
