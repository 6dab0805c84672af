package call

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// dialog is the link of an on-demand session: one INVITE starts both the SIP
// session and the client's part in the call, and one BYE ends them.
type dialog struct {
	leg     *leg
	tx      *sipstack.ServerTx // the INVITE of a calling client
	session *sipstack.Session
}

func (d *dialog) attach(l *leg) (*mcmedia.Session, error) {
	d.leg = l
	media, err := l.call.ports.Open(l.call.node, l.call.ip)
	if err == nil && d.tx != nil {
		d.follow(l.call.sip.Incoming(d.tx))
	}
	return media, err
}

// follow takes the callbacks of the leg's SIP session.
func (d *dialog) follow(session *sipstack.Session) {
	d.session = session
	session.OnModify = mcbody.Handler(d.leg.call.cfg.Names.MCServer, d.modify)
	session.OnEnd = d.ended
}

func (d *dialog) invite(info mcxml.Info) error {
	l, c := d.leg, d.leg.call
	to, err := sipmsg.ParseURI(l.client.PublicID)
	if err != nil {
		return err
	}
	req := c.sip.NewRequest(sipmsg.Invite, c.psi, to)
	req.Header = append(req.Header, c.answerMode(l.client))
	if c.urgency != mcxml.Normal {
		req.Add("Resource-Priority", c.resourcePriority(c.urgency))
	}
	l.media.KeyMessage = c.keyMessage
	if err := d.complete(req, l.stream.offer(), info); err != nil {
		return err
	}
	d.follow(c.sip.Invite(req))
	d.session.OnProgress = func(*sipmsg.Message) { l.ringing() }
	d.session.OnAnswer = func(resp *sipmsg.Message) {
		if d.takeAnswer(resp) {
			l.accepted()
		}
	}
	return nil
}

// complete makes req the INVITE of TS 36.579-1 Table 5.5.2.5.2-1.
func (d *dialog) complete(req *sipmsg.Message, offer []byte, info mcxml.Info) error {
	c, client := d.leg.call, d.leg.client
	service := c.directory.Service
	mcbody.FocusInvite(req, service, service.InfoType(), c.contact(sipmsg.DefaultPort), c.cfg.Calls.InvitationExpires, c.psi)
	return client.Protection.Seal(req, c.node.Rand, sipmsg.NewPart(sdp.ContentType, offer), client.Info(info))
}

// takeAnswer reports whether a client's 200 (OK) leaves it in the call.
func (d *dialog) takeAnswer(resp *sipmsg.Message) bool {
	l := d.leg
	_, err := l.client.Protection.Open(resp)
	if err == nil {
		err = l.media.Accept(resp)
	}
	if err != nil {
		l.fail(err)
	}
	return err == nil
}

// progress sends the 180 of Table 5.5.2.16.2.2-1 or, for a group, the 183 of
// Table 5.5.2.16.3.2-1.
func (d *dialog) progress() {
	c, tx := d.leg.call, d.tx
	resp := tx.Response(sipmsg.StatusRinging)
	if c.group != nil {
		resp = tx.Response(sipmsg.StatusSessionProgress)
		resp.Add("P-Answer-State", "Unconfirmed")
	}
	resp.Add("P-Asserted-Identity", c.psi.Bracketed())
	resp.Add("Contact", c.contact(0))
	resp.Add("Supported", "norefersub")
	d.session.Progress(resp, true)
}

// answer passes over the implicit request of one who joins a chat or a running
// call (TS 24.380 clause 14.3.5), unless they bring an emergency.
func (d *dialog) answer() {
	l, c, a := d.leg, d.leg.call, d.leg.application
	l.media.KeyMessage, l.media.KeyInAnswer = c.keyMessage, c.kind == mcxml.FirstToAnswer
	answer := l.stream.answer(a.offer, !c.established && c.kind != mcxml.Chat || a.urgency() != mcxml.Normal)
	l.connect()
	d.accept(a, answer)
}

// acceptance is the 200 (OK) of Table 5.5.2.17.1.2-1.
func (s *Server) acceptance(tx *sipstack.ServerTx, identity sipmsg.URI, description []byte) *sipmsg.Message {
	return mcbody.FocusAcceptance(tx, s.focus(identity), s.cfg.Calls.SessionExpires, description)
}

// accept grants a request, and awaits its ACK.
func (d *dialog) accept(a *application, description []byte) {
	l, c, tx := d.leg, d.leg.call, a.tx
	resp := c.acceptance(tx, c.identity, description)
	alertRefused := c.refusesAlert(a)
	if alertRefused {
		resp.Add("Warning", mcservice.InfoPending.Header(c.cfg.Names.MCServer))
	}
	control := l.media.Own.Control
	d.session.OnAck = func(ack *sipmsg.Message) {
		if err := l.media.Confirm(ack); err != nil {
			l.fail(err)
			return
		}
		if alertRefused {
			d.refuseAlert()
		}
		l.confirm(control != nil && control.ImplicitRequest)
	}
	tx.Respond(resp)
}

// refuseAlert tells a client that its emergency call was granted, but not the
// alert that came with it (TS 24.379 clause 6.3.3.1.18).
func (d *dialog) refuseAlert() {
	c, client := d.leg.call, d.leg.client
	req := d.session.NewRequest(sipmsg.Info)
	req.Add("Info-Package", "g.3gpp."+c.directory.Service.String()+"-info")
	req.Add("Content-Disposition", "Info-Package")
	if err := client.Protection.Seal(req, c.node.Rand, client.Info(mcxml.Info{Emergency: new(true), Alert: new(false)})); err != nil {
		c.node.Log.Warn("INFO not sent", "user", client.User.ID, "cause", err)
		return
	}
	d.session.Request(req, nil)
}

// modify takes a re-INVITE or UPDATE, with which a client changes the call's
// urgency, refreshes its session or moves its streams.
func (d *dialog) modify(tx *sipstack.ServerTx) error {
	l, c := d.leg, d.leg.call
	a := &application{tx: tx, client: l.client, group: c.group}
	var err error
	if a.body, err = l.client.Protection.Open(tx.Request); err != nil {
		return err
	}
	if service := c.directory.Service; a.body.Find(service.InfoType()) != nil {
		if a.info, err = a.body.Info(service); err != nil {
			return err
		}
	}
	urgency, err := c.authoriseChange(a)
	if err != nil {
		return err
	}
	if a.offer, err = l.media.Change(tx.Request); err != nil {
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "%w", err)
	}
	if cancelsBoth(a.info) && c.inEmergency(c.group) && l.client.User.Config.May(mcservice.CancelAlert) {
		c.cancelAlert(l.client, c.group, a.info)
	}
	declares := a.urgency() != mcxml.Normal && a.urgency() == urgency
	if declares || urgency != c.urgency {
		l.urgency = urgency
		c.setUrgency(urgency, l.client.User)
	}
	if a.offer == nil {
		d.accept(a, l.media.Reoffer(false))
	} else {
		d.accept(a, l.stream.answer(a.offer, declares))
	}
	return nil
}

// announce sends the re-INVITE of TS 24.379 clauses 6.3.3.1.6 and 6.3.3.1.10.
func (d *dialog) announce(info mcxml.Info, done func(told bool)) {
	l, c := d.leg, d.leg.call
	req := d.session.NewRequest(sipmsg.Invite)
	req.Add("P-Called-Party-ID", req.To().URI.Bracketed())
	req.Add("Resource-Priority", c.resourcePriority(c.urgency))
	if err := d.complete(req, l.media.Reoffer(false), info); err != nil {
		l.fail(err)
		return
	}
	d.session.Modify(req, func(resp *sipmsg.Message) {
		switch {
		case l.state == closed:
		case !resp.IsSuccess():
			l.media.Withdraw()
			// Only a crossing is worth another try.
			done(resp.Status != sipmsg.StatusRequestPending)
		case d.takeAnswer(resp):
			done(true)
		}
	})
}

func (d *dialog) ended(end sipstack.End) {
	if d.leg.state != invited || end.Cause != sipstack.Rejected {
		d.leg.leave(string(end.Cause))
		return
	}
	// Any other status would speak to the caller of its own request.
	r := &mcservice.Refusal{Status: sipmsg.StatusTemporarilyUnavailable, Cause: errors.New(end.Message.String())}
	if status := end.Message.Status; status == sipmsg.StatusBusyHere || status == sipmsg.StatusNotAcceptableHere || status >= 600 {
		r.Status = status
	}
	r.Warning, _ = mcservice.ParseWarning(end.Message.Get("Warning"))
	d.leg.declined(r)
}

func (d *dialog) close(r *mcservice.Refusal) {
	l := d.leg
	l.media.Close()
	if l.state == calling && !d.tx.Answered() {
		// A callee who is busy or away is no fault, so this is not logged as one.
		resp := d.tx.Response(r.Status)
		if r.Warning != 0 {
			resp.Add("Warning", r.Warning.Header(l.call.cfg.Names.MCServer))
		}
		d.tx.Respond(resp)
	}
	if s := d.session; s != nil {
		s.OnProgress, s.OnAnswer, s.OnAck, s.OnModify, s.OnEnd = nil, nil, nil, nil, nil
		s.Hangup()
	}
}

// contact is the server's Contact in the call. The tables want a port in the
// INVITE and none in the 200 (OK).
func (c *call) contact(port uint16) string {
	uri := c.identity
	uri.Port = port
	return c.focus(uri)
}

func (s *Server) focus(uri sipmsg.URI) string {
	return uri.Bracketed() + ";" + strings.Join(s.directory.Service.ContactFeatures(), ";") + ";isfocus"
}

func seconds(d time.Duration) string { return fmt.Sprint(int64(d / time.Second)) }
