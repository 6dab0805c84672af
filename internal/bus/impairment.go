package bus

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// Impairment makes some frames late, lost or repeated.
type Impairment struct {
	// Match picks the frames. It is asked once for each frame that is sent.
	Match func(trace.Frame) bool
	Delay time.Duration
	Loss  float64 // from 0 to 1
	// Jitter delays each frame by a random time up to this, and lets others overtake it.
	Jitter time.Duration
	// Duplicate is the chance, from 0 to 1, that a frame arrives twice.
	Duplicate float64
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

// fate is what the impairments do to one frame.
type fate struct {
	delay, jitter    time.Duration
	lost, duplicated bool
}

func (b *Bus) impair(f trace.Frame) (result fate) {
	for _, i := range b.impairments {
		if i.Match(f) {
			result.delay += i.Delay
			result.lost = result.lost || b.random.Float64() < i.Loss
			result.duplicated = result.duplicated || i.Duplicate > 0 && b.random.Float64() < i.Duplicate
			if i.Jitter > 0 {
				result.jitter += time.Duration(b.random.Int64N(int64(i.Jitter)))
			}
		}
	}
	return result
}
