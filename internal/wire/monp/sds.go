package monp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/octets"
)

// SDSType is the type of an MCData message without a network (TS 24.282 clause 15.1).
type SDSType uint8

// The types.
const (
	SDSMessage      SDSType = 7
	SDSNotification SDSType = 8
)

func (t SDSType) String() string {
	if t == SDSNotification {
		return "SDS OFF-NETWORK NOTIFICATION"
	}
	return "SDS OFF-NETWORK MESSAGE"
}

// Wanted is the dispositions that a sender asks for, as a set.
type Wanted uint8

// The dispositions that can be asked for.
const (
	WantDelivery Wanted = 1 << iota
	WantRead
)

// Disposition is what has become of a message.
type Disposition uint8

// The dispositions.
const (
	Undelivered Disposition = iota + 1
	Delivered
	Read
	DeliveredAndRead
)

func (d Disposition) String() string {
	if d < Undelivered || d > DeliveredAndRead {
		return fmt.Sprintf("disposition %d", uint8(d))
	}
	return [...]string{"undelivered", "delivered", "read", "delivered and read"}[d-1]
}

// TextContent opens the value of a Payload element that holds text.
const TextContent = 1

// SecurityIEI takes the place of a protected payload's first octet.
const SecurityIEI = 0x7a

const (
	ieiInReplyTo   = 0x21
	ieiApplication = 0x22
	ieiPayload     = 0x78
	ieiGroup       = 0x7b
	ieiRecipient   = 0x7c
	ieiWanted      = 0x80 // in the high half of its octet

	uuidSize = 16
	// securityHeaderSize is what lies between the IEI and the ciphertext's length.
	securityHeaderSize = 32
)

// SDS is an off-network short data message, or the notification of one.
type SDS struct {
	Type         SDSType
	Date         Seconds
	Conversation []byte
	ID           []byte
	// Sender has sent this message or notification.
	Sender      string
	Application *uint8
	Disposition Disposition

	InReplyTo        []byte
	Wanted           Wanted
	Group, Recipient string
	// Count is the number of payloads, protected or not. Each is a content type and the data.
	Count    uint8
	Payloads [][]byte
	// Protected is the payloads under a PCK, and Key the I_MESSAGE of that.
	Protected, Key []byte
}

// IsSDS reports whether a UDP payload carries MCData.
func IsSDS(b []byte) bool { return len(b) > 0 && b[0] == dataCarrier }

// Encode returns the UDP payload.
func (m *SDS) Encode() ([]byte, error) {
	b, err := octets.Encode(m.layout)
	if err != nil {
		return nil, fmt.Errorf("monp: %v: %w", m.Type, err)
	}
	return append([]byte{dataCarrier}, b...), nil
}

// DecodeSDS parses a UDP payload.
func DecodeSDS(b []byte) (*SDS, error) {
	if !IsSDS(b) {
		return nil, errors.New("monp: the message carries no MCData")
	}
	m := new(SDS)
	if err := octets.Decode(b[1:], m.layout); err != nil {
		return nil, fmt.Errorf("monp: MCData: %w", err)
	}
	return m, nil
}

func (m *SDS) layout(c *octets.Coder) {
	switch octets.Uint(c, &m.Type, 1); m.Type {
	case SDSMessage:
		octets.Uint(c, &m.Date, 5)
		octets.Uint(c, &m.Count, 1)
	case SDSNotification:
		octets.Uint(c, &m.Disposition, 1)
		octets.Uint(c, &m.Date, 5)
	default:
		c.Fail(fmt.Errorf("type %#x is unknown", uint8(m.Type)))
	}
	c.Fixed(&m.Conversation, uuidSize)
	c.Fixed(&m.ID, uuidSize)
	octets.Sized(c, &m.Sender, 2)
	options := []octets.Option{c.TV(&m.InReplyTo, uuidSize, ieiInReplyTo), octets.Number(c, &m.Application, 1, ieiApplication)}
	for w := WantDelivery; w <= WantDelivery|WantRead; w++ {
		options = append(options, octets.Option{IEIs: []byte{ieiWanted | byte(w)}, Present: m.Wanted == w, Code: func() { m.Wanted = w }})
	}
	options = append(options, m.security(c), octets.TLV(c, &m.Group, 2, ieiGroup), octets.TLV(c, &m.Recipient, 2, ieiRecipient))
	c.Options(append(options, octets.Repeated(c, &m.Payloads, 2, ieiPayload)...)...)
}

func (m *SDS) security(c *octets.Coder) octets.Option {
	return octets.Option{IEIs: []byte{SecurityIEI}, Present: m.Protected != nil, Code: func() {
		var header, ciphertext []byte
		if len(m.Protected) >= 1+securityHeaderSize+2 {
			header, ciphertext = m.Protected[1:][:securityHeaderSize], m.Protected[1+securityHeaderSize+2:]
		}
		c.Fixed(&header, securityHeaderSize)
		octets.Sized(c, &ciphertext, 2)
		m.Protected = slices.Concat([]byte{SecurityIEI}, header, []byte{byte(len(ciphertext) >> 8), byte(len(ciphertext))}, ciphertext)
		octets.Sized(c, &m.Key, 2)
	}}
}

// EncodePayloads returns Payload elements as they are protected.
func EncodePayloads(payloads [][]byte) ([]byte, error) {
	return octets.Encode(func(c *octets.Coder) { c.Options(octets.Repeated(c, &payloads, 2, ieiPayload)...) })
}

// DecodePayloads is the inverse of [EncodePayloads].
func DecodePayloads(b []byte) (payloads [][]byte, err error) {
	err = octets.Decode(b, func(c *octets.Coder) { c.Options(octets.Repeated(c, &payloads, 2, ieiPayload)...) })
	return payloads, err
}
