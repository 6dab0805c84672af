package mcdata

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/octets"
)

// The types of the messages that are sent without a network.
const (
	OffNetworkMessage      Type = 7
	OffNetworkNotification Type = 8
)

const (
	ieiGroup     = 0x7b
	ieiRecipient = 0x7c
)

// OffNetwork is a short message without a network, or the notification of one
// (clauses 15.1.7 and 15.1.8). With no SIP around it, it names its own parties,
// and with no server to read it, its signalling and its payloads travel as one.
type OffNetwork struct {
	Signal
	Group, Recipient string
	// Count is the number of payloads, protected or not.
	Count uint8
	// Protected is the payloads under a PCK, and Key the I_MESSAGE of that.
	Protected, Key []byte
}

// Name returns the name of the message in the specification.
func (m *OffNetwork) Name() string {
	if m.Type == OffNetworkNotification {
		return "SDS OFF-NETWORK NOTIFICATION"
	}
	return "SDS OFF-NETWORK MESSAGE"
}

// Encode returns the message.
func (m *OffNetwork) Encode() ([]byte, error) {
	payloads := joinPayloads(m.Payloads)
	return octets.Encode(func(c *octets.Coder) { m.layout(c, m.written(), &payloads) })
}

// DecodeOffNetwork parses a message.
func DecodeOffNetwork(b []byte) (*OffNetwork, error) {
	m, payloads, err := decode(b, (*OffNetwork).layout)
	if err != nil {
		return nil, fmt.Errorf("mcdata: %s: %w", m.Name(), err)
	}
	m.Payloads = payloads
	return m, nil
}

func (m *OffNetwork) layout(c *octets.Coder, r reading, payloads *[][]byte) {
	switch octets.Uint(c, &m.Type, 1); m.Type {
	case OffNetworkMessage:
		octets.Uint(c, &m.Date, 5)
		octets.Uint(c, &m.Count, 1)
	case OffNetworkNotification:
		octets.Uint(c, &m.Disposition, 1)
		octets.Uint(c, &m.Date, 5)
	default:
		c.Fail(errors.New("it is no off-network message that is known"))
	}
	m.identifiers(c)
	octets.Sized(c, &m.Sender, 2)
	options := []octets.Option{c.TV(&m.InReplyTo, len(m.ID), ieiInReplyTo), c.TV(&m.Application, r.applicationSize, ieiApplication)}
	options = append(options, m.sdsRequests()...)
	options = append(options, m.security(c, r), octets.TLV(c, &m.Group, 2, ieiGroup), octets.TLV(c, &m.Recipient, 2, ieiRecipient))
	options = append(options, octets.Repeated(c, payloads, 2, ieiPayload)...)
	c.Options(append(options, octets.TLV(c, &m.ExtendedApplication, 2, ieiExtendedApplication))...)
}

// security is a protected payload, in either form of [DecodeData], and then its key.
func (m *OffNetwork) security(c *octets.Coder, r reading) octets.Option {
	if r.wrapped {
		return octets.Option{IEIs: []byte{SecurityIEI}, Code: func() {
			if octets.Sized(c, &m.Protected, 2); len(m.Protected) == 0 || ProtectedLength(m.Protected) != len(m.Protected) {
				c.Fail(errors.New("the security element is not one protected payload"))
			}
			octets.Sized(c, &m.Key, 2)
		}}
	}
	const between = ProtectedHeader - 3 // the IEI and the ciphertext's length
	return octets.Option{IEIs: []byte{SecurityIEI}, Present: m.Protected != nil, Code: func() {
		var header, ciphertext []byte
		if len(m.Protected) >= ProtectedHeader {
			header, ciphertext = m.Protected[1:][:between], m.Protected[ProtectedHeader:]
		}
		c.Fixed(&header, between)
		octets.Sized(c, &ciphertext, 2)
		m.Protected = slices.Concat([]byte{SecurityIEI}, header, binary.BigEndian.AppendUint16(nil, uint16(len(ciphertext))), ciphertext)
		octets.Sized(c, &m.Key, 2)
	}}
}
