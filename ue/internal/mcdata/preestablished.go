package mcdata

import (
	"cmp"
	"errors"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// PreEstablish sets up a SIP session and a bearer that later SDS sessions use
// (clause 18.3.2.1). [StandbyReady] or [StandbyStopped] follows.
func (c *Client) PreEstablish() error {
	login := c.mc.SessionOf(mcservice.MCData)
	switch {
	case login == nil:
		return errLoggedOut
	case c.standing != nil:
		return errors.New("the client already has a pre-established session")
	}
	l, err := c.newLink(login, mcservice.SDS)
	if err != nil {
		return err
	}
	l.media.PreEstablished = true
	err = l.invite(c.ims.NewRequest(sipmsg.Invite, login.Server), msrpstack.Terms{Direction: sdp.SendRecv},
		func() { c.tell(StandbyReady, Address{}, "") }, mcbody.InfoPart(mcservice.MCData, mcxml.Info{PreEstablished: new(true)}))
	if err == nil {
		c.standing = l
	}
	return err
}

// ReleaseSession ends the pre-established session, if there is one, and any communication on it.
func (c *Client) ReleaseSession() {
	if c.standing != nil {
		c.standing.close("the client has released it")
	}
}

func (l *link) newRefer() *sipmsg.Message {
	req := l.ims.NewRequest(sipmsg.Refer, l.login.Server)
	mcbody.SessionRefer(req, l.capability, l.contact(), l.ok)
	return req
}

// sendRefer ends the communication if the request fails, or no re-INVITE follows it.
func (l *link) sendRefer(req *sipmsg.Message) {
	k, state := l.inUse, l.inUse.state
	giveUp := func(why string) {
		if k.state == state {
			k.finish(why)
		}
	}
	l.node.Loop.After(l.cfg.Calls.NoAnswer+sipstack.TransactionTimeout, func() { giveUp("the server has not reported on the REFER") })
	l.ims.SIP.Request(req, func(resp *sipmsg.Message) {
		if !resp.IsSuccess() {
			giveUp(refusal(resp))
		}
	})
}

// refer is clauses 9.2.5.2.1.1 and 9.2.5.3.1.1, with the entry of TS 36.579-1 Table 5.5.2.12-2.
func (r *route) refer(info mcxml.Info) error {
	l, invite := r.standing, new(sipmsg.Message)
	if r.Group != "" {
		mcbody.AskFor(l.capability, invite)
	} else {
		invite.Add("Answer-Mode", mcbody.AnswerMode(r.Manual))
	}
	if err := r.login.Seal(invite, append(r.addressing(info)[:1], r.keyParts()...)...); err != nil {
		return err
	}
	req, list := l.newRefer(), mcxml.ResourceList{mcbody.Embed(cmp.Or(r.Group, r.User), invite)}
	if err := r.login.Seal(req, sipmsg.NewPart(mcxml.ResourceListsType, list.Marshal())); err != nil {
		return err
	}
	parts, err := req.Parts()
	if err != nil {
		return err
	}
	req.Add("Refer-To", "<cid:"+strings.Trim(parts[0].Get("Content-ID"), "<>")+">")
	r.join(l, info.SessionType)
	l.sendRefer(req)
	return nil
}

// referToBye is clause 9.2.5.4.1.
func (l *link) referToBye() {
	req := l.newRefer()
	req.Add("Refer-To", req.URI.With("method", string(sipmsg.Bye)).Bracketed())
	l.sendRefer(req)
}

// modify takes a re-INVITE. In a pre-established session it brings a
// communication, or reports on one. Any other only refreshes its session.
func (l *link) modify(tx *sipstack.ServerTx) error {
	body, err := l.login.Protection.Open(tx.Request)
	if err != nil {
		return err
	}
	info, _ := body.Info(mcservice.MCData) // a refresh has none
	l.try(tx)
	k := l.inUse
	resp := mcbody.ClientAcceptance(tx, l.contact())
	l.session.OnAck = nil
	switch {
	case l != l.standing, info.CommunicationState == "" && info.SessionType == "":
		resp.SetBody(sdp.ContentType, l.description)
	case info.CommunicationState == "" && k != nil:
		tx.Reply(sipmsg.StatusBusyHere)
		return nil
	case info.CommunicationState == "":
		in, err := l.readInvitation(l.login, body)
		if err != nil {
			return err
		}
		return in.take(l, tx).accept()
	case k == nil:
	case info.CommunicationState == mcxml.CommunicationEstablished:
		l.session.OnAck = func(*sipmsg.Message) { k.establish() }
	default:
		k.media.OnLost = nil
		l.session.OnAck = func(*sipmsg.Message) { k.finish("the server reports " + info.CommunicationState) }
	}
	tx.Respond(resp)
	return nil
}
