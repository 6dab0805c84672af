package sipstack

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
)

// backoff is timer A, E or G: it calls send after T1 and then at intervals that
// double up to a ceiling. A nil *backoff is a stopped one.
type backoff struct {
	interval time.Duration
	timer    *clock.Timer
}

func startBackoff(loop *clock.Loop, ceiling time.Duration, send func()) *backoff {
	b := &backoff{interval: t1}
	var fire func()
	fire = func() {
		b.interval = min(2*b.interval, ceiling)
		b.timer = loop.After(b.interval, fire)
		send()
	}
	b.timer = loop.After(b.interval, fire)
	return b
}

func (b *backoff) stop() {
	if b != nil {
		b.timer.Stop()
	}
}

// txState is a state of RFC 3261 figures 5 to 8, as RFC 6026 amends them.
type txState uint8

const (
	trying txState = iota // "Calling" for an INVITE
	proceeding
	accepted
	completed
	confirmed
	terminated
)
