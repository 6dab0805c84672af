package gatewaytest

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/pco"
)

func TestPacketsCrossUntilTheSessionEnds(t *testing.T) {
	r := newRig(t, "").attach()
	r.uplink(r.bearers[5].sgw, 9)
	r.expect(moment, "uplink")
	r.downlink(1, 9, 10)
	r.expect(moment, "packet 1 on 5")

	end := &gtpv2.DeleteSessionRequest{LinkedEBI: 5}
	if cause := askSGW[*gtpv2.DeleteSessionResponse](r, end).Cause; cause != gtpv2.RequestAccepted {
		t.Error(cause)
	}
	r.downlink(2, 9, 10)
	r.expect(time.Minute)
	r.uplink(r.bearers[5].sgw, 9)
	r.expect(moment, "GTP-U type 26")
	r.expectWarning("unknown TEID")
	if cause := askSGW[*gtpv2.DeleteSessionResponse](r, end).Cause; cause != gtpv2.ContextNotFound {
		t.Errorf("the second time: %v", cause)
	}
	r.expectWarning("context not found")
}

func TestEachPDNHasItsPoolAndServers(t *testing.T) {
	r := newRig(t, `ipv6: {ims_pool: "", internet_pool: ""}`)
	pcscf := []netip.Addr{r.cfg.Addresses.PCSCF}
	for i, c := range []struct {
		apn     ident.APN
		address string
		pcscf   []netip.Addr
	}{{"internet", "10.9.0.2", nil}, {"IMS.mnc001.mcc001.gprs", "10.5.0.2", pcscf}, {"mcx", "10.69.0.2", pcscf}} {
		request := r.sessionRequest(ident.FirstEBI+ident.EBI(i), c.apn)
		request.PDNType = gtpv2.IPv4v6
		response := askSGW[*gtpv2.CreateSessionResponse](r, request)
		settings, err := pco.ParseAnswer(response.PCO)
		if err != nil || response.Cause != gtpv2.NewPDNTypeNetworkPreference || response.PAA.IPv4.String() != c.address ||
			!slices.Equal(settings.PCSCF, c.pcscf) || !slices.Equal(settings.DNS, []netip.Addr{r.cfg.Addresses.DNS}) {
			t.Errorf("%s: %+v with %+v, %v", c.apn, response, settings, err)
		}
		if i > 0 && response.Sender != r.sgw {
			t.Errorf("%s has S11 tunnel %v, but the UE has %v", c.apn, response.Sender, r.sgw)
		}
		r.sgw = response.Sender
	}
}

func TestSessionRefusals(t *testing.T) {
	cut := func(iface trace.Interface) func(*rig, *gtpv2.CreateSessionRequest) {
		return func(r *rig, _ *gtpv2.CreateSessionRequest) {
			r.bus.Cut(func(f trace.Frame) bool { return f.Interface == iface })
		}
	}
	for want, spoil := range map[gtpv2.Cause]func(*rig, *gtpv2.CreateSessionRequest){
		gtpv2.MissingOrUnknownAPN:          func(_ *rig, m *gtpv2.CreateSessionRequest) { m.APN = "mms" },
		gtpv2.PreferredPDNTypeNotSupported: func(_ *rig, m *gtpv2.CreateSessionRequest) { m.PDNType = gtpv2.IPv6 },
		gtpv2.ConditionalIEMissing:         func(_ *rig, m *gtpv2.CreateSessionRequest) { m.IMSI = "" },
		gtpv2.MandatoryIEIncorrect:         func(_ *rig, m *gtpv2.CreateSessionRequest) { m.Bearers[0].EBI = 1 },
		gtpv2.ContextNotFound:              func(r *rig, _ *gtpv2.CreateSessionRequest) { r.sgw.TEID = 1 },
		gtpv2.RemotePeerNotResponding:      cut(trace.S5),
		gtpv2.SystemFailure:                cut(trace.Gx),
	} {
		r := newRig(t, "")
		request := r.sessionRequest(5, "mcx")
		spoil(r, request)
		if got := askSGW[*gtpv2.CreateSessionResponse](r, request).Cause; got != want {
			t.Errorf("got %v, want %v", got, want)
		}
		r.expectWarning(want.String())
	}
}

func TestPoolRunsOutAndAReattachFreesItsAddress(t *testing.T) {
	r := newRig(t, "pdns: {mcx: {pool: 10.69.0.0/29}}")
	open := func(ebi ident.EBI) *gtpv2.CreateSessionResponse {
		return askSGW[*gtpv2.CreateSessionResponse](r, r.sessionRequest(ebi, "mcx"))
	}
	for ebi := ident.EBI(5); ebi < 10; ebi++ {
		open(ebi)
	}
	if cause := open(10).Cause; cause != gtpv2.AllDynamicAddressesOccupied {
		t.Errorf("the sixth of five addresses: %v", cause)
	}
	r.expectWarning("all dynamic addresses")
	if got := open(6).PAA.IPv4.String(); got != "10.69.0.3" {
		t.Errorf("reusing a bearer identity gives address %s", got)
	}
}

func TestUplinkFromAnotherAddressIsDropped(t *testing.T) {
	r := newRig(t, "").attach()
	r.address = r.address.Next()
	r.uplink(r.bearers[5].sgw, 9)
	r.expect(moment)
	r.expectWarning("its source is 10.69.0.3")
}

func TestUserPlanePath(t *testing.T) {
	r := newRig(t, "")
	r.sendS1U(gtpu.Message{Type: gtpu.EchoRequest, HasSequence: true}.Encode())
	r.sendS1U([]byte{1})
	r.sendS1U(gtpu.Message{Type: gtpu.GPDU, Extensions: []gtpu.Extension{{Type: 0x85}}}.Encode())
	r.expect(moment, "GTP-U type 2", "GTP-U type 31")
	r.expectWarning("node=" + bus.SGW)
}

func (r *rig) goIdle() {
	askSGW[*gtpv2.ReleaseAccessBearersResponse](r, &gtpv2.ReleaseAccessBearersRequest{})
}

func TestIdleUEIsPagedOnceAndGetsItsPacketsInOrder(t *testing.T) {
	r := newRig(t, "epc: {idle_buffer: {packets: 2}}").attach()
	for range 2 {
		r.goIdle()
		for id := range uint32(3) {
			r.downlink(id, 9, 10)
		}
		r.expect(time.Second, "page for 5")
		r.expectWarning("the idle buffer is full")
		r.connect()
		r.expect(time.Minute, "packet 0 on 5", "packet 1 on 5")
	}
}

func TestFailedPagingEmptiesTheBuffer(t *testing.T) {
	r := newRig(t, "").attach()
	r.goIdle()
	r.downlink(1, 9, 10)
	r.expect(moment, "page for 5")
	r.mme.Notify(r.sgw, &gtpv2.DownlinkDataNotificationFailureIndication{Cause: gtpv2.UENotResponding})
	r.expectWarning("UE not responding")
	r.downlink(2, 9, 10)
	r.expect(time.Minute, "page for 5")
	r.expectWarning("did not come back")
	r.connect()
	r.expect(moment)
}

func TestErrorIndicationFromTheENBLeadsToPaging(t *testing.T) {
	r := newRig(t, "").attach()
	r.sendS1U(gtpu.NewErrorIndication(5, r.cfg.Addresses.ENB).Encode())
	r.expectWarning("lost a GTP-U tunnel")
	r.expect(moment, "page for 5")
	r.downlink(1, 9, 10)
	r.expect(moment)
	r.connect()
	r.expect(moment, "packet 1 on 5")
}
