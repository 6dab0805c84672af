package transmission

import (
	"encoding/binary"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// The fields of TS 24.581 Table 9.2.3.1-1 that floor control lacks.
const (
	fieldResult            floor.FieldID = 15
	fieldMessageName       floor.FieldID = 16
	fieldOverridingID      floor.FieldID = 17
	fieldOverriddenID      floor.FieldID = 18
	fieldReceptionPriority floor.FieldID = 19
	fieldFunctionalAlias   floor.FieldID = 21
	fieldReceptionMode     floor.FieldID = 22
)

// coding ties a field to a member of a message.
type coding struct {
	// value is the member as it is sent: empty if it is absent.
	value []byte
	// read sets the member, and reports whether the field is well formed.
	read func([]byte) bool
}

func (m *Message) appendField(fields []floor.Field, id floor.FieldID) []floor.Field {
	if value := m.field(id).value; len(value) > 0 {
		return append(fields, floor.Field{ID: id, Value: value})
	}
	return fields
}

// field returns the zero coding for an ID that has no member.
func (m *Message) field(id floor.FieldID) coding {
	switch id {
	case floor.FieldPriority:
		return octet(&m.Priority)
	case floor.FieldDuration:
		return word(&m.Duration)
	case floor.FieldRejectCause:
		return member(&m.Reject, 2,
			func(r floor.Reject) []byte { return append(encodeWord(r.Cause), r.Phrase...) },
			func(v []byte) floor.Reject {
				return floor.Reject{Cause: decodeWord[floor.Cause](v), Phrase: string(v[2:])}
			})
	case floor.FieldQueueInfo:
		return member(&m.QueueInfo, 2,
			func(q floor.QueueInfo) []byte { return []byte{q.Position, q.Priority} },
			func(v []byte) floor.QueueInfo { return floor.QueueInfo{Position: v[0], Priority: v[1]} })
	case floor.FieldGrantedParty:
		return text(&m.GrantedParty)
	case floor.FieldPermission:
		return member(&m.Permission, 2, encodeFlag, func(v []byte) bool { return v[0]|v[1] != 0 })
	case floor.FieldUserID:
		return text(&m.UserID)
	case floor.FieldQueueSize:
		return word(&m.QueueSize)
	case floor.FieldSequence:
		return word(&m.Sequence)
	case floor.FieldQueuedUserID:
		return text(&m.QueuedUserID)
	case floor.FieldSource:
		return word(&m.Source)
	case floor.FieldMessageType:
		return member(&m.Acknowledged, 2,
			func(t Type) []byte { return []byte{t.subtype(), 0} },
			func(v []byte) Type { return m.acknowledgedSoFar()&0xf0 | Type(v[0]&0xf) })
	case floor.FieldIndicator:
		return word(&m.Indicator)
	case floor.FieldSSRC:
		return member(&m.SSRC, 4, func(ssrc uint32) []byte { return append(binary.BigEndian.AppendUint32(nil, ssrc), 0, 0) }, binary.BigEndian.Uint32)
	case fieldResult:
		return word(&m.Result)
	case fieldMessageName:
		return m.messageName()
	case fieldOverridingID:
		return text(&m.OverridingID)
	case fieldOverriddenID:
		return text(&m.OverriddenID)
	case fieldReceptionPriority:
		return octet(&m.ReceptionPriority)
	case fieldFunctionalAlias:
		return text(&m.FunctionalAlias)
	case fieldReceptionMode:
		return word(&m.ReceptionMode)
	}
	return coding{}
}

// acknowledgedSoFar lets Message Name and Message Type come in either order.
func (m *Message) acknowledgedSoFar() Type {
	if m.Acknowledged == nil {
		return 0
	}
	return *m.Acknowledged
}

func (m *Message) messageName() coding {
	c := coding{read: func(v []byte) bool {
		t, ok := typeOf(string(v[:min(len(v), 4)]), m.acknowledgedSoFar().subtype())
		m.Acknowledged = &t
		return ok
	}}
	if m.Acknowledged != nil {
		c.value = append([]byte(m.Acknowledged.appName()), 0, 0)
	}
	return c
}

// member is the coding of an optional value of at least size octets.
func member[T any](p **T, size int, encode func(T) []byte, decode func([]byte) T) coding {
	c := coding{read: func(v []byte) bool {
		if len(v) >= size {
			*p = new(decode(v))
		}
		return len(v) >= size
	}}
	if *p != nil {
		c.value = encode(**p)
	}
	return c
}

func word[T ~uint16](p **T) coding { return member(p, 2, encodeWord[T], decodeWord[T]) }

func octet(p **uint8) coding {
	return member(p, 2, func(n uint8) []byte { return []byte{n, 0} }, func(v []byte) uint8 { return v[0] })
}

func text(p *string) coding {
	return coding{[]byte(*p), func(v []byte) bool { *p = string(v); return true }}
}

func encodeWord[T ~uint16](n T) []byte { return binary.BigEndian.AppendUint16(nil, uint16(n)) }
func decodeWord[T ~uint16](v []byte) T { return T(binary.BigEndian.Uint16(v)) }

func encodeFlag(set bool) []byte {
	if set {
		return []byte{0, 1}
	}
	return []byte{0, 0}
}
