package ip

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

const udpHeaderLen = 8

// MaxUDPPayload is the most that one UDP datagram can carry.
const MaxUDPPayload = MaxPayload - udpHeaderLen

// Datagram is a UDP datagram with its addresses.
type Datagram struct {
	Source, Destination netip.AddrPort
	Data                []byte
}

// Packet encodes d as the payload of an unfragmented packet.
func (d Datagram) Packet() Packet {
	b := make([]byte, udpHeaderLen, udpHeaderLen+len(d.Data))
	binary.BigEndian.PutUint16(b, d.Source.Port())
	binary.BigEndian.PutUint16(b[2:], d.Destination.Port())
	binary.BigEndian.PutUint16(b[4:], uint16(cap(b)))
	b = append(b, d.Data...)
	p := Packet{Source: d.Source.Addr(), Destination: d.Destination.Addr(), Protocol: UDP, Payload: b}
	sum := p.PayloadChecksum()
	if sum == 0 {
		sum = 0xffff // zero means "none"
	}
	binary.BigEndian.PutUint16(b[6:], sum)
	return p
}

// Datagram decodes the payload of a whole UDP packet.
func (p Packet) Datagram() (Datagram, error) {
	b := p.Payload
	if p.Protocol != UDP || p.IsFragment() {
		return Datagram{}, errors.New("packet is not a whole UDP datagram")
	}
	if len(b) < udpHeaderLen || int(binary.BigEndian.Uint16(b[4:])) != len(b) {
		return Datagram{}, errors.New("UDP length differs from the packet's")
	}
	if binary.BigEndian.Uint16(b[6:]) != 0 && p.PayloadChecksum() != 0 {
		return Datagram{}, errors.New("UDP checksum is wrong")
	}
	source, destination, _ := p.Endpoints()
	return Datagram{Source: source, Destination: destination, Data: b[udpHeaderLen:]}, nil
}

// Endpoints returns the addresses and ports of a UDP or TCP packet. It reports
// false if p has no ports.
func (p Packet) Endpoints() (source, destination netip.AddrPort, ok bool) {
	if p.Protocol != UDP && p.Protocol != TCP || p.Offset > 0 || len(p.Payload) < 4 {
		return source, destination, false
	}
	return netip.AddrPortFrom(p.Source, binary.BigEndian.Uint16(p.Payload)),
		netip.AddrPortFrom(p.Destination, binary.BigEndian.Uint16(p.Payload[2:])), true
}

// PayloadChecksum is the checksum of the payload and its pseudo-header. It is
// zero for a payload that holds its right checksum.
func (p Packet) PayloadChecksum() uint16 {
	pseudo := sum(p.Source.AsSlice()) + sum(p.Destination.AsSlice()) + uint64(p.Protocol) + uint64(len(p.Payload))
	return fold(pseudo + sum(p.Payload))
}

// Checksum is the Internet checksum of RFC 1071.
func Checksum(b []byte) uint16 { return fold(sum(b)) }

func sum(b []byte) (total uint64) {
	for ; len(b) >= 4; b = b[4:] {
		total += uint64(binary.BigEndian.Uint32(b))
	}
	var tail [4]byte
	copy(tail[:], b)
	return total + uint64(binary.BigEndian.Uint32(tail[:]))
}

func fold(total uint64) uint16 {
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return ^uint16(total)
}
