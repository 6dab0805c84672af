package call

import (
	"strings"
	"time"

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

// referLead is the head start of the 200 (OK) to a REFER. It passes the IMS, and the
// Connect that is to follow it does not.
const referLead = 50 * time.Millisecond

// refer starts, joins or leaves a call over a pre-established session (TS 24.379
// clauses 10.1.1.3.1.2, 11.1.1.3.1.2 and 6.3.2.1.7).
func (s *Server) refer(tx *sipstack.ServerTx) error {
	req, err := message.Open(s.directory, tx)
	if err != nil {
		return err
	}
	p := s.standing[req.Client]
	callID, _, _ := strings.Cut(tx.Request.Get("Target-Dialog"), ";")
	to, named := tx.Request.Address("Refer-To")
	switch {
	case p == nil || tx.Request.URI.AOR() != p.identity.AOR():
		return mcservice.Refuse(sipmsg.StatusNotFound, 0, "the Request-URI is not the client's pre-established session")
	case strings.TrimSpace(callID) != p.session.CallID():
		return mcservice.Refuse(sipmsg.StatusDoesNotExist, 0, "Target-Dialog is not the pre-established session")
	case !named:
		return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "no Refer-To")
	case strings.EqualFold(to.URI.Params.Get("method"), string(sipmsg.Bye)):
		if b := p.inUse; b != nil && (to.URI.AOR() == p.identity.AOR() || to.URI.AOR() == b.leg.call.identity.AOR()) {
			p.vacate("the client has left")
		}
		acceptRefer(tx)
		return nil
	}
	a, err := p.application(tx, req.Body)
	if err == nil {
		err = s.authorise(a)
	}
	if err != nil {
		return err
	}
	if b := p.inUse; b != nil && a.group != nil && b.leg.call.group == a.group && p.repeat.Running() {
		// The request has crossed the Connect of the same call.
		acceptRefer(tx)
		return nil
	}
	p.vacate("the client has made another call")
	return s.admit(a, &borrowed{owner: p, dialog: dialog{tx: tx}})
}

func acceptRefer(tx *sipstack.ServerTx) {
	tx.Reply(sipmsg.StatusOK, sipmsg.Field{Name: "Refer-Sub", Value: "false"})
}

// application reads the entries of a REFER's resource list. The first is extended
// with what an INVITE would say (TS 36.579-1 Table 5.5.2.12-2).
func (p *preEstablished) application(tx *sipstack.ServerTx, body mcbody.Body) (*application, error) {
	entries, err := mcbody.Decode(body, mcxml.ResourceListsType, mcxml.ParseResourceList)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, forbid(mcservice.NoCalledParty, "a REFER without an entry")
	}
	target, invite, err := mcbody.Extract(entries[0])
	if err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "%w", err)
	}
	a := &application{tx: tx, client: p.client, offer: new(*p.media.Peer), targets: []string{target}}
	for _, entry := range entries[1:] {
		other, _, _ := strings.Cut(entry, "?")
		a.targets = append(a.targets, other)
	}
	if a.body, err = p.client.Protection.Open(invite); err != nil {
		return nil, err
	}
	if a.info, err = a.body.Info(p.directory.Service); err != nil {
		return nil, err
	}
	if _, can := sessionType(a.info.SessionType); !can && a.info.SessionType != mcxml.FirstToAnswer {
		return nil, forbid(mcservice.FunctionNotAllowed, "a call of type %.40q needs a session of its own", a.info.SessionType)
	}
	// The location of an alert is outside the entry (Table 5.5.2.12-1).
	a.body = append(a.body, body...)
	a.info.RequestURI = target
	a.readAnswerModes(invite.Header)
	if description := a.body.Find(sdp.ContentType); description != nil {
		keyed, err := mcmedia.Parse(description)
		if err != nil {
			return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
		}
		a.offer.KeyMessage = keyed.KeyMessage
	}
	return a, nil
}

// sessionType reports whether a Connect has a name for the kind of call.
func sessionType(kind mcxml.SessionType) (floor.SessionType, bool) {
	t, named := map[mcxml.SessionType]floor.SessionType{
		mcxml.Private: floor.PrivateSession, mcxml.Prearranged: floor.PrearrangedSession, mcxml.Chat: floor.ChatSession,
	}[kind]
	return t, named
}

// linkTo returns the link over which a client is invited: its pre-established
// session, if that is free and a Connect can say all there is to say.
func (c *call) linkTo(client *directory.Client) link {
	p := c.standing[client]
	if p == nil || !p.ready || p.inUse != nil || p.repeat.Running() {
		return &dialog{}
	}
	_, named := sessionType(c.kind)
	offer, own := c.origin.offer, p.media.Own.Speech
	plain := named && c.urgency == mcxml.Normal && !c.broadcast() && c.answerMode(client).Value == "Auto"
	// The server cannot repack speech that is protected from end to end.
	fits := offer.Control != nil && offer.Speech.Secure == own.Secure && (c.group != nil || offer.Speech.Format == own.Format)
	if !plain || !fits {
		return &dialog{}
	}
	return &borrowed{owner: p}
}

// borrowed is the link of a call over a pre-established session, which is then in
// state "G: Pre-established session in use". A change of urgency is a re-INVITE in
// that session, as it is in a dialog of the call's own.
type borrowed struct {
	dialog
	owner    *preEstablished
	referred time.Time // when the REFER was accepted
	// clientKnows is set if the client has ended or declined its part itself.
	clientKnows bool
}

func (b *borrowed) attach(l *leg) (*mcmedia.Session, error) {
	p := b.owner
	p.inUse, b.leg, b.session = b, l, p.session
	p.session.OnModify = mcbody.Handler(p.cfg.Names.MCServer, b.modify)
	if b.tx != nil {
		acceptRefer(b.tx)
		b.referred = p.node.Loop.Now()
	}
	return p.media, nil
}

func (b *borrowed) invite(mcxml.Info) error {
	b.connect(b.leg.call.keyMessage, b.leg.accepted)
	return nil
}

// progress has no message: the REFER asked for no notifications.
func (*borrowed) progress() {}

func (b *borrowed) answer() {
	l := b.leg
	alertRefused := l.call.refusesAlert(l.application)
	// A REFER does not pass the session's dialog, so only a re-INVITE raises its bearer.
	l.urgency = mcxml.Normal
	l.connect()
	var keyMessage []byte
	if l.call.kind == mcxml.FirstToAnswer {
		keyMessage = l.call.keyMessage // the one who answered has made it
	}
	loop := l.call.node.Loop
	l.retry = loop.After(max(0, b.referred.Add(referLead).Sub(loop.Now())), func() {
		b.connect(keyMessage, func() {
			if alertRefused {
				b.refuseAlert()
			}
			l.confirm(false)
		})
	})
}

// connect sends the Connect of Table 5.5.6.12-1.
func (b *borrowed) connect(keyMessage []byte, accepted func()) {
	c := b.leg.call
	m := b.message(floor.Connect)
	m.Streams, m.Confirmed, m.Inviter, m.PCK = new(floor.MediaStreams), new(true), c.origin.client.User.ID, keyMessage
	m.Streams.Audio, m.Streams.Control = b.leg.media.Peer.Lines()
	if c.group != nil {
		m.Group = c.group.ID
	}
	b.owner.tell(m, func(reason floor.ReasonCode) {
		switch reason {
		case floor.Accepted:
			accepted()
		case floor.Busy:
			b.clientKnows = true
			b.leg.declined(mcservice.Refuse(sipmsg.StatusBusyHere, 0, "the client is busy"))
		default:
			b.leg.declined(unavailable("the Connect was not accepted"))
		}
	})
}

func (b *borrowed) message(t floor.CallControlType) floor.CallControl {
	c := b.leg.call
	kind, _ := sessionType(c.kind)
	return floor.CallControl{Type: t, SessionType: kind, Session: c.identity.String()}
}

// close leads through state "G: Call releasing", unless the client knows.
func (b *borrowed) close(*mcservice.Refusal) {
	p := b.owner
	p.repeat.Stop()
	p.idle()
	if b.leg.urgency != mcxml.Normal || b.leg.announcing {
		p.lowerSoon()
	}
	if !b.clientKnows {
		p.tell(b.message(floor.Disconnect), func(floor.ReasonCode) {})
	}
}
