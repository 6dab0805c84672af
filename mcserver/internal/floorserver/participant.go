package floorserver

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// Member is what the call knows of a client when it joins.
type Member struct {
	UserID string
	// FunctionalAlias, if set, is told to the others while the client talks.
	FunctionalAlias string
	// SSRC is the audio SSRC that the client is told to use.
	SSRC uint32
	// MaxPriority and Queueing are as negotiated in SDP.
	MaxPriority uint8
	Queueing    bool
	ReceiveOnly bool
	// Caller marks the client whose call it is. Nothing is announced until it
	// is ready.
	Caller bool
	// Send takes the messages for the client.
	Send func(*floor.Message)
}

// participantState is a state of TS 24.380 clause 6.3.5.
type participantState uint8

const (
	// initiating lasts until SIP has confirmed the client's session.
	initiating participantState = iota
	notPermittedIdle
	notPermittedTaken
	permitted
	pendingRevoke
	sendsMedia
	released
)

func (s participantState) String() string {
	return [...]string{
		"U: not permitted and initiating", "U: not permitted and Floor Idle", "U: not permitted and Floor Taken",
		"U: permitted", "U: pending Floor Revoke", "U: not permitted but sends media", "Releasing",
	}[s]
}

// maxRevokes ends the repetition of Floor Revoke to a client that never
// answers, which clause 6.3.5.7.3 leaves to the implementation.
const maxRevokes = 10

// Participant is the server's machine towards one client.
type Participant struct {
	Member
	arbiter   *Arbiter
	state     participantState
	t8        *clock.Timer
	emergency bool
	// quietFrom is when the last packets of a talk burst must have arrived.
	quietFrom time.Time
	// TS 36.579-1 Tables 5.5.6.6-1 and 5.5.6.7-1 count the two messages apart.
	idleSequence, takenSequence uint16
}

// Add makes a client known. It is told nothing unasked until [Participant.Ready].
func (a *Arbiter) Add(m Member) *Participant {
	p := &Participant{Member: m, arbiter: a}
	a.participants = append(a.participants, p)
	return p
}

// GrantInAnswer gives the floor to an implicit request without a Floor Granted,
// for an SDP answer that says "mc_granted". It reports false, and does nothing,
// if the floor is not to be had.
func (p *Participant) GrantInAnswer() bool {
	a := p.arbiter
	if p.state != initiating || !p.mayTalk() || !a.hasRoom() {
		return false
	}
	a.grant(request{from: p, ack: a.settings.AckImplicitGrant}, func(*talker) {})
	return true
}

// Ready tells the client, whose session is now confirmed, how the floor stands
// (clause 6.3.5.2.2). With implicitRequest the client first asks for it.
func (p *Participant) Ready(implicitRequest bool) {
	a := p.arbiter
	untold := p.state == initiating
	if untold {
		p.enter(notPermittedIdle)
		if implicitRequest {
			a.request(request{from: p, ack: a.settings.AckImplicitGrant})
		}
	}
	switch {
	case a.state == Initialising && p.Caller:
		a.enterIdle()
	case untold && a.talkerOf(p) == nil:
		p.announce()
	}
}

// RequestImplicitly takes the implicit request of a re-INVITE. Its Floor Granted
// asks for a Floor Ack (TS 36.579-1 Table 5.3A.6.4-2).
func (p *Participant) RequestImplicitly() {
	if p.state != released {
		p.request(request{from: p, ack: true})
	}
}

// SetEmergency says whether the user is in an emergency. Their requests then go
// before all others, and pre-empt a talker who is not.
func (p *Participant) SetEmergency(on bool) {
	p.emergency = on
	p.arbiter.queue.Sort()
}

// Leave takes the client out of floor control.
func (p *Participant) Leave() {
	if p.state != released {
		p.enter(released)
		p.arbiter.remove(p)
	}
}

// Receive handles a message from the client. It returns an error for one that
// no client sends, which clause 6.3.5.1 has the server discard.
func (p *Participant) Receive(m *floor.Message) error {
	if p.state == released {
		return nil
	}
	if !slices.Contains([]floor.Type{floor.Request, floor.Release, floor.QueuePositionRequest, floor.Ack}, m.Type) {
		return fmt.Errorf("unexpected %v in state %q", m.Type, p.state)
	}
	if p.state == initiating {
		// The message has overtaken the SIP ACK, and proves as much.
		p.enter(notPermittedIdle)
	}
	if m.AckRequired {
		p.send(&floor.Message{Type: floor.Ack, Source: new(floor.FromControlling), Acknowledged: &m.Type})
	}
	switch m.Type {
	case floor.Request:
		r := request{from: p, ack: p.arbiter.settings.Acknowledged[floor.Granted]}
		if m.Priority != nil {
			r.priority = min(*m.Priority, p.MaxPriority)
		}
		p.request(r)
	case floor.Release:
		p.release()
	case floor.QueuePositionRequest:
		p.tellPosition()
	}
	return nil
}

func (p *Participant) request(r request) {
	switch p.state {
	case permitted:
		// Clause 6.3.4.4.8: the Floor Granted was lost.
		t := p.arbiter.talkerOf(p)
		t.ack = r.ack
		t.granted()
	case pendingRevoke:
		// The client is to release first, and T8 keeps telling it so.
	default:
		p.enter(p.notPermitted())
		p.arbiter.request(r)
	}
}

func (p *Participant) release() {
	a := p.arbiter
	if t := a.talkerOf(p); t != nil {
		t.end()
		return
	}
	a.queue.Remove(p)
	p.enter(p.notPermitted())
	p.announce()
}

// Media notes an RTP packet from the client, and reports whether the others may
// hear it.
func (p *Participant) Media() bool {
	switch p.state {
	case permitted, pendingRevoke:
		p.arbiter.talkerOf(p).media()
		return true
	case notPermittedIdle, notPermittedTaken:
		if p.arbiter.loop.Now().Before(p.quietFrom) {
			// The Floor Release has overtaken the packet.
			break
		}
		// Clauses 6.3.5.3.8 and 6.3.5.4.6.
		p.revoke(sendsMedia, floor.Reject{Cause: floor.RevokeNoPermission, Phrase: "No permission to send a Media Burst"})
	}
	return false
}

func (p *Participant) enter(s participantState) {
	p.t8.Stop()
	p.state = s
}

func (p *Participant) notPermitted() participantState {
	if len(p.arbiter.talkers) == 0 {
		return notPermittedIdle
	}
	return notPermittedTaken
}

func (p *Participant) mayTalk() bool {
	return !p.ReceiveOnly && (p.Caller || p.arbiter.kind != floor.BroadcastCall)
}

// listens reports whether the client is told how the floor stands. One that
// sends media unpermitted hears only Floor Revoke until it releases.
func (p *Participant) listens() bool {
	return p.state != initiating && p.state != sendsMedia && p.state != released && p.arbiter.state != Initialising
}

// announce sends Floor Idle or Floor Taken, as the floor stands.
func (p *Participant) announce() {
	a := p.arbiter
	if !p.listens() {
		return
	}
	if a.talkerOf(p) == nil {
		p.enter(p.notPermitted())
	}
	m, sequence := &floor.Message{Type: floor.Idle}, &p.idleSequence
	if len(a.talkers) > 0 {
		m, sequence = a.taken(p), &p.takenSequence
	}
	*sequence++
	m.Sequence = new(*sequence)
	p.send(m)
}

func (p *Participant) deny(cause floor.Cause, phrase string) {
	p.send(&floor.Message{Type: floor.Deny, Reject: &floor.Reject{Cause: cause, Phrase: phrase}})
}

func (p *Participant) tellPosition() {
	info := floor.QueueInfo{Position: floor.NotQueued}
	if i := p.arbiter.queue.Position(p); i >= 0 {
		info = floor.QueueInfo{Position: floor.PositionUndisclosed, Priority: p.arbiter.queue[i].priority}
		if i+1 < floor.NotQueued {
			info.Position = uint8(i + 1)
		}
	}
	p.send(&floor.Message{Type: floor.QueuePositionInfo, QueueInfo: &info})
}

// revoke enters a state in which Floor Revoke is repeated every T8.
func (p *Participant) revoke(s participantState, why floor.Reject) {
	p.enter(s)
	p.repeatRevoke(why, 1)
}

func (p *Participant) repeatRevoke(why floor.Reject, count int) {
	p.send(&floor.Message{Type: floor.Revoke, Reject: &why})
	p.t8 = p.arbiter.loop.After(p.arbiter.settings.T8, func() {
		switch {
		case count < maxRevokes:
			p.repeatRevoke(why, count+1)
		case p.state == sendsMedia:
			p.release()
		}
	})
}

// send adds what all of the server's messages have in common.
func (p *Participant) send(m *floor.Message) {
	a := p.arbiter
	m.Sender = a.settings.SSRC
	if m.Type != floor.Granted {
		m.AckRequired = a.settings.Acknowledged[m.Type]
	}
	if m.Type != floor.Ack {
		m.Indicator = new(a.kind)
		if a.settings.QueueSize > 0 {
			*m.Indicator |= floor.QueueingSupported
		}
		if a.multiTalker() && (m.Type == floor.Taken || m.Type == floor.ReleaseMultiTalker) {
			*m.Indicator |= floor.MultiTalker
		}
	}
	p.Send(m)
}
