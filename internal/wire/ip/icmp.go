package ip

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"
)

// The ICMP types of RFC 792, RFC 4443 and RFC 4861.
const (
	echoReply4            = 0
	echoRequest4          = 8
	echoRequest6          = 128
	echoReply6            = 129
	routerSolicitation    = 133
	routerAdvertisement   = 134
	neighbourSolicitation = 135
	neighbourAdvert       = 136
)

const (
	icmpHeaderLen = 4
	optionPrefix  = 3
	optionMTU     = 5
	// autonomous lets a host make its own addresses in a prefix. The on-link flag
	// stays clear (TS 29.061 clause 11.2.1.3.2).
	autonomous = 0x40
)

// newICMP returns a message of the version of its addresses.
func newICMP(source, destination netip.Addr, kind byte, body []byte) Packet {
	p := Packet{Source: source, Destination: destination, Protocol: ICMP, Payload: slices.Concat([]byte{kind, 0, 0, 0}, body)}
	if source.Is6() {
		p.Protocol = ICMPv6
	}
	binary.BigEndian.PutUint16(p.Payload[2:], p.icmpChecksum())
	return p
}

func (p Packet) icmpChecksum() uint16 {
	if p.Protocol == ICMPv6 {
		return p.PayloadChecksum()
	}
	return Checksum(p.Payload)
}

// icmpBody returns what follows the checksum of a whole, undamaged message of
// one type, if that is at least so many octets.
func (p Packet) icmpBody(protocol Protocol, kind byte, least int) ([]byte, bool) {
	if p.Protocol != protocol || p.Source.Is6() != (protocol == ICMPv6) || p.IsFragment() ||
		len(p.Payload) < icmpHeaderLen+least || p.Payload[0] != kind || p.icmpChecksum() != 0 {
		return nil, false
	}
	return p.Payload[icmpHeaderLen:], true
}

// EchoReply returns the answer to p. It reports false if p is no echo request.
func (p Packet) EchoReply() (Packet, bool) {
	protocol, request, reply := ICMP, byte(echoRequest4), byte(echoReply4)
	if p.Source.Is6() {
		protocol, request, reply = ICMPv6, echoRequest6, echoReply6
	}
	body, ok := p.icmpBody(protocol, request, 4)
	if !ok {
		return Packet{}, false
	}
	return newICMP(p.Destination, p.Source, reply, body), true
}

// isNeighbourDiscovery picks the packets that a receiver drops unless their hop
// limit is 255 (RFC 4861 clause 6.1).
func (p Packet) isNeighbourDiscovery() bool {
	return p.Protocol == ICMPv6 && !p.IsFragment() && len(p.Payload) > 0 && p.Payload[0] >= routerSolicitation && p.Payload[0] <= neighbourAdvert
}

// NewRouterSolicitation is RFC 4861 clause 4.1.
func NewRouterSolicitation(source netip.Addr) Packet {
	return newICMP(source, netip.IPv6LinkLocalAllRouters(), routerSolicitation, make([]byte, 4))
}

// IsRouterSolicitation reports whether p is one.
func (p Packet) IsRouterSolicitation() bool {
	_, ok := p.icmpBody(ICMPv6, routerSolicitation, 4)
	return ok
}

// Advertisement is a router advertisement with one prefix, which never expires.
type Advertisement struct {
	Router   netip.Addr // link-local
	Lifetime time.Duration
	Prefix   netip.Prefix
	MTU      uint32
}

// Packet returns a for all nodes of the link (RFC 4861 clause 4.2).
func (a Advertisement) Packet() Packet {
	b := binary.BigEndian.AppendUint16([]byte{hopLimit, 0}, uint16(a.Lifetime/time.Second))
	b = append(b, make([]byte, 8)...) // no reachable time or retransmission timer
	b = append(b, optionPrefix, 4, byte(a.Prefix.Bits()), autonomous)
	b = append(b, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0)
	b = append(b, a.Prefix.Masked().Addr().AsSlice()...)
	b = binary.BigEndian.AppendUint32(append(b, optionMTU, 1, 0, 0), a.MTU)
	return newICMP(a.Router, netip.IPv6LinkLocalAllNodes(), routerAdvertisement, b)
}

// AdvertisedPrefix returns the first prefix in which a router advertisement lets
// a host make addresses. It reports false if p has none.
func (p Packet) AdvertisedPrefix() (netip.Prefix, bool) {
	const fixedLen, prefixOptionLen = 12, 32
	b, ok := p.icmpBody(ICMPv6, routerAdvertisement, fixedLen)
	if !ok {
		return netip.Prefix{}, false
	}
	for b = b[fixedLen:]; len(b) >= 2 && b[1] > 0 && 8*int(b[1]) <= len(b); b = b[8*int(b[1]):] {
		if b[0] == optionPrefix && 8*int(b[1]) == prefixOptionLen && b[3]&autonomous != 0 {
			prefix := netip.PrefixFrom(netip.AddrFrom16([16]byte(b[16:])), int(b[2]))
			return prefix, prefix.IsValid()
		}
	}
	return netip.Prefix{}, false
}

// NeighbourAdvertisement returns a router's answer to p. It reports false unless
// p is a neighbour solicitation for the router, from a host that has an address.
func (p Packet) NeighbourAdvertisement(router netip.Addr) (Packet, bool) {
	const routerSolicitedOverride = 0xe0
	b, ok := p.icmpBody(ICMPv6, neighbourSolicitation, 20)
	if !ok || netip.AddrFrom16([16]byte(b[4:])) != router || p.Source.IsUnspecified() {
		return Packet{}, false
	}
	return newICMP(router, p.Source, neighbourAdvert, append([]byte{routerSolicitedOverride, 0, 0, 0}, b[4:20]...)), true
}

// WithInterfaceID returns the IPv6 address made of the upper half of prefix and id.
func WithInterfaceID(prefix netip.Addr, id [8]byte) netip.Addr {
	b := prefix.As16()
	copy(b[8:], id[:])
	return netip.AddrFrom16(b)
}

// LinkLocal returns the address in fe80::/64 with an interface identifier.
func LinkLocal(id [8]byte) netip.Addr {
	return WithInterfaceID(netip.AddrFrom16([16]byte{0xfe, 0x80}), id)
}
