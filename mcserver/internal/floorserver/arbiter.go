// Package floorserver is the floor control server of one MCPTT call: it
// decides who may talk.
//
// TS 24.380 describes it as two kinds of state machine, and so does this
// package. The [Arbiter] is the general machine of clause 6.3.4, which knows
// the talker and the queue. Each [Participant] is the machine of clause 6.3.5
// towards one client, which answers what needs no decision and passes the rest
// on. They do no I/O: messages go in and out as values, and time comes from
// the loop.
package floorserver

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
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
	implicit bool
}

// Arbiter is the general floor control machine of one call.
type Arbiter struct {
	loop     *clock.Loop
	settings Settings
	inactive func()

	state        State
	participants []*Participant
	talker       request   // in Taken and PendingRevoke
	queue        []request // highest priority first, then oldest first

	t1, t2, t3, t4, t7, t20 *clock.Timer
}

// New returns an arbiter in state [Initialising]. It calls inactive when nobody
// has talked for T4; the call should then be released.
func New(loop *clock.Loop, settings Settings, inactive func()) *Arbiter {
	return &Arbiter{loop: loop, settings: settings, inactive: inactive}
}

// State returns the state of the general machine.
func (a *Arbiter) State() State { return a.state }

// Close stops floor control, as the call is being released.
func (a *Arbiter) Close() {
	a.enter(Releasing)
	for _, p := range a.participants {
		p.enter(released)
	}
	a.participants, a.queue = nil, nil
}

// enter stops the timers of the state that ends. T1 runs on through a revoke.
func (a *Arbiter) enter(s State) {
	for _, t := range []*clock.Timer{a.t2, a.t3, a.t4, a.t7, a.t20} {
		t.Stop()
	}
	if s != PendingRevoke {
		a.t1.Stop()
		a.talker = request{}
	}
	a.state = s
}

// request decides on a Floor Request of a participant that is not the talker.
func (a *Arbiter) request(r request) {
	p := r.from
	switch {
	case p.ReceiveOnly:
		p.deny(floor.DenyReceiveOnly, "Receive only")
	case len(a.participants) == 1:
		p.deny(floor.DenyOnlyOneParticipant, "Only one participant")
	case a.talker.from == nil:
		a.enterTaken(r, p.granted)
	case a.preempts(r):
		// Clause 6.3.4.4.7: it waits at the head even if the queue is full.
		a.dequeue(p)
		a.enqueue(r)
		if a.state == Taken {
			a.enterPendingRevoke(floor.Reject{Cause: floor.RevokePreempted, Phrase: "Media Burst pre-empted"})
		}
		if p.Queueing {
			p.tellPosition()
		}
	case !p.Queueing || a.settings.QueueSize == 0:
		p.deny(floor.DenyAnotherHasPermission, "Another MCPTT client has permission")
	default:
		a.wait(r)
	}
}

func (a *Arbiter) preempts(r request) bool {
	least := a.settings.PreemptPriority
	return least > 0 && r.priority >= least && r.priority > a.talker.priority
}

// wait queues a request. One that is only repeated keeps its place (clause
// 6.3.5.4.4).
func (a *Arbiter) wait(r request) {
	if i := a.position(r.from); i < 0 || a.queue[i].priority != r.priority {
		a.dequeue(r.from)
		if len(a.queue) >= a.settings.QueueSize {
			r.from.deny(floor.DenyQueueFull, "Queue full")
			return
		}
		a.enqueue(r)
	}
	r.from.tellPosition()
}

func (a *Arbiter) position(p *Participant) int {
	return slices.IndexFunc(a.queue, func(r request) bool { return r.from == p })
}

func (a *Arbiter) enqueue(r request) {
	i := 0
	for i < len(a.queue) && a.queue[i].priority >= r.priority {
		i++
	}
	a.queue = slices.Insert(a.queue, i, r)
}

func (a *Arbiter) dequeue(p *Participant) {
	a.queue = slices.DeleteFunc(a.queue, func(r request) bool { return r.from == p })
}

// enterIdle is clause 6.3.4.3.2. If someone waits, the floor goes straight to
// them and no Floor Idle is sent.
func (a *Arbiter) enterIdle() {
	if len(a.queue) > 0 {
		next := a.queue[0]
		a.queue = a.queue[1:]
		a.enterTaken(next, func() { a.repeatGranted(1) })
		return
	}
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

// enterTaken is clause 6.3.4.4.2. tell lets the new talker know.
func (a *Arbiter) enterTaken(r request, tell func()) {
	a.enter(Taken)
	a.talker = r
	r.from.enter(permitted)
	tell()
	for _, p := range a.participants {
		if p != r.from {
			p.announce()
		}
	}
	a.restartT1()
}

// repeatGranted tells a participant that was queued, and so is not waiting
// with a timer of its own, until its speech arrives (clause 6.3.4.4.9).
func (a *Arbiter) repeatGranted(c20 int) {
	a.talker.from.granted()
	if c20 < a.settings.C20 {
		a.t20 = a.loop.After(a.settings.T20, func() { a.repeatGranted(c20 + 1) })
	}
}

func (a *Arbiter) restartT1() {
	a.t1.Stop()
	a.t1 = a.loop.After(a.settings.T1, a.enterIdle)
}

// media notes an RTP packet of the talker (clauses 6.3.4.4.5 and 6.3.4.5.3).
func (a *Arbiter) media() {
	a.restartT1()
	a.t20.Stop()
	if a.state == Taken && !a.t2.Running() {
		a.t2 = a.loop.After(a.settings.T2, func() {
			a.enterPendingRevoke(floor.Reject{Cause: floor.RevokeTooLong, Phrase: "Media burst too long"})
		})
	}
}

// enterPendingRevoke is clause 6.3.4.5.2. The talker is heard until T3 ends.
func (a *Arbiter) enterPendingRevoke(why floor.Reject) {
	a.enter(PendingRevoke)
	a.talker.from.revoke(pendingRevoke, why)
	a.t3 = a.loop.After(a.settings.T3, a.enterIdle)
}

// remove is what clauses 6.3.4.4.11 and 6.3.4.5.8 do about a participant that
// has left the call.
func (a *Arbiter) remove(p *Participant) {
	a.participants = slices.DeleteFunc(a.participants, func(q *Participant) bool { return q == p })
	a.dequeue(p)
	switch {
	case a.talker.from == p, a.state == Initialising && p.Caller:
		a.enterIdle()
	case a.state == Taken && len(a.participants) == 1:
		a.enterPendingRevoke(floor.Reject{Cause: floor.RevokeOnlyOneClient, Phrase: "Only one MCPTT client"})
	}
}
