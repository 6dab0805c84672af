package clock

import (
	"errors"
	"fmt"
	"iter"
	"runtime/debug"
	"time"
)

// ErrClosed is what a waiting task gets when its loop closes. The task must
// then return.
var ErrClosed = errors.New("the network has stopped")

// Task is a coroutine on a loop, for flows that read best in sequence, such as
// a TLS handshake. It runs only while the loop waits for it, so it may touch
// whatever a callback may.
type Task struct {
	loop   *Loop
	resume func() (struct{}, bool)
	stop   func()
	yield  func(struct{}) bool
	parked bool
}

// Go starts f as a task, after the callbacks that are already due.
func (l *Loop) Go(f func(*Task)) {
	l.Post(func() {
		t := &Task{loop: l}
		t.resume, t.stop = iter.Pull(func(yield func(struct{}) bool) {
			defer t.finish()
			t.yield = yield
			f(t)
		})
		l.tasks[t] = struct{}{}
		t.resume()
	})
}

// finish adds the task's own stack to a panic, which would otherwise show only
// the loop's.
func (t *Task) finish() {
	delete(t.loop.tasks, t)
	if value := recover(); value != nil {
		panic(fmt.Sprintf("%v\n%s", value, debug.Stack()))
	}
}

// Loop returns the loop that the task runs on.
func (t *Task) Loop() *Loop { return t.loop }

// Park suspends the task until Wake. Callers check their condition again
// afterwards.
func (t *Task) Park() error {
	t.parked = true
	if !t.yield(struct{}{}) {
		return ErrClosed
	}
	return nil
}

// Wake makes a parked task go on. It does nothing to any other.
func (t *Task) Wake() {
	if t.parked {
		t.parked = false
		t.loop.Post(func() { t.resume() })
	}
}

// Sleep suspends the task for d.
func (t *Task) Sleep(d time.Duration) error {
	_, err := Await(t, func(done func(struct{}, error)) {
		t.loop.After(d, func() { done(struct{}{}, nil) })
	})
	return err
}

// Await calls start and suspends t until start's callback has been called.
// Only the first call of the callback counts.
func Await[T any](t *Task, start func(done func(T, error))) (T, error) {
	var (
		result   T
		failure  error
		finished bool
	)
	start(func(value T, err error) {
		if !finished {
			result, failure, finished = value, err, true
			t.Wake()
		}
	})
	for !finished {
		if err := t.Park(); err != nil {
			return result, err
		}
	}
	return result, failure
}
