// Package mcdata codes the messages of TS 24.282 clause 15, and the
// description of a file that they share with SDP (RFC 5547).
//
// A short message travels as two bodies: a [Signal] that the server reads, and
// [Data] that only the recipients can. A file is announced by a Signal alone, and
// a third kind of Signal reports what has become of either. Without a network,
// an [OffNetwork] message is all in one.
package mcdata

import (
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/octets"
)

// The media types of a [Signal], of [Data] and of a file in MSRP.
const (
	SignallingType = "application/vnd.3gpp.mcdata-signalling"
	PayloadType    = "application/vnd.3gpp.mcdata-payload"
	FileType       = "application/vnd.3gpp.mcdata-file"
)

// Type is the low six bits of a message's first octet (clause 15.2.2).
type Type uint8

// The message types.
const (
	SDSSignalling   Type = 1
	FDSignalling    Type = 2
	DataPayload     Type = 3
	SDSNotification Type = 5
	FDNotification  Type = 6
)

// Protected is the bit of the first octet that marks an encrypted message.
const Protected = 0x40

// IsProtected reports whether b is a whole message under encryption.
func IsProtected(b []byte) bool { return len(b) > 0 && b[0]&Protected != 0 }

func (t Type) String() string {
	switch t {
	case SDSSignalling:
		return "SDS SIGNALLING PAYLOAD"
	case FDSignalling:
		return "FD SIGNALLING PAYLOAD"
	case DataPayload:
		return "DATA PAYLOAD"
	case SDSNotification:
		return "SDS NOTIFICATION"
	case FDNotification:
		return "FD NOTIFICATION"
	}
	return fmt.Sprintf("message type %#x", uint8(t))
}

// Wanted is the notifications that a sender asks for, as a set.
type Wanted uint8

// What can be asked for. Of a file, WantDelivery asks that its download be reported.
const (
	WantDelivery Wanted = 1 << iota
	WantRead
)

// Disposition is what a notification reports. Its meaning depends on the message type.
type Disposition uint8

// The dispositions of a short message (clause 15.2.5).
const (
	Undelivered Disposition = iota + 1
	Delivered
	Read
	DeliveredAndRead
)

// The dispositions of a file (clause 15.2.6).
const (
	Accepted Disposition = iota + 1
	Rejected
	Completed
	Deferred
)

const (
	ieiInReplyTo           = 0x21
	ieiApplication         = 0x22
	ieiSender              = 0x51
	ieiApplicationMetadata = 0x53
	ieiPayload             = 0x78
	ieiMetadata            = 0x79
	ieiExtendedApplication = 0x7d
	ieiLocation            = 0x7e
	// These share their octet with their value.
	ieiSDSRequest = 0x80
	ieiFDRequest  = 0x90
	ieiMandatory  = 0xa0
)

// Signal is any message but a DATA PAYLOAD.
type Signal struct {
	Type Type
	// Date is in seconds since 1970.
	Date             uint64
	Conversation, ID uuid.UUID
	// Application has 1 octet or 16.
	Application []byte
	// Sender names the user where SIP does not, as in a group's session.
	Sender              string
	ExtendedApplication []byte

	// Disposition is in a notification only, and the rest in the others.
	Disposition                   Disposition
	InReplyTo                     []byte
	Wanted                        Wanted
	Location, ApplicationMetadata []byte

	// Mandatory, Payloads and Metadata are of a file.
	Mandatory bool
	Payloads  []Payload
	Metadata  string
}

// IsNotification reports whether m is about an earlier message.
func (m *Signal) IsNotification() bool { return m.Type == SDSNotification || m.Type == FDNotification }

// Capability returns the half of MCData to which m belongs.
func (m *Signal) Capability() mcservice.Capability {
	if m.Type == FDSignalling || m.Type == FDNotification {
		return mcservice.FD
	}
	return mcservice.SDS
}

// Outcome names the disposition of a notification.
func (m *Signal) Outcome() string {
	names := []string{"undelivered", "delivered", "read", "delivered and read", "prevented by the system"}
	if m.Type == FDNotification {
		names = []string{"accepted", "rejected", "completed", "deferred"}
	}
	if i := int(m.Disposition) - 1; i >= 0 && i < len(names) {
		return names[i]
	}
	return fmt.Sprintf("disposition %d", m.Disposition)
}

// URL returns where the file of an FD SIGNALLING PAYLOAD is, or "".
func (m *Signal) URL() string {
	if len(m.Payloads) != 1 || m.Payloads[0].Content != FileURL {
		return ""
	}
	return string(m.Payloads[0].Data)
}

// Encode returns the message in clear.
func (m *Signal) Encode() ([]byte, error) {
	payloads := joinPayloads(m.Payloads)
	return octets.Encode(func(c *octets.Coder) { m.layout(c, m.written(), &payloads) })
}

// DecodeSignal parses a message in clear.
func DecodeSignal(b []byte) (*Signal, error) {
	m, payloads, err := decode(b, (*Signal).layout)
	if err != nil {
		return nil, fmt.Errorf("mcdata: %v: %w", m.Type, err)
	}
	m.Payloads = payloads
	return m, nil
}

func (m *Signal) identifiers(c *octets.Coder) {
	for _, id := range []*uuid.UUID{&m.Conversation, &m.ID} {
		value := id[:]
		c.Fixed(&value, len(id))
		copy(id[:], value)
	}
}

func (m *Signal) request(iei byte, w Wanted) octets.Option {
	return octets.Option{IEIs: []byte{iei | byte(w)}, Present: m.Wanted == w, Code: func() { m.Wanted = w }}
}

func (m *Signal) sdsRequests() []octets.Option {
	return []octets.Option{m.request(ieiSDSRequest, WantDelivery), m.request(ieiSDSRequest, WantRead), m.request(ieiSDSRequest, WantDelivery|WantRead)}
}

func (m *Signal) layout(c *octets.Coder, r reading, payloads *[][]byte) {
	octets.Uint(c, &m.Type, 1)
	if m.IsNotification() {
		octets.Uint(c, &m.Disposition, 1)
	}
	octets.Uint(c, &m.Date, 5)
	m.identifiers(c)
	options := []octets.Option{c.TV(&m.InReplyTo, len(m.ID), ieiInReplyTo), c.TV(&m.Application, r.applicationSize, ieiApplication)}
	switch m.Type {
	case SDSSignalling:
		options = append(options, m.sdsRequests()...)
	case FDSignalling:
		options = append(options, m.request(ieiFDRequest, WantDelivery), c.Flag(&m.Mandatory, ieiMandatory|1))
		options = append(options, octets.Repeated(c, payloads, 2, ieiPayload)...)
		options = append(options, octets.TLV(c, &m.Metadata, 2, ieiMetadata))
	case SDSNotification, FDNotification:
	default:
		c.Fail(errors.New("it is no signalling message that is known"))
	}
	c.Options(append(options,
		octets.TLV(c, &m.ExtendedApplication, 2, ieiExtendedApplication), octets.TLV(c, &m.Location, 2, ieiLocation),
		octets.TLV(c, &m.Sender, 2, ieiSender), octets.TLV(c, &m.ApplicationMetadata, 2, ieiApplicationMetadata),
	)...)
}
