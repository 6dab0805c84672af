package mccall

import "github.com/mcxemu/mcxemu/internal/wire/amrwb"

// EventKind is something that the client tells its user. Its value reads as
// the user would be told.
type EventKind string

// What the user is told.
const (
	IncomingCall    EventKind = "incoming call"
	CallEstablished EventKind = "call established"
	CallFailed      EventKind = "call failed"
	CallEnded       EventKind = "call ended"
	FloorGranted    EventKind = "floor granted"
	FloorTaken      EventKind = "floor taken"
	FloorIdle       EventKind = "floor idle"
	FloorDenied     EventKind = "floor denied"
	FloorRevoked    EventKind = "floor revoked"
	FloorQueued     EventKind = "floor request queued"
	FloorUnanswered EventKind = "floor request unanswered"
)

// Event is one notification to the user.
type Event struct {
	Kind EventKind
	// Group is the MCPTT group ID of the call.
	Group string
	// Party is the MCPTT ID of the caller with [IncomingCall], and of the
	// talker with [FloorTaken].
	Party string
	// Detail says why a call failed or ended, why the floor was denied or
	// revoked, or which place in the queue the user has.
	Detail string
}

// maxRecorded is how many frames a recording keeps: one minute.
const maxRecorded = 3000

// recording keeps the latest speech frames.
type recording struct {
	frames []amrwb.Frame
}

func (r *recording) add(frames ...amrwb.Frame) {
	r.frames = append(r.frames, frames...)
	r.frames = r.frames[max(0, len(r.frames)-maxRecorded):]
}
