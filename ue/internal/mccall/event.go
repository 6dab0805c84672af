package mccall

import "github.com/mcxemu/mcxemu/internal/wire/amrwb"

// EventKind is something that the client tells its user. Its value reads as
// the user would be told.
type EventKind string

// What the user is told.
const (
	IncomingCall    EventKind = "incoming call"
	Ringing         EventKind = "ringing"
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

	UrgencyChanged      EventKind = "urgency changed"
	ChangeRefused       EventKind = "change of urgency refused"
	ParticipantsChanged EventKind = "participants changed"
	WatchRefused        EventKind = "list of participants refused"

	AlertRaised    EventKind = "emergency alert"
	AlertCancelled EventKind = "emergency alert cancelled"
	AlertConfirmed EventKind = "emergency alert confirmed"
	AlertFailed    EventKind = "emergency alert failed"
)

// Event is one notification to the user.
type Event struct {
	Kind EventKind
	// Group is the ID of the call's group, if it has one.
	Group string
	// Party is the ID of the caller, the other of two users, the talker, or the
	// user in an emergency.
	Party string
	// Detail says why a call failed or ended, why the floor was denied or
	// revoked, which place in the queue the user has, what kind of call this is,
	// or who is in it.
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
