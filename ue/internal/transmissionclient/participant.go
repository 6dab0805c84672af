// Package transmissionclient is the transmission participant of an MCVideo
// client: the machines of TS 24.581 clause 6.2.4, for its own transmission, and
// of clause 6.2.5, one for each stream of another user.
//
// They do no I/O: the [Host] sends their messages, works the camera and tells
// the user.
package transmissionclient

import (
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// Settings are what a participant knows of its call.
type Settings struct {
	// Retry is T100 to T104, and Attempts is C100 to C104.
	Retry    time.Duration
	Attempts int

	UserID, FunctionalAlias string
	// SSRC goes in the RTCP header of every message.
	SSRC uint32
	// Priority goes in each Transmission Request. Zero leaves the field out.
	Priority uint8
}

// Host is the client around a participant.
type Host interface {
	SendControl(*transmission.Message)
	// StartTransmitting gets the SSRC that the server has chosen, or nil.
	StartTransmitting(ssrc *uint32)
	StopTransmitting()
	Notify(Notice)
}

// Kind is something that the user is told. Its value is the text.
type Kind string

// What the user is told of their own transmission.
const (
	Granted        Kind = "transmission granted"
	Rejected       Kind = "transmission rejected"
	Revoked        Kind = "transmission revoked"
	Queued         Kind = "transmission request queued"
	Cancelled      Kind = "transmission request cancelled"
	Unanswered     Kind = "transmission control unanswered"
	Watched        Kind = "transmission received by a member"
	RemoteAccepted Kind = "remote request accepted"
	Idle           Kind = "transmission idle"
)

// What the user is told of the others'.
const (
	StreamOffered    Kind = "media transmission"
	StreamEnded      Kind = "media transmission ended"
	ReceptionGranted Kind = "reception granted"
	ReceptionRefused Kind = "reception refused"
	ReceptionEnded   Kind = "reception ended"
)

// Notice is one thing to tell the user.
type Notice struct {
	Kind Kind
	// Party is the ID of the other user whom it is about.
	Party  string
	Detail string
}

// State is a state of the transmission machine.
type State string

// The states of TS 24.581 clause 6.2.4.
const (
	NoPermission   State = "U: has no permission to transmit"
	PendingRequest State = "U: pending request to transmit"
	HasPermission  State = "U: has permission to transmit"
	PendingEnd     State = "U: pending end of transmission"
	InQueue        State = "U: queued transmission"
	released       State = "Call releasing"
)

// Participant is one client's transmission and reception control in one call.
type Participant struct {
	loop     *clock.Loop
	settings Settings
	host     Host

	kind  floor.Indicator
	state State
	// pending repeats the request of the state: T100, T101 or T102.
	pending clock.Repeater
	remote  clock.Repeater
	idle    bool // the user has been told so
	streams []*stream
}

// New returns a participant that has no permission to transmit.
func New(loop *clock.Loop, settings Settings, host Host) *Participant {
	return &Participant{loop: loop, settings: settings, host: host, kind: floor.NormalCall, state: NoPermission}
}

// State returns the state of the transmission machine.
func (p *Participant) State() State { return p.state }

// SetKind sets the Transmission Indicator of later messages.
func (p *Participant) SetKind(kind floor.Indicator) { p.kind = kind }

// Close stops everything, as the call is being released.
func (p *Participant) Close() {
	p.enter(released)
	p.remote.Stop()
	p.forgetStreams()
}

func (p *Participant) enter(s State) {
	p.pending.Stop()
	if p.state == HasPermission {
		p.host.StopTransmitting()
	}
	p.state = s
}

// Press asks for permission to transmit.
func (p *Participant) Press() {
	if p.state == NoPermission || p.state == PendingEnd {
		p.await(PendingRequest, p.request())
	}
}

func (p *Participant) request() transmission.Message {
	m := transmission.Message{Type: transmission.Request, Indicator: new(p.kind), FunctionalAlias: p.settings.FunctionalAlias}
	if p.settings.Priority > 0 {
		m.Priority = new(p.settings.Priority)
	}
	return m
}

// RequestedInOffer follows an SDP answer that has taken up an implicit request.
func (p *Participant) RequestedInOffer(granted bool) {
	switch {
	case p.state != NoPermission:
	case granted:
		p.transmit(nil)
	default:
		// The offer stands for the first attempt.
		p.enter(PendingRequest)
		m, first := p.request(), true
		p.pending.Start(p.loop, p.settings.Retry, p.settings.Attempts, func() {
			if !first {
				p.send(m)
			}
			first = false
		}, p.giveUp)
	}
}

// Release ends the transmission, or the request for one.
func (p *Participant) Release() {
	switch p.state {
	case HasPermission, PendingRequest:
		p.end()
	case InQueue:
		p.await(PendingEnd, transmission.Message{Type: transmission.Release, AckRequired: true, Indicator: new(p.kind)})
	}
}

func (p *Participant) end() {
	p.await(PendingEnd, transmission.Message{Type: transmission.EndRequest, UserID: p.settings.UserID})
}

// AskPosition asks where a queued request stands.
func (p *Participant) AskPosition() {
	if p.state == InQueue {
		p.await(InQueue, transmission.Message{Type: transmission.QueuePositionRequest})
	}
}

// RequestRemotely asks the server to start another user's transmission, or to end it.
func (p *Participant) RequestRemotely(userID string, start bool) {
	m := transmission.Message{Type: transmission.RemoteCancelRequest, UserID: userID}
	if start {
		m.Type, m.RemoteID = transmission.RemoteRequest, p.settings.UserID
	}
	p.repeat(&p.remote, m, func() { p.host.Notify(Notice{Kind: Unanswered, Party: userID, Detail: m.Type.String()}) })
}

// await enters a state that an answer to m ends.
func (p *Participant) await(s State, m transmission.Message) {
	p.enter(s)
	p.repeat(&p.pending, m, p.giveUp)
}

func (p *Participant) repeat(r *clock.Repeater, m transmission.Message, giveUp func()) {
	r.Start(p.loop, p.settings.Retry, p.settings.Attempts, func() { p.send(m) }, giveUp)
}

func (p *Participant) giveUp() {
	p.host.Notify(Notice{Kind: Unanswered, Detail: string(p.state)})
	if p.state == InQueue {
		p.Release()
	} else {
		p.enter(NoPermission)
	}
}

func (p *Participant) send(m transmission.Message) {
	m.Sender = p.settings.SSRC
	p.host.SendControl(&m)
}

func (p *Participant) transmit(ssrc *uint32) {
	p.enter(HasPermission)
	p.idle = false
	p.host.StartTransmitting(ssrc)
	p.host.Notify(Notice{Kind: Granted})
}

// Receive handles a message from the server. It returns an error for one that
// is discarded.
func (p *Participant) Receive(m *transmission.Message) error {
	if p.state == released {
		return nil
	}
	if m.AckRequired && m.Type != transmission.Ack {
		p.send(transmission.Message{Type: transmission.Ack, Source: new(floor.FromParticipant), Acknowledged: &m.Type})
	}
	switch m.Type {
	case transmission.Granted:
		// Unasked, it follows another user's Remote Transmission Request.
		if p.state != HasPermission && p.state != PendingEnd {
			p.transmit(m.SSRC)
		}
	case transmission.Rejected:
		p.rejected(m)
	case transmission.Revoked, transmission.EndRequest:
		p.revoked(m)
	case transmission.QueuePositionInfo:
		return p.queued(m)
	case transmission.CancelNotify:
		p.leave(InQueue, Notice{Kind: Cancelled})
	case transmission.ArbitrationRelease:
		if m.GrantedParty == p.settings.UserID {
			p.leave(HasPermission, Notice{Kind: Revoked, Detail: "released by the server"})
		}
		fallthrough
	case transmission.EndResponse, transmission.Ack, transmission.ArbitrationTaken:
		if p.state == PendingEnd {
			p.enter(NoPermission)
		}
	case transmission.RemoteResponse, transmission.RemoteCancelResponse:
		if p.remote.Running() {
			p.remote.Stop()
			p.host.Notify(Notice{Kind: RemoteAccepted})
		}
	case transmission.ReceptionNotification:
		p.host.Notify(Notice{Kind: Watched, Party: m.UserID})
	case transmission.Idle:
		p.becameIdle()
	default:
		return p.receptionControl(m)
	}
	return nil
}

// leave goes from one state to having no permission.
func (p *Participant) leave(from State, n Notice) {
	if p.state == from {
		p.enter(NoPermission)
		p.host.Notify(n)
	}
}

func cause(m *transmission.Message) string {
	if m.Reject == nil {
		return ""
	}
	return fmt.Sprintf("#%d %s", m.Reject.Cause, m.Reject.Phrase)
}

func (p *Participant) rejected(m *transmission.Message) {
	n := Notice{Kind: Rejected, Detail: cause(m)}
	if p.state == PendingRequest || !p.remote.Running() {
		p.leave(PendingRequest, n)
		return
	}
	p.remote.Stop()
	p.host.Notify(n)
}

// revoked stops the media and says so, again if the server repeats itself.
func (p *Participant) revoked(m *transmission.Message) {
	transmitting := p.state == HasPermission
	if transmitting {
		p.host.Notify(Notice{Kind: Revoked, Detail: cause(m)})
	}
	switch toQueue := m.Reject != nil && m.Reject.Cause == transmission.RevokeQueued; {
	case m.Type == transmission.EndRequest:
		if transmitting {
			p.enter(NoPermission)
		}
		p.send(transmission.Message{Type: transmission.EndResponse, UserID: p.settings.UserID})
	case transmitting && toQueue:
		p.await(InQueue, transmission.Message{Type: transmission.QueuePositionRequest})
	case transmitting || p.state == NoPermission:
		p.end()
	}
}

func (p *Participant) queued(m *transmission.Message) error {
	switch {
	case m.QueueInfo == nil:
		return fmt.Errorf("%v has no Queue Info", m.Type)
	case m.QueueInfo.Position == floor.NotQueued:
		p.leave(InQueue, Notice{Kind: Cancelled})
	case p.state != HasPermission && p.state != PendingEnd:
		p.enter(InQueue)
		p.host.Notify(Notice{Kind: Queued, Detail: fmt.Sprint("position ", m.QueueInfo.Position)})
	}
	return nil
}

func (p *Participant) becameIdle() {
	p.forgetStreams()
	if !p.idle && p.state != HasPermission {
		p.idle = true
		p.host.Notify(Notice{Kind: Idle})
	}
}
