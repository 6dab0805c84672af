// Package floorserver is the floor control server of one MCPTT call: it
// decides who may talk.
//
// TS 24.380 describes it as two kinds of state machine, and so does this
// package. The [Arbiter] is the general machine of clause 6.3.4, which knows
// the talkers and the queue. Each [Participant] is the machine of clause 6.3.5
// towards one client, which answers what needs no decision and passes the rest
// on. They do no I/O: messages go in and out as values, and time comes from
// the loop.
package floorserver

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/mcserver/internal/arbitration"
)

// Settings are the timers and counters of TS 24.380 clause 11, and the choices
// that it leaves to local policy.
type Settings struct {
	T1  time.Duration // end of RTP media
	T2  time.Duration // stop talking
	T3  time.Duration // stop talking grace
	T4  time.Duration // inactivity
	T7  time.Duration // between Floor Idle messages
	T8  time.Duration // between Floor Revoke messages
	T20 time.Duration // between Floor Granted messages to a queued participant
	C7  int           // Floor Idle messages in all
	C20 int           // Floor Granted messages in all

	// Talkers is how many may have the floor at once. Above one the call is a
	// multi-talker call.
	Talkers int
	// QueueSize is how many requests may wait. Zero denies them all.
	QueueSize int
	// A request of at least PreemptPriority takes the floor from a talker of
	// lower priority. Zero lets no request do so.
	PreemptPriority uint8
	// Acknowledged holds the messages that ask for a Floor Ack.
	Acknowledged map[floor.Type]bool
	// AckImplicitGrant stands in for Acknowledged when a Floor Granted answers
	// the implicit request of an SDP offer.
	AckImplicitGrant bool

	// SSRC goes in the RTCP header of every message.
	SSRC uint32
}

// State is a state of the general machine.
type State uint8

// The states of TS 24.380 clause 6.3.4.
const (
	// Initialising keeps the floor for the caller while the call is set up.
	Initialising State = iota
	Idle
	Taken
	PendingRevoke
	Releasing
)

func (s State) String() string {
	return [...]string{
		"G: Floor Initialising", "G: Floor Idle", "G: Floor Taken", "G: pending Floor Revoke", "Releasing",
	}[s]
}

// request is a participant's wish to talk.
type request struct {
	from     *Participant
	priority uint8
	// ack says whether the Floor Granted asks for a Floor Ack.
	ack bool
}

// From implements [arbitration.Request].
func (r request) From() *Participant { return r.from }

// Claim implements [arbitration.Request].
func (r request) Claim() arbitration.Claim {
	return arbitration.Claim{Priority: r.priority, Emergency: r.from.emergency}
}

// Arbiter is the general floor control machine of one call.
type Arbiter struct {
	loop     *clock.Loop
	settings Settings
	inactive func()

	kind         floor.Indicator
	state        State
	participants []*Participant
	talkers      []*talker // oldest first
	queue        arbitration.Queue[*Participant, request]

	t4, t7 *clock.Timer
}

// New returns an arbiter in state [Initialising]. It calls inactive when nobody
// has talked for T4; the call should then be released.
func New(loop *clock.Loop, settings Settings, inactive func()) *Arbiter {
	settings.Talkers = max(settings.Talkers, 1)
	return &Arbiter{loop: loop, settings: settings, inactive: inactive, kind: floor.NormalCall}
}

// State returns the state of the general machine.
func (a *Arbiter) State() State { return a.state }

// SetKind makes the call a normal, broadcast, emergency or imminent peril one.
// In a broadcast call only the caller may talk.
func (a *Arbiter) SetKind(kind floor.Indicator) {
	// A call that was kept through T4 for its emergency is timed again.
	if a.kind != kind && a.state == Idle && !a.t4.Running() {
		a.t4 = a.loop.After(a.settings.T4, a.inactive)
	}
	a.kind = kind
}

// Close stops floor control, as the call is being released.
func (a *Arbiter) Close() {
	a.enter(Releasing)
	for _, t := range a.talkers {
		t.stop()
	}
	for _, p := range a.participants {
		p.enter(released)
	}
	a.participants, a.talkers, a.queue = nil, nil, nil
}

func (a *Arbiter) enter(s State) {
	a.t4.Stop()
	a.t7.Stop()
	a.state = s
}

func (a *Arbiter) multiTalker() bool { return a.settings.Talkers > 1 && a.kind != floor.BroadcastCall }

func (a *Arbiter) hasRoom() bool { return len(a.talkers) < a.settings.Talkers }

// request decides on a Floor Request of a participant that is not a talker.
func (a *Arbiter) request(r request) {
	p := r.from
	switch {
	case !p.mayTalk():
		p.deny(floor.DenyReceiveOnly, "Receive only")
	case len(a.participants) == 1:
		p.deny(floor.DenyOnlyOneParticipant, "Only one participant")
	case a.hasRoom():
		a.grant(r, (*talker).granted)
	case slices.ContainsFunc(a.talkers, func(t *talker) bool { return a.preempts(r, t) }):
		a.preempt(r)
	case !p.Queueing || a.settings.QueueSize == 0:
		p.deny(floor.DenyAnotherHasPermission, "Another MCPTT client has permission")
	default:
		a.wait(r)
	}
}

func (a *Arbiter) preempts(r request, t *talker) bool {
	return r.Claim().Preempts(t.Claim(), a.settings.PreemptPriority)
}

// preempt is clause 6.3.4.4.7. The request waits even if the queue is full, and
// the weakest talker is revoked unless a floor is already being freed for it.
func (a *Arbiter) preempt(r request) {
	a.queue.Add(r)
	steady := slices.DeleteFunc(slices.Clone(a.talkers), func(t *talker) bool { return t.revoked })
	if freed := len(a.talkers) - len(steady); len(steady) > 0 && a.queue.Position(r.from) >= freed {
		weakest := arbitration.Weakest(steady)
		if a.preempts(r, weakest) {
			weakest.revoke(floor.RevokePreempted, "Media Burst pre-empted")
		}
	}
	if r.from.Queueing {
		r.from.tellPosition()
	}
}

func (a *Arbiter) wait(r request) {
	if a.queue.Position(r.from) < 0 && len(a.queue) >= a.settings.QueueSize {
		r.from.deny(floor.DenyQueueFull, "Queue full")
		return
	}
	a.queue.Add(r)
	r.from.tellPosition()
}

// enterIdle is clause 6.3.4.3.2.
func (a *Arbiter) enterIdle() {
	a.enter(Idle)
	a.repeatIdle(1)
	a.t4 = a.loop.After(a.settings.T4, a.inactive)
}

func (a *Arbiter) repeatIdle(c7 int) {
	for _, p := range a.participants {
		p.announce()
	}
	if c7 < a.settings.C7 {
		a.t7 = a.loop.After(a.settings.T7, func() { a.repeatIdle(c7 + 1) })
	}
}

// enterTaken picks between the two states in which somebody has the floor.
func (a *Arbiter) enterTaken() {
	if slices.ContainsFunc(a.talkers, func(t *talker) bool { return t.revoked }) {
		a.enter(PendingRevoke)
	} else {
		a.enter(Taken)
	}
}

// remove is what clauses 6.3.4.4.11 and 6.3.4.5.8 do about a participant that
// has left the call.
func (a *Arbiter) remove(p *Participant) {
	a.participants = slices.DeleteFunc(a.participants, func(q *Participant) bool { return q == p })
	a.queue.Remove(p)
	if t := a.talkerOf(p); t != nil {
		t.end()
	} else if a.state == Initialising && p.Caller {
		a.enterIdle()
	}
	if a.state == Taken && len(a.participants) == 1 {
		a.talkers[0].revoke(floor.RevokeOnlyOneClient, "Only one MCPTT client")
	}
}

// Holder is a participant that has the floor or waits for it.
type Holder struct {
	UserID    string
	Priority  uint8
	Emergency bool
}

// Status returns the talkers, oldest first, and the queue, head first.
func (a *Arbiter) Status() (talkers, queue []Holder) {
	holder := func(r request) Holder { return Holder{r.from.UserID, r.priority, r.from.emergency} }
	for _, t := range a.talkers {
		talkers = append(talkers, holder(t.request))
	}
	for _, r := range a.queue {
		queue = append(queue, holder(r))
	}
	return talkers, queue
}
