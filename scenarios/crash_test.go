package scenarios

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/scenarios/internal/report"
)

func TestPanicFailsOnlyItsRun(t *testing.T) {
	explode := func([]byte) []byte { panic("out of order") }
	for name, c := range map[string]struct {
		selector string
		breakIt  func(*batch, *job)
		capture  bool
	}{
		"in a callback": {"5.4.2/", func(b *batch, _ *job) { b.hooks.NAS = explode }, true},
		"in a task":     {"5.4.2/", func(b *batch, _ *job) { b.hooks.HTTP = explode }, true},
		"in a preamble": {"5.3.2/", func(b *batch, _ *job) { b.hooks.RRC = explode }, true},
		"before the start": {"5.4.2/", func(_ *batch, j *job) {
			j.variant.Set = func(*config.Config, *config.User) { explode(nil) }
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			jobs, err := selectJobs([]string{c.selector}, []string{"mcptt"})
			if err != nil {
				t.Fatal(err)
			}
			b, err := newBatch(Options{OutDir: t.TempDir()})
			if err != nil {
				t.Fatal(err)
			}
			c.breakIt(b, &jobs[0])
			f := b.run(t.Context(), jobs[0])
			if text := f.result.String(); f.err != nil || f.result.Verdict != Fail || !strings.Contains(text, "out of order") || !strings.Contains(text, "crash_test.go") {
				t.Fatalf("error %v, result %s", f.err, text)
			}
			if _, err := os.Stat(filepath.Join(b.OutDir, jobs[0].name()+".pcapng")); (err == nil) != c.capture {
				t.Errorf("capture: %v", err)
			}
			if err := writeReports(b.OutDir, &Results{Runs: []Result{f.result}}, []report.Run{f.ladder}); err != nil {
				t.Error(err)
			}
		})
	}
}
