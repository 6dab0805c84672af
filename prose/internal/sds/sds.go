// Package sds is the short data service without a network (TS 24.282 clause 9.3).
//
// Nothing acknowledges a message unless the sender asks for a disposition, so
// each is sent several times, and its receiver drops the copies.
package sds

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/direct"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

const (
	// TFS1 and CFS1, which TFS2 and CFS2 equal.
	interval, copies = 40 * time.Millisecond, 5
	// tfs3 is the wait for the user to read, in which one notification can say both.
	tfs3 = 120 * time.Millisecond

	// kept is how many messages, and how many notifications, are remembered.
	kept = 256
	// maxText leaves room in a datagram for the other elements.
	maxText = 60000
)

// Client is the off-network MCData client.
type Client struct {
	direct.Host
	id string

	sent     [][]byte // message IDs
	seen     []copyKey
	received []*message
}

// copyKey is what the copies of one message or notification share.
type copyKey struct {
	sender, id  string
	disposition monp.Disposition
}

// message is a received message whose sender waits for it to be read.
type message struct {
	*monp.SDS
	replyTo  netip.Addr
	delivery *clock.Timer
}

// New returns a client.
func New(host direct.Host) *Client { return &Client{Host: host, id: host.User.IDs.MCData} }

func keep[T any](list []T, item T) []T { return append(list[max(len(list)+1-kept, 0):], item) }

func (c *Client) newID() []byte {
	id, _ := uuid.NewRandomFromReader(c.Node.Rand) // the node's source never fails
	return id[:]
}

func (c *Client) now() monp.Seconds { return monp.Seconds(c.Node.Loop.Now().Unix()) }

// SendText sends text to a group or, over a one-to-one link, to a user.
func (c *Client) SendText(to, text string, wanted monp.Wanted) error {
	m := &monp.SDS{
		Type: monp.SDSMessage, Date: c.now(), Conversation: c.newID(), ID: c.newID(), Sender: c.id, Wanted: wanted,
		Count: 1, Payloads: [][]byte{append([]byte{monp.TextContent}, text...)},
	}
	g, _ := c.Device.Group(to)
	switch {
	case !c.User.May(mcservice.TransmitData) || g != nil && !g.Allows(mcservice.TransmitData):
		return fmt.Errorf("%s is denied", mcservice.TransmitData)
	case len(text) > maxText || g != nil && len(text) > g.SDSLimit():
		return fmt.Errorf("a text of %d octets is too long", len(text))
	case g != nil:
		m.Group, c.sent = g.IDs.MCData, keep(c.sent, m.ID)
		c.transmit(g.Address, m)
		return nil
	}
	peer, err := c.Device.Contact(to)
	if err != nil {
		return err
	}
	m.Recipient, c.sent = peer.IDs.MCData, keep(c.sent, m.ID)
	if err := c.protect(m); err != nil {
		return err
	}
	c.Device.Connect(peer, func(address netip.Addr, err error) {
		if err != nil {
			c.Tell(notice.Notice{Kind: notice.LinkFailed, Party: m.Recipient, Detail: err.Error()})
			return
		}
		c.transmit(address, m)
	})
	return nil
}

// protect moves the payloads under a new PCK, which travels with them.
func (c *Client) protect(m *monp.SDS) error {
	if !c.Config.Security.MIKEY {
		return nil
	}
	identity, err := c.Keys(c.id)
	if err != nil {
		return err
	}
	plain, err := monp.EncodePayloads(m.Payloads)
	if err != nil {
		return err
	}
	pck, now := mckey.NewKey(mckey.PCK, c.Node.Rand), c.Node.Loop.Now()
	if m.Key, err = identity.Seal(pck, m.Recipient, now); err != nil {
		return err
	}
	m.Payloads = nil
	m.Protected, err = pck.ProtectData(monp.SecurityIEI, plain, now)
	return err
}

func (c *Client) unprotect(m *monp.SDS) error {
	identity, err := c.Keys(c.id)
	if err != nil {
		return err
	}
	delivery, err := identity.Open(m.Key)
	if err != nil {
		return err
	}
	if !delivery.SentBy(m.Sender) {
		return errors.New("the I_MESSAGE is not the sender's")
	}
	plain, err := delivery.Key.OpenData(m.Protected)
	if err == nil {
		m.Payloads, err = monp.DecodePayloads(plain)
	}
	return err
}

func (c *Client) transmit(to netip.Addr, m *monp.SDS) {
	payload, err := m.Encode()
	if err != nil {
		c.Node.Log.Warn("off-network message not sent", "cause", err)
		return
	}
	for i := range copies {
		c.Node.Loop.After(time.Duration(i)*interval, func() { c.Send(to, payload) })
	}
}

// Receive takes a message to the group g, or else one over the link to peer.
// Its notifications go back the way that it has come.
func (c *Client) Receive(g *direct.Group, peer *config.User, from netip.Addr, m *monp.SDS) error {
	key := copyKey{m.Sender, string(m.ID), m.Disposition}
	switch {
	case slices.Contains(c.seen, key):
		return nil
	case g == nil && m.Sender != peer.IDs.MCData:
		return fmt.Errorf("%v of %.100q has come from user %s", m.Type, m.Sender, peer.Name)
	case m.Type == monp.SDSNotification:
		if slices.ContainsFunc(c.sent, func(id []byte) bool { return bytes.Equal(id, m.ID) }) {
			c.seen = keep(c.seen, key)
			c.Tell(notice.Notice{Kind: notice.DispositionReceived, Party: m.Sender, Detail: m.Disposition.String()})
		}
		return nil
	case g != nil && m.Group != g.IDs.MCData, g == nil && m.Recipient != c.id:
		return fmt.Errorf("%v is for another recipient", m.Type)
	case m.Protected != nil:
		if err := c.unprotect(m); err != nil {
			return fmt.Errorf("%v: %w", m.Type, err)
		}
	}
	if len(m.Payloads) != int(m.Count) {
		return fmt.Errorf("%v counts %d payloads and has %d", m.Type, m.Count, len(m.Payloads))
	}
	if c.seen = keep(c.seen, key); g != nil {
		from = g.Address
	}
	c.deliver(&message{SDS: m, replyTo: from})
	return nil
}

func (c *Client) deliver(m *message) {
	switch m.Wanted {
	case monp.WantDelivery:
		c.notify(m, monp.Delivered)
	case monp.WantDelivery | monp.WantRead:
		m.delivery = c.Node.Loop.After(tfs3, func() { c.notify(m, monp.Delivered) })
	}
	if m.Wanted&monp.WantRead != 0 {
		c.received = keep(c.received, m)
	}
	for _, payload := range m.Payloads {
		text, isText := bytes.CutPrefix(payload, []byte{monp.TextContent})
		if !isText {
			text = fmt.Appendf(nil, "(%d octets that are not text)", len(payload))
		}
		c.Tell(notice.Notice{Kind: notice.TextReceived, Group: m.Group, Party: m.Sender, Detail: string(text)})
	}
}

// MarkRead says that the user has read all that has come.
func (c *Client) MarkRead() {
	for _, m := range c.received {
		if m.delivery.Stop() {
			c.notify(m, monp.DeliveredAndRead)
		} else {
			c.notify(m, monp.Read)
		}
	}
	c.received = nil
}

func (c *Client) notify(m *message, d monp.Disposition) {
	c.transmit(m.replyTo, &monp.SDS{
		Type: monp.SDSNotification, Disposition: d, Date: c.now(), Conversation: m.Conversation, ID: m.ID,
		Sender: c.id, Application: m.Application,
	})
}
