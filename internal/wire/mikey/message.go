// Package mikey encodes and decodes MIKEY messages (RFC 3830) with the
// payloads that MIKEY-SAKKE needs (RFC 6043, RFC 6509, TS 33.180 annex E).
//
// A message is a header, a chain of payloads in which each names the type of
// the next, and a signature. Payloads have no common length field, so a
// message with a payload of unknown type cannot be read. The package does no
// cryptography: see package mckey for what the fields mean.
package mikey

import (
	"errors"
	"fmt"

	"golang.org/x/crypto/cryptobyte"
)

// ContentType is the media type of a MIKEY message in a MIME body.
const ContentType = "application/mikey"

// Values of header fields and of the signature type.
const (
	Version       = 1
	DataTypeSAKKE = 26 // an I_MESSAGE of RFC 6509
	PRFHMACSHA256 = 1

	MapEmpty     = 1 // RFC 4563
	MapGenericID = 2 // RFC 6043

	SignatureECCSI = 2
)

// The bit that shares an octet with the PRF in the header, and with the
// number of policies in a crypto session.
const topBit = 0x80

// Message is a signed MIKEY message of version 1.
type Message struct {
	DataType uint8
	V        bool // the initiator expects a verification message
	PRF      uint8
	CSBID    uint32
	MapType  uint8
	Sessions []CryptoSession // only with MapGenericID
	Payloads []Payload       // in wire order, without the signature

	SignatureType uint8
	Signature     []byte
}

// CryptoSession is an entry of a GENERIC-ID map (RFC 6043 section 6.1.1).
type CryptoSession struct {
	ID       uint8
	Protocol uint8 // 0 is SRTP
	S        bool  // Data holds the rollover counter and sequence number
	Policies []uint8
	Data     []byte
	SPI      []byte
}

// All returns the payloads of type P, in wire order.
func All[P Payload](m *Message) []P {
	var found []P
	for _, payload := range m.Payloads {
		if p, ok := payload.(P); ok {
			found = append(found, p)
		}
	}
	return found
}

// ID returns the first identity that has the given role.
func (m *Message) ID(role Role) (ID, bool) {
	for _, id := range All[ID](m) {
		if id.Role == role {
			return id, true
		}
	}
	return ID{}, false
}

// Encode returns the message's octets. The signature covers all of them that
// precede its value, so a signer encodes with a placeholder of the right length
// and then overwrites the end.
func (m *Message) Encode() ([]byte, error) {
	if len(m.Sessions) > 0xff || m.PRF >= topBit || m.SignatureType > 0xf || len(m.Signature) > 0xfff {
		return nil, errors.New("MIKEY: a header or signature field is out of range")
	}
	typeAt := func(i int) uint8 {
		if i == len(m.Payloads) {
			return uint8(TypeSignature)
		}
		return uint8(m.Payloads[i].Type())
	}
	var b cryptobyte.Builder
	b.AddBytes([]byte{Version, m.DataType, typeAt(0), withTopBit(m.PRF, m.V)})
	b.AddUint32(m.CSBID)
	b.AddBytes([]byte{uint8(len(m.Sessions)), m.MapType})
	for _, s := range m.Sessions {
		if len(s.Policies) >= topBit {
			return nil, errors.New("MIKEY: a crypto session has over 127 policies")
		}
		b.AddBytes([]byte{s.ID, s.Protocol, withTopBit(uint8(len(s.Policies)), s.S)})
		b.AddBytes(s.Policies)
		b.AddUint16LengthPrefixed(octets(s.Data))
		b.AddUint8LengthPrefixed(octets(s.SPI))
	}
	for i, payload := range m.Payloads {
		b.AddUint8(typeAt(i + 1))
		payload.encode(&b)
	}
	b.AddUint16(uint16(m.SignatureType)<<12 | uint16(len(m.Signature)))
	b.AddBytes(m.Signature)
	data, err := b.Bytes()
	if err != nil {
		return nil, fmt.Errorf("MIKEY: %w", err)
	}
	return data, nil
}

// Decode reads a message. The result's slices point into data.
func Decode(data []byte) (*Message, error) {
	m := new(Message)
	in := cryptobyte.String(data)
	next, err := m.decodeHeader(&in)
	if err != nil {
		return nil, err
	}
	for next != TypeSignature {
		var payload Payload
		if payload, next, err = decodePayload(next, &in); err != nil {
			return nil, err
		}
		m.Payloads = append(m.Payloads, payload)
	}
	var typeAndLength uint16
	if !in.ReadUint16(&typeAndLength) || !in.ReadBytes(&m.Signature, int(typeAndLength&0xfff)) {
		return nil, errors.New("MIKEY: the signature is cut short")
	}
	m.SignatureType = uint8(typeAndLength >> 12)
	if !in.Empty() {
		return nil, fmt.Errorf("MIKEY: %d octets follow the signature", len(in))
	}
	return m, nil
}

func (m *Message) decodeHeader(in *cryptobyte.String) (first PayloadType, err error) {
	var version, next, sessions uint8
	if !readEach(in, &version, &m.DataType, &next, &m.PRF) || !in.ReadUint32(&m.CSBID) || !readEach(in, &sessions, &m.MapType) {
		return 0, errors.New("MIKEY: the header is cut short")
	}
	m.V, m.PRF = m.PRF&topBit != 0, m.PRF&^topBit
	if version != Version {
		return 0, fmt.Errorf("MIKEY: version %d is not supported", version)
	}
	if sessions > 0 && m.MapType != MapGenericID {
		return 0, fmt.Errorf("MIKEY: crypto sessions in a map of type %d are not supported", m.MapType)
	}
	for range sessions {
		var (
			s        CryptoSession
			policies uint8
		)
		if !readEach(in, &s.ID, &s.Protocol, &policies) || !in.ReadBytes(&s.Policies, int(policies&^topBit)) ||
			!readLong(in, &s.Data) || !readShort(in, &s.SPI) {
			return 0, errors.New("MIKEY: the crypto session map is cut short")
		}
		s.S = policies&topBit != 0
		m.Sessions = append(m.Sessions, s)
	}
	return PayloadType(next), nil
}

func withTopBit(value uint8, set bool) uint8 {
	if set {
		return value | topBit
	}
	return value
}

func octets(data []byte) cryptobyte.BuilderContinuation {
	return func(b *cryptobyte.Builder) { b.AddBytes(data) }
}

func readEach(in *cryptobyte.String, fields ...*uint8) bool {
	for _, field := range fields {
		if !in.ReadUint8(field) {
			return false
		}
	}
	return true
}

// readShort reads a value behind a length of one octet.
func readShort(in *cryptobyte.String, value *[]byte) bool {
	return in.ReadUint8LengthPrefixed((*cryptobyte.String)(value))
}

// readLong reads a value behind a length of two octets.
func readLong(in *cryptobyte.String, value *[]byte) bool {
	return in.ReadUint16LengthPrefixed((*cryptobyte.String)(value))
}
