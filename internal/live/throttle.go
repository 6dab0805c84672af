package live

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	throttleWindow = 10 * time.Second
	throttleLines  = 20 // of one message in one window
	throttleKinds  = 1024
)

// Throttle limits how often one warning is logged. Several are written for each
// packet, so one phone could otherwise fill the disk and keep the loop writing.
func Throttle(next slog.Handler) slog.Handler {
	return throttled{next, &tallies{byMessage: map[string]tally{}}}
}

type throttled struct {
	slog.Handler
	tallies *tallies
}

type tallies struct {
	mu        sync.Mutex
	byMessage map[string]tally
}

// tally counts the lines of one message since its window began.
type tally struct {
	since time.Time
	lines int
}

func (h throttled) WithAttrs(attrs []slog.Attr) slog.Handler {
	return throttled{h.Handler.WithAttrs(attrs), h.tallies}
}

func (h throttled) WithGroup(name string) slog.Handler {
	return throttled{h.Handler.WithGroup(name), h.tallies}
}

func (h throttled) Handle(ctx context.Context, r slog.Record) error {
	if r.Level < slog.LevelWarn {
		return h.Handler.Handle(ctx, r)
	}
	admitted, suppressed := h.tallies.count(r.Message, r.Time)
	if !admitted {
		return nil
	}
	if suppressed > 0 {
		r = r.Clone()
		r.AddAttrs(slog.Int("suppressed", suppressed))
	}
	return h.Handler.Handle(ctx, r)
}

// count also returns, for the first line of a window, how many the one before held back.
func (t *tallies) count(message string, now time.Time) (admitted bool, suppressed int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	current, known := t.byMessage[message]
	if !known && len(t.byMessage) == throttleKinds {
		clear(t.byMessage)
	}
	if now.Sub(current.since) >= throttleWindow {
		current, suppressed = tally{since: now}, max(current.lines-throttleLines, 0)
	}
	current.lines++
	t.byMessage[message] = current
	return current.lines <= throttleLines, suppressed
}
