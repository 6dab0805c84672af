// Package arbitration is floor control without a server (TS 24.380 clause 7),
// which also serves as MCVideo's transmission control with one transmitter
// (TS 24.581 clause 7).
//
// Whoever has the floor arbitrates: they deny or queue requests, and hand the
// floor and the queue on. When nobody has it, a request that goes unanswered
// takes it. Of two requests, or two talkers who come into range, the higher
// priority wins, and then the higher SSRC.
package arbitration

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// state is one of the "O:" states.
type state uint8

const (
	silence state = iota
	hasNoPermission
	pendingRequest
	hasPermission
	pendingGranted
	queued
)

// The counters and timers of TS 36.579-1 Table 5.5.8.1-1 that are no settings.
const (
	c201 = 3
	c205 = 4
	t205 = time.Second

	maxQueue = 16
)

// Participant is one user's floor participant in one call.
type Participant struct {
	Loop     *clock.Loop
	Settings *config.ProSe
	User     string
	SSRC     uint32
	// Priority and Indicator follow the type of the call.
	Priority  uint8
	Indicator floor.Indicator

	Send func(*floor.Message)
	// Talk starts and stops the user's media.
	Talk func(on bool)
	Tell func(kind notice.Kind, party, detail string)

	state   state
	pressed bool
	// holder is the SSRC of the talker or, in pendingGranted, of the next one.
	holder uint32
	queue  []floor.QueuedUser
	// timer is the state's own: T201, T203, T205 or the limit of a burst.
	timer *clock.Timer
	// contest runs after this talker has told another that the floor is taken.
	contest *clock.Timer
}

func (p *Participant) enter(s state, limit time.Duration, expired func()) {
	p.timer.Stop()
	if (p.state == hasPermission) != (s == hasPermission) {
		p.Talk(s == hasPermission)
	}
	if p.state = s; expired != nil {
		p.timer = p.Loop.After(limit, expired)
	}
}

func (p *Participant) send(m floor.Message) {
	indicator := p.Indicator
	if p.Settings.Queueing {
		indicator |= floor.QueueingSupported
	}
	m.Sender, m.UserID = p.SSRC, cmp.Or(m.UserID, p.User)
	if m.Type != floor.QueuePositionRequest {
		m.Indicator = &indicator
	}
	p.Send(&m)
}

// Close gives up the floor, for the end of the call.
func (p *Participant) Close() {
	p.Release()
	p.contest.Stop()
	p.enter(silence, 0, nil)
}

// Seize gives the floor to the user who has just started the call.
func (p *Participant) Seize() {
	p.pressed = true
	p.sendGranted(floor.QueuedUser{SSRC: p.SSRC, UserID: p.User, Info: floor.QueueInfo{Priority: p.Priority}})
	p.talk()
}

// Press asks for the floor.
func (p *Participant) Press() {
	if p.pressed = true; p.state == silence || p.state == hasNoPermission {
		p.request(c201)
	}
}

// Release gives up the floor, or the request for it.
func (p *Participant) Release() {
	p.pressed = false
	switch p.state {
	case hasPermission:
		p.handOn()
	case pendingRequest, queued:
		if p.send(floor.Message{Type: floor.Release}); p.holder == 0 {
			p.enter(silence, 0, nil)
		} else {
			p.listen(hasNoPermission)
		}
	}
}

// AskPosition asks the talker where a queued request stands.
func (p *Participant) AskPosition() bool {
	if p.state == queued {
		p.send(floor.Message{Type: floor.QueuePositionRequest})
	}
	return p.state == queued
}

func (p *Participant) request(left int) {
	if left == 0 {
		p.sendTaken()
		p.talk()
		return
	}
	p.send(floor.Message{Type: floor.Request, Priority: new(p.Priority)})
	p.await(left - 1)
}

func (p *Participant) await(left int) {
	p.enter(pendingRequest, p.Settings.T201, func() { p.request(left) })
}

func (p *Participant) talk() {
	p.holder = p.SSRC
	p.enter(hasPermission, p.Settings.MaxBurst, func() {
		p.Tell(notice.FloorRevoked, "", "the burst is too long")
		p.Release()
	})
	p.Tell(notice.FloorGranted, "", "")
}

func (p *Participant) sendTaken() {
	p.send(floor.Message{Type: floor.Taken, GrantedParty: p.User, SSRC: new(p.SSRC), Priority: new(p.Priority)})
}

func (p *Participant) sendGranted(to floor.QueuedUser) {
	p.send(floor.Message{
		Type: floor.Granted, UserID: to.UserID, SSRC: &to.SSRC, Priority: &to.Info.Priority,
		Duration: new(uint16(p.Settings.MaxBurst / time.Second)), QueueSize: new(uint16(len(p.queue))), Queue: p.queue,
	})
}

// listen waits for the talker's media. Without it for T203, the talker is lost.
func (p *Participant) listen(s state) { p.enter(s, p.Settings.T203, p.idle) }

func (p *Participant) idle() {
	p.queue, p.holder = nil, 0
	p.enter(silence, 0, nil)
	if p.Tell(notice.FloorIdle, "", ""); p.pressed && p.state == silence {
		p.request(c201)
	}
}

// follow notes that another has the floor.
func (p *Participant) follow(ssrc uint32, user string) {
	changed := ssrc != p.holder
	p.holder = ssrc
	switch p.state {
	case pendingRequest:
		p.await(c201) // the talker will answer the next request
	case queued:
		p.listen(queued)
	default:
		p.queue = nil
		p.listen(hasNoPermission)
	}
	if changed {
		p.Tell(notice.FloorTaken, user, "")
	}
}

// handOn gives the floor to the head of the queue, or leaves it idle.
func (p *Participant) handOn() {
	if len(p.queue) == 0 {
		p.send(floor.Message{Type: floor.Release})
		p.idle()
		return
	}
	next := p.queue[0]
	p.queue = p.queue[1:]
	p.renumber()
	p.grant(next, c205)
}

func (p *Participant) grant(to floor.QueuedUser, left int) {
	if left == 0 {
		p.handOn()
		return
	}
	p.holder = to.SSRC
	p.enter(pendingGranted, t205, func() { p.grant(to, left-1) })
	p.sendGranted(to)
	if left == c205 {
		p.Tell(notice.FloorTaken, to.UserID, "")
	}
}

func (p *Participant) renumber() {
	for i := range p.queue {
		p.queue[i].Info.Position = uint8(i + 1)
	}
}

func (p *Participant) queued(ssrc uint32) int {
	return slices.IndexFunc(p.queue, func(q floor.QueuedUser) bool { return q.SSRC == ssrc })
}

// Media takes note of a packet of another's media, and reports whether to play it.
func (p *Participant) Media(ssrc uint32) bool {
	switch {
	case p.state == hasPermission:
		p.challenge()
		return false
	case ssrc == p.holder, p.holder == 0:
		if p.state == pendingRequest && ssrc == p.holder {
			return true
		}
		p.follow(ssrc, "")
		return true
	}
	return false
}

// challenge tells a second talker of this one, at most once in T201.
func (p *Participant) challenge() {
	if !p.contest.Running() {
		p.contest = p.Loop.After(p.Settings.T201, func() {})
		p.sendTaken()
	}
}

func priority(m *floor.Message) uint8 { return *cmp.Or(m.Priority, new(uint8)) }

func (p *Participant) yieldsTo(m *floor.Message) bool {
	return cmp.Or(cmp.Compare(priority(m), p.Priority), cmp.Compare(m.Sender, p.SSRC)) > 0
}

// Receive takes another participant's message.
func (p *Participant) Receive(m *floor.Message) {
	switch m.Type {
	case floor.Request:
		p.requested(m)
	case floor.Taken:
		p.taken(m.Sender, m)
	case floor.Granted:
		p.granted(m)
	case floor.Release:
		p.released(m.Sender)
	case floor.Deny:
		if p.state == pendingRequest && m.UserID == p.User {
			p.pressed, p.holder = false, m.Sender
			p.listen(hasNoPermission)
			p.Tell(notice.FloorDenied, "", fmt.Sprintf("cause %d", cmp.Or(m.Reject, new(floor.Reject)).Cause))
		}
	case floor.QueuePositionRequest:
		if i := p.queued(m.Sender); i >= 0 {
			p.sendPosition(p.queue[i])
		}
	case floor.QueuePositionInfo:
		if (p.state == pendingRequest || p.state == queued) && m.QueuedUserID == p.User && m.QueueInfo != nil {
			p.holder = m.Sender
			p.listen(queued)
			p.Tell(notice.FloorQueued, "", fmt.Sprintf("position %d", m.QueueInfo.Position))
		}
	}
}

func (p *Participant) sendPosition(q floor.QueuedUser) {
	p.send(floor.Message{Type: floor.QueuePositionInfo, SSRC: &q.SSRC, QueuedUserID: q.UserID, QueueInfo: &q.Info})
}

func (p *Participant) requested(m *floor.Message) {
	asker := floor.QueuedUser{SSRC: m.Sender, UserID: m.UserID, Info: floor.QueueInfo{Priority: priority(m)}}
	deny := func(cause floor.Cause) {
		p.send(floor.Message{Type: floor.Deny, UserID: m.UserID, Reject: &floor.Reject{Cause: cause}})
	}
	switch {
	case p.state == pendingRequest && p.yieldsTo(m):
		p.await(c201)
	case p.state != hasPermission:
	case p.Indicator&floor.BroadcastCall != 0:
		deny(floor.DenyReceiveOnly)
	case priority(m) > p.Priority:
		p.pressed = false
		p.dequeue(m.Sender)
		p.Tell(notice.FloorRevoked, m.UserID, "pre-empted")
		p.grant(asker, c205)
	case !p.Settings.Queueing:
		deny(floor.DenyAnotherHasPermission)
	case p.queued(m.Sender) < 0 && len(p.queue) == maxQueue:
		deny(floor.DenyQueueFull)
	default:
		if p.queued(m.Sender) < 0 {
			p.queue = append(p.queue, asker)
			slices.SortStableFunc(p.queue, func(a, b floor.QueuedUser) int { return cmp.Compare(b.Info.Priority, a.Info.Priority) })
			p.renumber()
		}
		p.sendPosition(p.queue[p.queued(m.Sender)])
	}
}

func (p *Participant) dequeue(ssrc uint32) {
	if i := p.queued(ssrc); i >= 0 {
		p.queue = slices.Delete(p.queue, i, i+1)
		p.renumber()
	}
}

// taken takes a message which says that the user with that SSRC has the floor.
func (p *Participant) taken(ssrc uint32, m *floor.Message) {
	switch {
	case p.state != hasPermission:
	case p.yieldsTo(m):
		p.pressed = false
		p.send(floor.Message{Type: floor.Release})
		p.Tell(notice.FloorRevoked, m.UserID, "another talker has come into range")
	default:
		p.challenge()
		return
	}
	p.follow(ssrc, m.UserID)
}

func (p *Participant) granted(m *floor.Message) {
	switch {
	case m.SSRC == nil:
	case *m.SSRC != p.SSRC:
		if p.taken(*m.SSRC, m); p.state == queued && !slices.ContainsFunc(m.Queue, func(q floor.QueuedUser) bool { return q.SSRC == p.SSRC }) {
			p.request(c201)
		}
	case p.state != hasPermission:
		p.queue = m.Queue[:min(len(m.Queue), maxQueue)]
		if p.pressed {
			p.talk()
		} else {
			p.handOn()
		}
	}
}

func (p *Participant) released(ssrc uint32) {
	p.dequeue(ssrc)
	if ssrc == p.holder && p.state != hasPermission {
		p.idle()
	}
}
