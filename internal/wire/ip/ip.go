// Package ip is the codec of IPv4 and IPv6 packets, their fragments, and UDP.
package ip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
)

// Protocol is an IP protocol number.
type Protocol uint8

// The protocols that the emulator's hosts speak.
const (
	ICMP   Protocol = 1
	TCP    Protocol = 6
	UDP    Protocol = 17
	ESP    Protocol = 50
	ICMPv6 Protocol = 58
)

// The IPv6 extension headers that Parse steps over.
const (
	hopByHop           Protocol = 0
	routing            Protocol = 43
	fragment           Protocol = 44
	destinationOptions Protocol = 60
)

const (
	headerLen4        = 20
	headerLen6        = 40
	fragmentHeaderLen = 8
	hopLimit          = 64
	moreFragments4    = 0x2000

	// MaxPayload is the most that one datagram of either version can carry.
	MaxPayload = 0xffff - headerLen4
)

var errShort = errors.New("IP packet is shorter than its header says")

// Packet is an IPv4 or IPv6 packet, by the version of its addresses.
type Packet struct {
	Source, Destination netip.Addr
	Protocol            Protocol
	TrafficClass        uint8
	// ID, Offset (in octets) and More place a fragment in its datagram.
	ID      uint32
	Offset  int
	More    bool
	Payload []byte
}

// IsFragment reports whether p is only a part of a datagram.
func (p Packet) IsFragment() bool { return p.More || p.Offset > 0 }

// Parse decodes b. The payload shares b's memory.
func Parse(b []byte) (Packet, error) {
	switch {
	case len(b) < headerLen4:
		return Packet{}, errShort
	case b[0]>>4 == 4:
		return parse4(b)
	case b[0]>>4 == 6:
		return parse6(b)
	}
	return Packet{}, fmt.Errorf("IP version %d is not 4 or 6", b[0]>>4)
}

func parse4(b []byte) (Packet, error) {
	header, total := int(b[0]&0xf)*4, int(binary.BigEndian.Uint16(b[2:]))
	if header < headerLen4 || total < header || total > len(b) {
		return Packet{}, errShort
	}
	if Checksum(b[:header]) != 0 {
		return Packet{}, errors.New("IPv4 header checksum is wrong")
	}
	flags := binary.BigEndian.Uint16(b[6:])
	return Packet{
		Source:       netip.AddrFrom4([4]byte(b[12:])),
		Destination:  netip.AddrFrom4([4]byte(b[16:])),
		Protocol:     Protocol(b[9]),
		TrafficClass: b[1],
		ID:           uint32(binary.BigEndian.Uint16(b[4:])),
		Offset:       int(flags&0x1fff) * 8,
		More:         flags&moreFragments4 != 0,
		Payload:      b[header:total],
	}, nil
}

func parse6(b []byte) (Packet, error) {
	total := headerLen6 + int(binary.BigEndian.Uint16(b[4:]))
	if total > len(b) {
		return Packet{}, errShort
	}
	p := Packet{
		Source:       netip.AddrFrom16([16]byte(b[8:])),
		Destination:  netip.AddrFrom16([16]byte(b[24:])),
		Protocol:     Protocol(b[6]),
		TrafficClass: b[0]<<4 | b[1]>>4,
		Payload:      b[headerLen6:total],
	}
	for p.Protocol == hopByHop || p.Protocol == routing || p.Protocol == destinationOptions {
		if len(p.Payload) < 2 || len(p.Payload) < 8+8*int(p.Payload[1]) {
			return Packet{}, errShort
		}
		p.Protocol, p.Payload = Protocol(p.Payload[0]), p.Payload[8+8*int(p.Payload[1]):]
	}
	if p.Protocol == fragment {
		h := p.Payload
		if len(h) < fragmentHeaderLen {
			return Packet{}, errShort
		}
		p.Protocol, p.Payload = Protocol(h[0]), h[fragmentHeaderLen:]
		p.Offset, p.More, p.ID = int(binary.BigEndian.Uint16(h[2:])&^7), h[3]&1 != 0, binary.BigEndian.Uint32(h[4:])
	}
	return p, nil
}

// Marshal encodes p, whose payload is at most MaxPayload octets.
func (p Packet) Marshal() []byte {
	if p.Source.Is4() {
		return p.marshal4()
	}
	return p.marshal6()
}

func (p Packet) marshal4() []byte {
	b := make([]byte, headerLen4, headerLen4+len(p.Payload))
	b[0], b[1], b[8], b[9] = 0x45, p.TrafficClass, hopLimit, byte(p.Protocol)
	flags := uint16(p.Offset / 8)
	if p.More {
		flags |= moreFragments4
	}
	binary.BigEndian.PutUint16(b[2:], uint16(cap(b)))
	binary.BigEndian.PutUint16(b[4:], uint16(p.ID))
	binary.BigEndian.PutUint16(b[6:], flags)
	copy(b[12:16], p.Source.AsSlice())
	copy(b[16:20], p.Destination.AsSlice())
	binary.BigEndian.PutUint16(b[10:], Checksum(b))
	return append(b, p.Payload...)
}

func (p Packet) marshal6() []byte {
	b := make([]byte, headerLen6, headerLen6+fragmentHeaderLen+len(p.Payload))
	b[0], b[1], b[6], b[7] = 0x60|p.TrafficClass>>4, p.TrafficClass<<4, byte(p.Protocol), hopLimit
	if p.isNeighbourDiscovery() {
		b[7] = 255
	}
	copy(b[8:24], p.Source.AsSlice())
	copy(b[24:40], p.Destination.AsSlice())
	if p.IsFragment() {
		place := uint16(p.Offset)
		if p.More {
			place |= 1
		}
		b[6] = byte(fragment)
		b = binary.BigEndian.AppendUint16(append(b, byte(p.Protocol), 0), place)
		b = binary.BigEndian.AppendUint32(b, p.ID)
	}
	b = append(b, p.Payload...)
	binary.BigEndian.PutUint16(b[4:], uint16(len(b)-headerLen6))
	return b
}

// Fragments encodes the datagram p as packets of at most mtu octets.
func (p Packet) Fragments(mtu int) [][]byte {
	room, extension := mtu-headerLen4, 0
	if !p.Source.Is4() {
		room, extension = mtu-headerLen6, fragmentHeaderLen
	}
	if len(p.Payload) <= room {
		return [][]byte{p.Marshal()}
	}
	room = (room - extension) &^ 7
	var packets [][]byte
	for offset := 0; offset < len(p.Payload); offset += room {
		part, end := p, min(offset+room, len(p.Payload))
		part.Offset, part.More, part.Payload = offset, end < len(p.Payload), p.Payload[offset:end]
		packets = append(packets, part.Marshal())
	}
	return packets
}
