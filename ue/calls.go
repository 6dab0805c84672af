package ue

import (
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/ue/internal/mccall"
)

// CallRequest says whom a user calls, and how.
type CallRequest = mccall.Request

// Call starts any kind of call, or joins the one that a group has. Ringing may
// follow, and then CallEstablished or CallFailed.
func (u *UE) Call(r CallRequest) error {
	return u.inCalls(func(c *mccall.Client) error { return c.Call(r) })
}

// Rejoin goes back into the last group call, if the group still has one.
func (u *UE) Rejoin() error { return u.inCalls((*mccall.Client).Rejoin) }

// Accept answers a call that is ringing. HangUp rejects it.
func (u *UE) Accept() error { return u.inCalls((*mccall.Client).Accept) }

// SetUrgency upgrades the call or, with Normal, cancels its emergency or imminent
// peril. With alert an emergency raises an alert too. UrgencyChanged or
// ChangeRefused follows.
func (u *UE) SetUrgency(urgency mcxml.Urgency, alert bool) error {
	return u.inCalls(func(c *mccall.Client) error { return c.SetUrgency(urgency, alert) })
}

// Alert raises or cancels an emergency alert in a group. AlertConfirmed or
// AlertFailed follows.
func (u *UE) Alert(groupID string, raised bool) error {
	return u.inCalls(func(c *mccall.Client) error { return c.Alert(groupID, raised) })
}

// WatchParticipants has ParticipantsChanged follow who is in the group call.
func (u *UE) WatchParticipants() error { return u.inCalls((*mccall.Client).WatchParticipants) }
