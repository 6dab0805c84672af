package filestore

import (
	"log/slog"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

func TestFileIsKeptAsLongAsAskedAndAllowed(t *testing.T) {
	const year = 8760 * time.Hour
	for _, c := range []struct {
		setting time.Duration
		asked   []time.Duration
		want    time.Duration
	}{
		{time.Hour, []time.Duration{time.Minute}, time.Minute},
		{time.Hour, []time.Duration{time.Minute, 5 * time.Minute, time.Second}, 5 * time.Minute},
		{time.Hour, []time.Duration{year}, time.Hour},
		{time.Hour, []time.Duration{-time.Minute}, time.Hour},
		{year, []time.Duration{year}, 1e7 * time.Second},
	} {
		loop, cfg, user := clock.NewVirtual(time.Unix(0, 0)), config.Default(), new(directory.User)
		cfg.MCData.FileAvailability = c.setting
		s := New(bus.New(loop, bus.Options{Log: slog.New(slog.DiscardHandler)}).Node("store"), cfg, nil, nil)
		f, err := s.Create(user, 0)
		if err != nil {
			t.Fatal(err)
		}
		f.publish("/f")
		f.Allow(user)
		for _, d := range c.asked {
			f.KeepUntil(loop.Now().Add(d))
		}
		loop.RunFor(c.want - time.Second)
		before := len(s.published)
		if loop.RunFor(2 * time.Second); before != 1 || len(s.published)+len(s.held) != 0 {
			t.Errorf("%+v: %d files just before, and %d after", c, before, len(s.held))
		}
	}
}
