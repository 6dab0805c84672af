package mcdata

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/octets"
)

// Content is the type of a payload (clause 15.2.13).
type Content uint8

// The types of payload.
const (
	Text Content = iota + 1
	Binary
	Hyperlinks
	FileURL
)

// Payload is one Payload element.
type Payload struct {
	Content Content
	Data    []byte
}

// The protected payload of TS 33.180 clause 8.5.4.
const (
	// SecurityIEI takes the place of its first octet inside a DATA PAYLOAD.
	SecurityIEI = 0x7a
	// ProtectedHeader is what comes before its ciphertext, the length included.
	ProtectedHeader = 35
	// ProtectionOverhead is how much longer it is than what it holds.
	ProtectionOverhead = ProtectedHeader + 1 + 16

	algorithmAt, ciphertextIEIAt = 11, 32
	// framing is what a DATA PAYLOAD adds to the data of one payload.
	framing = 6
)

// MaxData is the most that one short message can hold, since a protected
// payload's length has two octets.
const MaxData = math.MaxUint16 - framing - (ProtectionOverhead - ProtectedHeader)

// ProtectedLength returns the length of the protected payload that b starts
// with, or 0 if b is too short to tell.
func ProtectedLength(b []byte) int {
	if len(b) < ProtectedHeader {
		return 0
	}
	return ProtectedHeader + int(binary.BigEndian.Uint16(b[ProtectedHeader-2:]))
}

// Data is a DATA PAYLOAD message.
type Data struct {
	// Count is the number of payloads, protected or not.
	Count uint8
	// Protected is the payloads of a one-to-one message, under its PCK.
	Protected []byte
	Payloads  []Payload
}

// Encode returns the message.
func (d *Data) Encode() ([]byte, error) {
	payloads, err := EncodePayloads(d.Payloads)
	return slices.Concat([]byte{byte(DataPayload), d.Count}, d.Protected, payloads), err
}

// DecodeData parses a message that is not protected as a whole. The security
// element is either a protected payload whose first octet is the IEI, or a
// length and then a whole protected payload.
func DecodeData(b []byte) (*Data, error) {
	if len(b) < 2 || Type(b[0]) != DataPayload {
		return nil, errors.New("mcdata: the message is no DATA PAYLOAD")
	}
	d, rest := &Data{Count: b[1]}, b[2:]
	if len(rest) > 0 && rest[0] == SecurityIEI {
		rest = unwrap(rest)
		n := ProtectedLength(rest)
		if n == 0 || n > len(rest) {
			return nil, errors.New("mcdata: the protected payload is cut short")
		}
		d.Protected, rest = slices.Clone(rest[:n]), rest[n:]
	}
	var err error
	d.Payloads, err = DecodePayloads(rest)
	return d, err
}

// unwrap passes over the IEI and the length of a security element that has them
// before its protected payload.
func unwrap(element []byte) []byte {
	inner := element[min(3, len(element)):]
	if n := ProtectedLength(inner); n > 0 && n == int(binary.BigEndian.Uint16(element[1:])) && inner[algorithmAt] != 0 {
		return inner
	}
	return element
}

// DataSize returns how much a DATA PAYLOAD holds, as far as one can tell who has no key for it.
func DataSize(b []byte) int {
	protected, outside := b, 0
	switch {
	case IsProtected(b):
	case len(b) > 2 && b[2] == SecurityIEI:
		protected, outside = unwrap(b[2:]), 2
	default:
		return len(b) - framing
	}
	size := outside + len(protected) - framing - ProtectionOverhead
	if len(protected) > ciphertextIEIAt && protected[ciphertextIEIAt] != ieiPayload {
		size++ // that form has no content type
	}
	return size
}

// EncodePayloads returns a run of Payload elements.
func EncodePayloads(payloads []Payload) ([]byte, error) {
	values := joinPayloads(payloads)
	return octets.Encode(func(c *octets.Coder) { c.Options(octets.Repeated(c, &values, 2, ieiPayload)...) })
}

// DecodePayloads is the inverse of [EncodePayloads].
func DecodePayloads(b []byte) ([]Payload, error) {
	var values [][]byte
	if err := octets.Decode(b, func(c *octets.Coder) { c.Options(octets.Repeated(c, &values, 2, ieiPayload)...) }); err != nil {
		return nil, fmt.Errorf("mcdata: Payload: %w", err)
	}
	return splitPayloads(values)
}

func joinPayloads(payloads []Payload) (values [][]byte) {
	for _, p := range payloads {
		values = append(values, append([]byte{byte(p.Content)}, p.Data...))
	}
	return values
}

func splitPayloads(values [][]byte) (payloads []Payload, err error) {
	for _, value := range values {
		if len(value) == 0 {
			return nil, errors.New("a Payload has no content type")
		}
		payloads = append(payloads, Payload{Content(value[0]), value[1:]})
	}
	return payloads, nil
}
