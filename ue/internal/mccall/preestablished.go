package mccall

import (
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// What the user is told of a pre-established session.
const (
	SessionReady EventKind = "pre-established session ready"
	SessionEnded EventKind = "pre-established session ended"
)

// preEstablished is a SIP session, with its media and so its bearer, that waits
// for calls (TS 24.379 clause 8, TS 24.380 clause 9.2).
type preEstablished struct {
	*Client
	login   *mcclient.Session
	session *sipstack.Session
	media   *mcmedia.Session
	ssrc    uint32
	// identity is the server's Contact in ok, the 200 (OK) that its REFERs refer to.
	identity sipmsg.URI
	ok       *sipmsg.Message
	ready    bool // the connectivity checks have passed

	inUse *borrowed // nil between calls
	// disconnected is the identity of the last Disconnect, which may be repeated.
	disconnected string
}

// PreEstablish sets up a session that later calls use, which saves them the
// negotiation of media and bearer. [SessionReady] or [SessionEnded] follows.
func (c *Client) PreEstablish() (err error) {
	login := c.mc.SessionOf(c.service)
	switch {
	case login == nil:
		return errors.New("the MC client is not registered")
	case c.standing != nil:
		return errors.New("the client already has a pre-established session")
	}
	p := &preEstablished{Client: c, login: login, ssrc: c.node.Rand.Uint32()}
	if p.media, err = c.ports.Open(c.node, c.ip); err != nil {
		return err
	}
	p.media.UseICE(false)
	p.media.OnCallControl(p.receive)
	if c.cfg.Security.SRTCP && login.CSK != nil {
		p.media.ProtectControl(*login.CSK)
	}
	// TS 36.579-1 Table 5.3.3.4-1.
	req := c.ims.NewRequest(sipmsg.Invite, login.Server)
	c.addInviteFields(req)
	req.Set("Accept", sdp.ContentType)
	req.SetBody(sdp.ContentType, p.offer())
	c.standing, p.session = p, c.ims.SIP.Invite(req)
	p.session.OnAnswer = p.answered
	p.session.OnEnd = func(end sipstack.End) {
		if end.Cause == sipstack.Rejected {
			p.end(refusal(end.Message))
		} else {
			p.end("the session was " + string(end.Cause))
		}
	}
	return nil
}

// ReleaseSession ends the pre-established session, if there is one, and any call on it.
func (c *Client) ReleaseSession() {
	if c.standing != nil {
		c.standing.end("the client has released it")
	}
}

// offer asks for no floor: each call does that by itself.
func (p *preEstablished) offer() []byte {
	speech := mcmedia.Speech{Secure: p.cfg.Security.SRTP && p.login.Identity != nil, Format: mcmedia.Format{PayloadType: mcmedia.DefaultPayloadType}}
	if p.behaviour.OctetAligned {
		speech.Format.Packing = amrwb.OctetAligned
	}
	p.media.VideoOffer = mcmedia.ClientVideo(h264.SingleUnit) // which suits private calls too
	return p.media.Offer(speech, &mcmedia.Control{Queueing: !p.behaviour.NoQueueing, Priority: max(p.behaviour.FloorPriority, 1), Granted: true})
}

func (p *preEstablished) answered(resp *sipmsg.Message) {
	err := p.media.Accept(resp)
	if err == nil && p.media.Own.Control == nil {
		err = errors.New("the control channel is refused")
	}
	if err != nil {
		p.fail(err)
		return
	}
	p.identity = p.session.Target()
	p.ok = resp
	p.idle()
	p.media.CheckConnectivity(func(err error) {
		if err != nil {
			p.fail(err)
			return
		}
		p.ready = true
		p.tell(Event{Kind: SessionReady})
	})
}

// idle is state "U: Pre-established session not in use".
func (p *preEstablished) idle() {
	p.inUse = nil
	p.media.Rest()
	p.session.OnModify = mcbody.Handler(p.ip.Addr().String(), p.modify)
	p.session.OnRequest = nil
	p.session.OnAck = func(ack *sipmsg.Message) {
		if err := p.media.Confirm(ack); err != nil {
			p.fail(err)
		}
	}
}

func (p *preEstablished) modify(tx *sipstack.ServerTx) error {
	description, err := p.media.Update(tx.Request)
	if err != nil {
		tx.Refuse(sipmsg.StatusNotAcceptableHere, err)
		return nil
	}
	resp := p.acceptance(tx)
	resp.SetBody(sdp.ContentType, description)
	tx.Respond(resp)
	return nil
}

func (p *preEstablished) fail(err error) {
	p.node.Log.Warn("pre-established session failed", "cause", err)
	p.end(err.Error())
}

func (p *preEstablished) end(why string) {
	if b := p.inUse; b != nil {
		b.serverKnows = true
		b.call.finish(CallEnded, "its pre-established session has ended")
	}
	p.standing = nil
	p.media.Close()
	s := p.session
	s.OnAnswer, s.OnAck, s.OnModify, s.OnEnd = nil, nil, nil, nil
	s.Hangup()
	p.tell(Event{Kind: SessionEnded, Detail: why})
}

// carries reports whether the session's media are protected as the call's must be.
func (p *preEstablished) carries(k *call) bool {
	_, bare := p.media.Control.Protection.(mcmedia.Unprotected)
	return k.secure == p.media.Own.Speech.Secure && k.protectsControl() != bare
}

// receive is TS 24.380 clause 9.2.2.
func (p *preEstablished) receive(m *floor.CallControl) error {
	identity, err := sipmsg.ParseURI(m.Session)
	switch {
	case m.Type != floor.Connect && m.Type != floor.Disconnect:
		return fmt.Errorf("%v is not for a client", m.Type)
	case err != nil:
		return fmt.Errorf("the session identity of a %v: %w", m.Type, err)
	}
	b := p.inUse
	same := b != nil && b.call.identity.AOR() == identity.AOR()
	awaited := b != nil && b.guard.Running()
	switch {
	case m.Type == floor.Disconnect:
		p.acknowledge(m, floor.Accepted)
		if same || awaited && m.Session != p.disconnected {
			b.disconnected()
		}
		p.disconnected = m.Session
	case same:
		p.acknowledge(m, floor.Accepted)
	case awaited && m.Group == b.call.request.Group && m.PCK == nil:
		p.acknowledge(m, floor.Accepted)
		b.connected(identity)
	default:
		return p.invited(m, identity)
	}
	return nil
}

// invited takes a call in automatic commencement mode.
func (p *preEstablished) invited(m *floor.CallControl, identity sipmsg.URI) error {
	k, err := p.incoming(p.login, mcxml.Info{CallingUserID: m.Inviter, CallingGroupID: m.Group, SessionType: map[floor.SessionType]mcxml.SessionType{
		floor.PrivateSession: mcxml.Private, floor.PrearrangedSession: mcxml.Prearranged, floor.ChatSession: mcxml.Chat,
	}[m.SessionType]})
	if err == nil && (!p.carries(k) || m.Streams != nil && m.Streams.Control == 0) {
		err = errors.New("the call needs other protection or floor control than the pre-established session has")
	}
	if err != nil {
		p.acknowledge(m, floor.NotAccepted)
		return err
	}
	if !p.hasRoomFor(k) {
		p.acknowledge(m, floor.Busy)
		return nil
	}
	if m.Group == "" {
		if err := k.takeKey(m.PCK, k.party); err != nil {
			p.acknowledge(m, floor.KeyNotAuthentic)
			return err
		}
	}
	k.identity = identity
	if err := p.take(k, &borrowed{owner: p}); err != nil {
		return err
	}
	p.acknowledge(m, floor.Accepted)
	return k.accept()
}

func (p *preEstablished) acknowledge(m *floor.CallControl, reason floor.ReasonCode) {
	if m.AckRequired {
		p.sendControl(p.media, &floor.CallControl{Type: floor.Acknowledge, Sender: p.ssrc, Reason: &reason})
	}
}
