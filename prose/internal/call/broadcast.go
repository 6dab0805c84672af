package call

import (
	"errors"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/direct"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// The timers of a broadcast, from TS 36.579-1 Table 5.5.8.1-1.
const (
	tfb1 = 300 * time.Second // its longest life
	tfb2 = 10 * time.Second  // between announcements
	tfb3 = 20 * time.Second  // for the user
)

// broadcast is the state B2 or B3 of TS 24.379 clause 10.3. Only its originator talks.
type broadcast struct {
	*Client
	group  *direct.Group
	stored monp.Message
	timer  *clock.Timer
}

func broadcastKey(m *monp.Message) callKey { return callKey{monp.Broadcast, m.Group, m.CallID} }

func (c *Client) broadcast(group *direct.Group) error {
	b := &broadcast{Client: c, group: group, stored: monp.Message{
		Type: monp.Broadcast, CallID: c.newCallID(), CallType: monp.BroadcastGroupCall,
		Originator: c.id, Group: group.IDs.Of(c.service), SDP: c.describe(group.Address, nil),
	}}
	if err := c.openGroupMedia(group, b.stored.SDP); err != nil {
		return err
	}
	c.current, c.pressed = b, true
	c.repeat(&b.timer, tfb2, int(tfb1/tfb2), func() { c.send(group.Address, b.stored) }, b.hangUp)
	b.begin()
	return nil
}

func (c *Client) broadcastHeard(group *direct.Group, m *monp.Message) error {
	if _, err := c.parse(m.SDP, group.Address); err != nil {
		return fmt.Errorf("%v: %w", m.Type, err)
	}
	b := &broadcast{Client: c, group: group, stored: *m}
	c.current = b
	c.restart(&b.timer, tfb3, b.hangUp)
	c.Tell(b.notice(notice.IncomingCall))
	if c.User.OffNetwork.ManualAnswer {
		return nil
	}
	return b.answer()
}

func (b *broadcast) notice(kind notice.Kind) notice.Notice {
	return notice.Notice{Kind: kind, Group: b.stored.Group, Party: b.stored.Originator, Detail: monp.BroadcastGroupCall.String()}
}

func (b *broadcast) own() bool { return b.stored.Originator == b.id }

func (b *broadcast) begin() {
	b.media.setType(monp.BroadcastGroupCall, false)
	b.established(b.notice(""), b.own())
}

func (b *broadcast) answer() error {
	if b.media != nil {
		return errors.New("the call does not wait for an answer")
	}
	if err := b.openGroupMedia(b.group, b.stored.SDP); err != nil {
		b.hangUp()
		return err
	}
	b.restart(&b.timer, tfb1, b.hangUp)
	b.begin()
	return nil
}

func (b *broadcast) receive(m *monp.Message) bool {
	if broadcastKey(m) != broadcastKey(&b.stored) || m.Originator != b.stored.Originator {
		return false
	}
	if m.Type == monp.BroadcastEnd {
		b.finish(b.notice(notice.CallEnded))
	}
	return true
}

func (b *broadcast) hangUp() {
	if b.closeMedia(); b.own() {
		end := b.stored
		end.Type = monp.BroadcastEnd
		b.send(b.group.Address, end)
	}
	b.ignore(broadcastKey(&b.stored), tfb1)
	b.finish(b.notice(notice.CallEnded))
}

func (*broadcast) changeType(monp.CallType) error { return errors.New("a broadcast keeps its type") }

func (b *broadcast) stop() { b.timer.Stop() }
