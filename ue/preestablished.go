package ue

import "github.com/mcxemu/mcxemu/ue/internal/mccall"

// What the user is told of a pre-established session.
const (
	SessionReady = EventKind(mccall.SessionReady)
	SessionEnded = EventKind(mccall.SessionEnded)
)

// PreEstablish sets up a session, with its media and bearer, that later calls
// use. SessionReady or SessionEnded follows.
func (u *UE) PreEstablish() error { return u.inCalls((*mccall.Client).PreEstablish) }

// ReleaseSession ends the pre-established session, and any call on it.
func (u *UE) ReleaseSession() error {
	return u.inCalls(func(c *mccall.Client) error {
		c.ReleaseSession()
		return nil
	})
}
