package floor

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Packet is an RTCP APP packet whose data is a list of fields. Floor control,
// pre-established session control and MCVideo transmission control share this
// framing (TS 24.380 clause 8.1) and differ in Name.
type Packet struct {
	Name    string // four ASCII characters
	Subtype uint8  // five bits
	SSRC    uint32
	Fields  []Field
}

// Field is one field of a [Packet], without its length and padding.
type Field struct {
	ID    FieldID
	Value []byte
}

const (
	rtcpVersion  = 2
	rtcpAPP      = 204
	headerLength = 12
	// Fields from this ID up have a length of two octets.
	firstLongField FieldID = 192
)

// ErrNoAPP is returned for well-formed RTCP that holds no APP packet, such as
// a receiver report sent to keep a NAT binding open.
var ErrNoAPP = errors.New("floor: no RTCP APP packet")

// Encode returns the packet's octets.
func (p Packet) Encode() ([]byte, error) {
	if len(p.Name) != 4 || p.Subtype > 0x1f {
		return nil, fmt.Errorf("floor: name %q or subtype %d does not fit the header", p.Name, p.Subtype)
	}
	b := append(make([]byte, 0, 64), rtcpVersion<<6|p.Subtype, rtcpAPP, 0, 0)
	b = append(binary.BigEndian.AppendUint32(b, p.SSRC), p.Name...)
	for _, f := range p.Fields {
		b = append(b, byte(f.ID))
		switch n := len(f.Value); {
		case f.ID >= firstLongField && n <= 0xffff:
			b = binary.BigEndian.AppendUint16(b, uint16(n))
		case n <= 0xff:
			b = append(b, byte(n))
		default:
			return nil, fmt.Errorf("floor: %v of %d octets is too long", f.ID, n)
		}
		b = append(b, f.Value...)
		b = append(b, make([]byte, padding(len(b)))...)
	}
	words := len(b)/4 - 1
	if words > 0xffff {
		return nil, fmt.Errorf("floor: a packet of %d octets is too long", len(b))
	}
	binary.BigEndian.PutUint16(b[2:], uint16(words))
	return b, nil
}

// DecodePacket returns the first APP packet of a datagram, which may be a
// compound RTCP packet. The fields' values share memory with b.
func DecodePacket(b []byte) (Packet, error) {
	for {
		if len(b) < 4 || b[0]>>6 != rtcpVersion {
			return Packet{}, errors.New("floor: not an RTCP packet")
		}
		length := 4 * (int(binary.BigEndian.Uint16(b[2:])) + 1)
		if length > len(b) {
			return Packet{}, fmt.Errorf("floor: RTCP length is %d octets, but %d came", length, len(b))
		}
		if b[1] == rtcpAPP {
			return decodeAPP(b[:length])
		}
		if b = b[length:]; len(b) == 0 {
			return Packet{}, ErrNoAPP
		}
	}
}

func decodeAPP(b []byte) (Packet, error) {
	end := len(b)
	if b[0]&0x20 != 0 {
		end -= int(b[end-1])
	}
	if end < headerLength {
		return Packet{}, errors.New("floor: the APP header is cut short")
	}
	p := Packet{Name: string(b[8:12]), Subtype: b[0] & 0x1f, SSRC: binary.BigEndian.Uint32(b[4:])}
	for b = b[headerLength:end]; len(b) > 0; {
		if len(b) < 4 {
			return Packet{}, errors.New("floor: a field is cut short")
		}
		id, start, n := FieldID(b[0]), 2, int(b[1])
		if id >= firstLongField {
			start, n = 3, int(binary.BigEndian.Uint16(b[1:]))
		}
		stop := start + n
		if stop > len(b) {
			return Packet{}, fmt.Errorf("floor: %v claims %d octets, but %d are left", id, n, len(b)-start)
		}
		p.Fields = append(p.Fields, Field{id, b[start:stop:stop]})
		b = b[min(stop+padding(stop), len(b)):]
	}
	return p, nil
}

// padding returns how many octets take n to a multiple of four.
func padding(n int) int { return -n & 3 }
