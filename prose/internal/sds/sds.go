// Package sds is the short data service without a network (TS 24.282 clause 9.3).
//
// Nothing acknowledges a message unless the sender asks for a disposition, so
// each is sent several times, and its receiver drops the copies.
package sds

import (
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
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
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

	sent     []uuid.UUID // message IDs
	seen     []copyKey
	received []*message
}

// copyKey is what the copies of one message or notification share.
type copyKey struct {
	sender      string
	id          uuid.UUID
	disposition mcdata.Disposition
}

// message is a received message whose sender waits for it to be read.
type message struct {
	*mcdata.OffNetwork
	replyTo  netip.Addr
	delivery *clock.Timer
}

// New returns a client.
func New(host direct.Host) *Client { return &Client{Host: host, id: host.Profile.UserID} }

func keep[T any](list []T, item T) []T { return append(list[max(len(list)+1-kept, 0):], item) }

func (c *Client) newID() uuid.UUID {
	id, _ := uuid.NewRandomFromReader(c.Node.Rand) // the node's source never fails
	return id
}

func (c *Client) now() uint64 { return uint64(c.Node.Loop.Now().Unix()) }

// SendText sends text to a group or, over a one-to-one link, to a user.
func (c *Client) SendText(to, text string, wanted mcdata.Wanted) error {
	m := &mcdata.OffNetwork{Count: 1, Signal: mcdata.Signal{
		Type: mcdata.OffNetworkMessage, Date: c.now(), Conversation: c.newID(), ID: c.newID(), Sender: c.id, Wanted: wanted,
		Payloads: []mcdata.Payload{{Content: mcdata.Text, Data: []byte(text)}},
	}}
	g, _ := c.Device.Group(to)
	switch err := c.Allowed(g, mcservice.TransmitData); {
	case err != nil:
		return err
	case len(text) > maxText || g != nil && len(text) > c.Document(g).MaxSDS:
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
func (c *Client) protect(m *mcdata.OffNetwork) error {
	if !c.Config.Security.MIKEY {
		return nil
	}
	identity, err := c.Keys(c.id)
	if err != nil {
		return err
	}
	plain, err := mcdata.EncodePayloads(m.Payloads)
	if err != nil {
		return err
	}
	pck, now := mckey.NewKey(mckey.PCK, c.Node.Rand), c.Node.Loop.Now()
	if m.Key, err = identity.Seal(pck, m.Recipient, now); err != nil {
		return err
	}
	m.Payloads = nil
	m.Protected, err = pck.ProtectData(mcdata.SecurityIEI, plain, now)
	return err
}

func (c *Client) unprotect(m *mcdata.OffNetwork) error {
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
		m.Payloads, err = mcdata.DecodePayloads(plain)
	}
	return err
}

func (c *Client) transmit(to netip.Addr, m *mcdata.OffNetwork) {
	payload, err := monp.EncodeSDS(m)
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
func (c *Client) Receive(g *direct.Group, peer *config.User, from netip.Addr, m *mcdata.OffNetwork) error {
	key := copyKey{m.Sender, m.ID, m.Disposition}
	switch {
	case slices.Contains(c.seen, key):
		return nil
	case g == nil && m.Sender != peer.IDs.MCData:
		return fmt.Errorf("%s of %.100q has come from user %s", m.Name(), m.Sender, peer.Name)
	case m.Type == mcdata.OffNetworkNotification:
		if slices.Contains(c.sent, m.ID) {
			c.seen = keep(c.seen, key)
			c.Tell(notice.Notice{Kind: notice.DispositionReceived, Party: m.Sender, Detail: m.Outcome()})
		}
		return nil
	case g != nil && m.Group != g.IDs.MCData, g == nil && m.Recipient != c.id:
		return fmt.Errorf("%s is for another recipient", m.Name())
	case g == nil && m.Protected == nil && c.Config.Security.MIKEY:
		return fmt.Errorf("%s to one user is not protected", m.Name())
	case m.Protected != nil:
		if err := c.unprotect(m); err != nil {
			return fmt.Errorf("%s: %w", m.Name(), err)
		}
	}
	if len(m.Payloads) != int(m.Count) {
		return fmt.Errorf("%s counts %d payloads and has %d", m.Name(), m.Count, len(m.Payloads))
	}
	if c.seen = keep(c.seen, key); g != nil {
		from = g.Address
	}
	c.deliver(&message{OffNetwork: m, replyTo: from})
	return nil
}

func (c *Client) deliver(m *message) {
	switch m.Wanted {
	case mcdata.WantDelivery:
		c.notify(m, mcdata.Delivered)
	case mcdata.WantDelivery | mcdata.WantRead:
		m.delivery = c.Node.Loop.After(tfs3, func() { c.notify(m, mcdata.Delivered) })
	}
	if m.Wanted&mcdata.WantRead != 0 {
		c.received = keep(c.received, m)
	}
	for _, payload := range m.Payloads {
		text := payload.Data
		if payload.Content != mcdata.Text {
			text = fmt.Appendf(nil, "(%d octets that are not text)", len(text))
		}
		c.Tell(notice.Notice{Kind: notice.TextReceived, Group: m.Group, Party: m.Sender, Detail: string(text)})
	}
}

// MarkRead says that the user has read all that has come.
func (c *Client) MarkRead() {
	for _, m := range c.received {
		if m.delivery.Stop() {
			c.notify(m, mcdata.DeliveredAndRead)
		} else {
			c.notify(m, mcdata.Read)
		}
	}
	c.received = nil
}

func (c *Client) notify(m *message, d mcdata.Disposition) {
	c.transmit(m.replyTo, &mcdata.OffNetwork{Signal: mcdata.Signal{
		Type: mcdata.OffNetworkNotification, Disposition: d, Date: c.now(), Conversation: m.Conversation, ID: m.ID,
		Sender: c.id, Application: m.Application,
	}})
}
