package mcmedia

import (
	"errors"
	"math/bits"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// Channel is one end of a UDP flow of RTP or of floor control.
type Channel struct {
	// Protection starts as [Unprotected].
	Protection Protection
	// Receive gets each packet in clear and as it travelled. It returns an
	// error for a packet that it discards, which the channel logs.
	Receive func(packet, protected []byte) error
	// Intercept, if set, sees each packet in clear first, and reports whether it
	// has taken it. It serves what outlasts the calls on a channel.
	Intercept func(packet []byte) (bool, error)

	node     *bus.Node
	iface    trace.Interface
	protocol trace.Protocol
	reveal   bool
	socket   *ipstack.UDPSocket
	remote   netip.AddrPort // zero until SDP has told it
	faults   uint
}

// Send protects a packet and sends it to the peer.
func (c *Channel) Send(packet []byte) {
	protected, err := c.Protection.Protect(packet)
	if err != nil {
		c.Discard(err)
		return
	}
	c.Forward(packet, protected)
}

// Forward sends a packet that is already protected. packet is its clear form.
func (c *Channel) Forward(packet, protected []byte) {
	if c.remote.IsValid() {
		c.show(bus.Sent, c.remote, packet, protected)
		c.socket.SendTo(c.remote, protected)
	}
}

// Discard logs why a packet was dropped. A faulty stream has fifty such packets
// a second, so only the 1st, 2nd, 4th, 8th and so on get a line.
func (c *Channel) Discard(cause error) {
	if c.faults++; bits.OnesCount(c.faults) == 1 {
		c.node.Log.Warn("media packet discarded", "protocol", c.protocol, "peer", c.remote, "cause", cause, "count", c.faults)
	}
}

func (c *Channel) input(from netip.AddrPort, protected []byte) {
	switch {
	case !c.remote.IsValid() || c.Receive == nil && c.Intercept == nil:
		// It has overtaken the SDP answer.
	case from.Addr() != c.remote.Addr():
		c.Discard(errors.New("it came from " + from.String()))
	default:
		packet, err := c.Protection.Unprotect(protected)
		if err == nil {
			c.show(bus.Received, from, packet, protected)
			err = c.deliver(packet, protected)
		}
		if err != nil {
			c.Discard(err)
		}
	}
}

func (c *Channel) deliver(packet, protected []byte) error {
	if c.Intercept != nil {
		if taken, err := c.Intercept(packet); taken || c.Receive == nil {
			return err
		}
	}
	return c.Receive(packet, protected)
}

func (c *Channel) show(direction bus.Direction, remote netip.AddrPort, packet, protected []byte) {
	if _, sealed := c.Protection.(Sealed); c.reveal && !sealed {
		c.node.Reveal(bus.Clear{
			Interface: c.iface, Protocol: c.protocol, Direction: direction, Data: packet, Protected: protected,
			Local: c.socket.Addr(), Remote: remote, Transport: trace.UDP,
		})
	}
}
