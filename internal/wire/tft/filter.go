package tft

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
)

// Direction is the way that a packet travels, or the ways that a filter covers.
type Direction uint8

// The directions of a filter. One from before Release 7 is for the downlink.
const (
	PreRelease7 Direction = iota
	Downlink
	Uplink
	Bidirectional
)

// Covers reports whether a filter of direction d applies to packets going that way.
func (d Direction) Covers(way Direction) bool { return max(d, Downlink)&way != 0 }

// PortRange includes both its ends. Its zero value stands for any port.
type PortRange struct {
	Low, High uint16
}

// Port returns the range of one port.
func Port(port uint16) PortRange { return PortRange{Low: port, High: port} }

// Filter is a packet filter. Local means the UE's end and remote the other. A
// component at its zero value is absent, and matches anything.
type Filter struct {
	ID        uint8 // 0 to 15, unique in its bearer
	Direction Direction
	// Precedence is unique in its PDN connection. The lowest is tried first.
	Precedence uint8

	Remote, Local           netip.Prefix
	Protocol                uint8
	LocalPorts, RemotePorts PortRange
	SPI                     uint32
	// TrafficClass, or IPv4's type of service, is compared under its mask.
	TrafficClass, TrafficClassMask uint8
	FlowLabel                      uint32
}

// The component type identifiers of Table 10.5.162.
const (
	remoteIPv4       = 0x10
	localIPv4        = 0x11
	remoteIPv6       = 0x20
	remoteIPv6Prefix = 0x21
	localIPv6Prefix  = 0x23
	protocol         = 0x30
	localPort        = 0x40
	localPortRange   = 0x41
	remotePort       = 0x50
	remotePortRange  = 0x51
	spi              = 0x60
	trafficClass     = 0x70
	flowLabel        = 0x80
)

var componentLength = map[byte]int{
	remoteIPv4: 8, localIPv4: 8, remoteIPv6: 32, remoteIPv6Prefix: 17, localIPv6Prefix: 17, protocol: 1,
	localPort: 2, localPortRange: 4, remotePort: 2, remotePortRange: 4, spi: 4, trafficClass: 2, flowLabel: 3,
}

func (f Filter) components() []byte {
	var b []byte
	// The address-and-mask forms are the ones that every UE knows.
	switch {
	case f.Remote.Addr().Is4():
		b = appendMasked(b, remoteIPv4, f.Remote)
	case f.Remote.IsValid():
		b = appendMasked(b, remoteIPv6, f.Remote)
	}
	switch {
	case f.Local.Addr().Is4():
		b = appendMasked(b, localIPv4, f.Local)
	case f.Local.IsValid():
		b = append(append(append(b, localIPv6Prefix), f.Local.Addr().AsSlice()...), byte(f.Local.Bits()))
	}
	if f.Protocol != 0 {
		b = append(b, protocol, f.Protocol)
	}
	b = f.LocalPorts.appendTo(b, localPort, localPortRange)
	b = f.RemotePorts.appendTo(b, remotePort, remotePortRange)
	if f.SPI != 0 {
		b = binary.BigEndian.AppendUint32(append(b, spi), f.SPI)
	}
	// A filter needs a component, so one that matches all gets an empty mask.
	if f.TrafficClassMask != 0 || len(b) == 0 && f.FlowLabel == 0 {
		b = append(b, trafficClass, f.TrafficClass, f.TrafficClassMask)
	}
	if f.FlowLabel != 0 {
		b = append(b, flowLabel, byte(f.FlowLabel>>16&0x0f), byte(f.FlowLabel>>8), byte(f.FlowLabel))
	}
	return b
}

func appendMasked(b []byte, kind byte, p netip.Prefix) []byte {
	return append(append(append(b, kind), p.Addr().AsSlice()...), net.CIDRMask(p.Bits(), p.Addr().BitLen())...)
}

func (r PortRange) appendTo(b []byte, single, span byte) []byte {
	switch {
	case r == PortRange{}:
		return b
	case r.Low == r.High:
		return binary.BigEndian.AppendUint16(append(b, single), r.Low)
	}
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(append(b, span), r.Low), r.High)
}

func (f *Filter) readComponents(b []byte) error {
	if len(b) == 0 {
		return fmt.Errorf("%w: filter %d is empty", ErrFilterSyntax, f.ID)
	}
	for len(b) > 0 {
		kind := b[0]
		n, known := componentLength[kind]
		if !known || len(b) <= n {
			return fmt.Errorf("%w: component %#x of filter %d is unknown or cut short", ErrFilterSyntax, kind, f.ID)
		}
		if !f.readComponent(kind, b[1:1+n]) {
			return fmt.Errorf("%w: the mask of component %#x of filter %d is not a prefix", ErrFilterSyntax, kind, f.ID)
		}
		b = b[1+n:]
	}
	return nil
}

func (f *Filter) readComponent(kind byte, v []byte) (ok bool) {
	switch kind {
	case remoteIPv4, remoteIPv6, remoteIPv6Prefix:
		f.Remote = readPrefix(v)
		return f.Remote.IsValid()
	case localIPv4, localIPv6Prefix:
		f.Local = readPrefix(v)
		return f.Local.IsValid()
	case protocol:
		f.Protocol = v[0]
	case localPort, localPortRange:
		f.LocalPorts = readPorts(v)
	case remotePort, remotePortRange:
		f.RemotePorts = readPorts(v)
	case spi:
		f.SPI = binary.BigEndian.Uint32(v)
	case trafficClass:
		f.TrafficClass, f.TrafficClassMask = v[0]&v[1], v[1]
	case flowLabel:
		f.FlowLabel = uint32(v[0]&0x0f)<<16 | uint32(binary.BigEndian.Uint16(v[1:]))
	}
	return true
}

func readPorts(v []byte) PortRange {
	return PortRange{Low: binary.BigEndian.Uint16(v), High: binary.BigEndian.Uint16(v[len(v)-2:])}
}

// readPrefix reads an address followed by a mask or, if the length is odd, by a prefix length.
func readPrefix(v []byte) netip.Prefix {
	if len(v)%2 == 1 {
		return netip.PrefixFrom(netip.AddrFrom16([16]byte(v)), int(v[16]))
	}
	addr, _ := netip.AddrFromSlice(v[:len(v)/2])
	ones, size := net.IPMask(v[len(v)/2:]).Size()
	if size == 0 {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(addr, ones)
}

// satisfiable returns an error if no packet could match f.
func (f Filter) satisfiable() error {
	hasPorts := f.LocalPorts != PortRange{} || f.RemotePorts != PortRange{}
	var why string
	switch {
	case f.Local.IsValid() && f.Remote.IsValid() && f.Local.Addr().Is4() != f.Remote.Addr().Is4():
		why = "mixes IPv4 and IPv6"
	case f.LocalPorts.Low > f.LocalPorts.High || f.RemotePorts.Low > f.RemotePorts.High:
		why = "has a port range that ends before it starts"
	case hasPorts && f.SPI != 0:
		why = "has both ports and an SPI"
	default:
		return nil
	}
	return fmt.Errorf("%w: filter %d %s", ErrFilterSemantics, f.ID, why)
}

// Matches reports whether f covers p, which is travelling the given way.
func (f Filter) Matches(p Packet, way Direction) bool {
	local, remote := p.Source, p.Destination
	if way == Downlink {
		local, remote = remote, local
	}
	return f.Direction.Covers(way) &&
		endMatches(f.Local, f.LocalPorts, local, p.HasPorts) &&
		endMatches(f.Remote, f.RemotePorts, remote, p.HasPorts) &&
		(f.Protocol == 0 || f.Protocol == p.Protocol) &&
		(f.SPI == 0 || f.SPI == p.SPI) &&
		(f.TrafficClass^p.TrafficClass)&f.TrafficClassMask == 0 &&
		(f.FlowLabel == 0 || f.FlowLabel == p.FlowLabel)
}

func endMatches(prefix netip.Prefix, ports PortRange, end netip.AddrPort, hasPort bool) bool {
	return (!prefix.IsValid() || prefix.Contains(end.Addr())) &&
		(ports == PortRange{} || hasPort && ports.Low <= end.Port() && end.Port() <= ports.High)
}

// Selection finds the bearer for one packet among those of a PDN connection
// (TS 23.401 clause 4.7.2.2). Offer it every bearer, then read the result.
type Selection[Bearer any] struct {
	Packet Packet
	Way    Direction

	bearer Bearer
	rank   int // 0 for none; otherwise the higher, the better
}

// Offer considers a dedicated bearer with its filters.
func (s *Selection[Bearer]) Offer(bearer Bearer, filters []Filter) {
	for i := range filters {
		if rank := 2 + int(^filters[i].Precedence); rank > s.rank && filters[i].Matches(s.Packet, s.Way) {
			s.bearer, s.rank = bearer, rank
		}
	}
}

// OfferDefault considers the default bearer, which also takes the packets that
// match nothing, unless it has filters of its own for their direction.
func (s *Selection[Bearer]) OfferDefault(bearer Bearer, filters []Filter) {
	s.Offer(bearer, filters)
	if s.rank == 0 && !slices.ContainsFunc(filters, func(f Filter) bool { return f.Direction.Covers(s.Way) }) {
		s.bearer, s.rank = bearer, 1
	}
}

// Result returns the chosen bearer. If there is none, the packet is discarded.
func (s *Selection[Bearer]) Result() (Bearer, bool) { return s.bearer, s.rank > 0 }
