package ltetest

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

const (
	speechPort   = 4000
	releaseDelay = 2*time.Second + moment
)

// dedicatedBearer is steps 16a1 to 16a3 of Table 5.4.3.3-1.
var dedicatedBearer = []string{
	"Reconfiguration ACTIVATE DEDICATED EPS BEARER CONTEXT REQUEST",
	"ReconfigurationComplete",
	"ULInformationTransfer ACTIVATE DEDICATED EPS BEARER CONTEXT ACCEPT",
}

// call tells the PCRF of an MCPTT call's speech, as the P-CSCF would.
func (p *phone) call(port uint16, rate ident.BitRate) {
	ue, server := p.ends(config.PDNMCX, port)
	p.tellPCRF(speech(ue, server, rate))
}

func speech(ue, server netip.AddrPort, rate ident.BitRate) *diameter.AAR {
	const udp = 17
	return &diameter.AAR{
		UE: diameter.UEAt(ue.Addr()), Service: mcservice.MCPTT.ICSI(),
		Media: []diameter.MediaComponent{{
			Number: 1, Type: diameter.MediaAudio, MaxBandwidth: ident.BitRates{Uplink: rate, Downlink: rate},
			SubComponents: []diameter.MediaSubComponent{{Number: 1, Flows: diameter.FlowsBetween(udp, ue, server)}},
		}},
	}
}

func (p *phone) hangUp() { p.tellPCRF(&diameter.STR{}) }

func (p *phone) tellPCRF(request diameter.Body) {
	diampeer.Call(p.pcrf, "call of "+p.name, request, func(diameter.Body, error) {})
}

// expectBearers lets d pass, and compares the QCI and guaranteed kbit/s of each bearer.
func (p *phone) expectBearers(d time.Duration, want ...string) {
	p.Helper()
	p.loop.RunFor(d)
	var got []string
	for _, b := range p.Bearers() {
		got = append(got, fmt.Sprintf("%d/%d", b.QoS.QCI, b.QoS.GBR.Uplink/1000))
	}
	p.compare("bearers", want, got)
}

// expectDedicated checks whether a port's packets have left the default bearer.
func (p *phone) expectDedicated(port uint16, want bool) {
	p.Helper()
	ordinary, got := p.ping(config.PDNMCX, 9), p.ping(config.PDNMCX, port)
	if len(got) != 2 || got[0] != got[1] || slices.Equal(got, ordinary) == want {
		p.Fatalf("port %d uses %v, and others %v", port, got, ordinary)
	}
}

func TestDedicatedBearerLifeCycle(t *testing.T) {
	p := newRig(t, "").attached("A")
	p.call(speechPort, 40e3)
	p.expectAir(moment, dedicatedBearer...)
	p.expectBearers(0, "69/0", "65/40")
	p.expectDedicated(speechPort, true)

	modification := []nas.Type{nas.TypeModifyBearerRequest, nas.TypeModifyBearerAccept}
	p.call(speechPort, 48e3)
	p.expectNAS(moment, modification...)
	p.expectBearers(0, "69/0", "65/48")
	p.call(speechPort+2, 48e3)
	p.loop.RunFor(moment)
	p.expectDedicated(speechPort, false)
	p.expectDedicated(speechPort+2, true)

	p.frames()
	p.hangUp()
	p.expectAir(releaseDelay,
		"Reconfiguration DEACTIVATE EPS BEARER CONTEXT REQUEST", "ReconfigurationComplete",
		"ULInformationTransfer DEACTIVATE EPS BEARER CONTEXT ACCEPT", "ConnectionRelease")
	p.expectBearers(0, "69/0")
	p.expectDedicated(speechPort+2, false)
}

func TestIdleUEIsPagedForItsBearer(t *testing.T) {
	p := newRig(t, "").attached("A").idle()
	p.call(speechPort, 40e3)
	p.expectAir(moment, slices.Concat([]string{"Paging"}, serviceRequest("mt-Access"), dedicatedBearer)...)

	// Inactivity leaves a GBR bearer, and a service request brings it back.
	p.idle().expectDedicated(speechPort, true)
	p.idle().call(speechPort, 48e3)
	p.expectNAS(moment, nas.TypeServiceRequest, nas.TypeModifyBearerRequest, nas.TypeModifyBearerAccept)
	p.idle().hangUp()
	p.expectNAS(releaseDelay, nas.TypeServiceRequest, nas.TypeDeactivateBearerRequest, nas.TypeDeactivateBearerAccept)
	p.expectBearers(0, "69/0")
}

// The eNB's inactivity timer runs out at every stage of the activation in turn.
func TestBearerSurvivesACrossingRelease(t *testing.T) {
	for offset := -40 * time.Millisecond; offset < 20*time.Millisecond; offset += time.Millisecond {
		p := newRig(t, "").attached("A")
		p.ping(config.PDNMCX, 9)
		p.loop.RunFor(p.cfg.Radio.Inactivity - moment/4 + offset)
		p.call(speechPort, 40e3)
		p.expectBearers(5*time.Second, "69/0", "65/40")
		p.expectDedicated(speechPort, true)
	}
}

func TestRadioLossEndsAGuaranteedBearer(t *testing.T) {
	p := newRig(t, "").attached("A")
	p.call(speechPort, 40e3)
	p.expectBearers(moment, "69/0", "65/40")
	p.switchCell(false)
	p.loop.RunFor(moment)
	p.switchCell(true)
	p.loop.RunFor(moment)
	p.expectDedicated(speechPort, false)
	p.expectBearers(0, "69/0")
}

func TestUnreachableUELosesItsBearerLocally(t *testing.T) {
	p := newRig(t, "").attached("A")
	p.call(speechPort, 40e3)
	p.expectBearers(moment, "69/0", "65/40")
	p.idle().switchCell(false)
	p.hangUp()
	p.expectBearers(time.Minute, "69/0", "65/40")
	p.expectWarnings("does not answer paging")
	p.switchCell(true)
	p.loop.RunFor(moment)
	p.expectDedicated(speechPort, false)
	p.expectBearers(0, "69/0")
}

func TestBearerThatTheUERefuses(t *testing.T) {
	p := newRig(t, "").attached("A")
	p.replace(nas.TypeActivateDedicatedBearerAccept, 1, func(m nas.Message) []byte {
		return p.encode(&nas.ActivateDedicatedBearerReject{ESMHeader: *m.(nas.ESMMessage).Header(), Cause: nas.ESMInsufficientResources})
	})
	p.call(speechPort, 40e3)
	p.expectBearers(moment, "69/0")
	p.expectWarnings("the UE refuses")
	p.expectDedicated(speechPort, false)
}

func TestTsharkReadsTheWholeLifeOfAUE(t *testing.T) {
	p := newRig(t, "mme: {t3412: 2m}").phone("A", func(u *config.User) {
		u.PDNs, u.Modem = config.PDNTypes(), config.ModemBehaviour{ESMInformation: true, CardSQN: 1 << 40}
	})
	for _, step := range []func(){
		p.PowerOn,
		func() { p.call(speechPort, 40e3) },
		func() { p.call(speechPort+2, 48e3) },
		p.hangUp,
		func() { p.DisconnectPDN(config.PDNInternet) },
		func() { p.downlink("page") },
		p.Detach,
		p.PowerOn,
		p.PowerOff,
	} {
		step()
		p.loop.RunFor(4 * time.Minute)
	}
	fields := []string{"nas_eps.nas_msg_emm_type", "nas_eps.nas_msg_esm_type", "nas_eps.emm.short_mac", "nas_eps.extraneous_data"}
	seen := map[nas.Type]bool{}
	for i, row := range testenv.Dissect(t, p.Frames, fields...) {
		f := p.Frames[i]
		if f.Interface != trace.NAS {
			continue
		}
		m := decodeNAS(f)
		seen[m.Type()] = true
		want := fmt.Sprintf("%#02x", uint16(m.Type()))
		if request, ok := m.(*nas.ServiceRequest); ok {
			want = fmt.Sprintf("%#x", request.ShortMAC)
		}
		if cmp.Or(row.First(fields[0]), row.First(fields[1]), row.First(fields[2])) != want || row[fields[3]] != nil {
			t.Errorf("frame %d, %v: tshark reads %v", i+1, m.Type(), row)
		}
	}
	if len(seen) != 25 {
		t.Errorf("the run has %d kinds of NAS message, want 25: %v", len(seen), seen)
	}
}
