package mccall

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// invited takes an incoming call, and answers it or asks the user as its answer
// mode says (TS 24.379 clause 6.2.3).
func (c *Client) invited(tx *sipstack.ServerTx) error {
	login := c.mc.SessionOf(c.service)
	if login == nil {
		return mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "the MC client is not registered")
	}
	info, offer, err := readInvitation(login, tx.Request)
	if err != nil {
		return err
	}
	k, err := c.incoming(login, info)
	if err != nil {
		return err
	}
	if !c.hasRoomFor(k) {
		tx.Reply(sipmsg.StatusBusyHere)
		return nil
	}
	if offer.Speech.Secure != k.secure {
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "the RTP profile disagrees with the protection that the call must have")
	}
	if k.request.Group == "" && !k.contested {
		if err := k.takeKey(offer.KeyMessage, k.party); err != nil {
			return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, mcservice.MIKEYAuthFailed, "%w", err)
		}
	}
	d := &dialog{tx: tx, offer: offer}
	if err := c.take(k, d); err != nil {
		return err
	}
	d.follow(c.ims.SIP.Incoming(tx))
	k.identity = d.session.Target()
	if c.behaviour.Trying {
		tx.Reply(sipmsg.StatusTrying)
	}
	if isManual(tx.Request) && !k.covert() {
		d.ring()
		return nil
	}
	return k.accept()
}

func readInvitation(login *mcclient.Session, req *sipmsg.Message) (info mcxml.Info, offer *mcmedia.Description, err error) {
	if err := checkSender(login, req); err != nil {
		return info, nil, err
	}
	body, err := login.Protection.Open(req)
	if err != nil {
		return info, nil, err
	}
	if info, err = body.Info(login.Service); err != nil {
		return info, nil, err
	}
	if offer, err = mcmedia.ParseFor(login.Service, body.Find(sdp.ContentType)); err != nil {
		return info, nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	}
	return info, offer, nil
}

// incoming returns the call that the server describes, which has no link yet.
func (c *Client) incoming(login *mcclient.Session, info mcxml.Info) (*call, error) {
	k := &call{
		Client: c, login: login, state: ringing, party: info.CallingUserID, urgency: info.Urgency(mcxml.Normal),
		contested: info.SessionType == mcxml.FirstToAnswer,
		request:   Request{Group: info.CallingGroupID, Broadcast: mcxml.IsSet(info.Broadcast), Ambient: info.AmbientType},
	}
	if err := k.prepare(); err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%w", err)
	}
	if k.kind() != info.SessionType {
		return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "session type %.40q, for what is a %s call", info.SessionType, k.kind())
	}
	return k, nil
}

// hasRoomFor reports whether the client is idle, or its call gives way to k as to
// an emergency elsewhere.
func (c *Client) hasRoomFor(k *call) bool {
	old := c.current
	if old == nil || old.state == ending || old.covert() {
		return true
	}
	elsewhere := k.request.Group == "" || k.request.Group != old.request.Group
	return elsewhere && k.urgency == mcxml.Emergency && old.urgency != mcxml.Emergency
}

// take makes an incoming call the client's own, and tells the user.
func (c *Client) take(k *call, over link) error {
	switch old := c.current; {
	case old == nil:
	case old.state == ending:
		old.finish(CallEnded, "the user hung up")
	default:
		old.finish(CallEnded, "pre-empted by an emergency call")
	}
	if err := k.attach(over); err != nil {
		return err
	}
	c.current = k
	k.report(Event{Kind: IncomingCall, Party: k.party, Detail: k.summary()})
	return nil
}

// isManual reads the fields of RFC 5373, of which the privileged one wins.
func isManual(req *sipmsg.Message) bool {
	mode, _ := req.Token("Priv-Answer-Mode")
	if mode == "" {
		mode, _ = req.Token("Answer-Mode")
	}
	return strings.EqualFold(mode, "Manual")
}
