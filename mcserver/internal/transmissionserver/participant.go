package transmissionserver

import (
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// Member is what the call knows of a client when it joins.
type Member struct {
	UserID string
	// FunctionalAlias, if set, is told to the others with the user's ID.
	FunctionalAlias string
	// SSRC is the media SSRC that the client is told to use.
	SSRC uint32
	// UserPriority is the user's in the group.
	UserPriority uint8
	// These are as negotiated in SDP.
	MaxPriority, MaxReceptionPriority uint8
	Queueing, ReceiveOnly, SendOnly   bool
	// Caller marks the client whose call it is. Transmission Idle waits for it.
	Caller bool
	// Send takes the messages for the client.
	Send func(*transmission.Message)
}

// Participant is the server's machine towards one client.
type Participant struct {
	Member
	arbiter *Arbiter
	// ready is set once SIP has confirmed the client's session.
	ready, released bool
	emergency       bool

	stream     *stream      // nil while the client is not permitted to transmit
	receptions []*reception // one for each stream that the client has been told of
	// quietFrom is when media without permission next get a Transmission Revoked.
	quietFrom time.Time
	// endAckDue is until when Transmission Idle waits for the Ack of an End Response.
	endAckDue time.Time
	// notifying repeats the notifications until they are acknowledged.
	notifying clock.Repeater

	idleSequence, takenSequence, releaseSequence uint16
}

// Add makes a client known. It is told nothing unasked until [Participant.Ready].
func (a *Arbiter) Add(m Member) *Participant {
	p := &Participant{Member: m, arbiter: a}
	a.participants = append(a.participants, p)
	return p
}

// GrantInAnswer grants an implicit request without a Transmission Granted, for an
// SDP answer that says "mc_granted". As that cannot give the client an SSRC, the
// one from its offer is used, if it has one that is free. GrantInAnswer reports
// false, and does nothing, if no transmission is to be had.
func (p *Participant) GrantInAnswer(ssrc *uint32) bool {
	a := p.arbiter
	if p.ready || p.stream != nil || !p.mayTransmit() || !a.hasRoom() {
		return false
	}
	if ssrc != nil && first(a.participants, func(q *Participant) bool { return q.SSRC == *ssrc }) == nil {
		p.SSRC = *ssrc
	}
	a.open(request{from: p}).publish()
	return true
}

// Ready tells the client, whose session is confirmed, how the call stands. With
// implicitRequest it first asks to transmit, as it may again with a re-INVITE.
func (p *Participant) Ready(implicitRequest bool) {
	if p.released {
		return
	}
	a, untold := p.arbiter, !p.ready
	p.ready = true
	if implicitRequest && (p.stream == nil || !untold) {
		p.request(request{from: p})
	}
	switch {
	case !a.started && p.Caller:
		a.enterIdle()
	case untold && a.started && len(a.streams) == 0:
		p.tellIdle()
	case untold:
		p.notifyOfAll()
	}
}

// SetEmergency says whether the user is in an emergency. Their requests then go
// before all others, and their stream before any that a receiver has.
func (p *Participant) SetEmergency(on bool) {
	p.emergency = on
	p.arbiter.queue.Sort()
}

// Leave takes the client out of transmission control.
func (p *Participant) Leave() {
	if !p.released {
		p.close()
		p.arbiter.remove(p)
	}
}

func (p *Participant) close() {
	p.notifying.Stop()
	for _, r := range p.receptions {
		r.repeat.Stop()
	}
	p.released, p.receptions = true, nil
}

// Receive handles a message from the client. It returns an error for one that
// is discarded.
func (p *Participant) Receive(m *transmission.Message) error {
	if p.released {
		return nil
	}
	handle := p.handlerOf(m.Type)
	if handle == nil {
		return fmt.Errorf("%v is not for a server", m.Type)
	}
	if m.AckRequired && m.Type != transmission.Ack {
		p.send(&transmission.Message{Type: transmission.Ack, Source: new(floor.FromControlling), Acknowledged: &m.Type})
	}
	// A message that has overtaken the SIP ACK proves as much.
	p.Ready(false)
	return handle(m)
}

func (p *Participant) handlerOf(t transmission.Type) func(*transmission.Message) error {
	switch t {
	case transmission.Request:
		return p.transmissionRequest
	case transmission.Release, transmission.EndRequest, transmission.EndResponse:
		return p.transmissionEnd
	case transmission.QueuePositionRequest:
		return p.queuePositionRequest
	case transmission.RemoteRequest, transmission.RemoteCancelRequest:
		return p.remoteRequest
	case transmission.ReceiveRequest, transmission.ReceptionEndRequest, transmission.ReceptionEndResponse:
		return p.receptionControl
	case transmission.Ack:
		return p.acknowledged
	}
	return nil
}

func (p *Participant) transmissionRequest(m *transmission.Message) error {
	p.request(request{from: p, priority: capped(m.Priority, p.MaxPriority)})
	return nil
}

func capped(asked *uint8, most uint8) uint8 {
	if asked == nil {
		return 0
	}
	return min(*asked, most)
}

func (p *Participant) request(r request) {
	if p.stream == nil {
		p.arbiter.request(r)
	} else if p.stream.ending == nil {
		p.stream.sendGranted() // the first was lost
	}
}

// transmissionEnd ends the client's stream or its wait for one.
func (p *Participant) transmissionEnd(m *transmission.Message) error {
	a := p.arbiter
	switch {
	case m.UserID != "" && m.UserID != p.UserID:
		return fmt.Errorf("%v names another user, %.80q", m.Type, m.UserID)
	case m.Type == transmission.EndResponse && (p.stream == nil || p.stream.ending == nil):
		return nil // it answers a repetition
	case m.Type == transmission.EndRequest:
		p.send(&transmission.Message{Type: transmission.EndResponse, AckRequired: a.settings.Acknowledge.EndResponse, UserID: p.UserID})
		if a.settings.Acknowledge.EndResponse {
			p.endAckDue = a.loop.Now().Add(a.settings.T3)
		}
	}
	a.queue.Remove(p)
	switch release := m.Type == transmission.Release; {
	case release && p.stream != nil:
		p.stream.release()
	case p.stream != nil:
		p.stream.end()
	case release && len(a.streams) > 0:
		s := a.streams[0].from
		p.takenSequence++
		p.sendIndicated(&transmission.Message{
			Type: transmission.ArbitrationTaken, GrantedParty: s.UserID, Permission: new(p.mayTransmit()),
			Sequence: new(p.takenSequence), SSRC: new(s.SSRC),
		})
	}
	return nil
}

// queuePositionRequest is also how a transmitter agrees to go back into the queue.
func (p *Participant) queuePositionRequest(*transmission.Message) error {
	if s := p.stream; s != nil && s.ending != nil && s.ending.Cause == transmission.RevokeQueued {
		p.arbiter.queue.Add(s.request)
		s.end()
	}
	if p.stream != nil {
		p.request(p.stream.request)
	} else {
		p.tellPosition()
	}
	return nil
}

// remoteRequest starts or ends the transmission of another user. The responses
// have no field for a refusal, so that is a Transmission Rejected.
func (p *Participant) remoteRequest(m *transmission.Message) error {
	a := p.arbiter
	target, least := a.participant(m.UserID), a.settings.RemotePriority
	if least == 0 || p.UserPriority < least || target == nil || !target.ready {
		p.reject(transmission.OtherReason, "Remote request not allowed")
		return nil
	}
	if m.Type == transmission.RemoteRequest {
		p.send(&transmission.Message{Type: transmission.RemoteResponse})
		target.request(request{from: target})
		return nil
	}
	p.send(&transmission.Message{Type: transmission.RemoteCancelResponse})
	if target.stream != nil {
		target.stream.stop(transmission.EndRequest, transmission.RevokeTerminate, "Terminate the RTP stream")
	} else if a.queue.Position(target) >= 0 {
		a.queue.Remove(target)
		target.send(&transmission.Message{Type: transmission.CancelNotify})
	}
	return nil
}

func (p *Participant) acknowledged(m *transmission.Message) error {
	switch {
	case m.Acknowledged == nil:
		return fmt.Errorf("%v has no Message Type", m.Type)
	case *m.Acknowledged == transmission.Granted && p.stream != nil:
		p.stream.t4.Stop()
	case *m.Acknowledged == transmission.EndResponse:
		if p.endAckDue = (time.Time{}); len(p.arbiter.streams) == 0 {
			p.tellIdle()
		}
	case *m.Acknowledged == transmission.Notification:
		p.notifying.Stop()
	case *m.Acknowledged == transmission.ReceiveResponse:
		for _, r := range p.receiving() {
			r.repeat.Stop()
		}
	}
	return nil
}

// Media notes an RTP packet from the client, and reports whether it is permitted.
func (p *Participant) Media() bool {
	if p.stream != nil {
		p.stream.t4.Stop()
		return !p.released
	}
	if a := p.arbiter; p.ready && !a.loop.Now().Before(p.quietFrom) {
		p.quietFrom = a.loop.Now().Add(a.settings.T3)
		p.sendIndicated(&transmission.Message{Type: transmission.Revoked, Reject: &floor.Reject{
			Cause: transmission.RevokeNoPermission, Phrase: "No permission to send a Media Burst",
		}})
	}
	return false
}

func (p *Participant) mayTransmit() bool {
	return !p.ReceiveOnly && (p.Caller || p.arbiter.kind&floor.BroadcastCall == 0)
}

func (p *Participant) tellIdle() {
	if p.ready && !p.arbiter.loop.Now().Before(p.endAckDue) {
		p.idleSequence++
		p.sendIndicated(&transmission.Message{Type: transmission.Idle, Sequence: new(p.idleSequence)})
	}
}

func (p *Participant) reject(cause floor.Cause, phrase string) {
	p.sendIndicated(&transmission.Message{Type: transmission.Rejected, Reject: &floor.Reject{Cause: cause, Phrase: phrase}})
}

func (p *Participant) tellPosition() {
	a, info := p.arbiter, floor.QueueInfo{Position: floor.NotQueued}
	if i := a.queue.Position(p); i+1 >= floor.NotQueued {
		info = floor.QueueInfo{Position: floor.PositionUndisclosed, Priority: a.queue[i].priority}
	} else if i >= 0 {
		info = floor.QueueInfo{Position: uint8(i + 1), Priority: a.queue[i].priority}
	}
	p.sendIndicated(&transmission.Message{Type: transmission.QueuePositionInfo, AckRequired: a.settings.Acknowledge.QueuePosition, QueueInfo: &info})
}

// sendIndicated sends a message that has a Transmission Indicator.
func (p *Participant) sendIndicated(m *transmission.Message) {
	m.Indicator = new(p.arbiter.kind)
	p.send(m)
}

func (p *Participant) send(m *transmission.Message) {
	if m.Sender = p.arbiter.settings.SSRC; !p.released {
		p.Send(m)
	}
}
