package nas

import "time"

// Timer is a GPRS timer of TS 24.008 clause 10.5.7.3: a unit in the top three
// bits and a count below.
type Timer uint8

// TimerOff is a deactivated timer.
const TimerOff Timer = 7 << 5

const maxTimerCount = 31

var timerUnits = [...]time.Duration{2 * time.Second, time.Minute, 6 * time.Minute}

// TimerOf returns the shortest timer that lasts at least d, or else the
// longest there is. Zero gives TimerOff.
func TimerOf(d time.Duration) Timer {
	if d <= 0 {
		return TimerOff
	}
	for i, unit := range timerUnits {
		if count := (d + unit - 1) / unit; count <= maxTimerCount {
			return Timer(i<<5) | Timer(count)
		}
	}
	return Timer(len(timerUnits)-1)<<5 | maxTimerCount
}

// Duration returns how long t runs, or zero if it is deactivated.
func (t Timer) Duration() time.Duration {
	unit := time.Minute // what an undefined unit is read as
	if t >= TimerOff {
		return 0
	} else if i := int(t >> 5); i < len(timerUnits) {
		unit = timerUnits[i]
	}
	return time.Duration(t&maxTimerCount) * unit
}
