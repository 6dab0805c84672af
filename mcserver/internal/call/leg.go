package call

import (
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// link is the signalling between a call and one client. It reports back through
// the leg's methods ringing, accepted, declined, connect, confirm and leave.
type link interface {
	// attach gives the link to a leg, and returns the media session for it.
	attach(*leg) (*mcmedia.Session, error)
	// invite asks the client into the call.
	invite(mcxml.Info) error
	// progress tells a calling client that a user is being asked.
	progress()
	// answer lets a calling client into the call.
	answer()
	// announce tells a connected client of a new urgency.
	announce(info mcxml.Info, done func(told bool))
	// close ends the client's part. One that is still calling gets the refusal.
	close(*mcservice.Refusal)
}

type legState uint8

const (
	invited   legState = iota // the server awaits the client's answer
	calling                   // the client awaits the server's
	connected                 // SDP is agreed
	closed
)

// leg is one client's part in a call.
type leg struct {
	call   *call
	client *directory.Client
	member directory.Member
	state  legState

	application *application // nil on a leg that the server invited
	link        link
	media       *mcmedia.Session
	stream      stream
	ssrc        uint32 // that the client is told to send with
	// confirmed is set once the client is sure to have the server's SDP.
	confirmed bool
	noAnswer  *clock.Timer

	urgency    mcxml.Urgency // as the client knows it
	announcing bool
	retry      *clock.Timer
}

func (l *leg) invite() error {
	c := l.call
	info := l.info()
	info.SetUrgency(mcxml.Normal, c.urgency)
	l.urgency = c.urgency
	l.noAnswer = c.node.Loop.After(c.cfg.Calls.NoAnswer, func() { l.leave("no answer") })
	return l.link.invite(info)
}

// info describes the call to the client (TS 36.579-1 Table 5.5.3.2.2-1).
func (l *leg) info() mcxml.Info {
	c := l.call
	info := mcxml.Info{SessionType: c.kind, RequestURI: l.member.ID, CallingUserID: c.origin.client.User.ID}
	info.AmbientType = c.origin.info.AmbientType
	if c.declarer != nil && !c.inherited {
		info.CallingUserID = c.declarer.ID
	}
	if c.group != nil {
		info.CallingGroupID = c.group.ID
	}
	if c.broadcast() {
		info.Broadcast = new(true)
	}
	return info
}

// ringing says that an invited client is asking its user.
func (l *leg) ringing() {
	if c := l.call; !c.rang {
		c.rang = true
		for _, caller := range c.legsIn(calling) {
			caller.link.progress()
		}
	}
}

// accepted says that an invited client has joined.
func (l *leg) accepted() {
	l.noAnswer.Stop()
	l.connect()
	l.confirm(false)
	l.call.answeredBy(l)
}

// declined says that an invited client will not join, and why.
func (l *leg) declined(r *mcservice.Refusal) {
	if l.call.group == nil {
		l.call.declined = r
	}
	l.leave(r.Error())
}

// connect starts the media of a leg whose SDP is agreed.
func (l *leg) connect() {
	l.state = connected
	l.stream.start()
	l.call.rosterChanged()
}

// confirm starts to send to the client.
func (l *leg) confirm(implicitRequest bool) {
	l.confirmed = true
	l.stream.confirm(implicitRequest)
	l.announce()
}

// isCaller reports whether the leg is that of the user who started the call.
func (l *leg) isCaller() bool { return l.client == l.call.origin.client }

// fail ends a leg whose client has sent an answer that cannot be used. SIP has
// no way to refuse one but BYE.
func (l *leg) fail(err error) {
	l.call.node.Log.Warn("answer refused", "call", l.call, "user", l.member.ID, "cause", err)
	l.leave("bad answer")
}

func (l *leg) leave(why string) {
	if l.state == closed {
		return
	}
	c := l.call
	c.node.Log.Info("participant left", "call", c, "user", l.member.ID, "cause", why)
	c.drop(l, unavailable(why))
	c.progress()
}

func (l *leg) close(r *mcservice.Refusal) {
	l.noAnswer.Stop()
	l.retry.Stop()
	l.stream.close()
	l.link.close(r)
	l.state = closed
}
