package call

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// push is remotely initiated video push (TS 24.281 clause 13.3): one user asks
// another to call a third, or a group, and to transmit.
type push struct {
	// asked is the user's own request, until its outcome is known.
	asked *monp.Message
	timer *clock.Timer

	// serving is the latest request of another, and outcome its notification once there is one.
	serving, outcome *monp.Message
	requester        netip.Addr
}

// RequestPush asks a user to send their video to a user or a group.
func (c *Client) RequestPush(source, recipient string) error {
	peer, err := c.Device.Contact(source)
	switch {
	case err != nil:
		return err
	case c.service != mcservice.MCVideo:
		return errors.New("only MCVideo pushes video")
	case c.push.asked != nil:
		return errors.New("a push is under way")
	}
	m := &monp.Message{Type: monp.PrivatePush, CallID: c.newCallID(), Sender: c.id, Originator: peer.IDs.MCVideo}
	m.Source = &monp.Source{Type: monp.UserSource, ID: m.Originator}
	if _, err := c.Device.Group(recipient); err == nil {
		m.Type, m.Group, m.Source = monp.GroupPush, recipient, &monp.Source{Type: monp.GroupSource, ID: recipient}
	} else {
		m.Callee = recipient
	}
	c.push.asked = m
	c.Device.Connect(peer, func(address netip.Addr, err error) {
		if err != nil {
			c.pushEnded(notice.PushFailed, err.Error())
			return
		}
		c.repeat(&c.push.timer, tfp1, cfp1, func() { c.send(address, *m) }, c.pushUnanswered)
	})
	return nil
}

func (c *Client) pushUnanswered() { c.pushEnded(notice.PushFailed, "no answer") }

func (c *Client) pushEnded(kind notice.Kind, detail string) {
	m := c.push.asked
	c.push.asked = nil
	c.push.timer.Stop()
	c.Tell(notice.Notice{Kind: kind, Group: m.Group, Party: m.Originator, Detail: detail})
}

func (c *Client) pushMessage(from string, address netip.Addr, m *monp.Message) error {
	asked := c.push.asked
	switch {
	case m.Type == monp.PrivatePush || m.Type == monp.GroupPush:
		if m.Sender != from || m.Originator != c.id {
			return fmt.Errorf("%v does not name the two ends of its link", m.Type)
		}
		c.servePush(address, m)
	case asked == nil || asked.CallID != m.CallID || asked.Originator != from:
	case m.Type == monp.PushTrying:
		c.restart(&c.push.timer, tfp2+2*tfp1, c.pushUnanswered)
	case m.Result == monp.Success:
		c.pushEnded(notice.PushSucceeded, "")
	case m.Reason != nil:
		c.pushEnded(notice.PushFailed, m.Reason.String())
	default:
		c.pushEnded(notice.PushFailed, "")
	}
	return nil
}

func (c *Client) servePush(requester netip.Addr, m *monp.Message) {
	c.send(requester, monp.Message{Type: monp.PushTrying, CallID: m.CallID})
	if last := c.push.serving; last != nil && last.CallID == m.CallID && last.Sender == m.Sender {
		if c.push.outcome != nil {
			c.send(requester, *c.push.outcome)
		}
		return
	}
	if c.current != nil {
		c.send(requester, c.pushNotification(m, new(monp.Busy)))
		return
	}
	c.push.serving, c.push.outcome, c.push.requester = m, nil, requester
	target, t := m.Callee, monp.PrivateCall
	if m.Type == monp.GroupPush {
		target, t = m.Group, monp.BasicGroupCall
	}
	if c.Start(target, t, monp.Automatic) != nil || c.PressPTT() != nil {
		c.pushed(new(monp.Failed))
	}
}

// pushed tells a requester, if one is waiting, that the call is up or why it is not.
func (c *Client) pushed(failure *monp.Reason) {
	if c.push.serving != nil && c.push.outcome == nil {
		c.push.outcome = new(c.pushNotification(c.push.serving, failure))
		c.send(c.push.requester, *c.push.outcome)
	}
}

func (c *Client) pushNotification(request *monp.Message, failure *monp.Reason) monp.Message {
	m := monp.Message{
		Type: monp.PushNotify, CallID: request.CallID, Sender: c.id, Notified: request.Sender,
		Callee: request.Callee, Group: request.Group, Reason: failure,
	}
	if failure != nil {
		m.Result = monp.Failure
	}
	return m
}
