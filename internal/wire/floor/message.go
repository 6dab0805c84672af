// Package floor encodes the MCPTT floor control messages of TS 24.380
// clause 8.2: the RTCP APP packets named "MCPT".
//
// A [Message] has a member for every field. A nil pointer, a nil slice or an
// empty string is a field that is absent:
//
//	floor.Message{Type: floor.Granted, AckRequired: true, Duration: new(uint16(30))}
//
// Fields are written in the order of the message's table, and read in any
// order. [Packet] is the framing underneath, for the other APP names and for
// callers that need to see exactly which fields came.
package floor

import (
	"fmt"
	"slices"
)

// Name is the RTCP APP name of floor control.
const Name = "MCPT"

// Type is a message's RTCP subtype without the acknowledgement bit.
type Type uint8

// The messages of TS 24.380 Table 8.2.2.1-1.
const (
	Request              Type = 0
	Granted              Type = 1
	Taken                Type = 2
	Deny                 Type = 3
	Release              Type = 4
	Idle                 Type = 5
	Revoke               Type = 6
	QueuePositionRequest Type = 8
	QueuePositionInfo    Type = 9
	Ack                  Type = 10
	ReleaseMultiTalker   Type = 15
)

const ackBit = 0x10

// layout returns a message's name and the order of its fields.
func (t Type) layout() (string, []FieldID) {
	switch t {
	case Request:
		return "Floor Request", []FieldID{FieldPriority, FieldUserID, FieldTrackInfo, FieldIndicator, FieldFunctionalAlias, FieldLocation}
	case Granted:
		return "Floor Granted", []FieldID{FieldDuration, FieldSSRC, FieldPriority, FieldUserID, FieldQueueSize, FieldTrackInfo, FieldIndicator}
	case Taken:
		return "Floor Taken", []FieldID{
			FieldUserID, FieldGrantedParty, FieldPermission, FieldSequence, FieldTrackInfo, FieldIndicator, FieldSSRC,
			FieldFunctionalAlias, FieldGrantedUsers, FieldSSRCs, FieldFunctionalAliases, FieldLocation, FieldLocations,
		}
	case Deny:
		return "Floor Deny", []FieldID{FieldRejectCause, FieldUserID, FieldTrackInfo, FieldIndicator}
	case Release:
		return "Floor Release", []FieldID{FieldUserID, FieldTrackInfo, FieldIndicator}
	case Idle:
		return "Floor Idle", []FieldID{FieldSequence, FieldTrackInfo, FieldIndicator}
	case Revoke:
		return "Floor Revoke", []FieldID{FieldRejectCause, FieldTrackInfo, FieldIndicator}
	case QueuePositionRequest:
		return "Floor Queue Position Request", []FieldID{FieldUserID, FieldTrackInfo}
	case QueuePositionInfo:
		return "Floor Queue Position Info", []FieldID{FieldUserID, FieldSSRC, FieldQueuedUserID, FieldQueueInfo, FieldTrackInfo, FieldIndicator}
	case Ack:
		return "Floor Ack", []FieldID{FieldSource, FieldMessageType, FieldTrackInfo, FieldLocation}
	case ReleaseMultiTalker:
		return "Floor Release Multi Talker", []FieldID{FieldUserID, FieldIndicator}
	}
	return fmt.Sprintf("MCPT subtype %d", uint8(t)), nil
}

// String returns the specification's name of the message.
func (t Type) String() string {
	name, _ := t.layout()
	return name
}

// Message is one floor control message.
type Message struct {
	Type        Type
	AckRequired bool
	// Sender is the SSRC of the RTCP header, which need not be an audio SSRC.
	Sender uint32

	Priority          *uint8
	Duration          *uint16 // seconds
	Reject            *Reject
	QueueInfo         *QueueInfo
	GrantedParty      string
	Permission        *bool // to request the floor
	UserID            string
	QueueSize         *uint16
	Sequence          *uint16
	QueuedUserID      string
	Source            *Source
	TrackInfo         *TrackInfo
	Acknowledged      *Type // the Message Type field
	Indicator         *Indicator
	SSRC              *uint32 // the audio SSRC of the granted or queued participant
	GrantedUsers      []string
	SSRCs             []uint32
	FunctionalAlias   string
	FunctionalAliases []string
	Location          *Location
	Locations         []Location

	// Queue is the queue that an off-network Floor Granted hands over. It is
	// written after QueueSize, and so only with it.
	Queue []QueuedUser
	// Unknown holds the fields of later releases.
	Unknown []Field
}

// Encode returns the message as an RTCP packet. A field that the message's
// table does not list is written after those that it does.
func (m *Message) Encode() ([]byte, error) {
	if m.Type >= ackBit {
		return nil, fmt.Errorf("floor: type %d does not fit four bits", m.Type)
	}
	p := Packet{Name: Name, Subtype: uint8(m.Type), SSRC: m.Sender}
	if m.AckRequired {
		p.Subtype |= ackBit
	}
	_, order := m.Type.layout()
	for id := range FieldLocations + 1 {
		if !slices.Contains(order, id) {
			order = append(order, id)
		}
	}
	for _, id := range order {
		value := m.encodeField(id)
		if value == nil {
			continue
		}
		p.Fields = append(p.Fields, Field{id, value})
		if id == FieldQueueSize {
			for _, q := range m.Queue {
				p.Fields = append(p.Fields, q.fields()...)
			}
		}
	}
	p.Fields = append(p.Fields, m.Unknown...)
	return p.Encode()
}

// Decode parses a floor control message. A subtype that this release does not
// define is no error: TS 24.380 clause 8.1.4 has the receiver ignore it.
func Decode(b []byte) (*Message, error) {
	p, err := DecodePacket(b)
	if err != nil {
		return nil, err
	}
	if p.Name != Name {
		return nil, fmt.Errorf("floor: APP name is %q, not %s", p.Name, Name)
	}
	m := &Message{Type: Type(p.Subtype &^ ackBit), AckRequired: p.Subtype&ackBit != 0, Sender: p.SSRC}
	for fields := p.Fields; len(fields) > 0; fields = fields[1:] {
		if m.Type == Granted && m.QueueSize != nil {
			if q, ok := decodeQueuedUser(fields); ok {
				m.Queue = append(m.Queue, q)
				fields = fields[2:]
				continue
			}
		}
		f := fields[0]
		if !m.decodeField(f.ID.current(), f.Value) {
			return nil, fmt.Errorf("floor: %v: malformed %v % x", m.Type, f.ID.current(), f.Value)
		}
	}
	return m, nil
}
