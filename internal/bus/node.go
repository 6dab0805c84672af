package bus

import (
	"cmp"
	"log/slog"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// Node is a network element's place on the bus, with all that it may use of
// the world.
type Node struct {
	Name  string
	Loop  *clock.Loop
	Log   *slog.Logger
	Rand  *Rand
	Store Store

	bus     *Bus
	closers []func()
}

// OnClose has f called when the bus closes, to release what the garbage
// collector cannot.
func (n *Node) OnClose(f func()) { n.closers = append(n.closers, f) }

// Claim tells the trace that an identity, such as an IMSI or an IP address,
// is this node's. It has no effect on delivery.
func (n *Node) Claim(identity string) { n.bus.owners[identity] = n.Name }

// Direction says which way a revealed message went.
type Direction bool

// The directions.
const (
	Received Direction = false
	Sent     Direction = true
)

// Clear is a message of a protected or segmented protocol, whole and readable.
type Clear struct {
	Interface trace.Interface
	Protocol  trace.Protocol
	Direction Direction
	Data      []byte

	// Peer is the other end's node name, or an identity that it has claimed.
	// Left empty, it is the address of Remote.
	Peer string
	// Channel is the logical channel, on Uu.
	Channel Channel
	// Protected is the message as it travelled, for NAS, RTP and RTCP.
	Protected []byte
	// Local, Remote and Transport are for a message that travelled over IP.
	Local, Remote netip.AddrPort
	Transport     trace.Transport
}

// Reveal shows the taps a message that n has just received or is about to
// send. Only the network's end of a protocol calls it, for both directions.
func (n *Node) Reveal(c Clear) {
	if c.Peer == "" && c.Remote.IsValid() {
		c.Peer = c.Remote.Addr().String()
	}
	f := trace.Frame{
		Interface: c.Interface, Protocol: c.Protocol, Data: c.Data, Channel: c.Channel.String(),
		Clear: true, Protected: c.Protected, Transport: c.Transport,
		From: n.Name, To: cmp.Or(n.bus.owners[c.Peer], c.Peer, "UE"),
		Source: c.Local, Destination: c.Remote,
	}
	if c.Direction == Received {
		f.From, f.To, f.Source, f.Destination = f.To, f.From, f.Destination, f.Source
	}
	n.bus.show(f)
}
