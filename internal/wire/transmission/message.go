// Package transmission encodes the MCVideo transmission control messages of
// TS 24.581 clause 9.2: the RTCP APP packets named MCV0 (from a participant),
// MCV1 (from the server) and MCV2 (from either).
//
// The framing and fields 0 to 14 are those of floor control, so package floor
// supplies the packet and those fields' types. As there, a nil pointer or an
// empty string is a field that is absent.
package transmission

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// Type is a message: the digit of its APP name in the high four bits, and its
// subtype without the acknowledgement bit in the low four.
type Type uint8

// The messages of TS 24.581 Tables 9.2.2.1-1 to 9.2.2.1-3.
const (
	Request              Type = 0x00
	Release              Type = 0x02
	QueuePositionRequest Type = 0x03
	ReceiveRequest       Type = 0x04
	RemoteRequest        Type = 0x07
	RemoteCancelRequest  Type = 0x08

	Granted               Type = 0x10
	Rejected              Type = 0x11
	ArbitrationTaken      Type = 0x12
	ArbitrationRelease    Type = 0x13
	Revoked               Type = 0x14
	QueuePositionInfo     Type = 0x15
	Notification          Type = 0x16
	ReceiveResponse       Type = 0x17
	ReceptionNotification Type = 0x18
	CancelNotify          Type = 0x1a
	RemoteResponse        Type = 0x1b
	RemoteCancelResponse  Type = 0x1c
	OverrideNotification  Type = 0x1d
	EndNotify             Type = 0x1e
	Idle                  Type = 0x1f

	EndRequest           Type = 0x20
	EndResponse          Type = 0x21
	ReceptionEndRequest  Type = 0x22
	ReceptionEndResponse Type = 0x23
	Ack                  Type = 0x24
)

const (
	namePrefix = "MCV"
	ackBit     = 0x10
	lastType   = 0x2f
)

func (t Type) appName() string { return namePrefix + string('0'+rune(t>>4)) }
func (t Type) subtype() uint8  { return uint8(t) & 0xf }

func typeOf(name string, subtype uint8) (Type, bool) {
	digit, ok := strings.CutPrefix(name, namePrefix)
	if !ok || len(digit) != 1 || digit < "0" || digit > "2" {
		return 0, false
	}
	return Type((digit[0]-'0')<<4 | subtype&0xf), true
}

// layout returns a message's name, and the order of its fields where that is
// not the order of their IDs.
func (t Type) layout() (string, []floor.FieldID) {
	type order = []floor.FieldID
	switch t {
	case Request:
		return "Transmission Request", nil
	case Release:
		return "Transmission Release", nil
	case QueuePositionRequest:
		return "Queue Position Request", nil
	case ReceiveRequest:
		return "Receive Media Request", order{floor.FieldUserID, floor.FieldSSRC}
	case RemoteRequest:
		return "Remote Transmission Request", nil
	case RemoteCancelRequest:
		return "Remote Transmission Cancel Request", nil
	case Granted:
		return "Transmission Granted", order{floor.FieldDuration, floor.FieldSSRC}
	case Rejected:
		return "Transmission Rejected", nil
	case ArbitrationTaken:
		return "Transmission Arbitration Taken", nil
	case ArbitrationRelease:
		return "Transmission Arbitration Release", nil
	case Revoked:
		return "Transmission Revoked", nil
	case QueuePositionInfo:
		return "Queue Position Info", order{floor.FieldUserID, floor.FieldSSRC, floor.FieldQueuedUserID}
	case Notification:
		return "Media Transmission Notification", order{floor.FieldUserID, floor.FieldSSRC}
	case ReceiveResponse:
		return "Receive Media Response", order{fieldResult, floor.FieldRejectCause, floor.FieldSSRC}
	case ReceptionNotification:
		return "Media Reception Notification", nil
	case CancelNotify:
		return "Transmission Cancel Request Notify", nil
	case RemoteResponse:
		return "Remote Transmission Response", nil
	case RemoteCancelResponse:
		return "Remote Transmission Cancel Response", nil
	case OverrideNotification:
		return "Media Reception Override Notification", nil
	case EndNotify:
		return "Transmission End Notify", nil
	case Idle:
		return "Transmission Idle", nil
	case EndRequest:
		return "Transmission End Request", order{floor.FieldUserID}
	case EndResponse:
		return "Transmission End Response", nil
	case ReceptionEndRequest:
		return "Media Reception End Request", order{floor.FieldSSRC}
	case ReceptionEndResponse:
		return "Media Reception End Response", nil
	case Ack:
		return "Transmission Control Ack", order{floor.FieldSource, fieldMessageName}
	}
	return fmt.Sprintf("%s subtype %d", t.appName(), t.subtype()), nil
}

// String returns the specification's name of the message.
func (t Type) String() string {
	name, _ := t.layout()
	return name
}

// The causes of Transmission Rejected (clause 9.2.6.2), of Transmission Revoked
// and End Request (clause 9.2.10.2), and of Receive Media Response.
const (
	RejectLimitReached       floor.Cause = 1
	RejectOnlyOneParticipant floor.Cause = 3
	RejectReceiveOnly        floor.Cause = 5

	RevokeOnlyOneClient floor.Cause = 1
	RevokeTooLong       floor.Cause = 2
	RevokeNoPermission  floor.Cause = 3
	RevokePreempted     floor.Cause = 4
	RevokeTerminate     floor.Cause = 5
	RevokeQueued        floor.Cause = 7
	RevokeNoReceiver    floor.Cause = 8

	ReceiveSendOnly    floor.Cause = 5
	ReceiveStreamLimit floor.Cause = 7

	OtherReason floor.Cause = 255
)

// Result is the two octets of the Result field. Any value but zero grants.
type Result uint16

// Implementations disagree on which octet says "granted".
const (
	NotGranted      Result = 0
	GrantedInFirst  Result = 0x0100
	GrantedAsNumber Result = 0x0001
)

// ReceptionMode says whether a receiver has to ask for a stream.
type ReceptionMode uint16

// The modes of clause 9.2.3.22.
const (
	Automatic ReceptionMode = iota
	Manual
)

// Message is one transmission control message.
type Message struct {
	Type        Type
	AckRequired bool
	// Sender is the SSRC of the RTCP header, which need not be a media SSRC.
	Sender uint32

	Priority          *uint8
	Duration          *uint16 // seconds
	Reject            *floor.Reject
	QueueInfo         *floor.QueueInfo
	GrantedParty      string
	Permission        *bool // to request transmission
	UserID            string
	QueueSize         *uint16
	Sequence          *uint16
	QueuedUserID      string
	Source            *floor.Source
	Acknowledged      *Type // the Message Name and Message Type fields
	Indicator         *floor.Indicator
	SSRC              *uint32 // the media SSRC of the transmitter or queued participant
	Result            *Result
	OverridingID      string
	OverriddenID      string
	ReceptionPriority *uint8
	FunctionalAlias   string
	ReceptionMode     *ReceptionMode

	// RemoteID is who makes a Remote Transmission Request. No source gives it an
	// ID of its own, so it is a User ID field before the other.
	RemoteID string
	// Queue is what an off-network Transmission Granted hands over, after QueueSize.
	Queue []floor.QueuedUser
}

// Is reports whether a datagram holds a transmission control message.
func Is(b []byte) bool {
	p, err := floor.DecodePacket(b)
	_, ok := typeOf(p.Name, p.Subtype)
	return err == nil && ok
}

// Encode returns the message as an RTCP packet.
func (m *Message) Encode() ([]byte, error) {
	if m.Type > lastType {
		return nil, fmt.Errorf("transmission: type %#x has no APP name", uint8(m.Type))
	}
	p := floor.Packet{Name: m.Type.appName(), Subtype: m.Type.subtype(), SSRC: m.Sender}
	if m.AckRequired {
		p.Subtype |= ackBit
	}
	if m.RemoteID != "" {
		p.Fields = []floor.Field{{ID: floor.FieldUserID, Value: []byte(m.RemoteID)}}
	}
	_, order := m.Type.layout()
	for id := range fieldReceptionMode + 1 {
		if !slices.Contains(order, id) {
			order = append(order, id)
		}
	}
	for _, id := range order {
		if p.Fields = m.appendField(p.Fields, id); id == floor.FieldQueueSize {
			for _, q := range m.Queue {
				entry := Message{SSRC: &q.SSRC, QueuedUserID: q.UserID, QueueInfo: &q.Info}
				for _, part := range queueEntry() {
					p.Fields = entry.appendField(p.Fields, part)
				}
			}
		}
	}
	return p.Encode()
}

func queueEntry() []floor.FieldID {
	return []floor.FieldID{floor.FieldSSRC, floor.FieldQueuedUserID, floor.FieldQueueInfo}
}

// Decode parses a transmission control message. Unknown fields are skipped, and
// an unknown subtype is left to the receiver to ignore.
func Decode(b []byte) (*Message, error) {
	p, err := floor.DecodePacket(b)
	if err != nil {
		return nil, err
	}
	t, ok := typeOf(p.Name, p.Subtype)
	if !ok {
		return nil, fmt.Errorf("transmission: APP name is %q, not MCV0, MCV1 or MCV2", p.Name)
	}
	m := &Message{Type: t, AckRequired: p.Subtype&ackBit != 0, Sender: p.SSRC}
	for fields := p.Fields; len(fields) > 0; {
		into, n := m, 1
		if t == Granted && m.QueueSize != nil && startsWithQueueEntry(fields) {
			into, n = new(Message), len(queueEntry())
		}
		for _, f := range fields[:n] {
			if t == RemoteRequest && f.ID == floor.FieldUserID {
				m.RemoteID = m.UserID
			}
			if c := into.field(f.ID); c.read != nil && !c.read(f.Value) {
				return nil, fmt.Errorf("transmission: %v: field %d is malformed: % x", t, uint8(f.ID), f.Value)
			}
		}
		if fields = fields[n:]; into != m {
			m.Queue = append(m.Queue, floor.QueuedUser{SSRC: *into.SSRC, UserID: into.QueuedUserID, Info: *into.QueueInfo})
		}
	}
	// Release 18 names the transmitter in field 4, where Release 16 has field 6.
	if m.UserID == "" && slices.Contains([]Type{Notification, EndNotify, EndRequest, EndResponse}, t) {
		m.UserID, m.GrantedParty = m.GrantedParty, ""
	}
	return m, nil
}

func startsWithQueueEntry(fields []floor.Field) bool {
	ids := queueEntry()
	return len(fields) >= len(ids) && slices.EqualFunc(fields[:len(ids)], ids, func(f floor.Field, id floor.FieldID) bool { return f.ID == id })
}
