package clock

import (
	"container/heap"
	"time"
)

// Timer is a callback that waits for its time. A nil *Timer is a stopped one.
type Timer struct {
	loop   *Loop
	due    time.Time
	serial uint64
	index  int
	f      func() // nil once fired or stopped
}

// Stop cancels the timer and reports whether it was running. When it is
// called on the loop, the callback never runs afterwards.
func (t *Timer) Stop() bool {
	if t == nil {
		return false
	}
	t.loop.mu.Lock()
	defer t.loop.mu.Unlock()
	if t.f == nil {
		return false
	}
	heap.Remove(&t.loop.pending, t.index)
	return true
}

// Running reports whether the timer has yet to fire.
func (t *Timer) Running() bool {
	if t == nil {
		return false
	}
	t.loop.mu.Lock()
	defer t.loop.mu.Unlock()
	return t.f != nil
}

// timerHeap orders timers by time, then by creation.
type timerHeap []*Timer

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	if c := h[i].due.Compare(h[j].due); c != 0 {
		return c < 0
	}
	return h[i].serial < h[j].serial
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t := x.(*Timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	t.f = nil
	return t
}
