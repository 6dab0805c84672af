package s1ap

import (
	"bytes"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// samples returns every message, with every optional IE in at least one.
func samples() []Message {
	var (
		plmn   = ident.PLMN{MCC: "001", MNC: "01"}
		long   = ident.PLMN{MCC: "310", MNC: "410"}
		tai    = ident.TAI{PLMN: plmn, TAC: 0x1234}
		ecgi   = ident.ECGI{PLMN: plmn, ECI: 0xabcde01}
		stmsi  = ident.STMSI{MMECode: 9, MTMSI: 0xc0001234}
		ids    = UEIDs{MMEID: 0xfedcba98, ENBID: 70000}
		ambr   = ident.BitRates{Uplink: 50_000_000, Downlink: 10_000_000_000}
		nas    = []byte{0x07, 0x55, 0x01} // IDENTITY REQUEST
		v4, v6 = netip.MustParseAddr("192.0.2.7"), netip.MustParseAddr("2001:db8::7")
		voice  = ident.BearerQoS{
			QCI: 65, ARP: ident.ARP{Level: 2, MayPreempt: true},
			MBR: ident.BitRates{Uplink: 64000, Downlink: 65000}, GBR: ident.BitRates{Uplink: 41000, Downlink: 42000},
		}
		signalling         = ident.BearerQoS{QCI: 69, ARP: ident.ARP{Level: 15, Preemptable: true}}
		set                = []ERABSetup{{5, v4, 0x01020304}, {15, v6, 0xfffffffe}}
		failed             = []ERABCause{{6, CauseQCINotSupported}, {7, CauseTransportUnavailable}}
		areas              = []SupportedTA{{1, []ident.PLMN{plmn, long}}, {65533, []ident.PLMN{plmn}}}
		connections        = []Connection{{&ids.MMEID, &ids.ENBID}, {MMEID: new(MMEUEID(1))}, {ENBID: new(ENBUEID(2))}}
		diagnostics        = &Diagnostics{IEs: []IEDiagnostic{{ID: 59, Missing: true}, {ID: 999, Criticality: Notify}}}
		capability         = []byte{0x00, 0x10, 0x00, 0x00} // no containers
		algorithms         = SecurityCapabilities{0xc000, 0x6000}
		hop                = SecurityContext{7, [32]byte(bytes.Repeat([]byte{0x5a, 2}, 16))}
		both               = Forwarding{Tunnel{v4, 0x11}, Tunnel{v6, 0x22}}
		toTarget, toSource = container(sampleToTarget), container(sampleToSource)
	)
	return []Message{
		&S1SetupRequest{GlobalENBID{plmn, MacroENB, 0xabcde}, "enb-1", areas, DRX128},
		&S1SetupRequest{GlobalENBID{long, HomeENB, 0xabcdef1}, "", areas, DRX32},
		&S1SetupRequest{GlobalENBID{plmn, ShortMacroENB, 0x2bcde}, "e", areas, DRX64},
		&S1SetupRequest{GlobalENBID{plmn, LongMacroENB, 0x1abcde}, "", areas, DRX256},
		&S1SetupResponse{"mme", []ServedGUMMEI{{[]ident.PLMN{plmn}, []uint16{32769, 2}, []uint8{1, 200}}}, 255, diagnostics},
		&S1SetupFailure{CauseUnknownPLMN, new(Wait10s), diagnostics},
		&ENBConfigurationUpdate{"enb-2", areas, new(DRX64)},
		&ENBConfigurationUpdateAcknowledge{},
		&ENBConfigurationUpdateFailure{Cause: CauseOMIntervention},
		&Reset{Cause: CauseOMIntervention},
		&Reset{CauseRadioConnectionLost, connections},
		&ResetAcknowledge{},
		&ResetAcknowledge{connections, diagnostics},
		&ErrorIndication{&ids.MMEID, &ids.ENBID, new(CauseSemanticError), &Diagnostics{new(procReset), new(Successful), new(Ignore), nil}},
		&Paging{1023, PagingID{STMSI: stmsi}, new(DRX64), false, []ident.TAI{tai, {PLMN: plmn, TAC: 2}}, new(PagingPriority(7))},
		&Paging{IdentityIndex: 1, Identity: PagingID{IMSI: "001010123456789"}, CSDomain: true, TAIs: []ident.TAI{tai}},
		&InitialUEMessage{MaxENBUEID, nas, tai, ecgi, MOVoiceCall, &stmsi, &GUMMEI{plmn, 32769, 9}},
		&DownlinkNASTransport{ids, nas},
		&UplinkNASTransport{ids, nas, ecgi, tai},
		&NASNonDeliveryIndication{ids, nas, CauseRadioConnectionLost},
		&InitialContextSetupRequest{
			ids, ambr, []ERABToSetup{{5, signalling, v4, 1, nas}, {6, voice, v6, 2, nil}},
			SecurityCapabilities{0xe000, 0x4000}, [32]byte(bytes.Repeat([]byte{0xa5, 1}, 16)), capability,
		},
		&InitialContextSetupResponse{ids, set, failed, nil},
		&InitialContextSetupFailure{ids, CauseAlgorithmsNotSupported, diagnostics},
		&UECapabilityInfoIndication{ids, capability},
		&UEContextReleaseRequest{ids, CauseUserInactivity},
		&UEContextReleaseCommand{ids.MMEID, &ids.ENBID, CauseDetach},
		&UEContextReleaseCommand{MMEID: 3, Cause: CauseNormalRelease},
		&UEContextReleaseComplete{UEIDs: ids},
		&ERABSetupRequest{ids, &ambr, []ERABToSetup{{8, voice, v4, 3, nas}}},
		&ERABSetupResponse{ids, set, failed, nil},
		&ERABModifyRequest{ids, nil, []ERABToModify{{8, voice, nas}}},
		&ERABModifyResponse{ids, []ident.EBI{8, 9}, failed, nil},
		&ERABReleaseCommand{ids, &ambr, failed, nas},
		&ERABReleaseResponse{ids, []ident.EBI{8}, failed, nil},
		&ERABReleaseIndication{ids, failed},
		&HandoverRequired{ids, IntraLTE, CauseHandoverDesirable, Target{GlobalENBID{plmn, MacroENB, 0xabcde}, tai}, true, toTarget},
		&HandoverCommand{ids, IntraLTE, []ERABForwarding{{5, both}, {6, Forwarding{Uplink: both.Uplink}}}, failed, toSource, nil},
		&HandoverPreparationFailure{ids, CauseUnknownTarget, diagnostics},
		&HandoverRequest{7, IntraLTE, CauseHandoverDesirable, ambr, []ERABToSetup{{8, voice, v4, 3, nil}}, toTarget, algorithms, hop},
		&HandoverRequestAcknowledge{ids, []ERABAdmitted{{set[0], both}, {set[1], Forwarding{}}}, failed, toSource, nil},
		&HandoverFailure{7, CauseNoResourcesInTarget, nil},
		&HandoverNotify{ids, ecgi, tai},
		&HandoverCancel{ids, CauseRelocationPreparationExpiry},
		&HandoverCancelAcknowledge{UEIDs: ids},
		&PathSwitchRequest{9, set, 7, ecgi, tai, algorithms},
		&PathSwitchRequestAcknowledge{ids, &ambr, failed, hop, nil, &algorithms},
		&PathSwitchRequestFailure{ids, CauseMultipleERABIDs, nil},
		&ENBStatusTransfer{ids, container(sampleStatus)},
		&MMEStatusTransfer{ids, container(sampleStatus)},
		&ENBConfigurationTransfer{[]byte(sampleSON)},
		&MMEConfigurationTransfer{[]byte(sampleSON)},
	}
}

var (
	sampleCell     = ident.ECGI{PLMN: ident.PLMN{MCC: "001", MNC: "01"}, ECI: 0x1234501}
	sampleToTarget = &SourceToTarget{[]byte{0, 0}, []ident.EBI{5, 7}, sampleCell, []VisitedCell{{sampleCell, 2, 4095}}}
	sampleToSource = &TargetToSource{[]byte{0x80}}
	sampleStatus   = &PDCPStatus{[]BearerCounts{{5, 0x12345678, 0xffffffff}}}
)

// sampleSON is a request for the X2 address of eNB 102, from eNB 101.
const sampleSON = "\x00\x00\xf1\x10\x00\x00\x06\x60\x00\xf1\x10\x00\x63\x00\x00\xf1\x10\x00\x00\x06\x50\x00\xf1\x10\x00\x63\x00"

func container(v Container) []byte {
	b, err := EncodeContainer(v)
	if err != nil {
		panic(err)
	}
	return b
}
