package clock

import "time"

// Repeater is a retransmission timer with its counter. Its zero value is stopped.
type Repeater struct{ timer *Timer }

// Start calls send now and then at each interval, count times in all. An
// interval after the last it calls giveUp, unless that is nil.
func (r *Repeater) Start(l *Loop, interval time.Duration, count int, send, giveUp func()) {
	r.Stop()
	if count > 1 {
		r.timer = l.After(interval, func() { r.Start(l, interval, count-1, send, giveUp) })
	} else if giveUp != nil {
		r.timer = l.After(interval, giveUp)
	}
	send()
}

// Stop ends the repetition.
func (r *Repeater) Stop() { r.timer.Stop() }

// Running reports whether a repetition, or giving up, is still to come.
func (r *Repeater) Running() bool { return r.timer.Running() }
