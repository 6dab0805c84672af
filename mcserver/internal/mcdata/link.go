package mcdata

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// link is a SIP session and its MSRP session with one client. It serves one leg,
// or if it is pre-established one after another.
type link struct {
	server     *Server
	client     *directory.Client
	capability mcservice.Capability
	identity   sipmsg.URI
	session    *sipstack.Session
	media      *msrpstack.Session
	leg        *leg // nil while a pre-established session is not in use

	// tx and offer are the INVITE of an originator.
	tx    *sipstack.ServerTx
	offer *msrpstack.Description
	// description is this end's latest SDP.
	description []byte
	// changing is set while a re-INVITE is open, and next is the one that waits for it.
	changing bool
	next     []func()
}

func (s *Server) newLink(client *directory.Client, capability mcservice.Capability) (*link, error) {
	media, err := s.media.Open()
	identity := sipmsg.URI{Scheme: "sip", User: identityPrefix + s.node.Rand.Hex(8), Host: s.cfg.Names.MCServer}
	return &link{server: s, client: client, capability: capability, identity: identity, media: media}, err
}

// contact has a port in an INVITE and none in a response, as the tables want.
func (k *link) contact(port uint16) string {
	uri := k.identity
	uri.Port = port
	return uri.Bracketed() + k.capability.ContactFeatures() + ";isfocus"
}

func (k *link) follow(session *sipstack.Session) {
	k.session = session
	// A re-INVITE only refreshes the session.
	session.OnModify = func(tx *sipstack.ServerTx) { k.accept(tx, k.description) }
	session.OnEnd = func(end sipstack.End) {
		if l := k.leg; l != nil && l.state == invited && end.Cause == sipstack.Rejected && l.in.group == nil {
			l.in.declined = &mcservice.Refusal{Status: sipmsg.StatusTemporarilyUnavailable, Cause: errors.New(end.Message.String())}
			l.in.declined.Warning, _ = mcservice.ParseWarning(end.Message.Get("Warning"))
		}
		k.end(string(end.Cause))
	}
}

func (k *link) accept(tx *sipstack.ServerTx, description []byte) {
	k.description = description
	tx.Respond(mcbody.FocusAcceptance(tx, k.contact(0), k.server.cfg.Calls.SessionExpires, description))
}

// complete makes req the INVITE of TS 36.579-1 Table 5.5.2.5.2-1.
func (k *link) complete(req *sipmsg.Message, parts ...sipmsg.Part) error {
	s := k.server
	mcbody.FocusInvite(req, k.capability, mcservice.MCData.InfoType(), k.contact(sipmsg.DefaultPort), s.cfg.Calls.InvitationExpires, s.psi)
	return k.client.Protection.Seal(req, s.node.Rand, parts...)
}

func (l *leg) invite(manual bool) error {
	c := l.in
	l.description = l.media.Offer(c.terms)
	parts := []sipmsg.Part{sipmsg.NewPart(sdp.ContentType, l.description), l.client.Info(c.info())}
	if l.media.PreEstablished {
		l.change(l.answered, parts...)
		return nil
	}
	if c.announcement != nil {
		part, err := c.signalPart(l.client, c.announcement)
		if err != nil {
			return err
		}
		parts = append(parts, part)
	}
	to, _ := sipmsg.ParseURI(l.client.PublicID) // it was read from a URI
	req := c.SIP.NewRequest(sipmsg.Invite, c.psi, to)
	req.Add("Answer-Mode", mcbody.AnswerMode(manual))
	if err := l.complete(req, parts...); err != nil {
		return err
	}
	l.follow(c.SIP.Invite(req))
	l.session.OnAnswer = l.answered
	l.session.OnProgress = func(*sipmsg.Message) {
		if origin := c.legs[0]; !c.rang && origin.state == calling && origin.tx != nil {
			c.rang = true
			origin.ring()
		}
	}
	return nil
}

func (l *leg) answered(resp *sipmsg.Message) {
	if l.state == closed {
		return
	}
	if !resp.IsSuccess() {
		l.leave(resp.String())
		return
	}
	body, err := l.client.Protection.Open(resp)
	if err == nil {
		err = l.media.Accept(body.Find(sdp.ContentType))
	}
	if err != nil {
		l.in.node.Log.Warn("answer refused", "user", l.client.User.ID, "cause", err)
		l.leave("bad answer")
		return
	}
	l.accepted()
}

// ring sends the 180 of Table 5.5.2.16.2.2-1 or, for a group, a 183.
func (l *leg) ring() {
	resp := l.tx.Response(sipmsg.StatusRinging)
	if l.in.group != nil {
		resp = l.tx.Response(sipmsg.StatusSessionProgress)
	}
	resp.Add("P-Asserted-Identity", l.in.psi.Bracketed())
	resp.Add("Contact", l.contact(0))
	resp.Add("Supported", "norefersub")
	l.session.Progress(resp, true)
}

// answer lets the originator in. The server is the passive end towards it (clause 9.2.3.4.2).
func (l *leg) answer() {
	l.state = connected
	if l.media.PreEstablished {
		l.report(mcxml.CommunicationEstablished)
	} else {
		l.accept(l.tx, l.media.Answer(l.offer, false))
	}
	l.media.Start()
}

// vacate ends the leg's use of the link. An originator that still waits gets the refusal.
func (l *leg) vacate(r *mcservice.Refusal) {
	l.leg = nil
	switch {
	case l.server.standing[l.client] == l.link && l.state == calling:
		l.media.Rest()
		l.report(mcxml.CommunicationFailed)
	case l.server.standing[l.client] == l.link:
		l.media.Rest()
		l.report(mcxml.CommunicationTerminated)
	case l.state == calling && l.tx != nil && !l.tx.Answered():
		// A recipient who is away or declines is no fault, so this is not logged as one.
		resp := l.tx.Response(r.Status)
		if r.Warning != 0 {
			resp.Add("Warning", r.Warning.Header(l.in.cfg.Names.MCServer))
		}
		l.tx.Respond(resp)
		fallthrough
	default:
		l.end(r.Error())
	}
}

// end releases the link, if there is one, and its leg.
func (k *link) end(why string) {
	if k == nil {
		return
	}
	if k.server.standing[k.client] == k {
		delete(k.server.standing, k.client)
	}
	if k.leg != nil {
		k.leg.leave(why)
		return
	}
	k.media.Close()
	if s := k.session; s != nil {
		s.OnProgress, s.OnAnswer, s.OnModify, s.OnEnd = nil, nil, nil, nil
		s.Hangup()
	}
}
