package enb

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

func (p *phone) releaseBearer(id ident.EBI) *rrc.Reconfiguration {
	p.Helper()
	p.mmeSends(&s1ap.ERABReleaseCommand{UEIDs: p.ids, ERABs: []s1ap.ERABCause{{ID: id}}, NAS: someNAS})
	m := p.acceptReconfiguration()
	equal(p.rig, mmeGets[*s1ap.ERABReleaseResponse](p.rig).ERABs, []ident.EBI{id})
	return m
}

func TestDedicatedBearerLifeCycle(t *testing.T) {
	r := startRig(t, "")
	p := r.attach()
	equal(r, p.addBearer(6, 65).Resources, rrc.RadioResources{DRBs: []rrc.DRB{rrc.NewDRB(2, 6, rrc.Unacknowledged)}})
	p.carriesTraffic(6, 2)

	r.mmeSends(&s1ap.ERABModifyRequest{UEIDs: p.ids, ERABs: []s1ap.ERABToModify{
		{ID: 6, QoS: ident.BearerQoS{QCI: 66}, NAS: someNAS},
		{ID: 5, QoS: ident.BearerQoS{QCI: 1}, NAS: []byte{5}},
		{ID: 9, QoS: ident.BearerQoS{QCI: 9}, NAS: []byte{9}},
	}})
	equal(r, p.acceptReconfiguration().NAS, [][]byte{someNAS})
	equal(r, mmeGets[*s1ap.ERABModifyResponse](r), &s1ap.ERABModifyResponse{
		UEIDs: p.ids, ERABs: []ident.EBI{6},
		Failed: []s1ap.ERABCause{{ID: 5, Cause: s1ap.CauseInvalidQoSCombination}, {ID: 9, Cause: s1ap.CauseUnknownERABID}},
	})
	r.warned("E-RAB 9 refused")
	p.carriesTraffic(6, 2)

	released := p.releaseBearer(6)
	equal(r, released.Resources, rrc.RadioResources{ReleasedDRBs: []rrc.DRBID{2}})
	equal(r, released.NAS, [][]byte{someNAS})
	r.sgwSends(gtpu.Encapsulate(p.teids[6], []byte("late")))
	r.settle()
	equal(r, len(p.inbox)+len(r.toSGW), 0)
	p.carriesTraffic(5, 1)

	for _, f := range r.seen.Frames {
		if f.Interface == trace.Uu && bytes.Contains(f.Data, []byte("downlink")) {
			t.Errorf("frame %d has a packet in clear", f.Number)
		}
	}
}

func TestAdmission(t *testing.T) {
	r := startRig(t, "")
	p := r.attach()
	overIPv6 := r.erab(7, 9)
	overIPv6.Address = netip.MustParseAddr("2001:db8::1")
	erabs := []s1ap.ERABToSetup{r.erab(5, 9), r.erab(4, 9), r.erab(6, 0), overIPv6}
	for id := ident.EBI(8); id <= ident.LastEBI; id++ {
		erabs = append(erabs, r.erab(id, 9))
	}
	r.mmeSends(&s1ap.ERABSetupRequest{UEIDs: p.ids, ERABs: erabs})
	equal(r, len(p.acceptReconfiguration().NAS), 7)
	equal(r, mmeGets[*s1ap.ERABSetupResponse](r).Failed, []s1ap.ERABCause{
		{ID: 5, Cause: s1ap.CauseMultipleERABIDs},
		{ID: 4, Cause: s1ap.CauseUnknownERABID},
		{ID: 6, Cause: s1ap.CauseQCINotSupported},
		{ID: 7, Cause: s1ap.CauseTransportUnavailable},
		{ID: 15, Cause: s1ap.CauseRadioResourcesNotAvailable},
	})
	r.warned("E-RAB 15 refused")

	early := r.connect()
	r.mmeSends(&s1ap.ERABSetupRequest{UEIDs: early.ids, ERABs: erabs[:1]})
	equal(r, mmeGets[*s1ap.ERABSetupResponse](r).Failed, []s1ap.ERABCause{{ID: 5, Cause: s1ap.CauseNotCompatibleWithState}})
	r.warned("no initial context")
}

func TestDownlinkIsHeldUntilTheDRBIsConfirmed(t *testing.T) {
	r := startRig(t, "")
	p := r.attach()
	r.mmeSends(&s1ap.ERABSetupRequest{UEIDs: p.ids, ERABs: []s1ap.ERABToSetup{r.erab(6, 65)}})
	r.settle()
	for i := range maxHeld + 1 {
		r.sgwSends(gtpu.Encapsulate(r.enb.lastTEID, []byte{byte(i)}))
	}
	r.settle()
	r.warned("too many")
	equal(r, len(p.inbox), 1)
	p.acceptReconfiguration()
	for i := range maxHeld {
		_, packet := p.receive()
		equal(r, packet, []byte{byte(i)})
	}
}

func TestGTPUPath(t *testing.T) {
	r := startRig(t, "")
	r.sgwSends(gtpu.Message{Type: gtpu.EchoRequest, HasSequence: true, Sequence: 7}.Encode())
	echo := take(r, &r.toSGW)
	equal(r, []any{echo.Type, echo.Sequence}, []any{gtpu.EchoResponse, uint16(7)})

	r.sgwSends(gtpu.Encapsulate(0x99, []byte{1}))
	teid, addr, err := take(r, &r.toSGW).FailedTunnel()
	r.must(err)
	equal(r, []any{teid, addr}, []any{ident.TEID(0x99), r.cfg.Addresses.ENB})
	r.warned("is unknown")

	r.sgwSends([]byte{0x30})
	r.settle()
	r.warned("GTP-U message ignored")
}

func TestBearerUnknownToTheSGWIsReleased(t *testing.T) {
	r := startRig(t, "")
	p := r.attach()
	p.addBearer(6, 65)
	r.sgwSends(gtpu.NewErrorIndication(106, r.cfg.Addresses.SGW).Encode())
	equal(r, p.acceptReconfiguration().Resources.ReleasedDRBs, []rrc.DRBID{2})
	equal(r, mmeGets[*s1ap.ERABReleaseIndication](r).ERABs, []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseTransportUnavailable}})

	// A command that crossed the indication still gets its NAS message through.
	r.mmeSends(&s1ap.ERABReleaseCommand{UEIDs: p.ids, ERABs: []s1ap.ERABCause{{ID: 6}}, NAS: someNAS})
	equal(r, mmeGets[*s1ap.ERABReleaseResponse](r).Failed, []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseUnknownERABID}})
	equal(r, phoneGets[*rrc.DLInformationTransfer](p).NAS, someNAS)

	r.sgwSends(gtpu.NewErrorIndication(105, r.cfg.Addresses.SGW).Encode())
	p.releaseRequested(s1ap.CauseTransportUnavailable)
}

// inactiveAfter checks when release is requested, to within the links' delays.
func (p *phone) inactiveAfter(d time.Duration) {
	p.Helper()
	const slack = 10 * time.Millisecond
	p.mmeHearsNothing(d - slack)
	p.loop.RunFor(2 * slack)
	equal(p.rig, len(p.toMME), 1)
	p.releaseRequested(s1ap.CauseUserInactivity)
}

func TestInactivity(t *testing.T) {
	t.Run("counts from bearer set-up", func(t *testing.T) {
		startRig(t, "").attach().inactiveAfter(2 * time.Second)
	})
	t.Run("counts from the last packet either way", func(t *testing.T) {
		p := startRig(t, "").attach()
		p.mmeHearsNothing(1500 * time.Millisecond)
		p.sendOn(bus.DRB(1), []byte{1})
		p.mmeHearsNothing(1500 * time.Millisecond)
		p.sgwSends(gtpu.Encapsulate(p.teids[5], []byte{1}))
		p.inactiveAfter(2 * time.Second)
	})
	t.Run("is only put off briefly by signalling", func(t *testing.T) {
		p := startRig(t, "").attach()
		p.mmeHearsNothing(1900 * time.Millisecond)
		p.mmeSends(&s1ap.DownlinkNASTransport{UEIDs: p.ids, NAS: someNAS})
		p.inactiveAfter(signallingPause)
	})
	t.Run("is longer in a call", func(t *testing.T) {
		for _, qci := range []ident.QCI{4, 70} {
			p := startRig(t, "inactivity_in_call: 30s").attach()
			p.addBearer(7, qci)
			p.inactiveAfter(30 * time.Second)
		}
	})
	t.Run("follows the deactivation after a call", func(t *testing.T) {
		p := startRig(t, "").attach()
		p.addBearer(6, 65)
		p.mmeHearsNothing(2 * time.Second)
		p.releaseBearer(6)
		p.inactiveAfter(signallingPause)
	})
	t.Run("waits for the initial context", func(t *testing.T) {
		p := startRig(t, "").connect()
		p.mmeSends(&s1ap.DownlinkNASTransport{UEIDs: p.ids, NAS: someNAS})
		p.inactiveAfter(maxSilence)
	})
	t.Run("can be turned off", func(t *testing.T) {
		startRig(t, "inactivity: 0s").attach().mmeHearsNothing(time.Hour)
	})
}
