package ims_test

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/reginfo"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func wantFields(t *testing.T, m *sipmsg.Message, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for name := range want {
		got[name] = strings.Join(m.List(name), ", ")
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", m, diff)
	}
}

func TestRegistration(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1)
	if challenge := u.takeChallenge().Get("WWW-Authenticate"); strings.Contains(challenge, "ck=") || strings.Contains(challenge, "ik=") {
		t.Errorf("the keys reached the UE: %s", challenge)
	}
	u.next.SetBody("text/plain", []byte("token"))
	wantFields(t, u.sendRegister(), map[string]string{
		"Contact":          "<sip:10.69.0.1:7000>;expires=3600",
		"Path":             "<sip:198.51.100.10;lr>",
		"Service-Route":    "<sip:scscf.ims.mcxemu.test;lr>",
		"P-Associated-URI": "<sip:ue-a@ims.mcxemu.test>",
	})
	wantFields(t, n.thirdParty[0], map[string]string{"To": "<sip:ue-a@ims.mcxemu.test>", "Expires": "3600", "Content-Type": "message/sip"})
	if inner, err := sipmsg.Parse(n.thirdParty[0].Body); err != nil || string(inner.Body) != "token" || inner.Has("Security-Verify") {
		t.Errorf("third-party REGISTER carries %s, %v", n.thirdParty[0].Body, err)
	}

	n.RunFor(time.Hour)
	if n.core.Registered(u.user.PublicID) || len(n.thirdParty) != 2 || n.thirdParty[1].Get("Expires") != "0" {
		t.Errorf("the registration did not expire: %v", n.thirdParty)
	}
	n.wantQuiet()
}

func TestResynchronisation(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1)
	u.sqn = 1 << 20
	u.register()
	if n.wantQuiet(); u.next.CSeq().Number != 4 || !n.core.Registered(u.user.PublicID) {
		t.Errorf("not registered by the third REGISTER, but CSeq is %s", u.next.CSeq())
	}
}

func TestBarredIdentityOnlyRegisters(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1)
	barred := "sip:" + u.user.PrivateID
	u.next.Set("To", "<"+barred+">")
	u.register()
	if !n.core.Registered(u.user.PublicID) || n.core.Registered(barred) {
		t.Error("the wrong identity is registered")
	}
	u.next.Set("Contact", "*")
	u.next.Set("Expires", "0")
	if resp := u.sendRegister(); resp.Status != 200 || n.core.Registered(u.user.PublicID) {
		t.Errorf("deregistration got %s", resp)
	}
	n.wantQuiet()
}

func TestBadRegistrations(t *testing.T) {
	for _, c := range []struct {
		cause      string
		challenged bool // the fault is in the second REGISTER
		spoil      func(*terminal)
		status     int
		node       string
	}{
		{"nothing in Security-Client", false, func(u *terminal) { u.change("Security-Client", "aes-cbc", "aes-gcm") }, 494, bus.PCSCF},
		{"nothing in Security-Client", false, func(u *terminal) { u.n.cfg.IMS.RequireIPsec = true; u.next.Del("Security-Client", "Require") }, 421, bus.PCSCF},
		{"not at the UE's address", false, func(u *terminal) { u.change("Contact", "0.1", "0.2") }, 403, bus.PCSCF},
		{"Digest scheme", false, func(u *terminal) { u.change("Authorization", "Digest", "Basic") }, 400, bus.PCSCF},
		{"HSS", false, func(u *terminal) { u.change("Authorization", "00101", "99999") }, 403, bus.SCSCF},
		{"home domain", false, func(u *terminal) { u.next.URI.Host = "elsewhere.test" }, 404, bus.SCSCF},
		{"less than", false, func(u *terminal) { u.next.Set("Expires", "5") }, 423, bus.SCSCF},
		{"response is wrong", true, func(u *terminal) { u.change("Authorization", `cnonce="c"`, `cnonce="d"`) }, 403, bus.SCSCF},
		{"Security-Verify differs", true, func(u *terminal) { u.change("Security-Verify", "aes-cbc", "null") }, 494, bus.PCSCF},
		{"Security-Client differs", true, func(u *terminal) { u.change("Security-Client", "aes-cbc", "null") }, 494, bus.PCSCF},
		{"are those of", true, func(u *terminal) { u.change("Authorization", "01@", "02@") }, 403, bus.PCSCF},
		{"outside the security associations", true, func(u *terminal) {
			u.sas = nil
			u.change("Authorization", "Digest ", `Digest integrity-protected="yes",`)
		}, 403, bus.SCSCF},
	} {
		t.Run(c.cause, func(t *testing.T) {
			n := newNetwork(t)
			u := n.terminal("A", 1)
			if c.challenged {
				u.takeChallenge()
			}
			c.spoil(u)
			n.wantRefusal(u.sendRegister(), c.status, c.node, c.cause)
			if n.core.Registered(u.user.PublicID) || len(n.thirdParty) > 0 {
				t.Error("the user is registered")
			}
			n.terminal("A", 2).register()
			n.wantQuiet()
		})
	}
}

func TestSilentHSS(t *testing.T) {
	n := newNetwork(t)
	n.bus.Cut(func(f trace.Frame) bool { return f.Interface == trace.Cx })
	n.wantRefusal(n.terminal("A", 1).sendRegister(), 504, bus.SCSCF, "HSS")
}

func TestOnlyRegisteredUEsAreServed(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1)
	message := func() *sipmsg.Message {
		return n.ask(u.Stack, u.request(sipmsg.Instant, n.cfg.Names.PublicService.MCPTT))
	}
	n.wantRefusal(message(), 403, bus.PCSCF, "not registered")
	u.takeChallenge()
	n.wantRefusal(message(), 403, bus.PCSCF, "not registered")
	u.sendRegister()
	u.sas = nil
	n.wantRefusal(message(), 403, bus.PCSCF, "outside the established")

	for node, addr := range map[string]netip.Addr{bus.SCSCF: n.cfg.Addresses.SCSCF, `"MC server"`: n.cfg.Addresses.MCServer} {
		u.Route = func(*sipmsg.Message) (sipstack.Hop, error) {
			return sipstack.PlainHop(sipmsg.UDP, netip.AddrPortFrom(u.ip.Addr(), 5060), netip.AddrPortFrom(addr, 5060)), nil
		}
		n.wantRefusal(message(), 408, node, "the sender is")
	}
}

func TestUnansweredChallengeLeavesTheUserAlone(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1)
	u.takeChallenge()
	n.terminal("A", 2).sendRegister()
	if resp := u.sendRegister(); resp.Status != 200 {
		t.Errorf("got %s", resp)
	}
	n.wantQuiet()
}

func TestRegEvent(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1).register()
	subscribe := func(to string) *sipmsg.Message {
		req := u.request(sipmsg.Subscribe, to)
		req.Add("Event", "reg")
		return req
	}
	n.terminal("B", 2).register()
	n.wantRefusal(n.ask(u.Stack, subscribe(n.cfg.User("B").PublicID)), 403, bus.SCSCF, "its own registration")

	var told []reginfo.Change
	u.Subscribe(subscribe(u.user.PublicID)).OnNotify = func(tx *sipstack.ServerTx) {
		doc, err := reginfo.Decode(tx.Request.Body)
		n.must(err)
		if int(doc.Version) != len(told) || bytes.Contains(tx.Request.Body, []byte(u.user.PrivateID)) {
			t.Errorf("document %d:\n%s", len(told), tx.Request.Body)
		}
		told = append(told, doc.Registrations[0].Contacts[0].Change)
	}
	n.RunFor(time.Second)
	u.sendRegister()
	n.terminal("A", 3).register()
	if diff := cmp.Diff([]reginfo.Change{"registered", "refreshed", "rejected"}, told); diff != "" {
		t.Error(diff)
	}
	n.wantQuiet()
}
