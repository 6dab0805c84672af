// Package call is off-network call control for MCPTT (TS 24.379 clauses 10.2,
// 10.3, 11.2 and 12.2) and for MCVideo, whose clauses in TS 24.281 mirror them.
//
// There is no server. A group call exists for as long as somebody announces it,
// and a private call runs over a one-to-one link. A [Client] is in at most one
// call at a time.
package call

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/direct"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

var (
	errBusy   = errors.New("the user is in a call")
	errNoCall = errors.New("there is no call")
)

// Client is the off-network client of one service.
type Client struct {
	direct.Host
	// Recording is the latest media that the user has sent and received.
	Recording Recording

	service mcservice.Service
	id      string

	current call
	media   *media // nil until the call is established
	pressed bool

	// ignored holds until when a call that the user has left is not joined again.
	ignored map[callKey]time.Time
	// left is the latest call that the user has left in each group.
	left   map[string]departure
	alerts alerts
	push   push
}

// call is a group, broadcast or private call, from its start to its end.
type call interface {
	// receive reports whether m was this call's.
	receive(m *monp.Message) bool
	answer() error
	changeType(monp.CallType) error
	hangUp()
	// stop stops the call's timers.
	stop()
}

// callKey names the calls of one kind with a group or a user.
type callKey struct {
	kind  monp.Type
	party string
	id    uint16
}

// New returns the client of MCPTT or MCVideo.
func New(host direct.Host) *Client {
	return &Client{
		Host: host, service: host.Profile.Service, id: host.Profile.UserID,
		ignored: map[callKey]time.Time{}, left: map[string]departure{}, alerts: newAlerts(),
	}
}

// Close ends everything without a word to the others.
func (c *Client) Close() {
	if c.media != nil {
		c.media.floor.Send = func(*floor.Message) {}
	}
	c.finish(notice.Notice{Kind: notice.CallEnded, Detail: "the UE has left the sidelink"})
	c.alerts.stop()
	c.push.timer.Stop()
}

func (c *Client) send(to netip.Addr, m monp.Message) {
	m.Service = c.service
	payload, err := m.Encode()
	if err != nil {
		c.Node.Log.Warn("off-network message not sent", "cause", err)
		return
	}
	c.Send(to, payload)
}

// restart replaces a timer.
func (c *Client) restart(timer **clock.Timer, d time.Duration, f func()) {
	(*timer).Stop()
	*timer = c.Node.Loop.After(d, f)
}

// repeat calls send now and then at each interval, times in all, and after one more interval calls expired.
func (c *Client) repeat(timer **clock.Timer, interval time.Duration, times int, send, expired func()) {
	if times == 0 {
		expired()
		return
	}
	c.restart(timer, interval, func() { c.repeat(timer, interval, times-1, send, expired) })
	send()
}

func (c *Client) now() monp.Seconds { return monp.Seconds(c.Node.Loop.Now().Unix()) }

func (c *Client) newCallID() uint16 { return uint16(c.Node.Rand.Uint32()) }

// ignore keeps the user out of a call for a time.
func (c *Client) ignore(key callKey, d time.Duration) {
	const most = 64
	now := c.Node.Loop.Now()
	for k, until := range c.ignored {
		if !until.After(now) {
			delete(c.ignored, k)
		}
	}
	if _, known := c.ignored[key]; known || len(c.ignored) < most {
		c.ignored[key] = now.Add(d)
	}
}

// stillIgnores reports whether a call is ignored, and if so prolongs that.
func (c *Client) stillIgnores(key callKey, d time.Duration) bool {
	ignored := c.ignored[key].After(c.Node.Loop.Now())
	if ignored {
		c.ignore(key, d)
	}
	return ignored
}

// established tells the user, and starts floor control. A user who starts a
// call while holding PTT has the floor at once.
func (c *Client) established(n notice.Notice, originator bool) {
	n.Kind = notice.CallEstablished
	c.Tell(n)
	c.pushed(nil)
	if c.pressed && originator {
		c.media.floor.Seize()
	} else if c.pressed {
		c.media.floor.Press()
	}
}

func (c *Client) closeMedia() {
	if c.media != nil {
		c.media.close()
		c.media = nil
	}
}

// finish ends the current call, if there is one.
func (c *Client) finish(n notice.Notice) {
	if c.current == nil {
		return
	}
	c.closeMedia()
	c.current.stop()
	c.current, c.pressed = nil, false
	c.pushed(new(monp.Failed))
	c.Tell(n)
}

// permissions returns what it takes to give a call a type.
func permissions(t monp.CallType) []mcservice.Permission {
	switch t {
	case monp.BroadcastGroupCall:
		return []mcservice.Permission{mcservice.BroadcastCall}
	case monp.EmergencyGroupCall:
		return []mcservice.Permission{mcservice.EmergencyCall}
	case monp.ImminentPerilGroupCall:
		return []mcservice.Permission{mcservice.ImminentPerilCall}
	case monp.PrivateCall:
		return []mcservice.Permission{mcservice.PrivateCall}
	case monp.EmergencyPrivateCall:
		return []mcservice.Permission{mcservice.PrivateCall, mcservice.EmergencyPrivateCall}
	}
	return nil
}

// Start calls a group or a user, as the type says. The mode counts for a private call.
func (c *Client) Start(target string, t monp.CallType, mode monp.Mode) error {
	if c.current != nil {
		return errBusy
	}
	if t == monp.PrivateCall || t == monp.EmergencyPrivateCall {
		return c.callUser(target, t, mode)
	}
	g, err := c.Device.Group(target)
	if err != nil {
		return err
	}
	if t == monp.BasicGroupCall && c.alerts.own != nil && c.Allowed(g, mcservice.EmergencyCall) == nil {
		t = monp.EmergencyGroupCall
	}
	switch err := c.Allowed(g, permissions(t)...); {
	case err != nil:
		return err
	case t == monp.BroadcastGroupCall:
		return c.broadcast(g)
	case rank(t) == 0:
		return fmt.Errorf("%v is unknown", t)
	}
	c.probe(g, t)
	return nil
}

// Answer accepts a call that waits for the user.
func (c *Client) Answer() error {
	if c.current == nil {
		return errNoCall
	}
	return c.current.answer()
}

// ChangeType raises the call to emergency or imminent peril, or brings it back.
func (c *Client) ChangeType(t monp.CallType) error {
	if c.media == nil {
		return errNoCall
	}
	return c.current.changeType(t)
}

// HangUp leaves or refuses the call.
func (c *Client) HangUp() error {
	if c.current == nil {
		return errNoCall
	}
	c.current.hangUp()
	return nil
}

// PressPTT asks for the floor, now or when the call is established.
func (c *Client) PressPTT() error {
	if c.current == nil {
		return errNoCall
	}
	if b, ok := c.current.(*broadcast); ok && !b.own() {
		return errors.New("only its originator talks in a broadcast")
	}
	if c.pressed = true; c.media != nil {
		c.media.floor.Press()
	}
	return nil
}

// ReleasePTT gives up the floor, or the request for it.
func (c *Client) ReleasePTT() error {
	if c.current == nil {
		return errNoCall
	}
	if c.pressed = false; c.media != nil {
		c.media.floor.Release()
	}
	return nil
}

// AskQueuePosition asks where a queued request stands.
func (c *Client) AskQueuePosition() error {
	if c.media == nil || !c.media.floor.AskPosition() {
		return errors.New("no request is queued")
	}
	return nil
}

// FromGroup takes a message that was sent to a group's address.
func (c *Client) FromGroup(g *direct.Group, m *monp.Message) error {
	if m.Group != g.IDs.Of(c.service) {
		return fmt.Errorf("%v for %.100q has come to group %s", m.Type, m.Group, g.Name)
	}
	switch m.Type {
	case monp.Alert, monp.AlertAck, monp.AlertCancel, monp.AlertCancelAck:
		return c.alerted(g, m)
	case monp.Announcement:
		if rank(m.CallType) == 0 {
			return fmt.Errorf("%v of a call of the type %q", m.Type, m.CallType)
		}
	}
	switch {
	case c.current != nil && c.current.receive(m):
	case m.Type == monp.Announcement && !c.staysOut(m) && c.current == nil:
		return c.announced(g, m)
	case m.Type == monp.Broadcast && !c.stillIgnores(broadcastKey(m), tfb1) && c.current == nil:
		return c.broadcastHeard(g, m)
	}
	return nil
}

// FromPeer takes a message that has come over the link to a peer.
func (c *Client) FromPeer(peer *config.User, address netip.Addr, m *monp.Message) error {
	other := peer.IDs.Of(c.service)
	switch {
	case m.Type >= monp.PrivatePush:
		return c.pushMessage(other, address, m)
	case (m.Caller != c.id || m.Callee != other) && (m.Caller != other || m.Callee != c.id):
		return fmt.Errorf("%v does not name the two ends of its link", m.Type)
	case c.current != nil && c.current.receive(m):
	case m.Type == monp.Setup && m.Callee == c.id && !c.stillIgnores(privateKey(m), tfp7):
		return c.called(peer, address, m)
	case m.Type == monp.Release:
		c.send(address, reply(m, monp.ReleaseAck))
	}
	return nil
}

// LinkEnded ends a private call with that peer.
func (c *Client) LinkEnded(peer *config.User) {
	if p, ok := c.current.(*private); ok && p.peer == peer && p.address.IsValid() {
		p.end("the direct link has ended")
	}
}
