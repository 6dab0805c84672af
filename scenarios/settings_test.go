package scenarios_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/scenarios"
)

func TestSettingsOfALiveNetworkDoNotFailTheUE(t *testing.T) {
	mustPass(t, run(t, scenarios.Options{Selectors: []string{"5.4.4/"}, Services: []string{"mcptt"}, ConfigFile: configFile(t, `
radio: {inactivity: 0s, paging_cycle: 256}
groups:
  - {name: A, ids: {mcptt: "sip:a@mc.test"}, display_name: A, owner: O, members: [A, B], chat: true}`)}))
}

func TestUserUnderTestNeedsAGroup(t *testing.T) {
	_, err := scenarios.Run(t.Context(), scenarios.Options{ConfigFile: configFile(t, "groups: []")})
	if err == nil || !strings.Contains(err.Error(), "lab.yaml: groups: the first user, A,") {
		t.Errorf("error %v", err)
	}
}

func TestInterruptedRunLeavesNoOldReport(t *testing.T) {
	dir := t.TempDir()
	old := filepath.Join(dir, "junit.xml")
	if err := os.WriteFile(old, []byte("passed"), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := scenarios.Run(ctx, scenarios.Options{OutDir: dir}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
	if _, err := os.Stat(old); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the old report is left: %v", err)
	}
}

func TestUnwritableReportIsFoundBeforeAnyRun(t *testing.T) {
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "index.html"), 0o700); err != nil {
		t.Fatal(err)
	}
	options := scenarios.Options{Selectors: []string{"5.4.2/"}, OutDir: dir, OnResult: func(r scenarios.Result) { t.Errorf("%v was run", r) }}
	if _, err := scenarios.Run(t.Context(), options); err == nil || !strings.Contains(err.Error(), "index.html") {
		t.Errorf("error %v", err)
	}
}
