package ltetest

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

func TestCombinedAttachAndUpdate(t *testing.T) {
	for settings, want := range map[string]nas.TAUAccept{
		"":                              {Result: nas.CombinedUpdated, LAI: &nas.LAI{PLMN: config.Default().PLMN, LAC: 1}},
		"mme: {combined_attach: false}": {Cause: 18},
	} {
		h := newRig(t, settings).site(1).handset()
		h.offered(h.request(func(m *nas.AttachRequest, _ *nas.PDNConnectivityRequest) { m.AttachType = nas.CombinedAttach })).finish()
		attach := h.accept
		expectEqual(t, "attach", nas.TAUAccept{Result: uint8(attach.Result) - 1, LAI: attach.LAI, Cause: attach.Cause}, want)
		expectEqual(t, "has a TMSI", attach.MSIdentity != nil, want.LAI != nil)
		update := h.read(h.say(&nas.TAURequest{UpdateType: nas.CombinedUpdating, OldGUTI: *attach.GUTI}, downlinkNAS)[0]).(*nas.TAUAccept)
		expectEqual(t, "update", nas.TAUAccept{Result: update.Result, LAI: update.LAI, Cause: update.Cause}, want)
		h.say(&nas.DetachRequest{DetachType: nas.IMSIDetach, Identity: nas.Identity{GUTI: attach.GUTI}}, downlinkNAS)
		h.expectTunnel(9, 5)
	}
}

func TestAttachWithTheContextOfAnotherNetwork(t *testing.T) {
	h := newRig(t, "").site(1).handset()
	foreign := func(plain []byte) []byte {
		return nas.Protected{Header: nas.Integrity, MAC: 0xfeedface, Sequence: 77, Body: plain}.Encode()
	}
	asked := h.open(foreign(h.request(func(m *nas.AttachRequest, _ *nas.PDNConnectivityRequest) {
		m.KSI, m.Identity = 3, nas.Identity{GUTI: &ident.GUTI{PLMN: ident.PLMN{MCC: "310", MNC: "410"}, MMEGroup: 4, MTMSI: 9}}
	})), downlinkNAS)
	expectEqual(t, "answer", h.read(asked[0]).Type(), nas.TypeIdentityRequest)
	challenge := h.transport(foreign(h.encode(&nas.IdentityResponse{Identity: nas.Identity{IMSI: h.card.IMSI}})), downlinkNAS)
	h.note(h.obey(h.transport(foreign(h.respond(challenge[0])), downlinkNAS)[0], contextSetup)[0])
	h.finish().expectTunnel(9, 5)
}

func TestSecondAttachDuringTheFirst(t *testing.T) {
	combined := func(m *nas.AttachRequest, _ *nas.PDNConnectivityRequest) { m.AttachType = nas.CombinedAttach }
	for name, attach := range map[string]func(*handset){
		"repeated before the challenge is answered": func(h *handset) {
			challenge := h.open(h.request(combined), downlinkNAS)[0]
			h.transport(h.request(combined))
			h.note(h.secure(challenge, contextSetup)[0])
		},
		"repeated after the accept": func(h *handset) {
			h.offered(h.request(combined))
			again := h.transport(h.keys.Protect(nas.Integrity, h.request(combined)), downlinkNAS)[0]
			expectEqual(h.T, "accept", h.read(again), nas.Message(h.accept))
		},
		"changed, and crossing the challenge": func(h *handset) {
			first := h.open(h.request(nil), downlinkNAS)[0]
			second := h.transport(h.request(combined), downlinkNAS)[0]
			h.transport(h.respond(first))
			h.note(h.secure(second, contextSetup)[0])
		},
		"changed during security mode control": func(h *handset) {
			h.transport(h.respond(h.open(h.request(nil), downlinkNAS)[0]), downlinkNAS)
			h.note(h.secure(h.transport(h.request(combined), downlinkNAS)[0], contextSetup)[0])
		},
		"changed after the accept": func(h *handset) {
			h.offered(h.request(nil))
			h.confirmRelease(h.transport(h.keys.Protect(nas.Integrity, h.request(combined)), releaseCommand)[0])
			h.offered(h.request(combined))
		},
		"on another connection": func(h *handset) {
			h.offered(h.request(nil)).confirmContext()
			answers := h.transport(h.respond(h.open(h.request(combined), downlinkNAS)[0]), releaseCommand, downlinkNAS)
			h.confirmRelease(answers[0])
			h.note(h.obey(answers[1], contextSetup)[0])
		},
	} {
		t.Run(name, func(t *testing.T) {
			h := newRig(t, "").site(1).handset()
			attach(h)
			expectEqual(t, "result", h.accept.Result, nas.CombinedAttach)
			h.finish().loop.RunFor(time.Minute)
			h.got()
			h.expectTunnel(9, 5)
		})
	}
}

func TestAttachCompleteBeforeTheContextResponse(t *testing.T) {
	h := newRig(t, "").site(1).handset()
	h.offered(h.request(nil)).completeAttach()
	h.say(&nas.PDNConnectivityRequest{ESMHeader: nas.ESMHeader{PTI: 2}, RequestType: nas.InitialRequest, PDNType: nas.IPv4, APN: "ims"})
	h.takeBearer(h.post(&s1ap.InitialContextSetupResponse{UEIDs: h.ids, ERABs: h.erabs(5)}, erabSetup)[0])
	h.expectTunnel(9, 5)
	h.expectStatus(5, 6)
}

func TestElementsOfLaterReleasesAreSkipped(t *testing.T) {
	h := newRig(t, "").site(1).handset()
	h.offered(slices.Concat(h.request(nil),
		[]byte{0x5d, 1, 3, 0xd1, 0xe0, 0xc1},  // voice domain preference, and three half octets
		[]byte{0x6e, 1, 0x23, 0x17, 1},        // extended DRX; a TV that looks like a TLV
		[]byte{0x6f, 4, 0xf0, 0, 0xf0, 0},     // 5G algorithms
		[]byte{0x7e, 1, 0}, make([]byte, 256), // a TLV-E that no release has yet
	)).finish().expectTunnel(9, 5)
}

func TestAPNSpellings(t *testing.T) {
	for asked, want := range map[ident.APN]ident.APN{
		"IMS": "ims", "Mcx.mnc001.mcc001.GPRS": "mcx", "": "internet", "fast.carrier": "internet",
	} {
		h := newRig(t, "pdns: {default: internet}\nmme: {replace_unknown_apn: true}").site(1).handset()
		h.offered(h.request(func(_ *nas.AttachRequest, pdn *nas.PDNConnectivityRequest) { pdn.APN = asked })).finish()
		expectEqual(t, "APN for "+string(asked), h.firstBearer().APN, want)
	}
}

func TestPDNTypesAtAttach(t *testing.T) {
	type grant struct {
		Type  nas.PDNType
		Cause nas.ESMCause
	}
	for _, c := range []struct {
		settings string
		asked    nas.PDNType
		want     grant
	}{
		{"", nas.IPv4, grant{nas.IPv4, 0}},
		{"", nas.IPv6, grant{nas.IPv6, 0}},
		{"", nas.IPv4v6, grant{nas.IPv4v6, 0}},
		{`ipv6: {ims_pool: ""}`, nas.IPv4v6, grant{nas.IPv4, 50}},
		{`pdns: {ims: {pool: ""}}`, nas.IPv4v6, grant{nas.IPv6, 51}},
	} {
		h := newRig(t, c.settings).site(1).handset()
		h.offered(h.request(func(_ *nas.AttachRequest, pdn *nas.PDNConnectivityRequest) { pdn.APN, pdn.PDNType = "ims", c.asked })).finish()
		bearer := h.firstBearer()
		expectEqual(t, "grant", grant{bearer.Address.Type, bearer.Cause}, c.want)
		expectEqual(t, "has an interface identifier", bearer.Address.InterfaceID != [8]byte{}, c.want.Type != nas.IPv4)
	}
}

func TestBearerIdentitiesAreReusedLowestFirst(t *testing.T) {
	h := newRig(t, "").site(1).handset().registered()
	h.connect(config.PDNIMS)
	h.connect(config.PDNInternet)
	h.releaseBearer(h.say(&nas.PDNDisconnectRequest{ESMHeader: nas.ESMHeader{PTI: 3}, LinkedEBI: 6}, erabRelease)[0], nas.ESMHeader{EBI: 6, PTI: 3})
	h.inCall().expectTunnel(speechPort, 6)
	expectEqual(t, "next identity", h.connect(config.PDNIMS), 8)
}

func (h *handset) releaseBearer(command s1ap.Message, want nas.ESMHeader) {
	h.Helper()
	expectEqual(h.T, "deactivation", h.read(command), nas.Message(&nas.DeactivateBearerRequest{ESMHeader: want, Cause: 36}))
	h.post(&s1ap.ERABReleaseResponse{UEIDs: h.ids, ERABs: []ident.EBI{want.EBI}})
	h.say(&nas.DeactivateBearerAccept{ESMHeader: nas.ESMHeader{EBI: want.EBI}})
}

func TestBearerResourceRequests(t *testing.T) {
	h := newRig(t, "").site(1).handset().registered().inCall()
	pti, flows := nas.ESMHeader{PTI: 7}, []byte{0xa1, 0}
	for request, want := range map[nas.Message]nas.Message{
		&nas.BearerAllocationRequest{ESMHeader: pti, LinkedEBI: 5, Flows: flows, QoS: nas.QoS{QCI: 1}}: &nas.BearerAllocationReject{ESMHeader: pti, Cause: 32},
		&nas.BearerAllocationRequest{ESMHeader: pti, LinkedEBI: 6, Flows: flows, QoS: nas.QoS{QCI: 1}}: &nas.BearerAllocationReject{ESMHeader: pti, Cause: 43},
		&nas.BearerModificationRequest{ESMHeader: pti, Bearer: 6, Flows: flows}:                        &nas.BearerModificationReject{ESMHeader: pti, Cause: 32},
		&nas.BearerModificationRequest{ESMHeader: pti, Bearer: 9, Flows: flows, Cause: 36}:             &nas.BearerModificationReject{ESMHeader: pti, Cause: 43},
	} {
		expectEqual(t, "answer", h.read(h.say(request, downlinkNAS)[0]), want)
	}
	h.expectWarnings("only the PCRF")
	h.releaseBearer(h.say(&nas.BearerModificationRequest{ESMHeader: pti, Bearer: 6, Flows: flows, Cause: 36}, erabRelease)[0], nas.ESMHeader{EBI: 6, PTI: 7})
	h.expectStatus(5)
	h.expectTunnel(speechPort, 5)
}

func TestRefusedQCIIsNamed(t *testing.T) {
	const lacks = ": the eNB's configuration lacks it"
	h := newRig(t, "").site(1).handset()
	h.offered(h.request(nil))
	h.confirmRelease(h.post(&s1ap.InitialContextSetupFailure{UEIDs: h.ids, Cause: s1ap.CauseQCINotSupported}, releaseCommand)[0])
	h.expectWarnings("QCI 69" + lacks)

	h.registered().ring(erabSetup)
	h.post(&s1ap.ERABSetupResponse{UEIDs: h.ids, Failed: []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseQCINotSupported}}})
	h.expectWarnings("QCI 65" + lacks)
	h.expectStatus(5)
	h.expectTunnel(speechPort, 5)
}

func TestMappedQCIsReachOnlyTheENB(t *testing.T) {
	h := newRig(t, "mme: {qci_map: [{from: 65, to: 1}, {from: 69, to: 5}]}").site(1).handset().registered()
	setUp := h.ring(erabSetup)[0].(*s1ap.ERABSetupRequest)
	expectEqual(t, "QCIs at the eNB, then at the UE", []ident.QCI{
		h.context.ERABs[0].QoS.QCI, setUp.ERABs[0].QoS.QCI, h.firstBearer().QoS.QCI, h.read(setUp).(*nas.ActivateDedicatedBearerRequest).QoS.QCI,
	}, []ident.QCI{5, 1, 69, 65})
	if _, err := config.Parse("test.yaml", []byte("format: 1\nmme: {qci_map: [{from: 65, to: 9}]}")); err == nil {
		t.Error("a GBR QCI may be mapped to one without a guarantee")
	}
}

func TestENBThatLosesSomeBearers(t *testing.T) {
	lost := []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseRadioResourcesNotAvailable}}
	t.Run("while connected", func(t *testing.T) {
		h := newRig(t, "").site(1).handset().registered().inCall()
		h.post(&s1ap.ERABReleaseIndication{UEIDs: h.ids, ERABs: lost})
		h.expectStatus(5)
		h.expectTunnel(speechPort, 5)
	})
	t.Run("at a service request", func(t *testing.T) {
		h := newRig(t, "").site(1).handset().registered().inCall()
		h.post(&s1ap.Reset{Connections: []s1ap.Connection{{ENBID: &h.ids.ENBID}}}, "ResetAcknowledge")
		request := h.initial(h.encode(h.keys.ServiceRequest()), new(h.accept.GUTI.STMSI()))
		h.ids = h.post(request, contextSetup)[0].(s1ap.UEMessage).IDs()
		h.post(&s1ap.InitialContextSetupResponse{UEIDs: h.ids, ERABs: h.erabs(5), Failed: lost})
		h.expectWarnings("the eNB refuses QCI 65")
		h.expectStatus(5)
		h.expectTunnel(speechPort, 5)
	})
}

func TestLostTunnelsAreRebuiltByPaging(t *testing.T) {
	h := newRig(t, "").site(1).handset().registered()
	var mme gtpv2.FTEID
	for _, f := range h.Frames {
		if f.Interface == trace.S11 && !mme.IsValid() {
			_, m, _ := gtpv2.Decode(datagram(t, f.Data).Data)
			mme = m.(*gtpv2.CreateSessionRequest).Sender
		}
	}
	sgw, err := gtpc.Listen(h.bus.Node("other SGW"), netip.MustParseAddr("198.51.100.9"), gtpc.Timers(h.cfg.EPC.GTP), nil)
	if err != nil {
		t.Fatal(err)
	}
	gtpc.Call(sgw, mme, &gtpv2.DownlinkDataNotification{Cause: gtpv2.ErrorIndicationReceived}, func(*gtpv2.DownlinkDataNotificationAcknowledge, error) {})
	h.loop.RunFor(moment)
	h.got(releaseCommand)
	h.post(&s1ap.UEContextReleaseComplete{UEIDs: h.ids}, "Paging")
	h.expectWarnings("lost the UE's tunnels")
}

func TestListedTACs(t *testing.T) {
	r := newRig(t, "mme: {tacs: [1, 99]}")
	unlisted := setUpIn(r.cfg.PLMN)
	unlisted.SupportedTAs[0].TAC = 7
	r.stranger().send(unlisted, "S1SetupFailure")
	r.expectWarnings("none of the eNB's TACs is in mme.tacs")

	h := r.site(1).handset().registered()
	h.TAI.TAC = 7
	update := h.say(&nas.TAURequest{OldGUTI: *h.accept.GUTI}, downlinkNAS, releaseCommand)
	expectEqual(t, "update", h.read(update[0]), nas.Message(&nas.TAUReject{Cause: 12}))
	expectEqual(t, "attach", h.read(h.open(h.request(nil), downlinkNAS, releaseCommand)[0]), nas.Message(&nas.AttachReject{Cause: 12}))
	r.expectWarnings("is not served")
}

func TestPagingGoesToEveryENBOfTheArea(t *testing.T) {
	r := newRig(t, "")
	h, near, far := r.site(1).handset().registered(), r.site(2), r.site(3)
	far.post(&s1ap.ENBConfigurationUpdate{SupportedTAs: []s1ap.SupportedTA{{TAC: 0xfffd, PLMNs: []ident.PLMN{r.cfg.PLMN}}}}, "ENBConfigurationUpdateAcknowledge")
	h.confirmRelease(h.post(&s1ap.UEContextReleaseRequest{UEIDs: h.ids, Cause: s1ap.CauseUserInactivity}, releaseCommand)[0])
	h.ring("Paging")
	near.got("Paging")
	far.got()
}

func TestUpdateIntoASecondPLMN(t *testing.T) {
	const twoPLMNs = "radio: {inactivity: 10s, cells: [" +
		"{id: 1, tac: 1, pci: 1, band: 14, earfcn: 5330, power: -70}, " +
		"{id: 4, tac: 1, pci: 4, band: 14, earfcn: 5330, power: -90, plmn: 001/02}]}"
	p := newRig(t, twoPLMNs).attached("A").idle()
	p.loseUplink(nas.TypeTAUComplete, 1)
	p.switchCell(false)
	accept := p.expectNAS(moment, nas.TypeTAURequest, nas.TypeTAUAccept)[1].(*nas.TAUAccept)
	expectEqual(t, "PLMNs of the GUTI, the area and the equivalents",
		append([]ident.PLMN{accept.GUTI.PLMN, accept.TAIs[0].PLMN}, accept.EquivalentPLMNs...),
		[]ident.PLMN{{MCC: "001", MNC: "02"}, {MCC: "001", MNC: "02"}, p.cfg.PLMN})
	p.expectNAS(6*time.Second, nas.TypeTAUAccept, nas.TypeTAUComplete)
	p.idle().downlink("abroad")
	p.expectPackets(moment, "abroad")

	// KASME is now bound to the second PLMN.
	p.PowerOff()
	p.expectEvents(moment, "mcx down", "detached")
	p.PowerOn()
	p.expectEvents(moment, "attached", "mcx up")
	p.idle().switchCell(true)
	p.expectNAS(moment, nas.TypeTAURequest, nas.TypeTAUAccept, nas.TypeTAUComplete)
	expectEqual(t, "connections", p.enb.Connections(), 0)
}

func TestENBThatFailsAModificationOrARelease(t *testing.T) {
	h := newRig(t, "").site(1).handset().registered().inCall()
	ue, server := h.ends(speechPort)
	diampeer.Call(h.pcrf, "call", speech(ue, server, 64e3), func(diameter.Body, error) {})
	h.loop.RunFor(moment)
	h.got("E-RABModifyRequest")
	// The PGW gives up a bearer that cannot have its rate.
	h.post(&s1ap.ERABModifyResponse{UEIDs: h.ids, Failed: []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseInvalidQoSCombination}}}, erabRelease)
	h.expectWarnings("QCI 65: the eNB's configuration lacks it, or does not allow it this bit rate")
	h.post(&s1ap.ERABReleaseResponse{UEIDs: h.ids, Failed: []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseUnknownERABID}}})
	h.say(&nas.DeactivateBearerAccept{ESMHeader: nas.ESMHeader{EBI: 6}})
	h.expectStatus(5)
	h.expectTunnel(speechPort, 5)
}
