package clock

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestVirtualTimeJumpsFromTimerToTimer(t *testing.T) {
	start := time.Unix(0, 0)
	l := NewVirtual(start)
	var got []string
	note := func(name string) func() {
		return func() { got = append(got, fmt.Sprint(name, " ", l.Now().Sub(start))) }
	}
	l.After(time.Hour, note("late"))
	l.After(time.Second, note("first"))
	l.After(time.Second, note("second"))
	stopped := l.After(time.Second, note("stopped"))
	l.After(3*time.Hour, note("beyond"))
	l.Post(func() { stopped.Stop() })
	l.RunFor(2 * time.Hour)
	note("end")()
	if want := []string{"first 1s", "second 1s", "late 1h0m0s", "end 2h0m0s"}; !slices.Equal(got, want) || stopped.Running() {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTaskWaitsAndEndsWithItsLoop(t *testing.T) {
	l := NewVirtual(time.Unix(0, 0))
	var value int
	var last error
	l.Go(func(task *Task) {
		value, _ = Await(task, func(done func(int, error)) { l.After(time.Minute, func() { done(7, nil) }) })
		last = task.Sleep(time.Hour)
	})
	if !l.RunUntil(func() bool { return value == 7 }, time.Hour) || l.Now().Unix() != 60 {
		t.Fatalf("value %d at %v", value, l.Now())
	}
	if l.Close(); !errors.Is(last, ErrClosed) {
		t.Errorf("sleeping task got %v", last)
	}
}

func TestPanicIsReportedAndTheLoopGoesOn(t *testing.T) {
	l := NewVirtual(time.Unix(0, 0))
	var report string
	l.OnPanic = func(value any, _ []byte) { report = fmt.Sprint(value) }
	l.Go(func(*Task) { panic("broken") })
	after := false
	l.Post(func() { after = true })
	if l.RunFor(0); !strings.HasPrefix(report, "broken") || !after {
		t.Errorf("report %q, went on: %v", report, after)
	}
}

func TestWallLoopWaitsForTimersAndOtherGoroutines(t *testing.T) {
	l := NewWall()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	due := l.Now().Add(5 * time.Millisecond)
	var fired time.Time
	go l.At(due, func() { fired = l.Now(); cancel() })
	if l.Run(ctx); fired.Before(due) {
		t.Errorf("fired at %v, before %v", fired, due)
	}
}
