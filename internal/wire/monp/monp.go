// Package monp is the codec of off-network call control: the MCPTT off-network
// protocol of TS 24.379 clause 15, and its twin for MCVideo in TS 24.281
// clause 17. The two have the same messages under different numbers, so a
// [Message] has a [Type] that is common to both, and a service.
package monp

import (
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/octets"
)

// Port is the UDP port of the protocol.
const Port = 8809

// The MONP messages that carry one of another service.
const (
	dataCarrier  = 0x15
	videoCarrier = 0x16
)

// Type is a kind of message. Up to AlertCancelAck, its value is MCPTT's number.
type Type uint8

// The messages. Only MCPTT cancels a private emergency, and only MCVideo pushes video.
const (
	Probe Type = iota + 1
	Announcement
	GroupAccept
	EmergencyEnd
	ImminentPerilEnd
	Broadcast
	BroadcastEnd
	Setup
	Ringing
	Accept
	Reject
	Release
	ReleaseAck
	AcceptAck
	EmergencyCancel
	EmergencyCancelAck
	Alert
	AlertAck
	AlertCancel
	AlertCancelAck
	PrivatePush
	GroupPush
	PushTrying
	PushNotify
)

func (t Type) String() string {
	names := [...]string{
		"GROUP CALL PROBE", "GROUP CALL ANNOUNCEMENT", "GROUP CALL ACCEPT", "GROUP CALL EMERGENCY END",
		"GROUP CALL IMMINENT PERIL END", "GROUP CALL BROADCAST", "GROUP CALL BROADCAST END",
		"PRIVATE CALL SETUP REQUEST", "PRIVATE CALL RINGING", "PRIVATE CALL ACCEPT", "PRIVATE CALL REJECT",
		"PRIVATE CALL RELEASE", "PRIVATE CALL RELEASE ACK", "PRIVATE CALL ACCEPT ACK",
		"PRIVATE CALL EMERGENCY CANCEL", "PRIVATE CALL EMERGENCY CANCEL ACK",
		"GROUP EMERGENCY ALERT", "GROUP EMERGENCY ALERT ACK", "GROUP EMERGENCY ALERT CANCEL", "GROUP EMERGENCY ALERT CANCEL ACK",
		"PRIVATE REMOTE VIDEO PUSH REQUEST", "GROUP REMOTE VIDEO PUSH REQUEST", "VIDEO PUSH TRYING RESPONSE", "NOTIFY VIDEO PUSH",
	}
	if t == 0 || t > PushNotify {
		return fmt.Sprintf("MONP message %d", uint8(t))
	}
	return names[t-1]
}

// number returns the first octet of the message in a service, or 0 if the service lacks it.
func (t Type) number(service mcservice.Service) byte {
	const video = 0x80
	switch {
	case service == mcservice.MCPTT && t <= AlertCancelAck:
		return byte(t)
	case service == mcservice.MCVideo && t >= Probe && t <= AcceptAck:
		return video | byte(t)
	case service == mcservice.MCVideo && t >= Alert && t <= PushNotify:
		return video | byte(t-(Alert-EmergencyCancel))
	}
	return 0
}

// CallType is the kind and the priority of a call.
type CallType uint8

// The call types.
const (
	BasicGroupCall CallType = iota + 1
	BroadcastGroupCall
	EmergencyGroupCall
	ImminentPerilGroupCall
	PrivateCall
	EmergencyPrivateCall
)

func (t CallType) String() string {
	if t == 0 || t > EmergencyPrivateCall {
		return fmt.Sprintf("call type %d", uint8(t))
	}
	return [...]string{"basic", "broadcast", "emergency", "imminent peril", "private", "emergency private"}[t-1]
}

// Mode is the commencement mode of a private call.
type Mode uint8

// The modes.
const (
	Automatic Mode = iota
	Manual
)

// Reason is why a private call or a push has failed.
type Reason uint8

// The reasons.
const (
	Rejected Reason = iota
	MediaFailure
	Busy
	SecurityFailure
	Failed
)

func (r Reason) String() string {
	return [...]string{"rejected", "media failure", "busy", "end-to-end security context failure", "failed"}[min(r, Failed)]
}

// Result is the outcome of a push.
type Result uint8

// The results.
const (
	Success Result = iota
	Failure
)

// Seconds is a time, counted from the start of 1970.
type Seconds uint64

// Source is the Video Information element: whose video is to be pushed.
type Source struct {
	Type SourceType
	ID   string
}

// SourceType says what the ID of a [Source] names.
type SourceType uint8

// The types of source.
const (
	UserSource SourceType = iota
	GroupSource
)

// Message is one message. Its type decides which members count.
type Message struct {
	Service  mcservice.Service
	Type     Type
	CallID   uint16
	CallType CallType
	Group    string
	// Originator started the group call or the alert, or is asked to push video.
	Originator string
	// Sender also stands for the requester and the notifier of a push.
	Sender string
	SDP    []byte

	Refresh          uint16 // milliseconds
	Started, Changed Seconds
	Changer          string // the last user to change the call type
	Confirm          bool
	ProbeResponse    bool

	Mode Mode
	// Callee also stands for the user to whom video is pushed.
	Caller, Callee string
	Reason         *Reason

	Organization string
	Location     []byte

	Source   *Source
	Result   Result
	Notified string // the recipient of a push notification
}

// Encode returns the UDP payload.
func (m *Message) Encode() ([]byte, error) {
	head := []byte{m.Type.number(m.Service)}
	if head[0] == 0 {
		return nil, fmt.Errorf("monp: %s has no %v", m.Service.Title(), m.Type)
	}
	if m.Service == mcservice.MCVideo {
		head = []byte{videoCarrier, head[0]}
	}
	body, err := octets.Encode(m.layout)
	if err != nil {
		return nil, fmt.Errorf("monp: %v: %w", m.Type, err)
	}
	return append(head, body...), nil
}

// Decode parses a UDP payload. An MCVideo message may lack its carrier.
func Decode(b []byte) (*Message, error) {
	if len(b) > 0 && b[0] == videoCarrier {
		b = b[1:]
	}
	if len(b) == 0 || b[0] == 0 {
		return nil, errors.New("monp: the message has no type")
	}
	for _, service := range []mcservice.Service{mcservice.MCPTT, mcservice.MCVideo} {
		for t := Probe; t <= PushNotify; t++ {
			if t.number(service) != b[0] {
				continue
			}
			m := &Message{Service: service, Type: t}
			if err := octets.Decode(b[1:], m.layout); err != nil {
				return nil, fmt.Errorf("monp: %v: %w", t, err)
			}
			return m, nil
		}
	}
	return nil, fmt.Errorf("monp: message type %#x is unknown", b[0])
}
