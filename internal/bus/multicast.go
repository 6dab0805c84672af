package bus

import (
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// The names of the nodes of MBMS.
const (
	BMSC = "BM-SC"
	MCE  = "MCE"
)

// EveryENB is the receiver's name in the frame of a multicast.
const EveryENB = "all eNBs"

// member is one node's place in a multicast group.
type member struct {
	group   netip.AddrPort
	receive func(from netip.AddrPort, data []byte)
}

// JoinGroup has receive get the datagrams for a multicast address of the
// transport network, until leave is called.
func (n *Node) JoinGroup(group netip.AddrPort, receive func(from netip.AddrPort, data []byte)) (leave func()) {
	b, m := n.bus, &member{group, receive}
	b.members = append(b.members, m)
	return func() {
		b.members = slices.DeleteFunc(slices.Clone(b.members), func(other *member) bool { return other == m })
	}
}

// Multicast sends one datagram on M1, however many have joined the group.
func (s *UDPSocket) Multicast(group netip.AddrPort, data []byte) {
	b := s.node.bus
	f := trace.Frame{Interface: trace.M1, From: s.node.Name, To: EveryENB, Protocol: trace.IP, Data: s.packet(s.addr, group, data)}
	b.carry(f, data, func(data []byte) {
		for _, m := range b.members {
			if m.group == group {
				m.receive(s.addr, slices.Clone(data))
			}
		}
	})
}
