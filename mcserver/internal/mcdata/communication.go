package mcdata

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/filestore"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// maxOriginated bounds the communications that one client has started.
const maxOriginated = 16

// communication is one short message, one file or one SDS session over the media
// plane (clauses 9.2.3, 10.2.5 and 9.2.4).
type communication struct {
	*Server
	*address
	terms  msrpstack.Terms
	manual bool
	legs   []*leg

	// announcement and size are those of a file, and file is the file once it has begun to come.
	announcement *mcdata.Signal
	size         int64
	file         *filestore.File

	rang, released bool
	declined       *mcservice.Refusal
}

type legState uint8

const (
	invited legState = iota
	calling
	connected
	closed
)

// leg is one client's part in a communication.
type leg struct {
	*link
	in       *communication
	state    legState
	noAnswer *clock.Timer
}

func (s *Server) invite(tx *sipstack.ServerTx) error {
	if !tx.TakesInterval() {
		return nil
	}
	r, err := message.Open(s.Directory, tx)
	if err != nil {
		return err
	}
	offer, err := msrpstack.Parse(r.Body.Find(sdp.ContentType))
	switch {
	case tx.Request.URI.AOR() != s.psi.AOR():
		return mcservice.Refuse(sipmsg.StatusNotFound, 0, "the Request-URI is not this server")
	case !tx.Request.Has("Contact"):
		return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "no Contact")
	case err != nil:
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	case mcxml.IsSet(r.Info.PreEstablished):
		return s.preEstablish(r, offer)
	}
	a, err := s.authorise(r.Client, r.Info, r.Body)
	if err != nil {
		return err
	}
	c := &communication{Server: s, address: a, terms: offer.Terms}
	if err := c.admit(tx.Request, r.Body); err != nil {
		return err
	}
	over, err := s.newLink(r.Client, a.kind.Capability())
	if err != nil {
		return err
	}
	over.tx, over.offer = tx, offer
	over.follow(s.SIP.Incoming(tx))
	c.start(over)
	return nil
}

// admit checks what a request says of its content. A file that is too large is
// refused here, before there is a connection for it.
func (c *communication) admit(req *sipmsg.Message, body mcbody.Body) error {
	mode, _ := req.Token("Answer-Mode")
	c.manual = strings.EqualFold(mode, "Manual")
	own := slices.DeleteFunc(slices.Clone(c.communications), func(other *communication) bool { return other.from != c.from })
	switch {
	case len(own) >= maxOriginated:
		return mcservice.Refuse(sipmsg.StatusBusyHere, 0, "the client has %d communications", len(own))
	case c.group == nil && c.cfg.Security.MIKEY && c.terms.KeyMessage == nil:
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "a one-to-one communication has no key")
	case c.kind.IsSDSSession():
		c.terms = msrpstack.Terms{Direction: sdp.SendRecv, KeyMessage: c.terms.KeyMessage}
		return nil
	case c.kind.IsStandaloneSDS():
		c.terms = msrpstack.Terms{Direction: sdp.SendOnly, KeyMessage: c.terms.KeyMessage}
		return nil
	}
	file, err := mcdata.ParseSelector(c.terms.FileSelector)
	if err != nil {
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	}
	if limit := c.Files.Limit(c.group); file.Size > limit {
		return forbid(mcservice.FileTooLarge, "a file of %d octets is over the limit of %d", file.Size, limit)
	}
	if c.announcement, err = openSignal(c.from, body); err != nil {
		return err
	}
	if c.announcement.Type != mcdata.FDSignalling {
		return forbid(mcservice.InvalidBody, "%v announces no file", c.announcement.Type)
	}
	c.size, c.terms.Direction, c.terms.TransferID = file.Size, sdp.SendOnly, c.node.Rand.Hex(16)
	c.record(c.from, c.announcement, c.to)
	return nil
}

func (c *communication) start(origin *link) {
	c.node.Log.Info("communication started", "type", c.kind, "user", c.from.User.ID)
	c.communications = append(c.communications, c)
	c.join(origin, calling)
	for _, client := range c.to[:min(len(c.to), c.cfg.Calls.MaxParticipants-1)] {
		manual := !c.kind.IsStandaloneSDS() && (client.AnswerMode == mcxml.Manual || c.manual && c.group == nil)
		over, err := c.linkTo(client, manual)
		if err == nil {
			l := c.join(over, invited)
			l.noAnswer = c.node.Loop.After(c.cfg.Calls.NoAnswer, func() { l.leave("no answer") })
			if err = l.invite(manual); err != nil {
				c.drop(l, "it could not be invited")
			}
		}
		if err != nil {
			c.node.Log.Warn("user not invited", "user", client.User.ID, "cause", err)
		}
	}
	c.progress()
}

func (c *communication) join(over *link, state legState) *leg {
	l := &leg{link: over, in: c, state: state}
	over.leg, c.legs = l, append(c.legs, l)
	l.media.OnMessage = l.receive
	l.media.OnLost = func(err error) { l.leave(err.Error()) }
	return l
}

// progress follows each change. The originator is answered once a recipient has
// been. With nobody left to send, the others stay only for what is on its way to them.
func (c *communication) progress() {
	origin := slices.IndexFunc(c.legs, func(l *leg) bool { return l.client == c.from })
	present := len(slices.DeleteFunc(slices.Clone(c.legs), func(l *leg) bool { return l.state == invited }))
	switch {
	case c.released:
		return
	case origin >= 0 && c.legs[origin].state == calling && present > 1:
		c.legs[origin].answer()
	case origin < 0 && (!c.kind.IsSDSSession() || present < 2), len(c.legs) == 1:
		for _, l := range slices.Clone(c.legs) {
			if !l.media.Busy() {
				c.drop(l, "nobody else is left")
			}
		}
	}
	if len(c.legs) == 0 {
		c.release("it is over")
	}
}

func (c *communication) release(why string) {
	c.released = true
	c.node.Log.Info("communication released", "type", c.kind, "user", c.from.User.ID, "cause", why)
	c.communications = slices.DeleteFunc(c.communications, func(other *communication) bool { return other == c })
	for _, l := range slices.Clone(c.legs) {
		c.drop(l, why)
	}
	if c.file != nil {
		c.file.Discard()
	}
}

func (c *communication) drop(l *leg, why string) {
	c.legs = slices.DeleteFunc(c.legs, func(other *leg) bool { return other == l })
	l.noAnswer.Stop()
	l.vacate(cmp.Or(c.declined, mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%s", why)))
	l.state = closed
}

func (l *leg) leave(why string) {
	if l.state != closed {
		l.in.drop(l, why)
		l.in.progress()
	}
}

// accepted says that an invited client has joined. In a communication between two
// users, the first client to answer is the only one.
func (l *leg) accepted() {
	c := l.in
	l.state = connected
	l.noAnswer.Stop()
	l.media.Start()
	for _, other := range slices.Clone(c.legs) {
		if c.group == nil && other.state == invited {
			c.drop(other, "another client has answered")
		}
	}
	c.progress()
}
