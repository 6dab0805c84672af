package bus

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// Impairment makes some frames late or lost.
type Impairment struct {
	// Match picks the frames. It is asked once for each frame that is sent.
	Match func(trace.Frame) bool
	Delay time.Duration
	Loss  float64 // from 0 to 1
}

// Impair applies i until the returned function is called.
func (b *Bus) Impair(i Impairment) (mend func()) {
	b.impairments = append(b.impairments, &i)
	return func() {
		b.impairments = slices.DeleteFunc(b.impairments, func(other *Impairment) bool { return other == &i })
	}
}

// Cut loses every frame that match picks, until the returned function is called.
func (b *Bus) Cut(match func(trace.Frame) bool) (mend func()) {
	return b.Impair(Impairment{Match: match, Loss: 1})
}

func (b *Bus) impair(f trace.Frame) (delay time.Duration, lost bool) {
	for _, i := range b.impairments {
		if i.Match(f) {
			delay += i.Delay
			lost = lost || b.random.Float64() < i.Loss
		}
	}
	return delay, lost
}
