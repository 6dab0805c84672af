// Package gtpu codes GTPv1-U (TS 29.281), the tunnel protocol of S1-U, S5-U and M1.
//
// Nearly every message is a G-PDU: a user's IP packet behind the TEID that the
// receiver chose for the bearer. The rest keep the path in order: an echo shows
// that the peer is alive, and an error indication that it knows no such TEID.
package gtpu

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// Port is the UDP port of GTP-U.
const Port = 2152

// Type is a message type.
type Type uint8

// The types of Table 6.1-1.
const (
	EchoRequest               Type = 1
	EchoResponse              Type = 2
	ErrorIndication           Type = 26
	SupportedExtensionHeaders Type = 31
	EndMarker                 Type = 254
	GPDU                      Type = 255
)

// ExtensionType is the type of an extension header.
type ExtensionType uint8

// The extension headers of clause 5.2.2 that occur in the EPS.
const (
	UDPPort           ExtensionType = 0x40
	LongPDCPPDUNumber ExtensionType = 0x82
	PDCPPDUNumber     ExtensionType = 0xc0
)

// Extension is an extension header. Encoding pads its content to 4n-2 octets.
type Extension struct {
	Type    ExtensionType
	Content []byte
}

// Message is a GTP-U message.
type Message struct {
	Type        Type
	TEID        ident.TEID
	HasSequence bool
	Sequence    uint16
	Extensions  []Extension
	// Payload is the IP packet of a G-PDU, or the elements of any other message.
	Payload []byte
}

const (
	headerLength  = 8
	version1      = 0x30 // with the bit that tells GTP from GTP'
	flagExtension = 0x04
	flagSequence  = 0x02
	flagNPDU      = 0x01
)

// Encapsulate returns the G-PDU that carries packet.
func Encapsulate(teid ident.TEID, packet []byte) []byte {
	return Message{Type: GPDU, TEID: teid, Payload: packet}.Encode()
}

// Encode returns m as a UDP payload.
func (m Message) Encode() []byte {
	b := append(make([]byte, 0, headerLength+4+len(m.Payload)), version1, byte(m.Type), 0, 0)
	b = binary.BigEndian.AppendUint32(b, uint32(m.TEID))
	if m.HasSequence {
		b[0] |= flagSequence
	}
	if len(m.Extensions) > 0 {
		b[0] |= flagExtension
	}
	if b[0] != version1 {
		b = append(binary.BigEndian.AppendUint16(b, m.Sequence), 0)
		for _, e := range m.Extensions {
			words := (len(e.Content) + 2 + 3) / 4
			b = append(append(b, byte(e.Type), byte(words)), e.Content...)
			b = append(b, make([]byte, 4*words-2-len(e.Content))...)
		}
		b = append(b, 0)
	}
	b = append(b, m.Payload...)
	binary.BigEndian.PutUint16(b[2:], uint16(len(b)-headerLength))
	return b
}

// Decode reads a UDP payload. The message points into b.
func Decode(b []byte) (Message, error) {
	if len(b) < headerLength || b[0]&0xf0 != version1 {
		return Message{}, errors.New("not a GTPv1-U header")
	}
	m, length := Message{Type: Type(b[1]), TEID: ident.TEID(binary.BigEndian.Uint32(b[4:]))}, int(binary.BigEndian.Uint16(b[2:]))
	if length > len(b)-headerLength {
		return Message{}, fmt.Errorf("GTP-U length is %d but %d octets follow", length, len(b)-headerLength)
	}
	rest := b[headerLength : headerLength+length]
	if b[0]&(flagExtension|flagSequence|flagNPDU) != 0 {
		if len(rest) < 4 {
			return Message{}, errors.New("GTP-U optional fields are cut short")
		}
		if b[0]&flagSequence != 0 {
			m.HasSequence, m.Sequence = true, binary.BigEndian.Uint16(rest)
		}
		next := ExtensionType(rest[3])
		rest = rest[4:]
		for b[0]&flagExtension != 0 && next != 0 {
			if len(rest) == 0 || rest[0] == 0 || 4*int(rest[0]) > len(rest) {
				return Message{}, fmt.Errorf("GTP-U extension header %#x has a bad length", uint8(next))
			}
			end := 4 * int(rest[0])
			m.Extensions = append(m.Extensions, Extension{Type: next, Content: rest[1 : end-1]})
			next, rest = ExtensionType(rest[end-1]), rest[end:]
		}
	}
	m.Payload = rest
	return m, nil
}
