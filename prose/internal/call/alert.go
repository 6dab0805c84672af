package call

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/direct"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// The timers of an alert, from TS 36.579-1 Table 5.5.8.1-1.
const (
	tfe1 = 30 * time.Second // after which one that is not repeated has ended
	tfe2 = 10 * time.Second // between repetitions
)

// alerts is the emergency alert of TS 24.379 clause 12.2.
type alerts struct {
	// own is the group that the user has alerted, or nil.
	own    *direct.Group
	timer  *clock.Timer
	others map[alerter]*clock.Timer
}

type alerter struct{ group, user string }

func newAlerts() alerts { return alerts{others: map[alerter]*clock.Timer{}} }

func (a *alerts) stop() {
	a.timer.Stop()
	for _, t := range a.others {
		t.Stop()
	}
}

// Alert tells a group that the user is in an emergency, until CancelAlert.
func (c *Client) Alert(groupID string) error {
	g, err := c.Device.Group(groupID)
	if err != nil {
		return err
	}
	if c.alerts.own != nil {
		return errors.New("the user's alert is in force")
	}
	if err := c.Allowed(g, mcservice.EmergencyAlert); err != nil {
		return err
	}
	c.alerts.own = g
	m := monp.Message{Type: monp.Alert, Group: g.IDs.Of(c.service), Originator: c.id, Organization: c.Document(g).Owner}
	c.repeat(&c.alerts.timer, tfe2, math.MaxInt, func() { c.send(g.Address, m) }, func() {})
	return nil
}

// CancelAlert ends the user's alert.
func (c *Client) CancelAlert() error {
	g := c.alerts.own
	if g == nil {
		return errors.New("the user has no alert")
	}
	if err := c.Allowed(nil, mcservice.CancelAlert); err != nil {
		return err
	}
	c.alerts.own = nil
	c.alerts.timer.Stop()
	c.send(g.Address, monp.Message{Type: monp.AlertCancel, Group: g.IDs.Of(c.service), Originator: c.id, Sender: c.id})
	return nil
}

func (c *Client) alerted(g *direct.Group, m *monp.Message) error {
	key := alerter{m.Group, m.Originator}
	timer, known := c.alerts.others[key]
	acknowledge := func(t monp.Type) {
		c.send(g.Address, monp.Message{Type: t, Group: m.Group, Originator: m.Originator, Sender: c.id})
	}
	end := func(why string) {
		delete(c.alerts.others, key)
		c.Tell(notice.Notice{Kind: notice.AlertEnded, Group: m.Group, Party: m.Originator, Detail: why})
	}
	switch {
	case m.Type == monp.Alert:
		if user, err := c.Device.Contact(m.Originator); err != nil || !slices.Contains(g.Members, user.Name) {
			return fmt.Errorf("%v of %.100q, who is no member", m.Type, m.Originator)
		}
		timer.Stop()
		c.alerts.others[key] = c.Node.Loop.After(tfe1, func() { end("no longer heard") })
		if !known {
			acknowledge(monp.AlertAck)
			c.Tell(notice.Notice{Kind: notice.AlertReceived, Group: m.Group, Party: m.Originator, Detail: m.Organization})
		}
	case m.Type == monp.AlertCancel && known:
		timer.Stop()
		acknowledge(monp.AlertCancelAck)
		end("cancelled")
	case m.Type == monp.AlertAck && m.Originator == c.id:
		c.Tell(notice.Notice{Kind: notice.AlertAcknowledged, Group: m.Group, Party: m.Sender})
	case m.Type == monp.AlertCancelAck && m.Originator == c.id:
		c.Tell(notice.Notice{Kind: notice.CancelAcknowledged, Group: m.Group, Party: m.Sender})
	}
	return nil
}
