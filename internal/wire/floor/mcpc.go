package floor

import (
	"bytes"
	"fmt"
)

// CallControlName is the RTCP APP name of the call control of a pre-established
// session (TS 24.380 clause 8.3).
const CallControlName = "MCPC"

// CallControlType is a message's RTCP subtype without the acknowledgement bit.
type CallControlType uint8

// The messages of TS 24.380 Table 8.3.2-1.
const (
	Connect CallControlType = iota
	Disconnect
	Acknowledge
)

func (t CallControlType) String() string {
	if t > Acknowledge {
		return fmt.Sprintf("MCPC subtype %d", uint8(t))
	}
	return [...]string{"Connect", "Disconnect", "Acknowledge"}[t]
}

// SessionType is the kind of call that a session identity names.
type SessionType uint8

// The types of TS 24.380 clause 8.3.3.3.
const (
	NoSessionType      SessionType = 0
	PrivateSession     SessionType = 1
	PrearrangedSession SessionType = 3
	ChatSession        SessionType = 4
)

// ReasonCode is a client's answer to a Connect.
type ReasonCode uint16

// The codes of TS 24.380 clause 8.3.3.8.
const (
	Accepted ReasonCode = iota
	Busy
	NotAccepted
	KeyNotAuthentic
)

// MediaStreams numbers, from 1, the m= lines that a call uses. Control is 0 in a
// call without floor control.
type MediaStreams struct {
	Audio, Control uint8
}

// The fields of TS 24.380 Table 8.3.3.1-2.
const (
	fieldMediaStreams FieldID = iota
	fieldSessionIdentity
	fieldWarningText
	fieldGroupIdentity
	fieldAnswerState
	fieldInvitingUser
	fieldReasonCode
	fieldPCK FieldID = 192
)

// CallControl is a Connect, a Disconnect or an Acknowledge. As in a [Message],
// a nil or empty member is a field that is absent.
type CallControl struct {
	Type        CallControlType
	AckRequired bool
	Sender      uint32

	SessionType SessionType // goes with Session
	Session     string
	Group       string
	Streams     *MediaStreams
	Warning     string
	Confirmed   *bool // the Answer State field
	Inviter     string
	PCK         []byte // a MIKEY I_MESSAGE
	Reason      *ReasonCode
}

// Encode returns the message as an RTCP packet.
func (m *CallControl) Encode() ([]byte, error) {
	p := Packet{Name: CallControlName, Subtype: uint8(m.Type), SSRC: m.Sender}
	if m.AckRequired {
		p.Subtype |= ackBit
	}
	var session []byte
	if m.Session != "" {
		session = append([]byte{byte(m.SessionType)}, m.Session...)
	}
	for _, f := range []Field{
		{fieldSessionIdentity, session},
		{fieldGroupIdentity, []byte(m.Group)},
		{fieldMediaStreams, optional(m.Streams, func(s MediaStreams) []byte { return []byte{s.Audio, s.Control} })},
		{fieldWarningText, []byte(m.Warning)},
		{fieldAnswerState, optional(m.Confirmed, func(c bool) []byte { return []byte{0, bit(c)} })},
		{fieldInvitingUser, []byte(m.Inviter)},
		{fieldPCK, m.PCK},
		{fieldReasonCode, optional(m.Reason, encodeWord)},
	} {
		if len(f.Value) > 0 {
			p.Fields = append(p.Fields, f)
		}
	}
	return p.Encode()
}

// DecodeCallControl parses an MCPC packet. It skips the fields of later releases.
func DecodeCallControl(b []byte) (*CallControl, error) {
	p, err := DecodePacket(b)
	if err != nil {
		return nil, err
	}
	if p.Name != CallControlName {
		return nil, fmt.Errorf("floor: APP name is %q, not %s", p.Name, CallControlName)
	}
	m := &CallControl{Type: CallControlType(p.Subtype &^ ackBit), AckRequired: p.Subtype&ackBit != 0, Sender: p.SSRC}
	for _, f := range p.Fields {
		if !m.decodeField(f.ID, f.Value) {
			return nil, fmt.Errorf("floor: %v: malformed field %d: % x", m.Type, f.ID, f.Value)
		}
	}
	return m, nil
}

func (m *CallControl) decodeField(id FieldID, v []byte) bool {
	ok := true
	switch id {
	case fieldMediaStreams:
		if ok = len(v) == 2; ok {
			m.Streams = &MediaStreams{v[0], v[1]}
		}
	case fieldSessionIdentity:
		if ok = len(v) > 1; ok {
			m.SessionType, m.Session = SessionType(v[0]), string(v[1:])
		}
	case fieldWarningText:
		m.Warning = string(v)
	case fieldGroupIdentity:
		m.Group = string(v)
	case fieldAnswerState:
		if ok = len(v) == 2; ok {
			m.Confirmed = new(v[0]|v[1] != 0)
		}
	case fieldInvitingUser:
		m.Inviter = string(v)
	case fieldReasonCode:
		m.Reason, ok = decodeWord[ReasonCode](v)
	case fieldPCK:
		if ok = len(v) > 0; ok {
			m.PCK = bytes.Clone(v)
		}
	}
	return ok
}

// IsCallControl reports whether a datagram holds an MCPC packet, which shares
// its channel with floor control.
func IsCallControl(b []byte) bool {
	p, err := DecodePacket(b)
	return err == nil && p.Name == CallControlName
}
