package call

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

func priority(value string) sipmsg.Header {
	return sipmsg.Header{{Name: "Resource-Priority", Value: value}}
}

// reinvite returns the status and the warning of the response.
func (p *phone) reinvite(info mcxml.Info, fields sipmsg.Header) (status int, warning mcservice.Warning) {
	req := p.session.NewRequest(sipmsg.Invite)
	req.Header = append(req.Header, fields...)
	req.SetParts(sipmsg.NewPart(sdp.ContentType, p.media.Reoffer(false)), mcbody.InfoPart(mcservice.MCPTT, info))
	p.session.Modify(req, func(resp *sipmsg.Message) {
		status = resp.Status
		warning, _ = mcservice.ParseWarning(resp.Get("Warning"))
	})
	p.bench.settle()
	return status, warning
}

// outside returns a request to the service that is in no dialog.
func (p *phone) outside(method sipmsg.Method, to sipmsg.URI) *sipmsg.Message {
	req := p.bench.hostSIP.NewRequest(method, must(sipmsg.ParseURI(p.PublicID)), to)
	req.Add("P-Asserted-Identity", "<"+p.PublicID+">")
	req.Add("Contact", "<"+p.PublicID+">")
	mcbody.AskFor(mcservice.MCPTT, req)
	return req
}

func TestIndicationsAndPriorityMustAgree(t *testing.T) {
	set := new(true)
	for name, test := range map[string]struct {
		info    mcxml.Info
		fields  sipmsg.Header
		warning mcservice.Warning
	}{
		"emergency and peril":      {mcxml.Info{Emergency: set, ImminentPeril: set}, nil, 150},
		"alert without emergency":  {mcxml.Info{Alert: set}, nil, 150},
		"priority without urgency": {mcxml.Info{}, priority("mcpttp.8"), 100},
		"emergency's for peril":    {mcxml.Info{ImminentPeril: set}, priority("dsn.flash, MCPTTQ.8"), 100},
		"more than an emergency's": {mcxml.Info{Emergency: set}, priority("mcpttp.15"), 100},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, nil)
			b.a.info, b.a.fields = test.info, test.fields
			b.a.call()
			b.expect("")
			b.a.refusedWith(403, test.warning)

			b.b.call()
			b.expect("BAC")
			if status, warning := b.b.reinvite(test.info, test.fields); status != 403 || warning != test.warning {
				t.Errorf("the re-INVITE got %d and warning %d", status, warning)
			}
		})
	}
}

func TestBroadcastNeedsAFreeGroup(t *testing.T) {
	b := newBench(t, nil)
	b.c.reply, b.c.info.Broadcast = sipmsg.StatusBusyHere, new(true)
	b.a.call()
	b.expect("AB")
	b.c.call()
	b.expect("AB")
	b.c.refusedWith(403, 119)
}

func TestRegroupedGroupTakesNoCalls(t *testing.T) {
	b := newBench(t, nil)
	b.group.Regrouped = &directory.Group{ID: "sip:temporary@x.test"}
	b.a.call()
	b.expect("")
	b.a.refusedWith(403, 148)
}

func TestOnlyContactsMayBeCalled(t *testing.T) {
	b := newBench(t, func(cfg *config.Config) { cfg.Users[0].Deny = mcservice.Denied{mcservice.PrivateCallToAnyone} })
	if _, err := b.callee(b.a.User, b.b.User.ID); err != nil {
		t.Errorf("a contact is refused: %v", err)
	}
	b.group.Members = b.group.Members[:1]
	_, err := b.callee(b.a.User, b.b.User.ID)
	if r, ok := err.(*mcservice.Refusal); !ok || r.Status != 403 || r.Warning != 144 { //nolint:errorlint // it is not wrapped
		t.Errorf("a stranger gives %#v", err)
	}
}

func TestOptions(t *testing.T) {
	b := newBench(t, nil)
	b.a.call()
	b.expect("ABC")
	answers := 0
	check := func(resp *sipmsg.Message) {
		if answers++; resp.Status != 200 || !resp.HasToken("Allow", "REFER") || !resp.HasToken("Supported", "norefersub") {
			t.Errorf("OPTIONS got %v with %v", resp, resp.Header)
		}
	}
	b.hostSIP.Request(b.a.outside(sipmsg.Options, b.psi), check)
	b.a.session.Request(b.a.session.NewRequest(sipmsg.Options), check)
	if b.expect("ABC"); answers != 2 {
		t.Errorf("%d of 2 requests were answered", answers)
	}
}

func TestGroupEmergencyOutlastsItsCall(t *testing.T) {
	for name, end := range map[string]func(*bench){
		"time limit": func(b *bench) { b.loop.RunFor(20 * time.Minute) },
		"re-INVITE":  func(b *bench) { b.b.reinvite(mcxml.Info{Emergency: new(false)}, priority("mcpttp.1")) },
		"MESSAGE": func(b *bench) {
			req := b.b.outside(sipmsg.Instant, b.psi)
			req.SetParts(mcbody.InfoPart(mcservice.MCPTT, mcxml.Info{RequestURI: b.group.ID, Emergency: new(false), Alert: new(false)}))
			b.hostSIP.Request(req, nil)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, nil)
			b.a.info.Emergency, b.a.fields = new(true), priority("mcpttp.8")
			b.a.call()
			b.expect("ABC")
			if err := b.Release(b.group.ID); err != nil {
				t.Fatal(err)
			}
			b.expect("")
			b.b.call()
			b.loop.RunFor(time.Minute)
			if b.expect("BAC"); b.urgencyOf(b.group) != mcxml.Emergency {
				t.Fatal("the next call is no emergency")
			}
			end(b)
			// The call is quiet, and only its emergency has kept it.
			b.loop.RunFor(b.cfg.Calls.Floor.T4)
			if b.expect(""); b.urgencyOf(b.group) != mcxml.Normal {
				t.Error("the group is still in an emergency")
			}
		})
	}
}
