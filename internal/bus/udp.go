package bus

import (
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// UDPSocket is a socket on the transport network between eNB and gateways,
// which carries GTP. The trace shows each datagram as one IP packet.
type UDPSocket struct {
	node    *Node
	addr    netip.AddrPort
	receive func(from netip.AddrPort, data []byte)
	lastID  uint32
	outside func(to netip.AddrPort, data []byte) // set by Expose
}

// BindUDP opens a socket at addr.
func (n *Node) BindUDP(addr netip.AddrPort, receive func(from netip.AddrPort, data []byte)) (*UDPSocket, error) {
	if other := n.bus.sockets[addr]; other != nil {
		return nil, fmt.Errorf("%s cannot use %v, which %s has: give each node an address of its own", n.Name, addr, other.node.Name)
	}
	s := &UDPSocket{node: n, addr: addr, receive: receive}
	n.bus.sockets[addr] = s
	return s, nil
}

// Addr returns the socket's own address.
func (s *UDPSocket) Addr() netip.AddrPort { return s.addr }

// SendTo sends one datagram. Like UDP, it does not say whether anyone got it.
func (s *UDPSocket) SendTo(to netip.AddrPort, data []byte) {
	b := s.node.bus
	peer := b.sockets[to]
	if peer == nil && s.outside == nil || len(data) > ip.MaxUDPPayload || to.Addr().Is4() != s.addr.Addr().Is4() {
		s.node.Log.Warn("datagram cannot be delivered", "to", to, "octets", len(data))
		return
	}
	if peer == nil {
		s.outside(to, data)
		return
	}
	f := trace.Frame{Interface: gtpInterface(s, peer), From: s.node.Name, To: peer.node.Name, Protocol: trace.IP}
	f.Data = s.packet(s.addr, to, data)
	b.carry(f, data, func(data []byte) {
		if b.sockets[to] == peer {
			peer.receive(s.addr, data)
		}
	})
}

// packet returns a datagram as the trace shows it, or nil if nobody looks.
func (s *UDPSocket) packet(from, to netip.AddrPort, data []byte) []byte {
	if b := s.node.bus; len(b.taps) == 0 && len(b.impairments) == 0 {
		return nil
	}
	packet := ip.Datagram{Source: from, Destination: to, Data: data}.Packet()
	s.lastID++
	packet.ID = s.lastID
	return packet.Marshal()
}

// Close frees the address.
func (s *UDPSocket) Close() {
	if s.node.bus.sockets[s.addr] == s {
		delete(s.node.bus.sockets, s.addr)
	}
}

// gtpInterface names the reference point between two sockets.
func gtpInterface(a, b *UDPSocket) trace.Interface {
	const userPlanePort = 2152
	userPlane := a.addr.Port() == userPlanePort || b.addr.Port() == userPlanePort
	toPGW := a.node.Name == PGW || b.node.Name == PGW
	switch {
	case a.node.Name == BMSC || b.node.Name == BMSC:
		return trace.Sm
	case toPGW && userPlane:
		return trace.S5U
	case toPGW:
		return trace.S5
	case userPlane:
		return trace.S1U
	}
	return trace.S11
}
