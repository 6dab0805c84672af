package live

import (
	"log/slog"
	"strings"
	"testing"
	"time"
)

func TestRepeatedWarningIsCountedAndHidesNothingElse(t *testing.T) {
	var log strings.Builder
	handler, start := Throttle(slog.NewTextHandler(&log, nil)), time.Unix(1e9, 0)
	write := func(after time.Duration, level slog.Level, message string) {
		node := handler.WithAttrs([]slog.Attr{slog.String("node", "PGW")})
		if err := node.Handle(t.Context(), slog.NewRecord(start.Add(after), level, message, 0)); err != nil {
			t.Fatal(err)
		}
	}
	for range 100 {
		write(0, slog.LevelWarn, "dropped")
		write(0, slog.LevelInfo, "attached")
	}
	write(time.Second, slog.LevelWarn, "refused")
	write(10*time.Second, slog.LevelWarn, "dropped")
	for text, want := range map[string]int{"dropped": 21, "attached": 100, "refused": 1, "suppressed": 1, "dropped node=PGW suppressed=80": 1} {
		if got := strings.Count(log.String(), text); got != want {
			t.Errorf("%q is logged %d times, want %d", text, got, want)
		}
	}
}
