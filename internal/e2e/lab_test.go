// Package e2e tests whole networks: UEs, eNB, EPC, IMS and MC server together.
package e2e

import (
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/ue"
)

var sharedCredentials = sync.OnceValues(func() (*credentials.Set, error) { return credentials.New(config.Default()) })

// network is a lab under test.
type network struct {
	*lab.Lab
	t      testing.TB
	faults map[string]fault.Hooks // set a user's before the first use of its UE
	log    strings.Builder        // the nodes' warnings
}

// newNetwork starts the default network, after configure has changed it.
func newNetwork(t testing.TB, configure ...func(*config.Config)) *network {
	t.Helper()
	return newNetworkWith(t, lab.Options{}, configure...)
}

func newNetworkWith(t testing.TB, options lab.Options, configure ...func(*config.Config)) *network {
	t.Helper()
	cfg := config.Default()
	for _, change := range configure {
		change(cfg)
	}
	creds, err := sharedCredentials()
	if err != nil {
		t.Fatal(err)
	}
	n := &network{t: t, faults: map[string]fault.Hooks{}}
	options.Log, options.Faults = slog.New(slog.NewTextHandler(&n.log, &slog.HandlerOptions{Level: slog.LevelWarn})), n.faults
	if n.Lab, err = lab.New(cfg, creds, options); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if n.Close(); t.Failed() {
			t.Logf("warnings:\n%s", &n.log)
		}
	})
	return n
}

// expect waits for a notice that comes from now on, and returns it.
func (n *network) expect(u *lab.User, kind ue.EventKind) ue.Event {
	n.t.Helper()
	from := len(u.Notices)
	if !n.Await(u, kind, from, 2*time.Minute) {
		n.t.Fatalf("user %s: want %q, got %s", u.Config.Name, kind, u.Told(from))
	}
	for u.Notices[from].Kind != kind {
		from++
	}
	return u.Notices[from].Event
}

// register switches a user's UE on, and waits until it is ready for calls.
func (n *network) register(name string) *lab.User {
	n.t.Helper()
	u := n.User(name)
	u.SwitchOn()
	u.LogIn()
	n.expect(u, ue.LocationConfigured)
	return u
}

// quiet fails the test if a node has warned.
func (n *network) quiet() {
	n.t.Helper()
	if n.log.Len() > 0 {
		n.t.Error("a node has warned")
	}
}

// warned fails the test unless a node has logged a line with all these texts.
func (n *network) warned(texts ...string) {
	n.t.Helper()
lines:
	for line := range strings.Lines(n.log.String()) {
		for _, text := range texts {
			if !strings.Contains(line, text) {
				continue lines
			}
		}
		return
	}
	n.t.Errorf("no warning has %q", texts)
}
