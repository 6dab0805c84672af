package bus

import (
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// IPPort is a node's connection to the packet data network, which joins the
// PGW and the servers behind it.
type IPPort struct {
	node    *Node
	receive func(packet []byte)
}

type route struct {
	prefix netip.Prefix
	port   *IPPort
}

// AttachIP connects n to the packet data network. It gets the packets for the
// prefixes, unless another node has a longer one.
func (n *Node) AttachIP(receive func(packet []byte), prefixes ...netip.Prefix) *IPPort {
	p := &IPPort{node: n, receive: receive}
	for _, prefix := range prefixes {
		n.bus.routes = append(n.bus.routes, route{prefix, p})
	}
	slices.SortStableFunc(n.bus.routes, func(a, b route) int { return b.prefix.Bits() - a.prefix.Bits() })
	return p
}

// Send routes one IPv4 or IPv6 packet. One without a route goes nowhere.
func (p *IPPort) Send(packet []byte) {
	header, err := ip.Parse(packet)
	if err != nil {
		p.node.Log.Warn("packet dropped", "cause", err)
		return
	}
	b := p.node.bus
	i := slices.IndexFunc(b.routes, func(r route) bool { return r.prefix.Contains(header.Destination) })
	if i < 0 {
		p.node.Log.Debug("packet dropped", "cause", "no route", "to", header.Destination)
		return
	}
	peer := b.routes[i].port
	from, to := p.node.Name, peer.node.Name
	f := trace.Frame{Interface: ipInterface(from, to), From: from, To: to, Protocol: trace.IP, Data: packet}
	b.carry(f, packet, peer.receive)
}

// ipInterface names the reference point between two nodes.
func ipInterface(names ...string) trace.Interface {
	switch {
	case slices.Contains(names, BMSC):
		return trace.MB2U
	case !slices.Contains(names, SCSCF):
		return trace.SGi
	case slices.Contains(names, PCSCF):
		return trace.Mw
	case slices.Contains(names, MCServer):
		return trace.ISC
	}
	return trace.SGi
}
