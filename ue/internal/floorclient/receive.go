package floorclient

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// Receive handles a message from the floor control server. It returns an error
// for one that no server sends or that lacks a mandatory field; clause 6.2.4.1
// has the client discard it. A message that is merely late is dropped silently.
func (p *Participant) Receive(m *floor.Message) error {
	if err := check(m); err != nil {
		return fmt.Errorf("%v in state %q: %w", m.Type, p.state, err)
	}
	if p.state == Releasing {
		return nil
	}
	if m.AckRequired {
		p.send(&floor.Message{Type: floor.Ack, Source: new(floor.FromParticipant), Acknowledged: &m.Type})
	}
	if p.overtaken(m) {
		return nil
	}
	if m.Type == floor.ReleaseMultiTalker {
		p.tellTalkers(p.others, m.UserID)
	}
	switch p.state {
	case HasNoPermission:
		p.hasNoPermission(m)
	case PendingRequest:
		p.pendingRequest(m)
	case HasPermission:
		p.hasPermission(m)
	case PendingRelease:
		p.pendingRelease(m)
	case InQueue:
		p.queued(m)
	}
	return nil
}

// overtaken reports whether a Floor Idle or Floor Taken is older than one that
// has come. It holds whether the server counts the two together or apart.
func (p *Participant) overtaken(m *floor.Message) bool {
	if m.Sequence == nil {
		return false
	}
	if last, known := p.sequence[m.Type]; known && int16(*m.Sequence-last) < 0 {
		return true
	}
	p.sequence[m.Type] = *m.Sequence
	return false
}

// listed reports whether a multi-talker Floor Taken has this client as a talker.
func (p *Participant) listed(m *floor.Message) bool {
	return slices.Contains(m.GrantedUsers, p.settings.UserID)
}

func check(m *floor.Message) error {
	switch m.Type {
	case floor.Granted, floor.Taken, floor.Idle, floor.Ack, floor.ReleaseMultiTalker:
	case floor.Deny, floor.Revoke:
		if m.Reject == nil {
			return fmt.Errorf("no %v", floor.FieldRejectCause)
		}
	case floor.QueuePositionInfo:
		if m.QueueInfo == nil {
			return fmt.Errorf("no %v", floor.FieldQueueInfo)
		}
	default:
		return fmt.Errorf("subtype %d is not for a client", m.Type)
	}
	return nil
}

// hasNoPermission is clause 6.2.4.3.
func (p *Participant) hasNoPermission(m *floor.Message) {
	switch m.Type {
	case floor.Idle, floor.Taken:
		p.tellFloorState(m)
	case floor.Granted, floor.Revoke:
		// The server takes this client for a talker; a release corrects it.
		p.enter(PendingRelease)
		p.release(1)
	}
}

// pendingRequest is clause 6.2.4.4. A Floor Idle here was sent before the
// request arrived, and means nothing.
func (p *Participant) pendingRequest(m *floor.Message) {
	switch m.Type {
	case floor.Granted:
		p.grantedSSRC = m.SSRC
		p.enter(HasPermission)
		p.notify(Notice{Kind: Granted})
	case floor.Deny:
		p.denied(m)
	case floor.QueuePositionInfo:
		p.enter(InQueue)
		p.queued(m)
	case floor.Taken:
		// The server still owes an answer: a denial or a place in the queue.
		p.tellFloorState(m)
	}
}

// hasPermission is clause 6.2.4.5.
func (p *Participant) hasPermission(m *floor.Message) {
	switch m.Type {
	case floor.Revoke:
		p.Release()
		p.notify(Notice{Kind: Revoked, Reject: *m.Reject})
	case floor.Idle, floor.Taken:
		if !p.listed(m) {
			// The server has heard nothing for T1 and has taken the floor back.
			p.enter(HasNoPermission)
		}
		p.tellFloorState(m)
	}
}

// pendingRelease is clause 6.2.4.6.
func (p *Participant) pendingRelease(m *floor.Message) {
	if m.Type == floor.Idle || m.Type == floor.Taken && !p.listed(m) {
		p.enter(HasNoPermission)
		p.tellFloorState(m)
	}
}

// queued is clause 6.2.4.9.
func (p *Participant) queued(m *floor.Message) {
	switch m.Type {
	case floor.Granted:
		p.grantedFromQueue(m)
	case floor.Deny:
		p.denied(m)
	case floor.QueuePositionInfo:
		p.retry.Stop()
		if m.QueueInfo.Position == floor.NotQueued && !p.t132.Running() {
			p.enter(HasNoPermission)
		}
		p.notify(Notice{Kind: Queued, Position: m.QueueInfo.Position})
	case floor.Idle:
		p.enter(HasNoPermission)
		p.tellFloorState(m)
	case floor.Taken:
		p.tellFloorState(m)
	}
}

func (p *Participant) grantedFromQueue(m *floor.Message) {
	if p.t132.Running() {
		return
	}
	p.grantedSSRC = m.SSRC
	if p.settings.ConfirmQueuedGrant {
		p.retry.Stop()
		p.t103.Stop()
		p.t132 = p.loop.After(p.settings.T132, p.Release)
	} else {
		p.enter(HasPermission)
	}
	p.notify(Notice{Kind: Granted})
}

func (p *Participant) denied(m *floor.Message) {
	p.enter(HasNoPermission)
	p.notify(Notice{Kind: Denied, Reject: *m.Reject})
}

// tellFloorState passes on a Floor Idle or a Floor Taken.
func (p *Participant) tellFloorState(m *floor.Message) {
	if m.Type == floor.Idle {
		p.t103.Stop()
		p.others = nil
		p.notify(Notice{Kind: Idle})
		return
	}
	if p.state != HasPermission {
		p.restartT103()
	}
	if m.GrantedUsers != nil {
		p.tellTalkers(m.GrantedUsers, p.settings.UserID)
		return
	}
	p.notify(Notice{Kind: Taken, Talker: m.GrantedParty})
}

// tellTalkers names all but one of the talkers of a multi-talker call.
func (p *Participant) tellTalkers(talkers []string, except string) {
	p.others = slices.DeleteFunc(slices.Clone(talkers), func(id string) bool { return id == except })
	if len(p.others) > 0 {
		p.notify(Notice{Kind: Taken, Talker: strings.Join(p.others, ", ")})
	}
}
