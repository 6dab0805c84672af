package mcclient

import (
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestOnlyASoundNotificationOfTheGMSKeysAGroup(t *testing.T) {
	cfg, now := config.Default(), time.Now()
	node := bus.New(clock.NewVirtual(now), bus.Options{}).Node("UE")
	kms := must(credentials.New(cfg)).KMS
	domain := kms.Domain(cfg.Names.KMS, 3600, 0)
	identity := func(uri string) *mckey.Identity { return must(kms.Issue(domain, uri, domain.PeriodAt(now))) }
	user, group, gms := cfg.Users[0].IDs.MCPTT, cfg.Groups[0].IDs.MCPTT, cfg.Names.GMS
	newProtection := func() mcbody.Protection {
		return mcbody.Protection{Key: mckey.NewKey(mckey.CSK, node.Rand).XPK(user), Encrypt: true, Sign: true}
	}
	ours, groups := newProtection(), []string{group}

	for name, c := range map[string]struct {
		signer     string
		protection mcbody.Protection
		parameters mckey.Parameters
		keyed      bool
		refusal    string
	}{
		"sound":          {gms, ours, mckey.Parameters{Groups: groups}, true, ""},
		"revoked":        {gms, ours, mckey.Parameters{Groups: groups, Revoked: true}, false, ""},
		"expired":        {gms, ours, mckey.Parameters{Groups: groups, Expiry: now.Add(-time.Minute)}, false, ""},
		"not yet active": {gms, ours, mckey.Parameters{Groups: groups, Activation: now.Add(time.Minute)}, false, ""},
		"another group":  {gms, ours, mckey.Parameters{Groups: []string{"sip:other@x"}}, false, "not for the group"},
		"another signer": {cfg.Users[1].IDs.MCPTT, ours, mckey.Parameters{Groups: groups}, false, "not by the GMS"},
		"another CSK":    {gms, newProtection(), mckey.Parameters{Groups: groups}, false, "integrity"},
		"unsigned":       {gms, mcbody.Protection{}, mckey.Parameters{Groups: groups}, false, "not signed"},
	} {
		l := newLogin(&Client{node: node, cfg: cfg, user: &cfg.Users[0]}).sessions[0]
		l.Initial, l.Identity, l.Protection = cfg.InitialConfig(), identity(user), ours
		gmk := mckey.NewKey(mckey.GMK, node.Rand)
		diff := mcxml.XCAPDiff{Root: l.Initial.GMSRoot, GroupKeys: []mcxml.GroupKeys{{
			Selector: mcdoc.GroupKeysSelector(group).String(),
			GMKs:     []mcxml.KeyTransport{{ID: "1", MIKEY: must(identity(c.signer).SealGroupKey(gmk, c.parameters, user, now))}},
		}}}
		notify := &sipmsg.Message{}
		if err := c.protection.Seal(notify, node.Rand, sipmsg.NewPart(mcxml.XCAPDiffType, diff.Marshal())); err != nil {
			t.Fatal(err)
		}
		err := l.notified(source{}, notify)
		if err == nil {
			err = l.inbox[0]()
		}
		if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: got %v, want %q", name, err, c.refusal)
		}
		if got, ok := l.GMK(group); ok != c.keyed || ok && got.Value != gmk.Value {
			t.Errorf("%s: the group has the key %v: %v", name, got, ok)
		}
	}
}
