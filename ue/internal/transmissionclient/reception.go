package transmissionclient

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// maxStreams bounds the transmissions that a participant remembers.
const maxStreams = 255

type receptionState uint8

// The states of TS 24.581 clause 6.2.5.
const (
	notReceiving   receptionState = iota // U: has no permission to receive
	pendingReceive                       // U: pending request to receive
	receiving                            // U: has permission to receive
	pendingRelease                       // U: pending reception release
)

// stream is another user's transmission, with its reception machine.
type stream struct {
	user  string
	ssrc  uint32
	state receptionState
	// pending is T103 or T104.
	pending clock.Repeater
}

func (s *stream) enter(state receptionState) {
	s.pending.Stop()
	s.state = state
}

func (p *Participant) stream(test func(*stream) bool) *stream {
	if i := slices.IndexFunc(p.streams, test); i >= 0 {
		return p.streams[i]
	}
	return nil
}

// Transmitter returns the ID of the user who transmits with an SSRC, or "".
func (p *Participant) Transmitter(ssrc uint32) string {
	if s := p.stream(func(s *stream) bool { return s.ssrc == ssrc }); s != nil {
		return s.user
	}
	return ""
}

// Watch asks for the stream of a user. Priority decides which stream gives way
// when the client has as many as it may.
func (p *Participant) Watch(userID string, priority uint8) error {
	s := p.stream(func(s *stream) bool { return s.user == userID })
	if s == nil {
		return fmt.Errorf("%.80q is not transmitting", userID)
	}
	m := transmission.Message{Type: transmission.ReceiveRequest, UserID: p.settings.UserID, FunctionalAlias: p.settings.FunctionalAlias}
	if priority > 0 {
		m.ReceptionPriority = &priority
	}
	p.awaitFor(s, pendingReceive, m)
	return nil
}

// StopWatching gives up the stream of a user.
func (p *Participant) StopWatching(userID string) error {
	s := p.stream(func(s *stream) bool { return s.user == userID && s.state != notReceiving })
	if s == nil {
		return fmt.Errorf("the stream of %.80q is not being received", userID)
	}
	p.awaitFor(s, pendingRelease, transmission.Message{Type: transmission.ReceptionEndRequest})
	return nil
}

func (p *Participant) awaitFor(s *stream, state receptionState, m transmission.Message) {
	m.SSRC, m.Indicator = new(s.ssrc), new(p.kind)
	s.enter(state)
	p.repeat(&s.pending, m, func() { p.settle(s, notReceiving, Unanswered, m.Type.String()) })
}

func (p *Participant) settle(s *stream, state receptionState, kind Kind, detail string) {
	s.enter(state)
	p.host.Notify(Notice{Kind: kind, Party: s.user, Detail: detail})
}

// receptionControl takes the messages that name a stream by its SSRC.
func (p *Participant) receptionControl(m *transmission.Message) error {
	switch {
	case !slices.Contains([]transmission.Type{
		transmission.Notification, transmission.ReceiveResponse, transmission.OverrideNotification,
		transmission.EndNotify, transmission.ReceptionEndRequest, transmission.ReceptionEndResponse,
	}, m.Type):
		return fmt.Errorf("%v is not for a client", m.Type)
	case m.SSRC == nil:
		return fmt.Errorf("%v has no SSRC of transmitter", m.Type)
	case m.Type == transmission.ReceptionEndRequest:
		p.send(transmission.Message{Type: transmission.ReceptionEndResponse, SSRC: m.SSRC})
	}
	s := p.stream(func(s *stream) bool { return s.ssrc == *m.SSRC })
	switch {
	case m.Type == transmission.Notification:
		return p.notified(s, m)
	case s == nil:
	case m.Type == transmission.EndNotify:
		p.streams = slices.DeleteFunc(p.streams, func(other *stream) bool { return other == s })
		p.settle(s, notReceiving, StreamEnded, "")
	case m.Type == transmission.ReceiveResponse && s.state == pendingReceive:
		if m.Result != nil && *m.Result != transmission.NotGranted {
			p.settle(s, receiving, ReceptionGranted, "")
		} else {
			p.settle(s, notReceiving, ReceptionRefused, cause(m))
		}
	case m.Type == transmission.OverrideNotification && s.state != notReceiving:
		p.settle(s, notReceiving, ReceptionEnded, "overridden by "+m.OverridingID)
	case m.Type == transmission.ReceptionEndRequest && s.state != notReceiving:
		p.settle(s, notReceiving, ReceptionEnded, "by the server")
	case m.Type == transmission.ReceptionEndResponse && s.state == pendingRelease:
		p.settle(s, notReceiving, ReceptionEnded, "")
	}
	return nil
}

// notified takes a Media Transmission Notification, for the known stream s or,
// with nil, a new one. Without the Reception Mode field the user has to ask.
func (p *Participant) notified(s *stream, m *transmission.Message) error {
	if s == nil {
		if len(p.streams) == maxStreams {
			return fmt.Errorf("the call already has %d transmissions", maxStreams)
		}
		s = &stream{user: m.UserID, ssrc: *m.SSRC}
		p.streams, p.idle = append(p.streams, s), false
		p.host.Notify(Notice{Kind: StreamOffered, Party: s.user, Detail: m.FunctionalAlias})
	}
	if m.ReceptionMode != nil && *m.ReceptionMode == transmission.Automatic && s.state == notReceiving {
		p.settle(s, receiving, ReceptionGranted, "automatic")
	}
	return nil
}

func (p *Participant) forgetStreams() {
	for _, s := range p.streams {
		s.pending.Stop()
	}
	p.streams = nil
}
