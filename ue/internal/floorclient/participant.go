// Package floorclient is the on-network floor participant of TS 24.380 clause
// 6.2.4: the part of an MCPTT client that asks for the floor, gives it back,
// and tells the user who is talking.
//
// A [Participant] does no I/O. Messages and the user's actions go in through
// its methods, what it wants done comes out through its [Host], and time comes
// from the loop.
package floorclient

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// Settings are the timers and counters of TS 24.380 clause 11, and the choices
// that it leaves to the client.
type Settings struct {
	T100 time.Duration // Floor Release
	T101 time.Duration // Floor Request
	T103 time.Duration // end of RTP media
	T104 time.Duration // Floor Queue Position Request
	T132 time.Duration // for the user to take a floor granted from the queue
	// C100, C101 and C104 are how often each message is sent in all.
	C100, C101, C104 int

	// UserID tells the client whether it is among the talkers of a multi-talker call.
	UserID string
	// FunctionalAlias, if set, goes in each Floor Request.
	FunctionalAlias string
	// SSRC goes in the RTCP header of every message.
	SSRC uint32
	// Priority is asked for in each Floor Request. Zero leaves the field out.
	Priority uint8
	// Queueing says that the client can wait in the queue.
	Queueing bool
	// AckRelease makes Floor Release ask for a Floor Ack.
	AckRelease bool
	// ConfirmQueuedGrant makes the user press again, within T132, to take a
	// floor granted from the queue. Otherwise holding the button does that.
	ConfirmQueuedGrant bool
}

// Host is the call around a participant.
type Host interface {
	// SendFloor sends a message to the floor control server.
	SendFloor(*floor.Message)
	// StartTalking lets speech be sent, with the SSRC that the server has
	// chosen, if it has. StopTalking ends that.
	StartTalking(ssrc *uint32)
	StopTalking()
	// Notify tells the user.
	Notify(Notice)
}

// NoticeKind is what the user is told about the floor.
type NoticeKind uint8

// The notifications of TS 24.380 clause 6.2.4.
const (
	Granted NoticeKind = iota
	Taken
	Idle
	Denied
	Revoked
	Queued
	// Unanswered says that the server has not answered a request.
	Unanswered
)

// Notice is one notification.
type Notice struct {
	Kind     NoticeKind
	Talker   string       // with Taken; several are parted by ", "
	Reject   floor.Reject // with Denied and Revoked
	Position uint8        // with Queued
}

// State is a state of the machine.
type State uint8

// The states of TS 24.380 clause 6.2.4.
const (
	HasNoPermission State = iota
	PendingRequest
	HasPermission
	PendingRelease
	InQueue
	Releasing
)

func (s State) String() string {
	return [...]string{
		"U: has no permission", "U: pending Request", "U: has permission", "U: pending Release", "U: queued", "Releasing",
	}[s]
}

// Participant is the floor participant of one call.
type Participant struct {
	loop     *clock.Loop
	settings Settings
	host     Host

	kind  floor.Indicator
	state State
	// retry is T100, T101 or T104: no state runs more than one of them.
	retry, t103, t132 *clock.Timer
	grantedSSRC       *uint32
	// heard is the last Idle or Taken told, so that repetitions are not.
	heard *Notice
	// others are the talkers of a multi-talker call, apart from this client.
	others []string
	// sequence is the last number of each of Floor Idle and Floor Taken.
	sequence map[floor.Type]uint16
}

// New returns a participant in state [HasNoPermission].
func New(loop *clock.Loop, settings Settings, host Host) *Participant {
	return &Participant{loop: loop, settings: settings, host: host, kind: floor.NormalCall, sequence: map[floor.Type]uint16{}}
}

// State returns the machine's state.
func (p *Participant) State() State { return p.state }

// SetKind makes the call a normal, broadcast, emergency or imminent peril one.
func (p *Participant) SetKind(kind floor.Indicator) { p.kind = kind }

// RequestedInOffer says that the server has accepted the implicit request of
// the SDP offer, and whether its answer granted the floor (clause 6.2.4.2.2).
func (p *Participant) RequestedInOffer(granted bool) {
	if p.state == HasPermission || p.state == Releasing {
		return
	}
	if granted {
		p.enter(HasPermission)
		p.notify(Notice{Kind: Granted})
		return
	}
	p.enter(PendingRequest)
	// The INVITE counts as the first request.
	p.retry = p.loop.After(p.settings.T101, func() { p.request(2) })
}

// Press is the user pressing the PTT button.
func (p *Participant) Press() {
	switch {
	case p.state == HasNoPermission, p.state == PendingRelease:
		p.enter(PendingRequest)
		p.request(1)
	case p.t132.Running():
		p.enter(HasPermission)
	}
}

// Release is the user letting go of the PTT button.
func (p *Participant) Release() {
	if p.state == PendingRequest || p.state == HasPermission || p.state == InQueue {
		p.enter(PendingRelease)
		p.release(1)
	}
}

// AskPosition asks for the user's place in the queue (clause 6.2.4.9.9).
func (p *Participant) AskPosition() {
	if p.state == InQueue && !p.retry.Running() {
		p.askPosition(1)
	}
}

// Media notes that speech has been received. Unlike clause 6.2.4.6.5 it does not
// end a pending release: a queued client hears speech whether or not its Floor
// Release has arrived.
func (p *Participant) Media() {
	if p.state != HasPermission && p.state != Releasing {
		p.restartT103()
	}
}

// Close stops floor control, as the call is being released.
func (p *Participant) Close() {
	p.enter(Releasing)
	p.t103.Stop()
}

func (p *Participant) enter(s State) {
	p.retry.Stop()
	p.t132.Stop()
	was := p.state
	p.state = s
	switch {
	case s == HasPermission:
		p.t103.Stop()
		p.host.StartTalking(p.grantedSSRC)
	case was == HasPermission:
		p.host.StopTalking()
	}
}

// restartT103 covers a lost Floor Idle: silence means that the talker is done.
func (p *Participant) restartT103() {
	p.t103.Stop()
	p.t103 = p.loop.After(p.settings.T103, func() { p.notify(Notice{Kind: Idle}) })
}

func (p *Participant) request(c101 int) {
	if c101 > p.settings.C101 {
		p.enter(HasNoPermission)
		p.notify(Notice{Kind: Unanswered})
		return
	}
	m := &floor.Message{Type: floor.Request, Indicator: p.indicator(), FunctionalAlias: p.settings.FunctionalAlias}
	if p.settings.Priority > 0 {
		m.Priority = new(p.settings.Priority)
	}
	p.send(m)
	p.retry = p.loop.After(p.settings.T101, func() { p.request(c101 + 1) })
}

func (p *Participant) release(c100 int) {
	if c100 > p.settings.C100 {
		p.enter(HasNoPermission)
		return
	}
	p.send(&floor.Message{Type: floor.Release, AckRequired: p.settings.AckRelease, Indicator: p.indicator()})
	p.retry = p.loop.After(p.settings.T100, func() { p.release(c100 + 1) })
}

func (p *Participant) askPosition(c104 int) {
	if c104 > p.settings.C104 {
		p.Release()
		p.notify(Notice{Kind: Unanswered})
		return
	}
	p.send(&floor.Message{Type: floor.QueuePositionRequest})
	p.retry = p.loop.After(p.settings.T104, func() { p.askPosition(c104 + 1) })
}

func (p *Participant) indicator() *floor.Indicator {
	if p.settings.Queueing {
		return new(p.kind | floor.QueueingSupported)
	}
	return new(p.kind)
}

func (p *Participant) send(m *floor.Message) {
	m.Sender = p.settings.SSRC
	p.host.SendFloor(m)
}

func (p *Participant) notify(n Notice) {
	switch n.Kind {
	case Idle, Taken:
		if p.heard != nil && *p.heard == n {
			return
		}
		p.heard = &n
	case Granted:
		p.heard = nil
	}
	p.host.Notify(n)
}
