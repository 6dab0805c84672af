// Package notice is what the off-network clients tell their user.
package notice

// Kind is a kind of notice. Its value reads as the user would be told.
type Kind string

// Notices of the sidelink.
const (
	LinkUp           Kind = "direct link established"
	LinkFailed       Kind = "direct link failed"
	LinkDown         Kind = "direct link ended"
	MemberDiscovered Kind = "group member discovered"
)

// Notices of calls. Those that a call on the network also has read the same.
const (
	IncomingCall    Kind = "incoming call"
	Ringing         Kind = "peer is ringing"
	CallEstablished Kind = "call established"
	CallFailed      Kind = "call failed"
	CallEnded       Kind = "call ended"
	MemberJoined    Kind = "member accepted the call"
	CallsMerged     Kind = "calls merged"
	CallTypeChanged Kind = "call type changed"
	FloorGranted    Kind = "floor granted"
	FloorTaken      Kind = "floor taken"
	FloorIdle       Kind = "floor idle"
	FloorDenied     Kind = "floor denied"
	FloorRevoked    Kind = "floor revoked"
	FloorQueued     Kind = "floor request queued"
)

// Notices of alerts, video push and short data.
const (
	AlertReceived       Kind = "off-network alert received"
	AlertEnded          Kind = "off-network alert ended"
	AlertAcknowledged   Kind = "off-network alert acknowledged"
	CancelAcknowledged  Kind = "off-network alert cancellation acknowledged"
	PushSucceeded       Kind = "video push succeeded"
	PushFailed          Kind = "video push failed"
	TextReceived        Kind = "off-network message received"
	DispositionReceived Kind = "off-network disposition received"
)

// Notice is one thing that the user is told.
type Notice struct {
	Kind Kind
	// Group and Party are the IDs of the group and of the other user, if there are any.
	Group, Party string
	Detail       string
}
