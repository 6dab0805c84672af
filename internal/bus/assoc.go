package bus

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// Message is what an association carries.
type Message struct {
	Channel Channel // on Uu only
	Data    []byte
}

// Assoc is one end of a connection that keeps the bounds of messages: SCTP for
// S1-MME and Diameter, a UE's radio link for Uu. Its owner sets the callbacks
// as soon as it gets the association.
type Assoc struct {
	OnMessage func(Message)
	// OnClose is called when the peer has closed, or the cell has gone.
	OnClose func()

	bus    *Bus
	link   link
	uplink bool // this end dialled
	far    *Assoc
	closed bool
}

type listenerKey struct {
	iface trace.Interface
	node  string
}

type listener func(*Assoc)

// Listen accepts the associations that others dial to n on iface.
func (n *Node) Listen(iface trace.Interface, accept func(*Assoc)) {
	n.bus.listeners[listenerKey{iface, n.Name}] = accept
}

// Dial opens an association to the node named peer. It can be used at once.
func (n *Node) Dial(iface trace.Interface, peer string) (*Assoc, error) {
	accept := n.bus.listeners[listenerKey{iface, peer}]
	if accept == nil {
		return nil, fmt.Errorf("%s does not listen on %s", peer, iface)
	}
	return n.associate(iface, peer, accept), nil
}

func (n *Node) associate(iface trace.Interface, peer string, accept listener) *Assoc {
	near := &Assoc{bus: n.bus, link: link{iface, n.Name, peer}, uplink: true}
	near.far = &Assoc{bus: n.bus, link: link{iface, peer, n.Name}, far: near}
	n.bus.arrive(near.link, 0, func() {
		if !near.far.closed {
			accept(near.far)
		}
	})
	return near
}

// Peer returns the name of the node at the other end, for logs and Reveal.
func (a *Assoc) Peer() string { return a.link.to }

// Send sends m. On a closed association it does nothing.
func (a *Assoc) Send(m Message) {
	if a.closed {
		return
	}
	f := trace.Frame{
		Interface: a.link.iface, From: a.link.from, To: a.link.to,
		Protocol: a.protocol(m.Channel), Channel: m.Channel.String(), Data: m.Data,
	}
	a.bus.carry(f, m.Data, func(data []byte) {
		if !a.far.closed && a.far.OnMessage != nil {
			a.far.OnMessage(Message{Channel: m.Channel, Data: data})
		}
	})
}

func (a *Assoc) protocol(c Channel) trace.Protocol {
	switch a.link.iface {
	case trace.Uu:
		return c.protocol(a.uplink)
	case trace.S1MME:
		return trace.S1AP
	case trace.M2:
		return trace.M2AP
	case trace.M3:
		return trace.M3AP
	case trace.MB2C, trace.S6a, trace.Cx, trace.Gx, trace.Rx:
		return trace.Diameter
	}
	return trace.Data
}

// Close ends the association. The peer first gets what was sent before.
func (a *Assoc) Close() {
	if !a.closed {
		a.closed = true
		a.bus.arrive(a.link, 0, a.far.lose)
	}
}

// lose ends the association from outside, and tells its owner.
func (a *Assoc) lose() {
	if a.closed {
		return
	}
	a.closed = true
	if a.OnClose != nil {
		a.OnClose()
	}
}
