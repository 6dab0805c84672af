package judge

import (
	"bytes"
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
)

// wait is the frames that went by while a step awaited its message.
type wait struct {
	result      Result
	message     Message
	from, until int
}

// blameStrays fails the step that was waiting when the UE sent a message that
// no step has claimed. Only messages of the awaited one's layer count, since a
// table leaves the other layers free.
func (r *Run) blameStrays() {
	end := r.start
	for _, w := range r.waits {
		end = max(end, w.until)
	}
	for i := r.start; i < end; i++ {
		f := r.Lab.Frames[i]
		if r.claimed[i] || f.Lost || f.From != r.UEName() {
			continue
		}
		seen := dissect.Frame(f)
		if w := r.waiting(i, seen.Layer); w != nil && !r.tolerated(i) {
			result := w.result
			result.Frame, result.Reason = f.Number, unexpected(result, w.message, r.describe(i, seen))
			r.fail(entry{Result: result, at: i})
			return
		}
	}
}

// waiting returns the step that the frame with index i should have met: one
// that awaits the UE rather than the SS, and of those the latest to begin.
func (r *Run) waiting(i int, layer dissect.Layer) (best *wait) {
	for n, w := range r.waits {
		if i < w.from || i >= w.until || w.message.Layer() != layer {
			continue
		}
		if best == nil || w.message.FromUE() && !best.message.FromUE() ||
			w.message.FromUE() == best.message.FromUE() && w.from > best.from {
			best = &r.waits[n]
		}
	}
	return best
}

// describe names a stray message, with the NAS messages in it.
func (r *Run) describe(i int, seen dissect.Message) string {
	name := seen.Name
	for _, carried := range r.CarriedNAS(i) {
		name += " with " + carried.Name()
	}
	return name
}

// tolerated reports whether a UE may send the frame with index i at any step:
// a retransmission, a part of the reg event subscription of TS 24.229 clause
// 5.1.1.3, or an RTCP report.
func (r *Run) tolerated(i int) bool {
	f := r.Lab.Frames[i]
	repeated := slices.ContainsFunc(r.Lab.Frames[r.start:i], func(earlier trace.Frame) bool {
		return earlier.From == f.From && bytes.Equal(earlier.Data, f.Data)
	})
	switch f.Protocol {
	case trace.RTCP:
		_, err := floor.Decode(f.Data)
		return repeated || errors.Is(err, floor.ErrNoAPP)
	case trace.SIP:
		return repeated || r.inRegEventDialog(i)
	}
	return false
}

func (r *Run) inRegEventDialog(i int) bool {
	m, err := sipmsg.Parse(r.Lab.Frames[i].Data)
	return err == nil && slices.ContainsFunc(r.Lab.Frames[:i+1], func(f trace.Frame) bool {
		if f.Protocol != trace.SIP || !bytes.HasPrefix(f.Data, []byte(sipmsg.Subscribe)) {
			return false
		}
		subscribe, err := sipmsg.Parse(f.Data)
		if err != nil {
			return false
		}
		event, _ := subscribe.Token("Event")
		return event == "reg" && subscribe.CallID() == m.CallID()
	})
}
