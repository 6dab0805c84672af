package tft

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
)

// Packet is what filters can see of an IP packet.
type Packet struct {
	// Source and Destination have port 0 unless HasPorts.
	Source, Destination netip.AddrPort
	HasPorts            bool
	Protocol            uint8
	SPI                 uint32 // of ESP or AH
	TrafficClass        uint8
	FlowLabel           uint32

	part       part
	fragmentID uint32
}

// part says which piece of its datagram a packet is.
type part uint8

const (
	whole part = iota
	firstFragment
	laterFragment
)

// IP protocol numbers, IPv6 extension headers among them.
const (
	ipHopByHop           = 0
	ipTCP                = 6
	ipUDP                = 17
	ipRouting            = 43
	ipFragment           = 44
	ipESP                = 50
	ipAH                 = 51
	ipDestinationOptions = 60
	ipSCTP               = 132
)

var errNotIP = errors.New("not an IPv4 or IPv6 packet, or its header is cut short")

// ParsePacket reads the headers of an IPv4 or IPv6 packet.
func ParsePacket(b []byte) (Packet, error) {
	switch {
	case len(b) >= 20 && b[0]>>4 == 4:
		return parseIPv4(b)
	case len(b) >= 40 && b[0]>>4 == 6:
		return parseIPv6(b)
	}
	return Packet{}, errNotIP
}

func parseIPv4(b []byte) (Packet, error) {
	headerLength := 4 * int(b[0]&0x0f)
	if headerLength < 20 || headerLength > len(b) {
		return Packet{}, errNotIP
	}
	p := Packet{Protocol: b[9], TrafficClass: b[1]}
	fragment := binary.BigEndian.Uint16(b[6:])
	p.setPart(uint32(b[9])<<16|uint32(binary.BigEndian.Uint16(b[4:])), fragment&0x1fff, fragment&0x2000 != 0)
	p.setEnds(netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])), b[headerLength:])
	return p, nil
}

func parseIPv6(b []byte) (Packet, error) {
	first := binary.BigEndian.Uint32(b)
	p, rest := Packet{Protocol: b[6], TrafficClass: uint8(first >> 20), FlowLabel: first & 0xfffff}, b[40:]
	for p.part != laterFragment && isExtensionHeader(p.Protocol) {
		if len(rest) < 8 {
			return Packet{}, errNotIP
		}
		length := 8 + 8*int(rest[1])
		if p.Protocol == ipFragment {
			length = 8
			p.setPart(binary.BigEndian.Uint32(rest[4:]), binary.BigEndian.Uint16(rest[2:])>>3, rest[3]&1 != 0)
		}
		if length > len(rest) {
			return Packet{}, errNotIP
		}
		p.Protocol, rest = rest[0], rest[length:]
	}
	p.setEnds(netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:])), rest)
	return p, nil
}

func isExtensionHeader(next uint8) bool {
	return next == ipHopByHop || next == ipRouting || next == ipFragment || next == ipDestinationOptions
}

func (p *Packet) setPart(id uint32, offset uint16, more bool) {
	switch {
	case offset != 0:
		p.part, p.fragmentID = laterFragment, id
	case more:
		p.part, p.fragmentID = firstFragment, id
	}
}

func (p *Packet) setEnds(source, destination netip.Addr, payload []byte) {
	var sourcePort, destinationPort uint16
	switch {
	case p.part == laterFragment || len(payload) < 4:
	case p.Protocol == ipTCP || p.Protocol == ipUDP || p.Protocol == ipSCTP:
		sourcePort, destinationPort, p.HasPorts = binary.BigEndian.Uint16(payload), binary.BigEndian.Uint16(payload[2:]), true
	case p.Protocol == ipESP:
		p.SPI = binary.BigEndian.Uint32(payload)
	case p.Protocol == ipAH && len(payload) >= 8:
		p.SPI = binary.BigEndian.Uint32(payload[4:])
	}
	p.Source, p.Destination = netip.AddrPortFrom(source, sourcePort), netip.AddrPortFrom(destination, destinationPort)
}

// rememberedDatagrams bounds a [Fragments]. The pieces of a datagram travel
// together, so few are ever unfinished on one PDN connection.
const rememberedDatagrams = 8

// Fragments keeps the pieces of a datagram on one bearer, although only the
// first has the ports or SPI. Its zero value is ready to use.
type Fragments struct {
	firsts []Packet // the newest last
}

// Follow remembers a first fragment, and returns it in place of a later one.
// Any other packet is returned as it is.
func (f *Fragments) Follow(p Packet) Packet {
	switch p.part {
	case firstFragment:
		f.firsts = append(f.firsts[max(0, len(f.firsts)+1-rememberedDatagrams):], p)
	case laterFragment:
		for _, first := range slices.Backward(f.firsts) {
			if first.fragmentID == p.fragmentID && first.Source.Addr() == p.Source.Addr() && first.Destination.Addr() == p.Destination.Addr() {
				return first
			}
		}
	}
	return p
}
