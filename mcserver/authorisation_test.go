package mcserver

import (
	"bytes"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func TestBindingFollowsTheRegistration(t *testing.T) {
	r := newRig(t, nil)
	a := r.client("A")
	for _, step := range []struct {
		name, callID, expires string
		authorise             bool
		affiliated            int
	}{
		{"without a token", "1", "600", false, 0},
		{"with a token", "1", "600", true, 1},
		{"refresh", "1", "600", false, 1},
		{"restart", "2", "600", false, 0},
		{"with a token again", "2", "600", true, 1},
		{"de-registration", "2", "0", false, 0},
	} {
		a.callID = step.callID
		r.expect(a.register(step.expires, step.authorise), sipmsg.StatusOK, 0)
		if got := r.affiliated(); got != step.affiliated {
			t.Errorf("%s: %d affiliated, want %d", step.name, got, step.affiliated)
		}
	}
}

func TestBadCredentialsAreRefusedInEachRequest(t *testing.T) {
	for name, c := range map[string]struct {
		spoil   func(*rig, *client)
		warning mcservice.Warning
	}{
		"no token":         {func(_ *rig, c *client) { c.token = "" }, 101},
		"forged token":     {func(_ *rig, c *client) { c.token = c.token[:len(c.token)-8] + "AAAAAAAA" }, 101},
		"expired token":    {func(r *rig, _ *client) { r.node.Loop.RunFor(2 * time.Hour) }, 101},
		"token's scope":    {func(r *rig, c *client) { c.token = r.token(c.user, mcptt.KeyScope()) }, 101},
		"another's token":  {func(r *rig, c *client) { c.token = r.client("B").token }, 101},
		"MIKEY signature":  {func(_ *rig, c *client) { c.mikey[10] ^= 1 }, 136},
		"no CSK":           {func(_ *rig, c *client) { c.mikey = nil }, 136},
		"XML signature":    {func(_ *rig, c *client) { c.protection.Key.Integrity[0] ^= 1 }, 139},
		"XML cipher key":   {func(_ *rig, c *client) { c.protection.Key.Cipher[0] ^= 1 }, 140},
		"a key but no CSK": {sendPCK, 136},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			a := r.client("A")
			c.spoil(r, a)
			r.expect(a.register("600", true), sipmsg.StatusForbidden, c.warning)
			r.expect(a.publish("600"), sipmsg.StatusForbidden, c.warning)
			r.expect(a.subscribe(r.cfg.Names.GMSURI, mcdoc.GroupSelector(r.groupID())), sipmsg.StatusForbidden, c.warning)
			r.expect(r.client("C").publish("600"), sipmsg.StatusOK, 0)
			if got := r.server.Affiliated(r.groupID()); len(got) != 1 || got[0] != r.cfg.User("C").IDs.MCPTT {
				t.Errorf("affiliated: %v", got)
			}
		})
	}
}

func sendPCK(r *rig, c *client) {
	var err error
	c.mikey, err = c.identity.Seal(mckey.NewKey(mckey.PCK, r.node.Rand), r.cfg.Names.PublicService.MCPTT, r.node.Loop.Now())
	r.must(err)
}

func TestUnprotectedClient(t *testing.T) {
	r := newRig(t, nil)
	a := r.client("A")
	a.protection, a.mikey = mcbody.Protection{}, nil
	r.expect(a.publish("600"), sipmsg.StatusOK, 0)
	r.node.Loop.RunFor(time.Second)
	if len(r.messages) != 1 || !bytes.Contains(r.messages[0].Body, []byte(a.user.IDs.MCPTT)) {
		t.Errorf("want one MESSAGE in clear, got %d", len(r.messages))
	}

	r = newRig(t, func(cfg *config.Config) { cfg.MC.AcceptUnprotected = false })
	a = r.client("A")
	a.protection = mcbody.Protection{}
	r.expect(a.publish("600"), sipmsg.StatusForbidden, mcservice.IntegrityCheckFailed)
	a.mikey = nil
	r.expect(a.publish("600"), sipmsg.StatusForbidden, mcservice.MIKEYAuthFailed)
}

func TestClientThatSignedMustGoOnSigning(t *testing.T) {
	r := newRig(t, nil)
	a := r.client("A")
	r.expect(a.register("600", true), sipmsg.StatusOK, 0)
	stripped := *a
	stripped.protection.Sign = false
	r.expect(stripped.subscribe(r.cfg.Names.GMSURI, mcdoc.GroupSelector(r.groupID())), sipmsg.StatusForbidden, mcservice.IntegrityCheckFailed)
	a.mikey, a.token = nil, ""
	r.expect(a.publish("600"), sipmsg.StatusOK, 0)
	a.protection.Sign = false
	r.expect(a.publish("600"), sipmsg.StatusForbidden, mcservice.IntegrityCheckFailed)
}

func TestPublication(t *testing.T) {
	r := newRig(t, nil)
	a := r.client("A")
	renew := func(etag, expires string) *sipmsg.Message {
		req := a.publish(expires)
		req.Del("Content-Type")
		req.Body = nil
		req.Add("SIP-If-Match", etag)
		return req
	}
	first := r.expect(a.publish("60"), sipmsg.StatusOK, 0).Get("SIP-ETag")
	if got := r.server.services[mcptt].directory.ClientAt(a.user.PublicID).AnswerMode; got != mcxml.Manual {
		t.Errorf("answer mode %q", got)
	}
	r.node.Loop.RunFor(50 * time.Second)
	r.expect(renew(first, "60"), sipmsg.StatusOK, 0)
	r.expect(renew(first, "60"), sipmsg.StatusConditionalRequestFailed, 0)
	r.node.Loop.RunFor(50 * time.Second)
	if r.affiliated() != 1 || len(r.messages) != 1 {
		t.Errorf("after a refresh: %d affiliated, %d location configurations", r.affiliated(), len(r.messages))
	}
	r.node.Loop.RunFor(11 * time.Second)
	if r.affiliated() != 0 {
		t.Error("the binding outlasts the publication")
	}
	r.expect(renew(r.expect(a.publish("60"), sipmsg.StatusOK, 0).Get("SIP-ETag"), "0"), sipmsg.StatusOK, 0)
	r.node.Loop.RunFor(time.Second)
	if r.affiliated() != 0 || len(r.messages) != 1 {
		t.Errorf("after removal: %d affiliated, %d location configurations", r.affiliated(), len(r.messages))
	}
}

func TestImplicitAffiliationCanBeSwitchedOff(t *testing.T) {
	r := newRig(t, func(cfg *config.Config) { cfg.MC.ImplicitAffiliation = false })
	r.expect(r.client("A").publish("60"), sipmsg.StatusOK, 0)
	if r.affiliated() != 0 {
		t.Error("the client is affiliated")
	}
}
