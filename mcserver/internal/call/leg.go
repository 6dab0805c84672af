package call

import (
	"fmt"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/floorserver"
)

type legState uint8

const (
	invited   legState = iota // the server's INVITE awaits its answer
	calling                   // the client's INVITE does
	connected                 // one of them has had 200 (OK)
)

// leg is one client's part in a call.
type leg struct {
	call   *groupCall
	client *directory.Client
	member directory.Member
	state  legState

	session     *sipstack.Session
	application *application // nil on a leg that the server invited
	noAnswer    *clock.Timer

	media *mcmedia.Session
	ssrc  uint32                   // that the client is told to speak with
	floor *floorserver.Participant // nil without floor control
	// confirmed is set once the client is sure to have the server's SDP.
	confirmed bool
}

// invite sends the INVITE of TS 36.579-1 Table 5.5.2.5.2-1 for a's call.
func (l *leg) invite(a *application) error {
	c := l.call
	service := c.directory.Service
	to, err := sipmsg.ParseURI(l.client.PublicID)
	if err != nil {
		return err
	}
	req := c.sip.NewRequest(sipmsg.Invite, c.psi, to)
	req.Add("P-Asserted-Identity", c.psi.Bracketed())
	req.Add("P-Asserted-Service", service.ICSI())
	req.Add("Contact", c.contact(sipmsg.DefaultPort))
	req.Add("Supported", "100rel, timer, tdialog, norefersub")
	req.Add("Session-Expires", seconds(c.cfg.Calls.InvitationExpires))
	req.Add("P-Early-Media", "inactive")
	req.Add("Accept", sdp.ContentType+", "+service.InfoType())
	req.Add("Accept-Contact", "*;"+service.ICSIFeature()+";require;explicit")
	req.Add("Accept-Contact", "*;"+service.FeatureTag()+";require;explicit")
	req.Add("Answer-Mode", "Auto")
	if l.client.AnswerMode == mcxml.Manual {
		req.Set("Answer-Mode", "Manual")
	}

	// With the caller's format on every leg, speech is relayed untouched.
	speech := mcmedia.Speech{Format: a.offer.Speech.Format, Secure: c.protectsSpeech(c.group) && l.client.CSK != nil}
	var control *mcmedia.Control
	if c.arbiter != nil {
		control = &mcmedia.Control{Queueing: c.cfg.Calls.Floor.QueueSize > 0, Priority: l.member.Priority}
	}
	info := mcxml.Info{
		SessionType: mcxml.Prearranged, RequestURI: l.member.ID, CallingUserID: a.client.User.ID, CallingGroupID: c.group.ID,
	}
	offer := sipmsg.NewPart(sdp.ContentType, l.media.Offer(speech, control))
	if err := l.client.Protection.Seal(req, c.node.Rand, offer, mcbody.InfoPart(service, info)); err != nil {
		return err
	}
	l.follow(c.sip.Invite(req))
	l.session.OnAnswer = l.answered
	l.noAnswer = c.node.Loop.After(c.cfg.Calls.NoAnswer, func() { l.leave("no answer") })
	return nil
}

// answered takes the 200 (OK) of an invited client.
func (l *leg) answered(resp *sipmsg.Message) {
	l.noAnswer.Stop()
	_, err := l.client.Protection.Open(resp)
	if err == nil {
		err = l.media.Accept(resp)
	}
	if err != nil {
		l.fail(err)
		return
	}
	l.connect()
	l.joinFloor(l.media.Own.Control, l.media.Peer, false)
	l.confirm(false)
	l.call.progress()
}

// await holds a client's INVITE until the call has another participant.
func (l *leg) await(a *application) {
	l.state, l.application = calling, a
	l.follow(l.call.sip.Incoming(a.tx))
}

// answer sends the 200 (OK) of Table 5.5.2.17.1.2-1 to a calling client.
func (l *leg) answer() {
	c, offer := l.call, l.application.offer
	var control *mcmedia.Control
	if c.arbiter != nil && offer.Control != nil {
		// TS 24.380 clause 14.3.
		control = &mcmedia.Control{
			Queueing: offer.Control.Queueing && c.cfg.Calls.Floor.QueueSize > 0,
			Priority: min(offer.Control.Priority, l.member.Priority),
		}
		l.joinFloor(control, offer, !c.established)
		l.answerImplicitRequest(offer.Control, control)
	}
	implicit := control != nil && control.ImplicitRequest
	l.session.OnAck = func(*sipmsg.Message) { l.confirm(implicit) }
	answer := l.media.Answer(offer, control)
	l.connect()
	l.accept(l.application.tx, answer)
}

// answerImplicitRequest takes one of the forms in note 1 of Table 5.3A.1.3-1.
// One who joins a running call has to ask (TS 24.380 clause 14.3.5).
func (l *leg) answerImplicitRequest(offer, answer *mcmedia.Control) {
	form := l.call.cfg.Calls.Floor.ImplicitRequest
	if !offer.ImplicitRequest || form == config.ImplicitIgnored || l.call.established {
		return
	}
	answer.ImplicitRequest, answer.SSRC = true, new(l.ssrc)
	answer.Granted = form == config.GrantedInAnswer && offer.Granted && l.floor.GrantInAnswer()
}

// accept responds with 200 (OK) and SDP.
func (l *leg) accept(tx *sipstack.ServerTx, description []byte) {
	resp := tx.Response(sipmsg.StatusOK)
	resp.Add("Contact", l.call.contact(0))
	refresher := "uas"
	if tx.Request.HasToken("Supported", "timer") {
		refresher = "uac"
		resp.Add("Require", "timer")
	}
	resp.Add("Session-Expires", seconds(l.call.cfg.Calls.SessionExpires)+";refresher="+refresher)
	resp.Add("Supported", "tdialog, norefersub, explicitsub, nosub")
	resp.SetBody(sdp.ContentType, description)
	tx.Respond(resp)
}

func (l *leg) follow(session *sipstack.Session) {
	l.session = session
	session.OnModify = l.modify
	session.OnEnd = func(end sipstack.End) { l.leave(string(end.Cause)) }
}

// modify takes a re-INVITE or UPDATE, with which a client refreshes its session
// or moves its streams.
func (l *leg) modify(tx *sipstack.ServerTx) {
	description, err := l.media.Update(tx.Request)
	if err != nil {
		tx.Refuse(sipmsg.StatusNotAcceptableHere, err)
		return
	}
	l.session.OnAck = func(ack *sipmsg.Message) {
		if err := l.media.Confirm(ack); err != nil {
			l.fail(err)
			return
		}
		l.confirm(false)
	}
	l.accept(tx, description)
}

// fail ends a leg whose client has sent an answer that cannot be used. SIP has
// no way to refuse one but BYE.
func (l *leg) fail(err error) {
	l.call.node.Log.Warn("answer refused", "group", l.call.group.ID, "user", l.member.ID, "cause", err)
	l.leave("bad answer")
}

func (l *leg) leave(why string) {
	c := l.call
	c.node.Log.Info("participant left", "group", c.group.ID, "user", l.member.ID, "cause", why)
	c.drop(l)
	c.progress()
}

// close frees the leg and ends its SIP session, unless that has ended.
func (l *leg) close() {
	l.noAnswer.Stop()
	l.media.Close()
	if l.floor != nil {
		l.floor.Leave()
	}
	if s := l.session; s != nil {
		s.OnAnswer, s.OnAck, s.OnModify, s.OnEnd = nil, nil, nil, nil
		s.Hangup()
	}
}

// contact is the server's Contact in the call. The tables want a port in the
// INVITE and none in the 200 (OK).
func (c *groupCall) contact(port uint16) string {
	uri := c.identity
	uri.Port = port
	return uri.Bracketed() + ";" + strings.Join(c.directory.Service.ContactFeatures(), ";") + ";isfocus"
}

func seconds(d time.Duration) string { return fmt.Sprint(int64(d / time.Second)) }
