package transmissionserver

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// maxDemands is how often a client is told to stop before it is taken to have.
const maxDemands = 5

// stream is one granted transmission.
type stream struct {
	request
	arbiter *Arbiter
	// ending is why the transmitter has been told to stop, or nil.
	ending *floor.Reject

	t3, t4        clock.Repeater
	t11, duration *clock.Timer
}

// open starts a stream, and tells the others of it.
func (a *Arbiter) open(r request) *stream {
	a.started = true
	a.t1.Stop()
	a.t2.Stop()
	a.queue.Remove(r.from)
	s := &stream{request: r, arbiter: a}
	s.duration = a.loop.After(a.settings.Duration, func() {
		s.stop(transmission.Revoked, transmission.RevokeTooLong, "Media burst too long")
	})
	a.streams, r.from.stream = append(a.streams, s), s
	return s
}

// grant tells the transmitter, and then the others.
func (s *stream) grant() {
	s.sendGranted()
	s.publish()
}

func (s *stream) sendGranted() {
	settings := &s.arbiter.settings
	s.t4.Start(s.arbiter.loop, settings.T4, settings.C4, func() {
		m := &transmission.Message{
			Type: transmission.Granted, AckRequired: settings.Acknowledge.Granted,
			Duration: new(uint16(settings.Duration / time.Second)), SSRC: new(s.from.SSRC),
		}
		if s.priority > 0 {
			m.Priority = new(s.priority)
		}
		s.from.sendIndicated(m)
	}, nil)
}

func (s *stream) publish() {
	for _, p := range s.arbiter.participants {
		p.notify(s)
	}
	s.arbiter.watchReception()
}

// stop tells the transmitter to, with Transmission Revoked or Transmission End
// Request. This is state "U: pending Transmit Revoke".
func (s *stream) stop(t transmission.Type, cause floor.Cause, phrase string) {
	if s.ending != nil {
		return
	}
	s.ending = &floor.Reject{Cause: cause, Phrase: phrase}
	s.t4.Stop()
	s.t3.Start(s.arbiter.loop, s.arbiter.settings.T3, maxDemands, func() {
		if t == transmission.Revoked {
			s.from.sendIndicated(&transmission.Message{Type: t, Reject: s.ending})
		} else {
			s.from.send(&transmission.Message{Type: t, UserID: s.from.UserID, Reject: s.ending})
		}
	}, s.release)
}

// release ends a stream for which no Transmission End Request and Response have
// passed. TS 36.579-1 Table 5.5.11.2.4-1 has the message name its own recipient.
func (s *stream) release() {
	p := s.from
	p.releaseSequence++
	p.sendIndicated(&transmission.Message{
		Type: transmission.ArbitrationRelease, GrantedParty: p.UserID, Sequence: new(p.releaseSequence), SSRC: new(p.SSRC),
	})
	s.end()
}

func (s *stream) stopTimers() {
	s.t3.Stop()
	s.t4.Stop()
	s.t11.Stop()
	s.duration.Stop()
}

func (s *stream) end() {
	a := s.arbiter
	s.stopTimers()
	a.streams = slices.DeleteFunc(a.streams, func(other *stream) bool { return other == s })
	s.from.stream, s.from.quietFrom = nil, a.loop.Now().Add(a.settings.T3)
	for _, p := range a.participants {
		if r := p.receptionOf(s); r != nil {
			r.forget()
			p.send(&transmission.Message{Type: transmission.EndNotify, UserID: s.from.UserID, SSRC: new(s.from.SSRC)})
		}
	}
	a.advance()
	if a.automatic() {
		for _, p := range a.participants {
			p.notifyOfWithheld()
		}
	}
}
