// Package transmissionserver is the transmission control server of one MCVideo
// call: it decides who may transmit, and who receives what.
//
// TS 24.581 has a general machine and one towards each participant, for
// transmission (clauses 6.3.4 and 6.3.5) and again for reception (6.3.6 and
// 6.3.7). Here the [Arbiter] holds the streams and the queue, a [Participant]
// answers one client, and each pair of a stream and a receiver is a reception.
// They do no I/O: messages go in and out as values, and time comes from the loop.
package transmissionserver

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
	"github.com/mcxemu/mcxemu/mcserver/internal/arbitration"
)

// Settings are the configuration, and what differs from call to call.
type Settings struct {
	config.MCVideo
	// Transmitters is how many may transmit at once.
	Transmitters int
	// QueueSize is how many requests may wait.
	QueueSize int
	// A request of at least PreemptPriority displaces a transmitter of lower
	// priority. Zero lets no request do so.
	PreemptPriority uint8
	// SSRC goes in the RTCP header of every message.
	SSRC uint32
}

// request is a participant's wish to transmit.
type request struct {
	from     *Participant
	priority uint8
}

// From implements [arbitration.Request].
func (r request) From() *Participant { return r.from }

// Claim implements [arbitration.Request].
func (r request) Claim() arbitration.Claim {
	return arbitration.Claim{Priority: r.priority, Emergency: r.from.emergency}
}

// Arbiter is the general machine of one call. With no stream it is in state
// "G: Transmit Idle", and otherwise in "G: Transmit Taken".
type Arbiter struct {
	loop     *clock.Loop
	settings Settings
	inactive func()

	kind floor.Indicator
	// started is set once the caller has had the first chance to transmit.
	started      bool
	participants []*Participant
	streams      []*stream // oldest first
	queue        arbitration.Queue[*Participant, request]

	t1, t5 *clock.Timer
	t2     clock.Repeater
}

// New returns the arbiter of a normal call. It calls inactive when T1 or T5
// expires; the call should then be released.
func New(loop *clock.Loop, settings Settings, inactive func()) *Arbiter {
	return &Arbiter{loop: loop, settings: settings, inactive: inactive, kind: floor.NormalCall}
}

// SetKind makes the call a normal, broadcast, emergency or imminent peril one.
// An upgrade gives everyone the streams that they had yet to ask for.
func (a *Arbiter) SetKind(kind floor.Indicator) {
	wasAutomatic := a.automatic()
	if a.kind = kind; a.automatic() && !wasAutomatic {
		for _, p := range a.participants {
			p.notifyOfAll()
		}
	}
	// An emergency call outlasts T1 and T5, which must run again after it.
	if a.started && len(a.streams) == 0 && !a.t1.Running() {
		a.t1 = a.loop.After(a.settings.T1, a.inactive)
	}
	a.watchReception()
}

// automatic is the Reception Mode of TS 36.579-1 Table 5.5.11.2.7-1.
func (a *Arbiter) automatic() bool {
	return a.settings.Reception == config.AutomaticReception || a.kind != floor.NormalCall
}

// Close stops transmission control, as the call is being released.
func (a *Arbiter) Close() {
	a.t1.Stop()
	a.t2.Stop()
	a.t5.Stop()
	for _, s := range a.streams {
		s.stopTimers()
	}
	for _, p := range a.participants {
		p.close()
	}
	a.participants, a.streams, a.queue = nil, nil, nil
}

// EndReceptions takes from a user the streams that they receive, as an operator would.
func (a *Arbiter) EndReceptions(userID string) error {
	p := a.participant(userID)
	if p == nil || len(p.receiving()) == 0 {
		return fmt.Errorf("%.80q receives no stream", userID)
	}
	for _, r := range p.receiving() {
		r.withdraw()
	}
	return nil
}

// Status returns the IDs of the transmitters, oldest first, and of those who
// wait, head first.
func (a *Arbiter) Status() (transmitters, queue []string) {
	for _, s := range a.streams {
		transmitters = append(transmitters, s.from.UserID)
	}
	for _, r := range a.queue {
		queue = append(queue, r.from.UserID)
	}
	return transmitters, queue
}

func (a *Arbiter) participant(userID string) *Participant {
	return first(a.participants, func(p *Participant) bool { return p.UserID == userID })
}

func first[T any](items []*T, test func(*T) bool) *T {
	if i := slices.IndexFunc(items, test); i >= 0 {
		return items[i]
	}
	return nil
}

func (a *Arbiter) hasRoom() bool { return len(a.streams) < a.settings.Transmitters }

// request decides on the request of a participant that has no stream.
func (a *Arbiter) request(r request) {
	p := r.from
	switch {
	case !p.mayTransmit():
		p.reject(transmission.RejectReceiveOnly, "Receive only")
	case len(a.participants) == 1:
		p.reject(transmission.RejectOnlyOneParticipant, "Only one participant")
	case a.hasRoom():
		a.open(r).grant()
	case slices.ContainsFunc(a.streams, func(s *stream) bool { return a.preempts(r, s) }):
		a.preempt(r)
	case !p.Queueing || a.settings.QueueSize == 0:
		p.reject(transmission.RejectLimitReached, "Transmission limit reached")
	case a.queue.Position(p) < 0 && len(a.queue) >= a.settings.QueueSize:
		// Unlike Floor Deny, Transmission Rejected has no cause for a full queue.
		p.reject(transmission.OtherReason, "Other reason")
	default:
		a.queue.Add(r)
		p.tellPosition()
	}
}

func (a *Arbiter) preempts(r request, s *stream) bool {
	return r.Claim().Preempts(s.Claim(), a.settings.PreemptPriority)
}

// preempt queues a request even if the queue is full, and revokes the weakest
// stream unless a place is already being freed for it.
func (a *Arbiter) preempt(r request) {
	a.queue.Add(r)
	steady := slices.DeleteFunc(slices.Clone(a.streams), func(s *stream) bool { return s.ending != nil })
	if freed := len(a.streams) - len(steady); len(steady) > 0 && a.queue.Position(r.from) >= freed {
		weakest := arbitration.Weakest(steady)
		switch {
		case !a.preempts(r, weakest):
		case weakest.from.Queueing && len(a.queue) <= a.settings.QueueSize:
			weakest.stop(transmission.Revoked, transmission.RevokeQueued, "Queue the transmission")
		default:
			weakest.stop(transmission.Revoked, transmission.RevokePreempted, "Media Burst pre-empted")
		}
	}
	if r.from.Queueing {
		r.from.tellPosition()
	}
}

// advance follows the end of a stream.
func (a *Arbiter) advance() {
	if len(a.queue) > 0 {
		a.open(a.queue[0]).grant()
	} else if len(a.streams) == 0 {
		a.enterIdle()
	}
	a.watchReception()
}

func (a *Arbiter) enterIdle() {
	a.started = true
	a.t2.Start(a.loop, a.settings.T2, a.settings.C2, func() {
		for _, p := range a.participants {
			p.tellIdle()
		}
	}, nil)
	a.t1.Stop()
	a.t1 = a.loop.After(a.settings.T1, a.inactive)
}

// watchReception runs T11 for each stream that nobody receives, and T5 while
// that is all of them.
func (a *Arbiter) watchReception() {
	unwatched := 0
	for _, s := range a.streams {
		if slices.ContainsFunc(a.participants, func(p *Participant) bool { return p.Receives(s.from) }) {
			s.t11.Stop()
			continue
		}
		if unwatched++; !s.t11.Running() {
			s.t11 = a.loop.After(a.settings.T11, func() {
				s.stop(transmission.EndRequest, transmission.RevokeNoReceiver, "No receiving participant")
			})
		}
	}
	if unwatched == 0 || unwatched < len(a.streams) {
		a.t5.Stop()
	} else if !a.t5.Running() {
		a.t5 = a.loop.After(a.settings.T5, a.inactive)
	}
}

// remove follows a participant's leaving the call.
func (a *Arbiter) remove(p *Participant) {
	a.participants = slices.DeleteFunc(a.participants, func(q *Participant) bool { return q == p })
	a.queue.Remove(p)
	if p.stream != nil {
		p.stream.end()
	} else if !a.started && p.Caller {
		a.enterIdle()
	}
	if len(a.participants) == 1 && len(a.streams) == 1 {
		a.streams[0].stop(transmission.Revoked, transmission.RevokeOnlyOneClient, "Only one MCVideo client")
	}
	a.watchReception()
}
