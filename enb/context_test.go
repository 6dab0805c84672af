package enb

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

func TestWholeConnectionAsTsharkSeesIt(t *testing.T) {
	r := startRig(t, "")
	p := r.connect()
	r.mmeSends(&s1ap.DownlinkNASTransport{UEIDs: p.ids, NAS: someNAS})
	equal(r, phoneGets[*rrc.DLInformationTransfer](p).NAS, someNAS)
	p.send(&rrc.ULInformationTransfer{NAS: someNAS})
	equal(r, mmeGets[*s1ap.UplinkNASTransport](r).NAS, someNAS)

	request := p.contextRequest(r.erab(5, 69))
	request.RadioCapability = nil
	r.mmeSends(request)
	p.acceptSecurity()
	p.send(&rrc.CapabilityInformation{Transaction: phoneGets[*rrc.CapabilityEnquiry](p).Transaction})
	mmeGets[*s1ap.UECapabilityInfoIndication](r)
	first := p.acceptReconfiguration()
	equal(r, first.Resources, rrc.RadioResources{SRBs: []rrc.SRBID{2}, DRBs: []rrc.DRB{rrc.NewDRB(1, 5, rrc.Acknowledged)}})
	equal(r, first.NAS, [][]byte{someNAS})
	mmeGets[*s1ap.InitialContextSetupResponse](r)
	p.releaseRequested(s1ap.CauseUserInactivity)
	p.release()
	phoneGets[*rrc.ConnectionRelease](p)
	equal(r, r.enb.Connections(), 0)

	var names []string
	readable := slices.DeleteFunc(r.seen.Frames, func(f trace.Frame) bool { return f.Protocol == trace.Data })
	for _, row := range testenv.Dissect(t, readable, "_ws.col.Info") {
		names = append(names, strings.TrimSuffix(strings.Fields(row.First("_ws.col.Info"))[0], ","))
	}
	equal(r, names, strings.Fields(`S1SetupRequest S1SetupResponse
		MasterInformationBlock SystemInformationBlockType1 SystemInformation
		RRCConnectionRequest RRCConnectionSetup RRCConnectionSetupComplete InitialUEMessage
		DownlinkNASTransport DLInformationTransfer ULInformationTransfer UplinkNASTransport
		InitialContextSetupRequest SecurityModeCommand SecurityModeComplete
		UECapabilityEnquiry UECapabilityInformation UECapabilityInfoIndication
		RRCConnectionReconfiguration RRCConnectionReconfigurationComplete InitialContextSetupResponse
		UEContextReleaseRequest UEContextReleaseCommand RRCConnectionRelease UEContextReleaseComplete`))
}

func TestInitialUEMessageCarriesWhatRRCGave(t *testing.T) {
	r := startRig(t, "")
	p, stmsi := r.newPhone(), &ident.STMSI{MMECode: 3, MTMSI: 4}
	p.send(&rrc.ConnectionRequest{STMSI: stmsi, Cause: rrc.MTAccess})
	p.send(&rrc.ConnectionSetupComplete{
		Transaction: phoneGets[*rrc.ConnectionSetup](p).Transaction, SelectedPLMN: 1,
		RegisteredMME: &rrc.RegisteredMME{Group: 2, Code: 3}, NAS: someNAS,
	})
	plmn := r.cfg.PLMN
	equal(r, mmeGets[*s1ap.InitialUEMessage](r), &s1ap.InitialUEMessage{
		ENBID: 1, NAS: someNAS, TAI: ident.TAI{PLMN: plmn, TAC: 1}, ECGI: ident.ECGI{PLMN: plmn, ECI: 0x101},
		Cause: s1ap.MTAccess, STMSI: stmsi, GUMMEI: &s1ap.GUMMEI{PLMN: plmn, Group: 2, Code: 3},
	})
}

func TestAlgorithmsFollowPreferenceAndCapability(t *testing.T) {
	for _, tc := range []struct {
		settings  string
		supported s1ap.Algorithms
		eea, eia  uint8
	}{
		{"", 0xe000, 2, 2},
		{"", 0xa000, 1, 1},
		{"ciphering: [3, 2], integrity: [3]", 0xe000, 3, 3},
		{"ciphering: [3, 0], integrity: [3, 1]", 0xc000, 0, 1},
		{"ciphering: [0], integrity: [0]", 0xe000, 0, 0},
	} {
		r := startRig(t, tc.settings)
		p := r.connect()
		request := p.contextRequest(r.erab(5, 9))
		request.Security = s1ap.SecurityCapabilities{Encryption: tc.supported, Integrity: tc.supported}
		r.mmeSends(request)
		command := p.acceptSecurity()
		equal(r, []uint8{command.Ciphering, command.Integrity}, []uint8{tc.eea, tc.eia})
		p.acceptReconfiguration()
		p.teids[5] = mmeGets[*s1ap.InitialContextSetupResponse](r).ERABs[0].TEID
		p.carriesTraffic(5, 1)
	}
}

func TestInitialContextSetupFails(t *testing.T) {
	type request = s1ap.InitialContextSetupRequest
	for _, tc := range []struct {
		logged string
		cause  s1ap.Cause
		edit   func(*request)
		ue     func(*phone)
	}{
		{logged: "radio.integrity", cause: s1ap.CauseAlgorithmsNotSupported, edit: func(m *request) { m.Security.Integrity = 0 }},
		{logged: "non-GBR", cause: s1ap.CauseInvalidQoSCombination, edit: func(m *request) { m.ERABs[0].QoS.QCI = 65 }},
		{logged: "SecurityModeFailure", cause: s1ap.CauseRadioInterfaceFailure, ue: func(p *phone) {
			p.send(&rrc.SecurityModeFailure{Transaction: phoneGets[*rrc.SecurityModeCommand](p).Transaction})
		}},
		{logged: "integrity check failed", cause: s1ap.CauseRadioInterfaceFailure, ue: func(p *phone) {
			p.send(&rrc.SecurityModeComplete{Transaction: phoneGets[*rrc.SecurityModeCommand](p).Transaction})
		}},
		{logged: "no answer to SecurityModeCommand", cause: s1ap.CauseRadioInterfaceFailure},
		{logged: "no answer to RRCConnectionReconfiguration", cause: s1ap.CauseRadioInterfaceFailure, ue: func(p *phone) {
			p.acceptSecurity()
			p.send(&rrc.ReconfigurationComplete{Transaction: phoneGets[*rrc.Reconfiguration](p).Transaction.Next()})
		}},
	} {
		t.Run(tc.logged, func(t *testing.T) {
			r := startRig(t, "")
			p := r.connect()
			m := p.contextRequest(r.erab(5, 9))
			if tc.edit != nil {
				tc.edit(m)
			}
			r.mmeSends(m)
			if tc.ue != nil {
				tc.ue(p)
			}
			equal(r, mmeGets[*s1ap.InitialContextSetupFailure](r).Cause, tc.cause)
			r.warned(tc.logged)
			p.release()
			r.loop.RunFor(tunnelLinger)
			equal(r, []int{r.enb.Connections(), len(r.enb.byMMEID), len(r.enb.downlink), len(r.enb.uplink)}, []int{0, 0, 0, 0})
		})
	}
}

func TestNASKeepsItsOrderBehindAProcedure(t *testing.T) {
	r := startRig(t, "")
	p := r.connect()
	r.mmeSends(p.contextRequest(r.erab(5, 9)))
	for i := range maxWaiting + 1 {
		r.mmeSends(&s1ap.DownlinkNASTransport{UEIDs: p.ids, NAS: []byte{byte(i)}})
	}
	equal(r, mmeGets[*s1ap.NASNonDeliveryIndication](r).NAS, []byte{maxWaiting})
	r.warned("too many")
	p.acceptSecurity()
	p.acceptReconfiguration()
	for i := range maxWaiting {
		equal(r, phoneGets[*rrc.DLInformationTransfer](p).NAS, []byte{byte(i)})
	}
}

func TestBadRRCDisturbsNoOtherUE(t *testing.T) {
	r := startRig(t, "inactivity: 0s")
	bystander, p := r.attach(), r.attach()
	for logged, send := range map[string]func(){
		"undecodable":                          func() { p.sendOn(bus.SRB1, []byte{0xff}) },
		"SecurityModeComplete is not expected": func() { p.send(&rrc.SecurityModeComplete{}) },
		"RRCConnectionRequest is not expected": func() { p.send(&rrc.ConnectionRequest{}) },
		"DRB 7 is not set up":                  func() { p.link.Send(bus.Message{Channel: bus.DRB(7), Data: []byte{0x80, 0, 1}}) },
		"shorter than":                         func() { p.link.Send(bus.Message{Channel: bus.SRB1}) },
		"PCCH is not set up":                   func() { p.link.Send(bus.Message{Channel: bus.PCCH}) },
	} {
		send()
		r.settle()
		r.warned(logged)
	}
	p.carriesTraffic(5, 1)

	p.link.Send(bus.Message{Channel: bus.SRB2, Data: []byte{0, 1, 2, 3, 4, 5}})
	p.releaseRequested(s1ap.CauseRadioInterfaceFailure)
	r.warned("integrity check failed")
	bystander.carriesTraffic(5, 1)
}

func TestSilentUEIsForgotten(t *testing.T) {
	r := startRig(t, "")
	mute, halfway := r.newPhone(), r.newPhone()
	halfway.send(&rrc.ConnectionRequest{})
	r.mmeHearsNothing(rrcGuard + time.Second)
	r.warned("fell silent")
	equal(r, []any{mute.closed, halfway.closed, r.enb.Connections()}, []any{true, true, 0})
}

func TestFullENBRejects(t *testing.T) {
	r := startRig(t, "max_connections: 1")
	first, second := r.attach(), r.newPhone()
	second.send(&rrc.ConnectionRequest{})
	phoneGets[*rrc.ConnectionReject](second)
	r.warned("max_connections")
	first.release()
	r.attach()
}

func TestLinkLostBeforeTheMMEHasAnswered(t *testing.T) {
	r := startRig(t, "")
	p := r.connect()
	p.link.Close()
	r.mmeHearsNothing(time.Second)
	r.mmeSends(&s1ap.DownlinkNASTransport{UEIDs: p.ids, NAS: someNAS})
	equal(r, mmeGets[*s1ap.NASNonDeliveryIndication](r).Cause, s1ap.CauseRadioConnectionLost)
	p.releaseRequested(s1ap.CauseRadioConnectionLost)
	p.release()
}

func TestSwitchingACellOff(t *testing.T) {
	r := startRig(t, "")
	p := r.attach()
	r.must(r.enb.SwitchCell(1, false))
	p.releaseRequested(s1ap.CauseRadioConnectionLost)

	// An MME that does not answer has the connection reset.
	equal(r, mmeGets[*s1ap.Reset](r).Connections, []s1ap.Connection{{MMEID: &p.ids.MMEID, ENBID: &p.ids.ENBID}})
	r.warned("did not release")
	equal(r, r.enb.Connections(), 0)

	r.must(r.enb.SwitchCell(1, true))
	r.attach()
	if r.enb.SwitchCell(9, true) == nil {
		t.Error("a cell that does not exist was switched on")
	}
}
