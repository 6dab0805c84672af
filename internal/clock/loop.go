// Package clock runs the callbacks and timers of a network one at a time, on
// virtual or wall time.
//
// Everything that a node does happens in a callback of its [Loop], so nodes
// need no locks. A virtual loop moves its time only when nothing is left to
// run, and then jumps to the next timer: a slow machine cannot change what
// happens, and waiting costs nothing.
package clock

import (
	"container/heap"
	"context"
	"runtime/debug"
	"sync"
	"time"
)

// Loop is a serial executor with a clock. Now, Post, After and [Timer.Stop]
// may be called from any goroutine. One goroutine at a time drives the loop
// with RunUntil, RunFor or Run, and every callback runs on it.
type Loop struct {
	// OnPanic, if set, is told of a callback that panicked, and the loop goes
	// on. Otherwise the panic reaches the driver.
	OnPanic func(value any, stack []byte)

	wall  bool
	wake  chan struct{}
	tasks map[*Task]struct{}

	mu      sync.Mutex
	now     time.Time
	pending timerHeap
	serial  uint64
}

// NewVirtual returns a loop whose time starts at start and moves only while
// the loop is driven.
func NewVirtual(start time.Time) *Loop {
	return &Loop{now: start, wake: make(chan struct{}, 1), tasks: map[*Task]struct{}{}}
}

// NewWall returns a loop on the machine's time.
func NewWall() *Loop {
	l := NewVirtual(time.Time{})
	l.wall = true
	return l
}

// Now returns the loop's time.
func (l *Loop) Now() time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.nowLocked()
}

func (l *Loop) nowLocked() time.Time {
	if l.wall {
		return time.Now()
	}
	return l.now
}

// Post runs f after the callbacks that are already due.
func (l *Loop) Post(f func()) { l.After(0, f) }

// After runs f once d has passed. Callbacks due at the same time run in the
// order in which they were given.
func (l *Loop) After(d time.Duration, f func()) *Timer {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.schedule(l.nowLocked().Add(max(d, 0)), f)
}

// At runs f at the time due, which may have passed.
func (l *Loop) At(due time.Time, f func()) *Timer {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.schedule(due, f)
}

func (l *Loop) schedule(due time.Time, f func()) *Timer {
	l.serial++
	t := &Timer{loop: l, due: due, serial: l.serial, f: f}
	heap.Push(&l.pending, t)
	if t.index == 0 {
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
	return t
}

// RunUntil drives the loop until done reports true, which it is asked before
// each callback, or until limit has passed. It returns done's last answer.
func (l *Loop) RunUntil(done func() bool, limit time.Duration) bool {
	deadline := l.Now().Add(limit)
	for !done() {
		if !l.step(deadline, nil) {
			return done()
		}
	}
	return true
}

// RunFor drives the loop until d has passed. RunFor(0) runs what is due.
func (l *Loop) RunFor(d time.Duration) {
	l.RunUntil(func() bool { return false }, d)
}

// Run drives a wall loop until ctx ends.
func (l *Loop) Run(ctx context.Context) {
	for ctx.Err() == nil {
		l.step(l.Now().Add(time.Hour), ctx.Done())
	}
}

// step runs the next callback that is due by the deadline, and reports
// whether there was one.
func (l *Loop) step(deadline time.Time, cancel <-chan struct{}) bool {
	for {
		f, wait := l.next(deadline)
		if f != nil {
			l.call(f)
			return true
		}
		if wait <= 0 {
			return false
		}
		sleep := time.NewTimer(wait)
		select {
		case <-sleep.C:
		case <-l.wake:
		case <-cancel:
			return false
		}
	}
}

// next takes the callback to run now, or else says how long to wait for one.
func (l *Loop) next(deadline time.Time) (func(), time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	target := deadline
	ready := len(l.pending) > 0 && !l.pending[0].due.After(deadline)
	if ready {
		target = l.pending[0].due
	}
	if wait := target.Sub(l.nowLocked()); wait > 0 {
		if l.wall {
			return nil, wait
		}
		l.now = target
	}
	if !ready {
		return nil, 0
	}
	f := l.pending[0].f
	heap.Pop(&l.pending)
	return f, 0
}

func (l *Loop) call(f func()) {
	if l.OnPanic != nil {
		defer func() {
			if value := recover(); value != nil {
				l.OnPanic(value, debug.Stack())
			}
		}()
	}
	f()
}

// Close ends the loop's tasks and drops its timers. The driver calls it once
// it has stopped driving.
func (l *Loop) Close() {
	for len(l.tasks) > 0 {
		for t := range l.tasks {
			delete(l.tasks, t)
			t.stop()
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.pending) > 0 {
		heap.Pop(&l.pending)
	}
}

// Pending returns how many timers are running and how many tasks have yet to end.
// Only the driver calls it.
func (l *Loop) Pending() (timers, tasks int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.pending), len(l.tasks)
}
