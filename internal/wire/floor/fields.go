package floor

import (
	"bytes"
	"encoding/binary"
)

// encodeField returns the value of a field, or nil if the message lacks it.
func (m *Message) encodeField(id FieldID) []byte {
	switch id {
	case FieldPriority:
		return optional(m.Priority, encodeOctet)
	case FieldDuration:
		return optional(m.Duration, encodeWord)
	case FieldRejectCause:
		return optional(m.Reject, func(r Reject) []byte { return append(encodeWord(r.Cause), r.Phrase...) })
	case FieldQueueInfo:
		return optional(m.QueueInfo, QueueInfo.encode)
	case FieldGrantedParty:
		return encodeText(m.GrantedParty)
	case FieldPermission:
		return optional(m.Permission, func(may bool) []byte { return []byte{0, bit(may)} })
	case FieldUserID:
		return encodeText(m.UserID)
	case FieldQueueSize:
		return optional(m.QueueSize, encodeWord)
	case FieldSequence:
		return optional(m.Sequence, encodeWord)
	case FieldQueuedUserID:
		return encodeText(m.QueuedUserID)
	case FieldSource:
		return optional(m.Source, encodeWord)
	case FieldTrackInfo:
		return optional(m.TrackInfo, TrackInfo.encode)
	case FieldMessageType:
		return optional(m.Acknowledged, encodeOctet)
	case FieldIndicator:
		return optional(m.Indicator, encodeWord)
	case FieldSSRC:
		return optional(m.SSRC, encodeSSRC)
	case FieldGrantedUsers:
		return encodeList(m.GrantedUsers, 0, appendURI)
	case FieldSSRCs:
		// Two spare octets follow the count: the one form that Wireshark reads.
		return encodeList(m.SSRCs, 2, binary.BigEndian.AppendUint32)
	case FieldFunctionalAlias:
		return encodeText(m.FunctionalAlias)
	case FieldFunctionalAliases:
		return encodeList(m.FunctionalAliases, 0, appendURI)
	case FieldLocation:
		return optional(m.Location, func(l Location) []byte { return appendLocation(nil, l) })
	case FieldLocations:
		return encodeList(m.Locations, 0, appendLocation)
	}
	return nil
}

// decodeField stores a field in the message and reports whether it was well
// formed.
func (m *Message) decodeField(id FieldID, v []byte) bool {
	ok := true
	switch id {
	case FieldPriority:
		m.Priority, ok = decodeOctet[uint8](v)
	case FieldDuration:
		m.Duration, ok = decodeWord[uint16](v)
	case FieldRejectCause:
		if ok = len(v) >= 2; ok {
			m.Reject = &Reject{Cause(binary.BigEndian.Uint16(v)), string(v[2:])}
		}
	case FieldQueueInfo:
		if ok = len(v) == 2; ok {
			m.QueueInfo = &QueueInfo{v[0], v[1]}
		}
	case FieldGrantedParty:
		m.GrantedParty = string(v)
	case FieldPermission:
		if ok = len(v) == 2; ok {
			m.Permission = new(v[0]|v[1] != 0)
		}
	case FieldUserID:
		m.UserID = string(v)
	case FieldQueueSize:
		m.QueueSize, ok = decodeWord[uint16](v)
	case FieldSequence:
		m.Sequence, ok = decodeWord[uint16](v)
	case FieldQueuedUserID:
		m.QueuedUserID = string(v)
	case FieldSource:
		m.Source, ok = decodeWord[Source](v)
	case FieldTrackInfo:
		m.TrackInfo, ok = decodeTrackInfo(v)
	case FieldMessageType:
		m.Acknowledged, ok = decodeOctet[Type](v)
	case FieldIndicator:
		m.Indicator, ok = decodeWord[Indicator](v)
	case FieldSSRC:
		if ok = len(v) == 6; ok {
			m.SSRC = new(binary.BigEndian.Uint32(v))
		}
	case FieldGrantedUsers:
		m.GrantedUsers, ok = decodeList(v, 0, cutURI)
	case FieldSSRCs:
		// Implementations put one or two spare octets after the count.
		m.SSRCs, ok = decodeList(v, (len(v)+3)%4, cutSSRC)
	case FieldFunctionalAlias:
		m.FunctionalAlias = string(v)
	case FieldFunctionalAliases:
		m.FunctionalAliases, ok = decodeList(v, 0, cutURI)
	case FieldLocation:
		if ok = len(v) > 0; ok {
			m.Location = &Location{LocationType(v[0]), append([]byte(nil), v[1:]...)}
		}
	case FieldLocations:
		m.Locations, ok = decodeList(v, 0, cutLocation)
	default:
		m.Unknown = append(m.Unknown, Field{id, bytes.Clone(v)})
	}
	return ok
}

func optional[T any](v *T, encode func(T) []byte) []byte {
	if v == nil {
		return nil
	}
	return encode(*v)
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func encodeOctet[T ~uint8](v T) []byte { return []byte{byte(v), 0} }
func encodeWord[T ~uint16](v T) []byte { return binary.BigEndian.AppendUint16(nil, uint16(v)) }
func encodeSSRC(v uint32) []byte       { return append(binary.BigEndian.AppendUint32(nil, v), 0, 0) }
func encodeText(s string) []byte       { return append([]byte(nil), s...) }
func (q QueueInfo) encode() []byte     { return []byte{q.Position, q.Priority} }

func decodeOctet[T ~uint8](v []byte) (*T, bool) {
	if len(v) != 2 {
		return nil, false
	}
	return new(T(v[0])), true
}

func decodeWord[T ~uint16](v []byte) (*T, bool) {
	if len(v) != 2 {
		return nil, false
	}
	return new(T(binary.BigEndian.Uint16(v))), true
}

// encodeList writes a count, spare octets and the items. A count or a length
// that overflows its octet also overflows the field, which Encode refuses.
func encodeList[T any](items []T, spare int, add func([]byte, T) []byte) []byte {
	if items == nil {
		return nil
	}
	b := make([]byte, 1+spare)
	b[0] = byte(len(items))
	for _, item := range items {
		b = add(b, item)
	}
	return b
}

// decodeList reads what encodeList wrote. cut returns the first item of its
// input and that item's size, which is 0 if the item is malformed.
func decodeList[T any](v []byte, spare int, cut func([]byte) (T, int)) ([]T, bool) {
	if len(v) < 1+spare {
		return nil, false
	}
	items := make([]T, v[0])
	v = v[1+spare:]
	for i := range items {
		var n int
		if items[i], n = cut(v); n == 0 {
			return nil, false
		}
		v = v[n:]
	}
	return items, true
}

func appendURI(b []byte, uri string) []byte { return append(append(b, byte(len(uri))), uri...) }

func cutURI(v []byte) (string, int) {
	if len(v) == 0 || len(v) <= int(v[0]) {
		return "", 0
	}
	end := 1 + int(v[0])
	return string(v[1:end]), end
}

func cutSSRC(v []byte) (uint32, int) {
	if len(v) < 4 {
		return 0, 0
	}
	return binary.BigEndian.Uint32(v), 4
}

func appendLocation(b []byte, l Location) []byte { return append(append(b, byte(l.Type)), l.Value...) }

func cutLocation(v []byte) (Location, int) {
	if len(v) == 0 {
		return Location{}, 0
	}
	size, known := LocationType(v[0]).size()
	if !known || len(v) <= size {
		return Location{}, 0
	}
	return Location{LocationType(v[0]), append([]byte(nil), v[1:1+size]...)}, 1 + size
}

func (t TrackInfo) encode() []byte {
	b := appendURI([]byte{bit(t.Queueing)}, t.ParticipantType)
	b = append(b, make([]byte, padding(len(t.ParticipantType)))...)
	for _, reference := range t.References {
		b = binary.BigEndian.AppendUint32(b, reference)
	}
	return b
}

func decodeTrackInfo(v []byte) (*TrackInfo, bool) {
	if len(v) < 2 {
		return nil, false
	}
	n := int(v[1])
	start := 2 + n + padding(n)
	if start > len(v) || (len(v)-start)%4 != 0 {
		return nil, false
	}
	t := &TrackInfo{Queueing: v[0] != 0, ParticipantType: string(v[2 : 2+n])}
	for v = v[start:]; len(v) > 0; v = v[4:] {
		t.References = append(t.References, binary.BigEndian.Uint32(v))
	}
	return t, true
}

func (q QueuedUser) fields() []Field {
	return []Field{{FieldSSRC, encodeSSRC(q.SSRC)}, {FieldQueuedUserID, []byte(q.UserID)}, {FieldQueueInfo, q.Info.encode()}}
}

// decodeQueuedUser reads a queued user from the first three fields, if they are one.
func decodeQueuedUser(f []Field) (QueuedUser, bool) {
	if len(f) < 3 || f[0].ID != FieldSSRC || f[1].ID != FieldQueuedUserID || f[2].ID != FieldQueueInfo ||
		len(f[0].Value) != 6 || len(f[2].Value) != 2 {
		return QueuedUser{}, false
	}
	return QueuedUser{binary.BigEndian.Uint32(f[0].Value), string(f[1].Value), QueueInfo{f[2].Value[0], f[2].Value[1]}}, true
}
