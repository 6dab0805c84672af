package ims_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const icsi = "urn:urn-7:3gpp-service.ims.icsi.mcptt"

func withSDP(m *sipmsg.Message, host string, port int) *sipmsg.Message {
	m.SetParts(sipmsg.NewPart("application/sdp", fmt.Appendf(nil,
		"v=0\r\no=- 1 1 IN IP4 %[1]s\r\ns=-\r\nc=IN IP4 %[1]s\r\nt=0 0\r\nm=audio %d RTP/AVP 97\r\nb=AS:38\r\nm=application %d udp MCPTT\r\n",
		host, port, port+2)))
	return m
}

// end is one party's view of a call.
type end struct {
	*sipstack.Session
	invite, answer *sipmsg.Message
	ended          sipstack.Cause
}

func (e *end) follow(s *sipstack.Session) {
	e.Session = s
	s.OnAnswer = func(resp *sipmsg.Message) { e.answer = resp }
	s.OnEnd = func(how sipstack.End) { e.ended = how.Cause }
}

// answers makes sip accept calls and changes to them, with media at port 6000.
func answers(sip *sipstack.Stack, contact sipmsg.Field, host string) *end {
	e := &end{}
	accept := func(tx *sipstack.ServerTx) {
		for _, status := range []int{183, 200} {
			resp := withSDP(tx.Response(status), host, 6000)
			resp.Header = append(resp.Header, contact)
			tx.Respond(resp)
		}
	}
	sip.Handle(sipmsg.Invite, func(tx *sipstack.ServerTx) {
		e.invite = tx.Request
		e.follow(sip.Incoming(tx))
		e.OnModify = accept
		accept(tx)
	})
	return e
}

func (n *network) call(sip *sipstack.Stack, invite *sipmsg.Message) *end {
	e := &end{}
	e.follow(sip.Invite(invite))
	n.RunFor(time.Second)
	return e
}

var serverContact = sipmsg.Field{Name: "Contact", Value: "<sip:session@mcx.mcxemu.test>"}

func (n *network) callServer(u *terminal) (caller, callee *end) {
	callee = answers(n.server, serverContact, "198.51.100.20")
	invite := withSDP(u.request(sipmsg.Invite, n.cfg.Names.PublicService.MCPTT), "10.69.0.1", 4000)
	invite.Add("P-Preferred-Service", icsi)
	invite.Add("Resource-Priority", "mcpttp.8")
	invite.Add("P-Asserted-Identity", "<sip:ue-b@ims.mcxemu.test>")
	invite.Add("P-Preferred-Identity", "<sip:ue-b@ims.mcxemu.test>")
	return n.call(u.Stack, invite), callee
}

// wantRx checks the Rx requests since its last call, by service and uplink flows.
func (n *network) wantRx(want ...string) {
	n.Helper()
	n.RunFor(time.Second)
	var got []string
	for _, r := range n.rx {
		aar, ok := r.Body.(*diameter.AAR)
		if !ok {
			got = append(got, "STR")
			continue
		}
		text := fmt.Sprintf("%s %s.%d %d", aar.Service, aar.MCPTTIdentifier, aar.Priority, aar.Media[0].MaxBandwidth.Uplink)
		for _, component := range aar.Media {
			for _, sub := range component.SubComponents {
				ue, remote := sub.Flows[0].Ends()
				text += fmt.Sprintf(" %d>%d", ue.LowPort, remote.LowPort)
			}
		}
		got = append(got, text)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		n.Errorf("Rx (-want +got):\n%s", diff)
	}
	n.rx = nil
}

func TestOriginatingCall(t *testing.T) {
	n := newNetwork(t)
	caller, callee := n.callServer(n.terminal("A", 1).register())
	wantFields(t, callee.invite, map[string]string{"P-Asserted-Identity": "<sip:ue-a@ims.mcxemu.test>", "P-Asserted-Service": icsi, "Max-Forwards": "68"})
	wantFields(t, caller.answer, map[string]string{"Record-Route": "<sip:scscf.ims.mcxemu.test;lr>, <sip:198.51.100.10;lr>"})
	n.wantRx(icsi + " mcpttp.8 38000 4000>6000 4001>6001 4002>6002")

	caller.Modify(withSDP(caller.NewRequest(sipmsg.Invite), "10.69.0.1", 4000), nil)
	n.wantRx()
	caller.Modify(withSDP(caller.NewRequest(sipmsg.Invite), "10.69.0.1", 4100), nil)
	n.wantRx(icsi + " mcpttp.8 38000 4100>6000 4101>6001 4102>6002")
	upgrade := withSDP(caller.NewRequest(sipmsg.Invite), "10.69.0.1", 4100)
	upgrade.Add("Resource-Priority", "mcpttp.15")
	caller.Modify(upgrade, nil)
	n.wantRx(icsi + " mcpttp.15 38000 4100>6000 4101>6001 4102>6002")
	callee.Hangup()
	n.wantRx("STR")
	if caller.ended != sipstack.PeerHungUp {
		t.Errorf("the caller's end: %q", caller.ended)
	}
	n.wantQuiet()
}

func TestTerminatingCall(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1).register()
	callee := answers(u.Stack, u.contact(), "10.69.0.1")
	invite := withSDP(n.server.NewRequest(sipmsg.Invite, n.uri(n.cfg.Names.PublicService.MCPTT), n.uri(u.user.PublicID)), "198.51.100.20", 4000)
	invite.Header = append(invite.Header, serverContact)
	invite.Add("Accept-Contact", `*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit`)
	caller := n.call(n.server, invite)
	wantFields(t, callee.invite, map[string]string{
		"Record-Route":      "<sip:198.51.100.10:6100;lr>, <sip:scscf.ims.mcxemu.test;lr>",
		"P-Called-Party-ID": "<sip:ue-a@ims.mcxemu.test>", "Proxy-Require": "sec-agree", "Route": "",
	})
	if via := callee.invite.Via(); via.Transport != sipmsg.TCP || via.SentBy() != "198.51.100.10:6100" || callee.invite.URI.String() != "sip:10.69.0.1:7000" {
		t.Errorf("INVITE:\n%s", callee.invite.Bytes())
	}
	wantFields(t, caller.answer, map[string]string{"Record-Route": "<sip:198.51.100.10;lr>, <sip:scscf.ims.mcxemu.test;lr>"})
	n.wantRx(icsi + " .0 38000 6000>4000 6001>4001 6002>4002")
	callee.Hangup()
	n.wantRx("STR")
	if caller.ended != sipstack.PeerHungUp {
		t.Errorf("the caller's end: %q", caller.ended)
	}
	n.wantQuiet()
}

func TestCallBetweenUEs(t *testing.T) {
	n := newNetwork(t)
	a, b := n.terminal("A", 1).register(), n.terminal("B", 2).register()
	callee := answers(b.Stack, b.contact(), "10.69.0.2")
	caller := n.call(a.Stack, withSDP(a.request(sipmsg.Invite, b.user.PublicID), "10.69.0.1", 4000))
	n.wantRx(" .0 38000 6000>4000 6001>4001 6002>4002", " .0 38000 4000>6000 4001>6001 4002>6002")
	caller.Hangup()
	n.wantRx("STR", "STR")
	if callee.ended != sipstack.PeerHungUp {
		t.Errorf("the callee's end: %q", callee.ended)
	}
	n.wantQuiet()
}

func TestRouting(t *testing.T) {
	n := newNetwork(t)
	u := n.terminal("A", 1).register()
	n.server.Handle(sipmsg.Instant, func(tx *sipstack.ServerTx) { tx.Reply(202) })
	req := u.request(sipmsg.Instant, "sip:nobody@ims.mcxemu.test")
	req.Add("Accept-Contact", "*;+g.3gpp.mcptt")
	if resp := n.ask(u.Stack, req); resp.Status != 202 {
		t.Errorf("a request that meets the filter criteria got %s", resp)
	}
	send := func(to string) *sipmsg.Message { return n.ask(u.Stack, u.request(sipmsg.Instant, to)) }
	n.wantRefusal(send("sip:nobody@ims.mcxemu.test"), 404, bus.SCSCF, "nobody")
	n.wantRefusal(send(n.cfg.User("B").PublicID), 480, bus.SCSCF, "not registered")
	n.wantRefusal(send("mailto:a@b.test"), 416, bus.SCSCF, "only sip")
}

func TestNetworkReleasesACall(t *testing.T) {
	t.Run("bearer lost", func(t *testing.T) {
		n := newNetwork(t)
		caller, callee := n.callServer(n.terminal("A", 1).register())
		aar := n.rx[0]
		n.rx = nil
		diampeer.Call(aar.Peer, aar.Session, &diameter.ASR{}, func(_ *diameter.ASA, err error) { n.must(err) })
		n.wantRx("STR")
		if caller.ended != sipstack.PeerHungUp || callee.ended != sipstack.PeerHungUp {
			t.Errorf("ended as %q and %q", caller.ended, callee.ended)
		}
		n.wantQuiet()
	})
	t.Run("media refused", func(t *testing.T) {
		n := newNetwork(t)
		n.refuseRx = true
		caller, callee := n.callServer(n.terminal("A", 1).register())
		if caller.ended != sipstack.PeerHungUp || callee.ended != sipstack.PeerHungUp || len(n.rx) != 1 {
			t.Errorf("ended as %q and %q after %d Rx requests\n%s", caller.ended, callee.ended, len(n.rx), &n.log)
		}
	})
	t.Run("media refused while ringing", func(t *testing.T) {
		n := newNetwork(t)
		n.refuseRx = true
		n.server.Handle(sipmsg.Invite, func(tx *sipstack.ServerTx) {
			n.server.Incoming(tx)
			tx.Respond(withSDP(tx.Response(183), "198.51.100.20", 6000))
			n.After(time.Second/2, func() { tx.Reply(200, serverContact) })
		})
		if caller, _ := n.callServer(n.terminal("A", 1).register()); caller.answer == nil || caller.ended != sipstack.PeerHungUp {
			t.Errorf("answered by %v, ended as %q\n%s", caller.answer, caller.ended, &n.log)
		}
	})
	t.Run("deregistered", func(t *testing.T) {
		n := newNetwork(t)
		u := n.terminal("A", 1).register()
		_, callee := n.callServer(u)
		n.rx = nil
		u.next.Set("Expires", "0")
		u.sendRegister()
		n.wantRx("STR")
		if callee.ended != sipstack.PeerHungUp {
			t.Errorf("ended as %q", callee.ended)
		}
		n.wantQuiet()
	})
}
