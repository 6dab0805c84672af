package mccall

import (
	"cmp"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// connectGrace is how long after the callee's time to answer a Connect may come.
const connectGrace = 10 * time.Second

// linkFor returns the link of a new call to a session identity, or with nil to
// the participating function. An urgent call gets a session of its own, since it
// is the INVITE that raises the priority of the bearer.
func (k *call) linkFor(to *sipmsg.URI) link {
	p, r := k.standing, k.request
	plain := to == nil && r.Urgency == mcxml.Normal && len(r.Users) <= 1 && r.Ambient == "" && !r.NoFloorControl && k.behaviour.Floor != config.FloorNone
	if p == nil || !p.ready || !plain || !p.carries(k) {
		return &dialog{to: to}
	}
	return &borrowed{owner: p}
}

// borrowed is the link of a call over a pre-established session, which is then in
// state "U: Pre-established session in use". A change of urgency is a re-INVITE in
// that session, as it is in a dialog of the call's own.
type borrowed struct {
	dialog
	owner *preEstablished
	guard *clock.Timer // runs from the REFER to the Connect
	// serverKnows is set once the server has ended the call, or been asked to.
	serverKnows bool
}

func (b *borrowed) attach(k *call) (*mcmedia.Session, error) {
	p, host := b.owner, k.ip.Addr().String()
	p.inUse, b.call, b.session = b, k, p.session
	p.session.OnModify, p.session.OnRequest = mcbody.Handler(host, b.modify), mcbody.Handler(host, b.informed)
	return p.media, nil
}

// newRefer starts the REFER of TS 36.579-1 Table 5.5.2.12-1.
func (b *borrowed) newRefer() *sipmsg.Message {
	p := b.owner
	req := p.ims.NewRequest(sipmsg.Refer, p.login.Server)
	mcbody.SessionRefer(req, p.service, p.contact(), p.ok)
	return req
}

// originate is TS 24.379 clauses 10.1.1.2.2.1 and 11.1.1.2.2.1.
func (b *borrowed) originate() error {
	k := b.call
	entry, err := b.entry()
	if err != nil {
		return err
	}
	req := b.newRefer()
	if err := k.login.Seal(req, sipmsg.NewPart(mcxml.ResourceListsType, mcxml.ResourceList{entry}.Marshal())); err != nil {
		return err
	}
	parts, err := req.Parts()
	if err != nil {
		return err
	}
	req.Add("Refer-To", "<cid:"+strings.Trim(parts[0].Get("Content-ID"), "<>")+">")
	if cmp.Or(k.behaviour.Floor, config.FloorImplicit) == config.FloorImplicit {
		k.plane.press()
	}
	b.guard = k.node.Loop.After(k.cfg.Calls.NoAnswer+connectGrace, func() { k.finish(CallFailed, "no Connect came") })
	k.ims.SIP.Request(req, func(resp *sipmsg.Message) {
		if !resp.IsSuccess() && b.guard.Running() {
			b.serverKnows = true
			k.finish(CallFailed, refusal(resp))
		}
	})
	return nil
}

// entry is the group or user, extended as in Table 5.5.2.12-2. The key of a
// private call travels in a copy of the session's SDP.
func (b *borrowed) entry() (string, error) {
	k, invite := b.call, new(sipmsg.Message)
	parts := []sipmsg.Part{mcbody.InfoPart(k.service, k.info(mcxml.Normal, mcxml.Normal, false))}
	if k.request.Group != "" {
		mcbody.AskFor(k.service, invite)
	} else {
		invite.Header = k.preferences()
	}
	if k.keyMessage != nil {
		k.media.KeyMessage = k.keyMessage
		parts = append(parts, sipmsg.NewPart(sdp.ContentType, k.media.Reoffer(false)))
		k.media.Withdraw()
	}
	err := k.login.Seal(invite, parts...)
	return mcbody.Embed(cmp.Or(k.request.Group, k.party), invite), err
}

func (b *borrowed) connected(identity sipmsg.URI) {
	k := b.call
	b.guard.Stop()
	k.identity = identity
	k.connect()
	k.establish()
	k.plane.answered()
}

func (b *borrowed) disconnected() {
	b.serverKnows = true
	if b.guard.Running() {
		b.call.finish(CallFailed, "the server has connected nobody")
	} else {
		b.call.finish(CallEnded, "released by the network")
	}
}

func (b *borrowed) accept() error {
	b.call.connect()
	b.call.establish()
	return nil
}

// hangUp is clause 6.2.4.2. Before the Connect, the session's identity stands for the call's.
func (b *borrowed) hangUp() {
	k, identity := b.call, b.call.identity
	if identity.IsZero() {
		identity = b.owner.identity
	}
	b.guard.Stop()
	b.serverKnows = true
	req := b.newRefer()
	req.Add("Refer-To", identity.With("method", string(sipmsg.Bye)).Bracketed())
	k.ims.SIP.Request(req, func(*sipmsg.Message) { k.finish(CallEnded, "the user hung up") })
}

func (b *borrowed) close() {
	if !b.serverKnows {
		b.hangUp()
	}
	b.guard.Stop()
	b.owner.idle()
}
