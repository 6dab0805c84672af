package enb

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	// signallingPause has to pass after any RRC message before a UE counts as
	// inactive, so that NAS can finish the exchange that it is in.
	signallingPause = 200 * time.Millisecond
	// maxSilence ends a connection that never gets an initial context. It is
	// longer than any NAS timer that the MME might be running.
	maxSilence = time.Minute
)

// activity is what the inactivity timer goes by. Packets only note their
// time; the timer looks at that when it fires.
type activity struct {
	lastTraffic    time.Time // a packet either way, or the set-up of a bearer
	lastSignalling time.Time
	timer          *clock.Timer
}

// watchActivity sets the timer, or asks for release if the UE is inactive.
// While a procedure runs, its guard stands in for the timer.
func (u *ueContext) watchActivity() {
	u.activity.timer.Stop()
	if u.state != connected || u.running != nil {
		return
	}
	deadline, ok := u.inactiveAt()
	switch {
	case !ok:
	case deadline.After(u.enb.node.Loop.Now()):
		u.activity.timer = u.enb.node.Loop.At(deadline, u.watchActivity)
	default:
		u.startRelease(s1ap.CauseUserInactivity)
	}
}

// inactiveAt returns when the UE becomes inactive if nothing more happens, or
// false if it never does.
func (u *ueContext) inactiveAt() (time.Time, bool) {
	if !u.established {
		return u.activity.lastSignalling.Add(maxSilence), true
	}
	radio := u.enb.radio
	limit := radio.Inactivity
	inCall := func(b *bearer) bool { return b.qos.QCI.GBR() || slices.Contains(radio.MediaQCIs, b.qos.QCI) }
	if slices.ContainsFunc(u.bearers, inCall) {
		limit = radio.InactivityInCall
	}
	deadline := u.activity.lastTraffic.Add(limit)
	if quiet := u.activity.lastSignalling.Add(signallingPause); quiet.After(deadline) {
		deadline = quiet
	}
	return deadline, limit > 0
}
