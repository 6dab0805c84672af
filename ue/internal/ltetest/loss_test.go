package ltetest

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

// stayConnected keeps the eNB's inactivity timer from ending a test early.
const stayConnected = "radio: {inactivity: 0s}\n"

// gaps returns the times between the messages of a type, to the second.
func (r *rig) gaps(t nas.Type) (gaps []time.Duration) {
	var last time.Time
	for _, f := range r.Frames {
		if m := decodeNAS(f); m != nil && m.Type() == t {
			if !last.IsZero() {
				gaps = append(gaps, f.Time.Sub(last).Round(time.Second))
			}
			last = f.Time
		}
	}
	return gaps
}

// The timers are those of TS 24.301 Tables 10.2.2 and 10.3.2.
func TestMMERepeatsARequestWhoseAnswerIsLost(t *testing.T) {
	for _, c := range []struct {
		request, answer nas.Type
		timer           time.Duration
	}{
		{nas.TypeAuthenticationRequest, nas.TypeAuthenticationResponse, 6 * time.Second},
		{nas.TypeSecurityModeCommand, nas.TypeSecurityModeComplete, 6 * time.Second},
		{nas.TypeESMInformationRequest, nas.TypeESMInformationResponse, 4 * time.Second},
		{nas.TypeAttachAccept, nas.TypeAttachComplete, 6 * time.Second},
		{nas.TypeActivateDefaultBearerRequest, nas.TypeActivateDefaultBearerAccept, 8 * time.Second},
		{nas.TypeActivateDedicatedBearerRequest, nas.TypeActivateDedicatedBearerAccept, 8 * time.Second},
		{nas.TypeModifyBearerRequest, nas.TypeModifyBearerAccept, 8 * time.Second},
		{nas.TypeDeactivateBearerRequest, nas.TypeDeactivateBearerAccept, 8 * time.Second},
		{nas.TypeDetachRequest, nas.TypeDetachAccept, 6 * time.Second},
	} {
		t.Run(c.request.String(), func(t *testing.T) {
			p := newRig(t, stayConnected).phone("A", func(u *config.User) {
				u.PDNs, u.Modem.ESMInformation = []config.PDNType{config.PDNMCX, config.PDNIMS}, true
			})
			p.loseUplink(c.answer, 1)
			p.PowerOn()
			p.expectEvents(20*time.Second, "attached", "mcx up", "ims up")
			p.ping(config.PDNIMS, 9)
			p.call(speechPort, 40e3)
			p.expectBearers(20*time.Second, "69/0", "5/0", "65/40")
			p.call(speechPort, 48e3)
			p.expectBearers(20*time.Second, "69/0", "5/0", "65/48")
			p.expectDedicated(speechPort, true)
			p.hangUp()
			p.expectBearers(20*time.Second, "69/0", "5/0")
			if err := p.core.Detach(string(p.user.IMSI), false); err != nil {
				t.Fatal(err)
			}
			p.expectEvents(time.Minute, "mcx down", "ims down", "detached")
			if got := p.gaps(c.request); !slices.Equal(got, []time.Duration{c.timer}) {
				t.Errorf("repeated after %v, want once after %v", got, c.timer)
			}
		})
	}
}

func TestMMEGivesUpAtTheFifthExpiry(t *testing.T) {
	p := newRig(t, "mme: {t3460: 2s}").phone("A", nil)
	p.loseDownlink(nas.TypeAuthenticationRequest, 5)
	p.PowerOn()
	p.expectNAS(12*time.Second, append([]nas.Type{nas.TypeAttachRequest}, slices.Repeat(authentication[:1], 5)...)...)
	p.expectEvents(0, "rejected, final false")
	p.expectWarnings("AUTHENTICATION REQUEST: the UE does not answer")
	p.expectEvents(10*time.Second, "attached", "mcx up")
}

func TestMissingESMInformationRejectsTheAttach(t *testing.T) {
	p := newRig(t, "").phone("A", func(u *config.User) { u.Modem.ESMInformation = true })
	p.loseUplink(nas.TypeESMInformationResponse, 3)
	p.PowerOn()
	p.expectEvents(13*time.Second, "rejected, final false")
	p.expectWarnings("#53")
	p.expectEvents(10*time.Second, "attached", "mcx up")
}

// T3410 and T3411 come between the first five attempts, and T3402 after them.
func TestUERepeatsItsAttach(t *testing.T) {
	p := newRig(t, "mme: {t3460: 1m}\n"+stayConnected).phone("A", nil)
	p.loseDownlink(nas.TypeAuthenticationRequest, 5)
	p.PowerOn()
	p.expectEvents(time.Hour, append(slices.Repeat([]string{"rejected, final false"}, 5), "attached", "mcx up")...)
	p.expectWarnings("the network does not answer")
	want := append(slices.Repeat([]time.Duration{25 * time.Second}, 4), 12*time.Minute+15*time.Second)
	if got := p.gaps(nas.TypeAttachRequest); !slices.Equal(got, want) {
		t.Errorf("repeated after %v, want %v", got, want)
	}
}

func TestUERepeatsItsRequests(t *testing.T) {
	p := newRig(t, "").attached("A").idle()
	p.loseUplink(nas.TypeServiceRequest, 2)
	p.uplink(config.PDNMCX, 9, "held")
	p.expectPackets(11 * time.Second)
	p.expectPackets(2*time.Second, "held")
	p.expectWarnings("service request failed")

	p.loseUplink(nas.TypePDNConnectivityRequest, 4)
	p.ConnectPDN(config.PDNIMS)
	p.expectEvents(31 * time.Second)
	p.expectEvents(2*time.Second, "ims up")
	p.loseUplink(nas.TypePDNConnectivityRequest, 5)
	p.ConnectPDN(config.PDNInternet)
	p.expectEvents(41*time.Second, "internet refused")
	p.expectWarnings("the network does not answer")
}

func TestSilentCoreNodeRejectsTheAttach(t *testing.T) {
	for link, cause := range map[trace.Interface]string{trace.S6a: "#17", trace.S11: "#38"} {
		p := newRig(t, "epc: {gtp: {t3: 1s, n3: 2}}").phone("A", nil)
		mend := p.bus.Cut(func(f trace.Frame) bool { return f.Interface == link })
		p.PowerOn()
		p.expectEvents(9*time.Second, "rejected, final false")
		p.expectWarnings(cause)
		mend()
		p.expectEvents(time.Minute, "attached", "mcx up")
		p.expectWarnings()
	}
}

func TestSessionThatTheSGWHasLostIsRebuilt(t *testing.T) {
	p := newRig(t, "").attached("A").idle()
	other, err := gtpc.Listen(p.bus.Node("other MME"), netip.MustParseAddr("192.0.2.99"), gtpc.Timers{}, func(*gtpc.Request) {})
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range p.Frames {
		if f.Interface != trace.S11 {
			continue
		}
		_, m, _ := gtpv2.Decode(datagram(t, f.Data).Data)
		if created, ok := m.(*gtpv2.CreateSessionResponse); ok {
			gtpc.Call(other, created.Sender, &gtpv2.DeleteSessionRequest{LinkedEBI: 5}, func(*gtpv2.DeleteSessionResponse, error) {})
		}
	}
	for range 2 {
		p.loop.RunFor(moment)
		p.uplink(config.PDNMCX, 9, "lost")
	}
	p.expectEvents(moment, "mcx down", "detached", "attached", "mcx up")
	p.expectWarnings("the SGW refuses the tunnels")
	p.ping(config.PDNMCX, 9)
}

func TestCancelledLocationEndsTheContext(t *testing.T) {
	p := newRig(t, "").attached("A").idle()
	hss := diampeer.New(p.bus.Node("other MME"), diampeer.Options{
		Interface: trace.S6a, Application: diameter.S6a, Identity: diameter.InRealm("other", "test"),
		Handle: func(r *diampeer.Request) { r.Answer(&diameter.CLA{}) },
	}).Connect(bus.HSS)
	diampeer.Call(hss, "", &diameter.ULR{IMSI: p.user.IMSI, VisitedPLMN: p.cfg.PLMN}, func(*diameter.ULA, error) {})
	p.loop.RunFor(moment)
	p.uplink(config.PDNMCX, 9, "lost")
	p.expectEvents(moment, "mcx down", "detached", "attached", "mcx up")
	p.expectWarnings("#9")
}

// Whatever users do, and whatever is lost meanwhile, the network must come
// back to full service without a restart.
func TestRecoveryFromRandomUseAndLoss(t *testing.T) {
	for seed := range 16 {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := newRig(t, twoAreas)
			random := r.bus.Node(fmt.Sprint(seed)).Rand
			phones := []*phone{r.attached("A"), r.attached("B")}
			mend := r.bus.Impair(bus.Impairment{Loss: float64(seed%4) / 40, Match: func(f trace.Frame) bool {
				return f.Interface == trace.Uu && f.To != bus.Everyone && f.Protocol != trace.RRCBCH && f.Protocol != trace.RRCBCCH ||
					f.Interface == trace.S11
			}})
			for range 150 {
				phones[random.IntN(2)].actAtRandom(random)
				r.loop.RunFor(time.Duration(random.Int64N(int64(time.Millisecond) << random.IntN(14))))
			}
			mend()
			r.switchCell(true)
			r.loop.RunFor(5 * time.Minute)
			for _, p := range phones {
				p.hangUp()
				p.PowerOn()
			}
			// A session that only the core has lost is found when the UE uses it.
			for range 4 {
				for _, p := range phones {
					if p.ConnectPDN(config.PDNMCX); p.PDN(config.PDNMCX) != nil {
						p.uplink(config.PDNMCX, 9, "probe")
					}
				}
				r.loop.RunFor(15 * time.Minute)
			}
			r.expectWarnings()
			for _, p := range phones {
				p.received = nil
				p.downlink("paged")
				p.expectPackets(moment, "paged")
				p.call(speechPort, 40e3)
				r.loop.RunFor(moment)
				p.expectDedicated(speechPort, true)
				p.PowerOff()
			}
			if r.loop.RunFor(time.Minute); r.enb.Connections() != 0 {
				t.Errorf("the eNB is left with %d contexts", r.enb.Connections())
			}
		})
	}
}

func (p *phone) actAtRandom(random *bus.Rand) {
	pdn := config.PDNTypes()[random.IntN(3)]
	actions := []func(){
		p.PowerOn, p.PowerOn, p.PowerOn, p.PowerOff, p.Detach, p.hangUp,
		func() { p.ConnectPDN(pdn) },
		func() { p.DisconnectPDN(pdn) },
		func() { p.switchCell(random.IntN(2) == 0) },
		func() { _ = p.core.Detach(string(p.user.IMSI), true) },
	}
	if p.PDN(config.PDNMCX) != nil {
		actions = append(actions, slices.Repeat([]func(){
			func() { p.call(speechPort+uint16(random.IntN(2)), 40e3) },
			func() { p.uplink(config.PDNMCX, speechPort, "up") },
			func() { p.downlink("down") },
		}, 4)...)
	}
	actions[random.IntN(len(actions))]()
}
