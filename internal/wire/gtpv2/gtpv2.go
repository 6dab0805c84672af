// Package gtpv2 codes the GTPv2-C messages of S11 and S5 (TS 29.274).
//
// Each message is a struct whose elements method reads like its table in clause
// 7: element, instance, presence, field. That one list serves both to encode
// and to decode. An optional field at its zero value is absent, and elements
// that no field names are skipped, as clause 7.7.9 asks.
package gtpv2

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// Port is the UDP port to which requests go.
const Port = 2123

// Message is a pointer to one of this package's message structs.
type Message interface {
	Type() MessageType
	elements(*coder)
}

// Header is what precedes the elements of a message.
type Header struct {
	Type MessageType
	// TEID is the receiver's. It is 0 until the receiver has chosen one.
	TEID ident.TEID
	// Sequence has 24 bits. A response repeats that of its request.
	Sequence uint32
}

// CommandBit is set in the sequence number of a command, and so of the request
// that the command triggers (clause 7.6).
const CommandBit = 1 << 23

const (
	version2 = 2 << 5
	flagTEID = 0x08
)

// Errors after which the header cannot be trusted.
var (
	ErrShort   = errors.New("too short for a GTPv2-C header")
	ErrVersion = errors.New("GTP version is not 2")
)

// ErrUnknownType means that the message is not one of this package's.
var ErrUnknownType = errors.New("unknown GTPv2-C message type")

// Error is a fault that clause 7.7 has the receiver report to the sender.
type Error struct {
	Cause Cause
	// Element and Instance name the offending element. Element is 0 if there is none.
	Element, Instance uint8
}

func (e *Error) Error() string {
	if e.Element == 0 {
		return e.Cause.String()
	}
	return fmt.Sprintf("%v: element %d instance %d", e.Cause, e.Element, e.Instance)
}

// Encode returns m as a UDP payload.
func Encode(teid ident.TEID, sequence uint32, m Message) []byte {
	b := append(make([]byte, 0, 128), version2, byte(m.Type()), 0, 0)
	if m.Type() > TypeVersionNotSupported {
		b[0] |= flagTEID
		b = binary.BigEndian.AppendUint32(b, uint32(teid))
	}
	c := coder{out: binary.BigEndian.AppendUint32(b, sequence<<8)}
	m.elements(&c)
	binary.BigEndian.PutUint16(c.out[2:], uint16(len(c.out)-4))
	return c.out
}

// Decode reads a UDP payload. The error is [ErrShort], [ErrVersion],
// [ErrUnknownType] or an *[Error]; with the last two the header is good.
func Decode(b []byte) (Header, Message, error) {
	if len(b) < 8 {
		return Header{}, nil, ErrShort
	}
	if b[0]&0xe0 != version2 {
		return Header{}, nil, ErrVersion
	}
	h, start := Header{Type: MessageType(b[1])}, 8
	if b[0]&flagTEID != 0 {
		if start = 12; len(b) < start {
			return Header{}, nil, ErrShort
		}
		h.TEID = ident.TEID(binary.BigEndian.Uint32(b[4:]))
	}
	h.Sequence = binary.BigEndian.Uint32(b[start-4:]) >> 8
	kind, known := messageKinds[h.Type]
	if !known {
		return h, nil, fmt.Errorf("%w %d", ErrUnknownType, h.Type)
	}
	// Octets after the stated length are a piggybacked message, which a peer
	// sends only if told that it may. None is told so.
	end := 4 + int(binary.BigEndian.Uint16(b[2:]))
	if end < start || end > len(b) {
		return h, nil, &Error{Cause: InvalidLength}
	}
	m := kind.new()
	if err := decodeElements(b[start:end], m.elements); err != nil {
		return h, nil, err
	}
	return h, m, nil
}

// Rejection returns the least message that refuses a request or command of type t.
func Rejection(t MessageType, reason *Error) Message { return &rejection{t.Reply(), *reason} }

type rejection struct {
	reply  MessageType
	reason Error
}

func (r *rejection) Type() MessageType { return r.reply }

func (r *rejection) elements(c *coder) {
	value := causeIE.write(r.reason.Cause)
	if r.reason.Element != 0 {
		value = append(value, r.reason.Element, 0, 0, r.reason.Instance)
	}
	c.put(causeIE.kind, 0, value)
}
