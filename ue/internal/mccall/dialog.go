package mccall

import (
	"cmp"
	"errors"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// dialog is the link of an on-demand session: one INVITE starts both the SIP
// session and the call, and one BYE ends them.
type dialog struct {
	call    *call
	session *sipstack.Session

	// to is the session identity that an outgoing call rejoins, or nil.
	to         *sipmsg.URI
	redirected bool
	// tx and offer are the INVITE of an incoming call.
	tx    *sipstack.ServerTx
	offer *mcmedia.Description
}

func (d *dialog) attach(k *call) (*mcmedia.Session, error) {
	d.call = k
	return k.ports.Open(k.node, k.ip)
}

func (d *dialog) follow(session *sipstack.Session) {
	host := d.call.ip.Addr().String()
	d.session = session
	session.OnModify, session.OnRequest = mcbody.Handler(host, d.modify), mcbody.Handler(host, d.informed)
	session.OnEnd = d.ended
}

func (c *Client) contact() string {
	return c.ims.Contact(nil).String() + ";" + strings.Join(c.service.ContactFeatures(), ";")
}

func (d *dialog) originate() error {
	k := d.call
	req := k.ims.NewRequest(sipmsg.Invite, *cmp.Or(d.to, &k.login.Server))
	req.Header = append(req.Header, k.preferences()...)
	k.media.KeyMessage = k.keyMessage
	if err := d.complete(req, k.plane.offer(), k.info(mcxml.Normal, k.urgency, k.request.Alert)); err != nil {
		return err
	}
	d.follow(k.ims.SIP.Invite(req))
	d.session.OnProgress = func(*sipmsg.Message) { k.report(Event{Kind: Ringing, Party: k.party}) }
	d.session.OnAnswer = d.answered
	return nil
}

// complete makes req the INVITE of TS 36.579-1 Table 5.5.2.5.1-1, less what the
// IMS client adds to every request.
func (d *dialog) complete(req *sipmsg.Message, offer []byte, info mcxml.Info) error {
	k := d.call
	k.addInviteFields(req)
	return k.login.Seal(req, append([]sipmsg.Part{sipmsg.NewPart(sdp.ContentType, offer)}, k.bodies(info)...)...)
}

func (c *Client) addInviteFields(req *sipmsg.Message) {
	mcbody.ClientInvite(req, c.service, c.service.InfoType(), c.contact(), c.cfg.Calls.SessionExpires)
	if c.behaviour.Progress == config.ProgressReliable {
		req.Add("Supported", sipstack.Reliable)
	}
}

// answered takes the 200 (OK), which has been acknowledged.
func (d *dialog) answered(resp *sipmsg.Message) {
	k := d.call
	err := k.media.Accept(resp)
	if err == nil && k.kind() == mcxml.FirstToAnswer {
		err = k.takeKey(k.media.Peer.KeyMessage, k.request.Users...)
	}
	if err != nil {
		k.refuseAnswer(err)
		return
	}
	k.identity = d.session.Target()
	k.connect()
	k.establish()
	k.plane.answered()
}

// ring sends the 180 of Table 5.5.2.16.2.1-1 or, for a group, the 183 of Table
// 5.5.2.16.3.1-1, which a client is free to leave out.
func (d *dialog) ring() {
	k, status := d.call, sipmsg.StatusRinging
	if k.request.Group != "" {
		if k.behaviour.Progress == config.ProgressNone {
			return
		}
		status = sipmsg.StatusSessionProgress
	}
	resp := d.tx.Response(status)
	resp.Add("Contact", k.contact())
	resp.Add("Supported", "norefersub")
	d.session.Progress(resp, k.behaviour.Progress == config.ProgressReliable)
}

func (d *dialog) accept() error {
	k := d.call
	if k.contested {
		if err := k.makeKey(); err != nil {
			return err
		}
	}
	k.media.KeyMessage, k.media.KeyInAnswer = k.keyMessage, k.contested
	answer := k.plane.answer(d.offer)
	k.connect()
	return d.ok(d.tx, answer)
}

// acceptance starts a 200 (OK) that takes on the session timer (RFC 4028 clause 9).
func (c *Client) acceptance(tx *sipstack.ServerTx) *sipmsg.Message {
	return mcbody.ClientAcceptance(tx, c.contact())
}

// ok responds with the 200 (OK) of Table 5.5.2.17.1.1-1.
func (d *dialog) ok(tx *sipstack.ServerTx, description []byte) error {
	k := d.call
	resp := k.acceptance(tx)
	err := k.login.Seal(resp, sipmsg.NewPart(sdp.ContentType, description), mcbody.InfoPart(k.service, mcxml.Info{CalledPartyID: k.login.UserID}))
	if err != nil {
		return err
	}
	d.session.OnAck = func(ack *sipmsg.Message) {
		if err := k.media.Confirm(ack); err != nil {
			k.refuseAnswer(err)
			return
		}
		k.establish()
	}
	tx.Respond(resp)
	return nil
}

// optionalInfo opens a request in the dialog, which need not have an info part.
func (k *call) optionalInfo(req *sipmsg.Message) (mcxml.Info, error) {
	body, err := k.login.Protection.Open(req)
	if err != nil || body.Find(k.service.InfoType()) == nil {
		return mcxml.Info{}, err
	}
	return body.Info(k.service)
}

// modify takes a re-INVITE or UPDATE, with which the server changes the call's
// urgency, refreshes the session or moves its streams.
func (d *dialog) modify(tx *sipstack.ServerTx) error {
	k := d.call
	info, err := k.optionalInfo(tx.Request)
	if err != nil {
		return err
	}
	description, err := k.media.Update(tx.Request)
	if err != nil {
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "%w", err)
	}
	k.urgencyIs(info.Urgency(k.urgency), info.CallingUserID)
	return d.ok(tx, description)
}

// informed takes the INFO with which the server says that it has granted an
// emergency call, but not its alert (TS 24.379 clause 6.2.8.1.13).
func (d *dialog) informed(tx *sipstack.ServerTx) error {
	if tx.Request.Method != sipmsg.Info {
		return mcservice.Refuse(sipmsg.StatusNotImplemented, 0, "a call has no use for this method")
	}
	info, err := d.call.optionalInfo(tx.Request)
	if err != nil {
		return err
	}
	if info.Alert != nil && !*info.Alert {
		d.call.report(Event{Kind: AlertFailed, Detail: "the server granted the call without it"})
	}
	tx.Reply(sipmsg.StatusOK)
	return nil
}

// change sends the re-INVITE of clauses 10.1.1.2.1.3 to 10.1.1.2.1.5.
func (d *dialog) change(info mcxml.Info, urgency mcxml.Urgency, done func(error)) {
	k := d.call
	req := d.session.NewRequest(sipmsg.Invite)
	req.Add("Resource-Priority", mcbody.ResourcePriority(k.login.ServiceConfig, urgency))
	if err := d.complete(req, k.plane.reoffer(info.Urgency(mcxml.Normal) != mcxml.Normal), info); err != nil {
		done(err)
		return
	}
	d.session.Modify(req, func(resp *sipmsg.Message) {
		switch {
		case k.state != established:
		case resp.Status == sipmsg.StatusRequestPending:
			k.media.Withdraw()
			done(errCrossed)
		case !resp.IsSuccess():
			k.media.Withdraw()
			done(errors.New(refusal(resp)))
		default:
			if err := k.media.Accept(resp); err != nil {
				k.refuseAnswer(err)
				return
			}
			done(nil)
			k.plane.answered()
		}
	})
}

// hangUp rejects a ringing call with the 480 of Table 5.5.2.19.4-1.
func (d *dialog) hangUp() {
	if d.tx != nil && !d.tx.Answered() {
		d.tx.Reply(sipmsg.StatusTemporarilyUnavailable, sipmsg.Field{Name: "Warning", Value: mcservice.CallDeclined.Header(d.call.ip.Addr().String())})
		return
	}
	d.session.Hangup()
}

func (d *dialog) ended(end sipstack.End) {
	k := d.call
	switch {
	case k.state == ending:
		k.finish(CallEnded, "the user hung up")
	case end.Cause == sipstack.PeerHungUp:
		k.finish(CallEnded, "released by the network")
	case end.Cause == sipstack.Cancelled && !k.outgoing:
		k.finish(CallEnded, "cancelled before it was answered")
	case end.Cause != sipstack.Rejected:
		k.finish(CallFailed, "the session was "+string(end.Cause))
	case !d.redirect(end.Message):
		k.finish(CallFailed, refusal(end.Message))
	}
}

// redirect follows one 302 to another session of the same server.
func (d *dialog) redirect(resp *sipmsg.Message) bool {
	contact, ok := resp.Address("Contact")
	if !ok || resp.Status != sipmsg.StatusMovedTemporarily || d.to == nil || d.redirected || contact.URI.Host != d.to.Host {
		return false
	}
	d.to, d.redirected = &contact.URI, true
	return d.originate() == nil
}

func refusal(resp *sipmsg.Message) string {
	return strings.TrimSpace(resp.String() + " " + resp.Get("Warning"))
}

func (d *dialog) close() {
	d.call.media.Close()
	if s := d.session; s != nil {
		s.OnProgress, s.OnAnswer, s.OnAck, s.OnModify, s.OnRequest, s.OnEnd = nil, nil, nil, nil, nil, nil
		d.hangUp()
	}
}
