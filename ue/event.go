package ue

import (
	"github.com/mcxemu/mcxemu/ue/internal/mccall"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// EventKind is something that a UE tells its user. Its value is the text.
type EventKind string

// What the user is told of the network.
const (
	Attached        EventKind = "attached"
	AttachFailed    EventKind = "attach failed"
	Detached        EventKind = "detached"
	PDNConnected    EventKind = "PDN connected"
	PDNRefused      EventKind = "PDN refused"
	PDNDisconnected EventKind = "PDN disconnected"
)

// What the user is told of the MC service.
const (
	Registered         = EventKind(mcclient.Registered)
	LocationConfigured = EventKind(mcclient.LocationConfigured)
	RegistrationFailed = EventKind(mcclient.Failed)
	LoggedOut          = EventKind(mcclient.LoggedOut)
)

// What the user is told of a call.
const (
	IncomingCall    = EventKind(mccall.IncomingCall)
	Ringing         = EventKind(mccall.Ringing)
	CallEstablished = EventKind(mccall.CallEstablished)
	CallFailed      = EventKind(mccall.CallFailed)
	CallEnded       = EventKind(mccall.CallEnded)
	FloorGranted    = EventKind(mccall.FloorGranted)
	FloorTaken      = EventKind(mccall.FloorTaken)
	FloorIdle       = EventKind(mccall.FloorIdle)
	FloorDenied     = EventKind(mccall.FloorDenied)
	FloorRevoked    = EventKind(mccall.FloorRevoked)
	FloorQueued     = EventKind(mccall.FloorQueued)
	FloorUnanswered = EventKind(mccall.FloorUnanswered)

	ParticipantsChanged = EventKind(mccall.ParticipantsChanged)
	WatchRefused        = EventKind(mccall.WatchRefused)
)

// What the user is told of emergencies.
const (
	UrgencyChanged = EventKind(mccall.UrgencyChanged)
	ChangeRefused  = EventKind(mccall.ChangeRefused)
	AlertRaised    = EventKind(mccall.AlertRaised)
	AlertCancelled = EventKind(mccall.AlertCancelled)
	AlertConfirmed = EventKind(mccall.AlertConfirmed)
	AlertFailed    = EventKind(mccall.AlertFailed)
)

// Event is one notice to the user.
type Event struct {
	Kind EventKind
	// Group is the ID of a call's group, and Party that of its caller or talker.
	Group, Party string
	// Detail is the cause of a failure, or the PDN.
	Detail string
}

func (e Event) String() string {
	if e.Detail == "" {
		return string(e.Kind)
	}
	return string(e.Kind) + ": " + e.Detail
}

func (u *UE) report(e Event) {
	if u.OnEvent != nil {
		u.OnEvent(e)
	}
}

func (u *UE) tell(kind EventKind, detail string) { u.report(Event{Kind: kind, Detail: detail}) }

func (u *UE) tellCause(kind EventKind, cause error) {
	if cause == nil {
		u.tell(kind, "")
		return
	}
	u.tell(kind, cause.Error())
}
