package sidelink

import (
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// A fault acts before a message is protected, so only this shows that the checks of protection can fail.
func TestWrongProtectionIsFound(t *testing.T) {
	cfg := config.Default()
	creds, err := credentials.New(cfg)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(err)
	l, err := lab.New(cfg, creds, lab.Options{NoCore: true, NoENB: true})
	must(err)
	defer l.Close()
	r := judge.NewRun(t.Context(), l, mcservice.MCPTT)
	r.UE.SwitchOn()
	l.User("B").SwitchOn()
	r.RunFor(15 * time.Second)
	terminal, err := r.UE.OffNetwork()
	must(err)
	calls, err := terminal.Calls(mcservice.MCPTT)
	must(err)
	group := cfg.Groups[0].IDs.MCPTT
	must(terminal.Connect(cfg.User("B").IDs.MCPTT))
	must(terminal.Solicit(group))
	must(calls.Start(group, monp.BasicGroupCall, monp.Automatic))
	r.RunFor(2 * time.Second)

	for _, m := range []Message{
		Request.ByUE(), CommandOfSS, CompleteOfUE, AcceptOfSS, KeepaliveOfUE, KeepaliveAck,
		Solicitation.ByUE(), Response, Probe.ByUE(), CallAnnouncement.ByUE(), CallAccept,
	} {
		i, found := r.Find(0, l.Loop.Now(), func(i int) bool { return m.Matches(r, i) })
		if !found {
			t.Fatalf("no %s", m.Name())
		}
		if findings := m.Check(r, i); len(findings) > 0 {
			t.Errorf("%s: %v", m.Name(), findings)
		}
		f := &l.Frames[i]
		sent := f.Protected
		f.Protected = slices.Clone(sent)
		f.Protected[len(sent)-2]++
		if !slices.ContainsFunc(m.Check(r, i), func(f content.Finding) bool { return f.Element == "protection" }) {
			t.Errorf("%s passes with a changed octet", m.Name())
		}
		f.Protected = sent
	}
}
