package ltetest

import (
	"bytes"
	"crypto/subtle"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/ue/internal/modem"
)

var (
	authentication = []nas.Type{nas.TypeAuthenticationRequest, nas.TypeAuthenticationResponse}
	afterAKA       = []nas.Type{nas.TypeSecurityModeCommand, nas.TypeSecurityModeComplete, nas.TypeAttachAccept, nas.TypeAttachComplete}
	plainAttach    = slices.Concat([]nas.Type{nas.TypeAttachRequest}, authentication, afterAKA)
)

// expectAir lets d pass, and compares the RRC messages since the last look,
// each with the NAS message in it.
func (p *phone) expectAir(d time.Duration, want ...string) {
	p.Helper()
	p.loop.RunFor(d)
	frames := p.frames()
	var got []string
	for _, f := range frames {
		m, err := rrc.Decode(rrc.Channel(f.Protocol), f.Data)
		if err != nil || f.Protocol == trace.RRCBCH || f.Protocol == trace.RRCBCCH {
			continue
		}
		line := strings.TrimPrefix(fmt.Sprintf("%T", m), "*rrc.")
		if request, ok := m.(*rrc.ConnectionRequest); ok {
			line += " " + request.Cause.String()
		}
		for _, pdu := range rrc.NAS(m) {
			inner := decodeNAS(frames[slices.IndexFunc(frames, func(f trace.Frame) bool { return bytes.Equal(f.Protected, pdu) })])
			line += " " + inner.Type().String()
			if esm := nas.Piggybacked(inner); esm != nil {
				line += " + " + esm.Type().String()
			}
		}
		got = append(got, line)
	}
	p.compare("RRC messages", want, got)
}

// additionalPDN is TS 36.579-1 Table 5.4.2.3-1A.
var additionalPDN = []string{
	"ULInformationTransfer PDN CONNECTIVITY REQUEST",
	"Reconfiguration ACTIVATE DEFAULT EPS BEARER CONTEXT REQUEST",
	"ReconfigurationComplete",
	"ULInformationTransfer ACTIVATE DEFAULT EPS BEARER CONTEXT ACCEPT",
}

// serviceRequest is steps 2 to 8 of Tables 5.4.3.3-1 and 5.4.4.3-1.
func serviceRequest(cause string) []string {
	return []string{
		"ConnectionRequest " + cause, "ConnectionSetup", "ConnectionSetupComplete SERVICE REQUEST",
		"SecurityModeCommand", "SecurityModeComplete", "Reconfiguration", "ReconfigurationComplete",
	}
}

func TestRegistrationFollowsItsTable(t *testing.T) {
	p := newRig(t, "").phone("A", func(u *config.User) {
		u.PDNs, u.Modem.ESMInformation = []config.PDNType{config.PDNIMS, config.PDNInternet}, true
	})
	p.PowerOn()
	p.expectAir(5*time.Second, slices.Concat([]string{
		"ConnectionRequest mo-Signalling",
		"ConnectionSetup",
		"ConnectionSetupComplete ATTACH REQUEST + PDN CONNECTIVITY REQUEST",
		"DLInformationTransfer AUTHENTICATION REQUEST",
		"ULInformationTransfer AUTHENTICATION RESPONSE",
		"DLInformationTransfer SECURITY MODE COMMAND",
		"ULInformationTransfer SECURITY MODE COMPLETE",
		"DLInformationTransfer ESM INFORMATION REQUEST",
		"ULInformationTransfer ESM INFORMATION RESPONSE",
		"SecurityModeCommand",
		"SecurityModeComplete",
		"CapabilityEnquiry",
		"CapabilityInformation",
		"Reconfiguration ATTACH ACCEPT + ACTIVATE DEFAULT EPS BEARER CONTEXT REQUEST",
		"ReconfigurationComplete",
		"ULInformationTransfer ATTACH COMPLETE + ACTIVATE DEFAULT EPS BEARER CONTEXT ACCEPT",
	}, additionalPDN, []string{"ConnectionRelease"})...)
	p.ConnectPDN(config.PDNMCX)
	p.expectAir(5*time.Second, slices.Concat(serviceRequest("mo-Data"), additionalPDN, []string{"ConnectionRelease"})...)
	p.expectEvents(0, "attached", "ims up", "internet up", "mcx up")
}

func TestPDNsInEveryOrder(t *testing.T) {
	for _, text := range []string{
		"mcx ims internet", "mcx internet ims", "ims mcx internet", "ims internet mcx", "internet mcx ims", "internet ims mcx",
	} {
		t.Run(text, func(t *testing.T) {
			var order []config.PDNType
			events := []string{"attached"}
			for name := range strings.FieldsSeq(text) {
				order, events = append(order, config.PDNType(name)), append(events, name+" up")
			}
			p := newRig(t, "").phone("A", func(u *config.User) { u.PDNs, u.Modem.OmitDefaultAPN = order, true })
			p.PowerOn()
			p.expectEvents(moment, events...)
			p.idle()
			drbs := map[string]bool{}
			for i, b := range p.Bearers() {
				pdn, configured := p.PDN(order[i]), p.cfg.PDNs.Of(order[i])
				if want := map[config.PDNType]int{"mcx": 69, "ims": 5, "internet": 9}[order[i]]; int(b.QoS.QCI) != want {
					t.Errorf("%s has QCI %d, want %d", order[i], b.QoS.QCI, want)
				}
				if !configured.Pool.Contains(pdn.Address) || pdn.APN != configured.APN || pdn.MTU != 1400 ||
					!slices.Contains(pdn.DNS, p.cfg.Addresses.DNS) ||
					slices.Contains(pdn.PCSCF, p.cfg.Addresses.PCSCF) == (order[i] == config.PDNInternet) {
					t.Errorf("%s is set up as %+v", order[i], pdn)
				}
				drbs[p.ping(order[i], 9)[0]] = true
			}
			if len(drbs) != 3 {
				t.Errorf("three PDNs use the radio bearers %v", drbs)
			}
		})
	}
}

func TestEveryAlgorithm(t *testing.T) {
	for n := range 16 {
		eea, eia := n/4, n%4
		t.Run(fmt.Sprintf("EEA%d EIA%d", eea, eia), func(t *testing.T) {
			lists := fmt.Sprintf("{ciphering: [%d], integrity: [%d]}\n", eea, eia)
			p := newRig(t, "mme: "+lists+"radio: "+lists).attached("A").idle()
			p.ping(config.PDNMCX, 9)
			for _, f := range p.Frames {
				switch m := decodeNAS(f).(type) {
				case *nas.SecurityModeCommand:
					if int(m.EEA) != eea || int(m.EIA) != eia {
						t.Errorf("the MME selects EEA%d and EIA%d", m.EEA, m.EIA)
					}
				case *nas.AttachAccept, *nas.AttachComplete:
					inClear, noMAC := bytes.HasSuffix(f.Protected, f.Data), [4]byte(f.Protected[1:]) == [4]byte{}
					if inClear != (eea == 0) || noMAC != (eia == 0) {
						t.Errorf("%v %x travels as %x", m.Type(), f.Data, f.Protected)
					}
				}
			}
		})
	}
}

func TestXORCard(t *testing.T) {
	cfg := config.Default()
	key := cfg.User("A").USIM.K
	cfg.User("A").USIM = config.USIM{Algorithm: "xor", K: key}
	r := newRigWith(t, cfg)
	r.attached("A").ping(config.PDNMCX, 9)
	// TS 34.108 clause 8.1.2: RES is K xor RAND.
	var challenge [16]byte
	for _, f := range r.Frames {
		switch m := decodeNAS(f).(type) {
		case *nas.AuthenticationRequest:
			challenge = m.RAND
		case *nas.AuthenticationResponse:
			if subtle.XORBytes(challenge[:], challenge[:], key); !bytes.HasPrefix(challenge[:], m.RES) {
				t.Errorf("RES is %x, want %x", m.RES, challenge)
			}
		}
	}
}

func TestWrongKeyIsRefusedAndDisturbsNobody(t *testing.T) {
	r := newRig(t, "")
	genuine := r.attached("A")
	clone := r.phone("B", func(u *config.User) { u.IMSI = genuine.user.IMSI })
	clone.PowerOn()
	clone.expectNAS(time.Hour/2, nas.TypeAttachRequest, nas.TypeAuthenticationRequest, nas.TypeAuthenticationFailure, nas.TypeAuthenticationReject)
	clone.expectEvents(0, "rejected, final true")
	r.expectWarnings("AKA MAC is wrong", "MAC failure")
	genuine.ping(config.PDNMCX, 9)
}

func TestWrongResponseIsRefused(t *testing.T) {
	p := newRig(t, "").phone("A", nil)
	p.replace(nas.TypeAuthenticationResponse, 1, func(m nas.Message) []byte {
		m.(*nas.AuthenticationResponse).RES = make([]byte, 8)
		return p.encode(m)
	})
	p.PowerOn()
	p.expectNAS(time.Minute, nas.TypeAttachRequest, nas.TypeAuthenticationRequest, nas.TypeAuthenticationResponse, nas.TypeAuthenticationReject)
	p.expectWarnings("RES is wrong")
}

func TestUnknownIMSIIsRefused(t *testing.T) {
	p := newRig(t, "").phone("A", func(u *config.User) { u.IMSI = "001019999999999" })
	p.PowerOn()
	if reject := p.expectNAS(time.Hour, nas.TypeAttachRequest, nas.TypeAttachReject)[1].(*nas.AttachReject); reject.Cause != 8 {
		t.Errorf("cause %v", reject.Cause)
	}
	p.expectEvents(0, "rejected, final true")
	p.expectWarnings("user unknown")
}

func TestResynchronisation(t *testing.T) {
	p := newRig(t, "").phone("A", func(u *config.User) { u.Modem.CardSQN = 1 << 40 })
	p.PowerOn()
	p.expectNAS(moment, slices.Insert(slices.Clone(plainAttach), 1, nas.TypeAuthenticationRequest, nas.TypeAuthenticationFailure)...)
	p.ping(config.PDNMCX, 9)
}

func TestRefusedAttachIsTriedAgain(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*nas.AttachRequest)
		want   string
	}{
		"unknown APN":  {func(m *nas.AttachRequest) { m.ESM.(*nas.PDNConnectivityRequest).APN = "nowhere" }, "#27"},
		"IPv6":         {func(m *nas.AttachRequest) { m.ESM.(*nas.PDNConnectivityRequest).PDNType = nas.IPv6 }, "ESM failure"},
		"no algorithm": {func(m *nas.AttachRequest) { m.Capability = []byte{0x80, 0x80} }, "mme.ciphering"},
		"bidding down": {func(m *nas.AttachRequest) { m.Capability = []byte{0x40, 0x40} }, "replayed capabilities"},
	} {
		t.Run(name, func(t *testing.T) {
			p := newRig(t, "").phone("A", nil)
			p.replace(nas.TypeAttachRequest, 1, func(m nas.Message) []byte {
				c.change(m.(*nas.AttachRequest))
				return p.encode(m)
			})
			p.PowerOn()
			p.expectEvents(9*time.Second, "rejected, final false")
			p.expectWarnings(c.want)
			p.expectEvents(2*time.Second, "attached", "mcx up")
		})
	}
}

func TestCombinedDualStackAttachIsNarrowed(t *testing.T) {
	p := newRig(t, "").phone("A", nil)
	p.replace(nas.TypeAttachRequest, 1, func(m nas.Message) []byte {
		request := m.(*nas.AttachRequest)
		request.AttachType, request.ESM.(*nas.PDNConnectivityRequest).PDNType = nas.CombinedAttach, nas.IPv4v6
		return p.encode(m)
	})
	p.PowerOn()
	accept := p.expectNAS(moment, plainAttach...)[5].(*nas.AttachAccept)
	if bearer := accept.ESM.(*nas.ActivateDefaultBearerRequest); accept.Result != nas.CombinedAttach || accept.Cause != 0 || bearer.Cause != 50 {
		t.Errorf("accepted with %+v and %+v", accept, bearer)
	}
}

func TestAttachByGUTI(t *testing.T) {
	p := newRig(t, "").attached("A")
	restart := func(off time.Duration) {
		p.PowerOff()
		p.expectNAS(off, nas.TypeDetachRequest)
		p.expectEvents(0, "mcx down", "detached")
		if p.State() != modem.Null || p.enb.Connections() != 0 {
			t.Fatalf("switched off, the UE is in %v and the eNB has %d contexts", p.State(), p.enb.Connections())
		}
		p.PowerOn()
		p.expectEvents(moment, "attached", "mcx up")
		p.ping(config.PDNMCX, 9)
	}
	restart(time.Minute)
	if request := p.expectNAS(0, plainAttach...)[0].(*nas.AttachRequest); request.Identity.GUTI == nil || request.KSI == nas.NoKey {
		t.Errorf("the second attach is %+v", request)
	}
	p.idle()
	restart(2 * time.Hour) // by when the MME has purged the GUTI
	p.expectNAS(0, slices.Insert(slices.Clone(plainAttach), 1, nas.TypeIdentityRequest, nas.TypeIdentityResponse)...)
}

func TestDetachByTheUE(t *testing.T) {
	p := newRig(t, "").attached("A")
	for _, lost := range []int{0, 1} {
		p.loseDownlink(nas.TypeDetachAccept, lost)
		p.Detach()
		p.expectNAS(time.Minute, nas.TypeDetachRequest, nas.TypeDetachAccept)
		p.expectEvents(0, "mcx down", "detached")
		if err := p.core.Detach(string(p.user.IMSI), false); err == nil || p.State() != modem.Deregistered {
			t.Fatalf("the UE is in %v, and the MME says %v", p.State(), err)
		}
		p.PowerOn()
		p.expectEvents(moment, "attached", "mcx up")
		p.idle()
	}
}

func TestDetachByTheNetwork(t *testing.T) {
	p := newRig(t, "").attached("A")
	detach := func(reattach bool) {
		if err := p.core.Detach(string(p.user.IMSI), reattach); err != nil {
			t.Fatal(err)
		}
	}
	detach(true)
	p.expectNAS(moment, append([]nas.Type{nas.TypeDetachRequest, nas.TypeDetachAccept}, plainAttach...)...)
	p.expectEvents(0, "mcx down", "detached", "attached", "mcx up")
	p.idle()
	detach(false)
	p.expectNAS(time.Hour, nas.TypeServiceRequest, nas.TypeDetachRequest, nas.TypeDetachAccept)
	p.expectEvents(0, "mcx down", "detached")
}

func TestPDNDisconnection(t *testing.T) {
	p := newRig(t, "").attached("A")
	p.DisconnectPDN(config.PDNMCX)
	p.expectEvents(moment, "mcx refused")
	p.expectWarnings("#49")
	p.ConnectPDN(config.PDNIMS)
	p.expectEvents(moment, "ims up")
	p.idle().DisconnectPDN(config.PDNMCX)
	p.expectNAS(moment, nas.TypeServiceRequest, nas.TypePDNDisconnectRequest, nas.TypeDeactivateBearerRequest, nas.TypeDeactivateBearerAccept)
	p.ConnectPDN(config.PDNInternet)
	p.expectEvents(moment, "mcx down", "internet up")
	p.idle().ping(config.PDNIMS, 9)
	p.ping(config.PDNInternet, 9)
}

func TestRefusedPDNLeavesTheOthers(t *testing.T) {
	for cause, change := range map[string]func(*nas.PDNConnectivityRequest){
		"#27": func(m *nas.PDNConnectivityRequest) { m.APN = "nowhere" },
		"#28": func(m *nas.PDNConnectivityRequest) { m.PDNType = 7 },
		"#32": func(m *nas.PDNConnectivityRequest) { m.RequestType = nas.EmergencyRequest },
		"#43": func(m *nas.PDNConnectivityRequest) { m.EBI = 5 },
		"#55": func(m *nas.PDNConnectivityRequest) { m.APN = "MCX" },
	} {
		p := newRig(t, "").attached("A")
		p.replace(nas.TypePDNConnectivityRequest, 1, func(m nas.Message) []byte {
			change(m.(*nas.PDNConnectivityRequest))
			return p.encode(m)
		})
		p.ConnectPDN(config.PDNIMS)
		p.ConnectPDN(config.PDNInternet)
		p.expectEvents(moment, "ims refused", "internet up")
		p.expectWarnings("node="+bus.MME, cause)
		p.ping(config.PDNMCX, 9)
	}
}
