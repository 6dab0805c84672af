package bus

import (
	"maps"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// outsider is the trace's name for a GTP peer beyond the host's socket.
func outsider(addr netip.AddrPort) string { return addr.Addr().String() }

// Expose joins the socket at addr to a world beyond the bus. What it sends to
// an address that no node has goes to send, and it receives what is given to
// the returned function. It reports false if there is no such socket.
func (b *Bus) Expose(addr netip.AddrPort, send func(to netip.AddrPort, data []byte)) (receive func(from netip.AddrPort, data []byte), ok bool) {
	s := b.sockets[addr]
	if s == nil {
		return nil, false
	}
	s.outside = func(to netip.AddrPort, data []byte) {
		b.show(trace.Frame{Interface: trace.S1U, From: s.node.Name, To: outsider(to), Protocol: trace.IP, Data: s.packet(addr, to, data)})
		send(to, data)
	}
	return func(from netip.AddrPort, data []byte) {
		b.show(trace.Frame{Interface: trace.S1U, From: outsider(from), To: s.node.Name, Protocol: trace.IP, Data: s.packet(from, addr, data)})
		s.receive(from, data)
	}, true
}

// Leave forgets a node that stood for a passing peer, such as an outside eNB.
// Messages that are under way still arrive.
func (n *Node) Leave() {
	b := n.bus
	delete(b.nodes, n.Name)
	maps.DeleteFunc(b.lastArrival, func(l link, _ time.Time) bool { return l.from == n.Name || l.to == n.Name })
}
