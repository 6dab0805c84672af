package broadcast

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// listener is what is known of one client's reception.
type listener struct {
	client *directory.Client
	delay  *clock.Timer // to the first announcement

	// general says that it hears the general purpose subchannel, and session in
	// which call it hears the group's too.
	general bool
	session string
	// hasMuSiK says that it can read floor control on the bearer.
	hasMuSiK bool
}

// Add tells a client that has just been authorised of the bearer, after a delay.
func (s *Server) Add(client *directory.Client) {
	if !s.cfg.MBMS.Enabled || s.listeners[client] != nil {
		return
	}
	l := &listener{client: client}
	l.delay = s.node.Loop.After(s.cfg.MBMS.AnnounceDelay, func() { s.announce(l) })
	s.listeners[client], s.order = l, append(s.order, l)
}

func (s *Server) forget(client *directory.Client) {
	if l := s.listeners[client]; l != nil {
		l.delay.Stop()
		delete(s.listeners, client)
		s.order = slices.DeleteFunc(s.order, func(other *listener) bool { return other == l })
	}
}

func (s *Server) tell(l *listener, usage mcxml.MBMSUsage, accepted func(), parts ...sipmsg.Part) {
	service := s.dir.Service
	parts = append([]sipmsg.Part{l.client.Info(mcxml.Info{}), sipmsg.NewPart(service.MBMSUsageType(), usage.Marshal(service))}, parts...)
	s.messages.Send(l.client, s.messages.New(l.client), func(err error) {
		if err == nil {
			accepted()
		}
	}, parts...)
}

// seal wraps a key for a client (TS 36.579-1 Tables 5.5.9.1-4 and 5.5.9.1-5). It
// returns nil for no key, and logs a failure.
func (s *Server) seal(p protection, to *listener) (message []byte, ok bool) {
	if p.key == nil {
		return nil, true
	}
	identity, err := s.keys.Identity(s.cfg.Names.PublicService.Of(s.dir.Service))
	if err == nil {
		message, err = identity.Seal(*p.key, to.client.User.ID, s.node.Loop.Now())
	}
	if err != nil {
		s.node.Log.Warn("key not sent", "key", p.key, "user", to.client.User.ID, "cause", err)
	}
	return message, err == nil
}

// announce is TS 24.379 clause 14.2.2.2.
func (s *Server) announce(l *listener) {
	b := s.bearer
	if b == nil || l.delay.Running() {
		return
	}
	mscck, ok := s.seal(b.general, l)
	if !ok {
		return
	}
	description, line := mcmedia.DescribeBearer(s.dir.Service, s.socket.Addr().Addr(), s.generalSubchannel(), mscck)
	announcement := &mcxml.BearerAnnouncement{TMGI: s.tmgi, QCI: s.qos().QCI, Areas: s.cfg.Radio.ServiceAreas(), Line: line}
	s.tell(l, mcxml.MBMSUsage{Announcement: announcement}, func() { s.sendMuSiK(l, b) }, sipmsg.NewPart(sdp.ContentType, description))
}

// sendMuSiK is clause 14.2.2.5. Only MCPTT has control messages that are alike for all.
func (s *Server) sendMuSiK(l *listener, b *bearer) {
	if s.bearer != b || s.dir.Service != mcservice.MCPTT {
		return
	}
	has := func() { l.hasMuSiK = s.bearer == b }
	if musik, ok := s.seal(b.control, l); musik != nil {
		s.tell(l, mcxml.MBMSUsage{MuSiK: true}, has, sipmsg.NewPart(mcbody.MIKEYType, musik))
	} else if ok {
		has()
	}
}

// withdraw cancels the announcement (clause 14.2.2.4).
func (s *Server) withdraw() {
	if s.bearer == nil {
		return
	}
	s.bearer = nil
	for _, l := range s.order {
		l.general, l.session, l.hasMuSiK = false, "", false
		if !l.delay.Running() {
			s.tell(l, mcxml.MBMSUsage{Announcement: &mcxml.BearerAnnouncement{TMGI: s.tmgi}}, func() {})
		}
	}
}

// report takes a listening status report (clause 14.2.3). One about a bearer
// that has gone may have crossed its withdrawal.
func (s *Server) report(req *message.Request) error {
	service := s.dir.Service
	usage, err := mcbody.Decode(req.Body, service.MBMSUsageType(), func(b []byte) (mcxml.MBMSUsage, error) { return mcxml.ParseMBMSUsage(service, b) })
	if err != nil {
		return err
	}
	status := usage.Listening
	if status == nil {
		return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "the body has no mbms-listening-status")
	}
	session, err := sipmsg.ParseURI(status.Session)
	if err != nil && status.Session != "" {
		return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "session-id: %w", err)
	}
	switch l := s.listeners[req.Client]; {
	case l == nil || s.bearer == nil || status.TMGI != s.tmgi:
	case status.Session == "":
		if l.general = status.Listening; !l.general {
			l.session = ""
		}
	case status.Listening:
		l.session = session.User
	case l.session == session.User:
		l.session = ""
	}
	req.Tx.Reply(sipmsg.StatusOK)
	return nil
}
