package floor

import "fmt"

// FieldID names a field of a message.
type FieldID uint8

// The fields of TS 24.380 Table 8.2.3.1-2.
const (
	FieldPriority FieldID = iota
	FieldDuration
	FieldRejectCause
	FieldQueueInfo
	FieldGrantedParty
	FieldPermission
	FieldUserID
	FieldQueueSize
	FieldSequence
	FieldQueuedUserID
	FieldSource
	FieldTrackInfo
	FieldMessageType
	FieldIndicator
	FieldSSRC
	FieldGrantedUsers
	FieldSSRCs
	FieldFunctionalAlias
	FieldFunctionalAliases
	FieldLocation
	FieldLocations
)

// String returns the specification's name of the field.
func (id FieldID) String() string {
	names := [...]string{
		"Floor Priority", "Duration", "Reject Cause", "Queue Info", "Granted Party's Identity",
		"Permission to Request the Floor", "User ID", "Queue Size", "Message Sequence Number", "Queued User ID",
		"Source", "Track Info", "Message Type", "Floor Indicator", "SSRC", "List of Granted Users", "List of SSRCs",
		"Functional Alias", "List of Functional Aliases", "Location", "List of Locations",
	}
	if int(id) < len(names) {
		return names[id]
	}
	return fmt.Sprintf("field %d", uint8(id))
}

// current maps the IDs of early Release 13, which old clients still send, to
// today's.
func (id FieldID) current() FieldID {
	switch {
	case id >= 102 && id <= 106:
		return id - 102
	case id >= 108 && id <= 116:
		return id - 103
	}
	return id
}

// Indicator is the bit map of the Floor Indicator field.
type Indicator uint16

// The bits of TS 24.380 clause 8.2.3.15.
const (
	NormalCall Indicator = 0x8000 >> iota
	BroadcastCall
	SystemCall
	EmergencyCall
	ImminentPerilCall
	QueueingSupported
	DualFloor
	TemporaryGroupCall
	MultiTalker
)

// String returns the sixteen bits, as the test specification prints them.
func (i Indicator) String() string { return fmt.Sprintf("%016b", uint16(i)) }

// Source says who sent a Floor Ack.
type Source uint16

// The sources of TS 24.380 clause 8.2.3.12.
const (
	FromParticipant Source = iota
	FromParticipating
	FromControlling
	FromNonControlling
)

// Cause is a reject cause. Floor Deny and Floor Revoke number theirs apart.
type Cause uint16

// The causes of Floor Deny (TS 24.380 clause 8.2.6.2).
const (
	DenyAnotherHasPermission Cause = 1
	DenyInternalError        Cause = 2
	DenyOnlyOneParticipant   Cause = 3
	DenyRetryAfter           Cause = 4
	DenyReceiveOnly          Cause = 5
	DenyNoResources          Cause = 6
	DenyQueueFull            Cause = 7
	DenyOther                Cause = 255
)

// The causes of Floor Revoke (TS 24.380 clause 8.2.10.2).
const (
	RevokeOnlyOneClient Cause = 1
	RevokeTooLong       Cause = 2
	RevokeNoPermission  Cause = 3
	RevokePreempted     Cause = 4
	RevokeNoResources   Cause = 6
	RevokeOther         Cause = 255
)

// Reject is the Reject Cause field.
type Reject struct {
	Cause  Cause
	Phrase string
}

// QueueInfo is the Queue Info field. The head of the queue is position 1.
type QueueInfo struct {
	Position, Priority uint8
}

// Positions that are no place in the queue.
const (
	NotQueued           = 254
	PositionUndisclosed = 255
)

// QueuedUser is one waiting participant in an off-network Floor Granted.
type QueuedUser struct {
	SSRC   uint32
	UserID string
	Info   QueueInfo
}

// TrackInfo is the path of a message through non-controlling functions.
type TrackInfo struct {
	Queueing        bool
	ParticipantType string
	References      []uint32
}

// LocationType says what a [Location] holds.
type LocationType uint8

// The types of TS 24.380 Table 8.2.3.21-3.
const (
	LocationNotProvided LocationType = iota
	LocationECGI
	LocationTrackingArea
	LocationPLMN
	LocationMBMSServiceArea
	LocationMBSFNArea
	LocationCoordinates
)

// size returns the length of the value that goes with the type.
func (t LocationType) size() (int, bool) {
	sizes := [...]int{0, 7, 5, 3, 2, 1, 6}
	if int(t) >= len(sizes) {
		return 0, false
	}
	return sizes[t], true
}

// Location is where a talker is.
type Location struct {
	Type  LocationType
	Value []byte
}
