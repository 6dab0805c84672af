package rrc

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
)

var (
	identityRequest = []byte{0x07, 0x55, 0x01}
	testSTMSI       = ident.STMSI{MMECode: 0x1a, MTMSI: 0xc0001234}
)

// sample is a message and the lte-rrc fields that tshark has to find in it.
type sample struct {
	message Message
	fields  string
}

func samples(t testing.TB) []sample {
	t.Helper()
	container, err := EUTRACapability{Release: 13, Category: 4, Bands: []int{14, 28}}.Container()
	if err != nil {
		t.Fatal(err)
	}
	return []sample{
		{&MIB{ResourceBlocks: 50, Frame: 0xa5}, "dl_Bandwidth=3 phich_Resource=2 systemFrameNumber=a5"},
		{
			&SIB1{
				PLMNs: []BroadcastPLMN{{PLMN: ident.PLMN{MCC: "001", MNC: "02"}}, {ident.PLMN{MCC: "310", MNC: "410"}, true}},
				TAC:   0x1234, ECI: 0xabcde01, RxLevMin: -53, Band: 14, ValueTag: 31,
			},
			`MCC_MNC_Digit=0,0,1,0,2,3,1,0,4,1,0 cellReservedForOperatorUse=1,0 trackingAreaCode=1234 cellIdentity=abcde010
			cellBarred=1 q_RxLevMin=-53 freqBandIndicator=14 si_Periodicity=1 si_WindowLength=5 systemInfoValueTag=31`,
		},
		{
			&SystemInformation{SIB2: SIB2{PagingCycle: 128, T300: 600 * time.Millisecond}},
			`numberOfRA_Preambles=12 defaultPagingCycle=2 nB=2 rootSequenceIndex=22 referenceSignalPower=18
			p0_NominalPUCCH=-117 deltaPreambleMsg3=4 t300=4 t311=3 additionalSpectrumEmission=1 timeAlignmentTimerCommon=7`,
		},
		{
			&Paging{Records: []PagingRecord{{STMSI: testSTMSI}, {IMSI: "001019", CSDomain: true}}},
			"mmec=1a m_TMSI=c0001234 IMSI_Digit=0,0,1,0,1,9 cn_Domain=0,1 systemInfoModification=",
		},
		{&Paging{SystemInfoChanged: true}, "systemInfoModification=0"},
		{&ConnectionRequest{STMSI: &testSTMSI, Cause: MTAccess}, "mmec=1a m_TMSI=c0001234 establishmentCause=2"},
		{&ConnectionRequest{Random: 0xfedcba9876, Cause: MOData}, "randomValue=fedcba9876 establishmentCause=4"},
		{&ConnectionSetup{1, RadioResources{SRBs: []SRBID{1}}}, "rrc_TransactionIdentifier=1 srb_Identity=1 rlc_Config=1"},
		{&ConnectionReject{WaitSeconds: 16}, "waitTime=16"},
		{
			&ConnectionSetupComplete{2, 1, &RegisteredMME{&ident.PLMN{MCC: "001", MNC: "01"}, 0x8001, 7}, identityRequest},
			"rrc_TransactionIdentifier=2 selectedPLMN_Identity=1 MCC_MNC_Digit=0,0,1,0,1 mmegi=8001 mmec=07 dedicatedInfoNAS=075501",
		},
		{&DLInformationTransfer{3, identityRequest}, "rrc_TransactionIdentifier=3 dedicatedInfoNAS=075501"},
		{&ULInformationTransfer{identityRequest}, "dedicatedInfoNAS=075501"},
		{&SecurityModeCommand{1, 3, 2}, "cipheringAlgorithm=3 integrityProtAlgorithm=2"},
		{&SecurityModeComplete{1}, "rrc_TransactionIdentifier=1"},
		{&SecurityModeFailure{2}, "rrc_TransactionIdentifier=2"},
		{&CapabilityEnquiry{2, []RAT{EUTRA, 2}}, "RAT_Type=0,2"},
		{
			&CapabilityInformation{2, []CapabilityContainer{container}},
			"rat_Type=0 accessStratumRelease=5 ue_Category=4 halfDuplex=0,0 bandEUTRA=14,28,14,14,28,28 interFreqNeedForGaps=1,1,1,1",
		},
		{
			&Reconfiguration{Transaction: 3, NAS: [][]byte{identityRequest, identityRequest}, Resources: RadioResources{
				SRBs: []SRBID{2}, DRBs: []DRB{NewDRB(1, 5, Acknowledged), NewDRB(8, 15, Unacknowledged)}, ReleasedDRBs: []DRBID{2, 32},
			}},
			`DedicatedInfoNAS=075501,075501 srb_Identity=2 eps_BearerIdentity=5,15 drb_Identity=1,8 discardTimer=7,1
			statusReportRequired=1 pdcp_SN_Size=1 t_PollRetransmit=15 pollPDU=5 pollByte=4 maxRetxThreshold=3 t_Reordering=16,10
			t_StatusProhibit=12 sn_FieldLength=1,1 logicalChannelIdentity=3,10 priority=13,6 logicalChannelGroup=2,1 DRB_Identity=2,32`,
		},
		{
			&Reconfiguration{Resources: RadioResources{DRBs: []DRB{{ID: 3, PDCP: &PDCPConfig{Unacknowledged, true}}}}},
			"drb_Identity=3 eps_BearerIdentity= pdcp_SN_Size=0",
		},
		{
			&Reconfiguration{
				Measurements: &MeasConfig{
					Objects: []MeasObject{{2, 5330}}, Measurements: []Measurement{{3, 2, 1}},
					Reports: []ReportConfig{{1, 6, 2, 40 * time.Millisecond, 1024 * time.Millisecond}},
				},
				Mobility: &Mobility{PCI: 503, EARFCN: 5331, T304: time.Second, RNTI: 0x1234},
				Security: &HandoverSecurity{Algorithms{3, 2}, 5},
			},
			`measObjectId=2,2 measId=3 a3_Offset=6 hysteresis=2 timeToTrigger=1 reportInterval=4 reportAmount=7 maxReportCells=8
			targetPhysCellId=503 dl_CarrierFreq=5331 t304=5 newUE_Identity=1234 cipheringAlgorithm=3 nextHopChainingCount=5`,
		},
		{&MeasurementReport{3, -100, []Neighbour{{2, -79}, {4, -44}}}, "measId=3 physCellId=2,4 rsrpResult=41,62,97"},
		{
			&SystemInformation{
				SIB2{PagingCycle: 32, T300: time.Second, MBSFN: []Subframes{{1, 2, 0b100001}}},
				&SIB13{[]MBSFNArea{{ID: 9, ControlRegion: 1, MCCH: MCCHConfig{2, 10, 1, 0b100000, 3}}}},
			},
			`radioframeAllocationOffset=2 oneFrame=84 mbsfn_AreaId_r9=9 mcch_RepetitionPeriod_r9=2 mcch_Offset_r9=10
			mcch_ModificationPeriod_r9=1 signallingMCS_r9=3 notificationSF_Index_r9=1`,
		},
		{
			&MBSFNAreaConfiguration{[]Subframes{{0, 3, 1}}, 1, []PMCH{
				{7, 20, 2, []MBMSSession{{ident.TMGI{ServiceID: 0x0f0f0e, PLMN: ident.PLMN{MCC: "001", MNC: "02"}}, 28}}},
			}},
			`commonSF_AllocPeriod_r9=1 sf_AllocEnd_r9=7 dataMCS_r9=20 mch_SchedulingPeriod_r9=2 MCC_MNC_Digit=0,0,1,0,2
			serviceId_r9=0f0f0e logicalChannelIdentity_r9=28`,
		},
		{&ReconfigurationComplete{3}, "rrc_TransactionIdentifier=3"},
		{&ConnectionRelease{1, ReleaseOther}, "releaseCause=1"},
	}
}

func mustEncode(t testing.TB, m Message) []byte {
	t.Helper()
	b, err := Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestRoundTrip(t *testing.T) {
	for _, s := range samples(t) {
		got, err := Decode(ChannelOf(s.message), mustEncode(t, s.message))
		if diff := cmp.Diff(s.message, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", s.message.Name(), err, diff)
		}
	}
}

func TestTsharkReadsWhatIsEncoded(t *testing.T) {
	all := samples(t)
	var frames []trace.Frame
	names, named := []string{"_ws.col.Info"}, map[string]bool{}
	for _, s := range all {
		frames = append(frames, trace.Frame{Protocol: trace.Protocol(ChannelOf(s.message)), Data: mustEncode(t, s.message)})
		for pair := range strings.FieldsSeq(s.fields) {
			if name, _, _ := strings.Cut(pair, "="); !named[name] {
				names, named[name] = append(names, "lte-rrc."+name), true
			}
		}
	}
	for i, row := range testenv.Dissect(t, frames, names...) {
		m := all[i].message
		if info := row.First("_ws.col.Info"); !strings.HasPrefix(info, m.Name()) {
			t.Errorf("tshark calls %s %q", m.Name(), info)
		}
		for pair := range strings.FieldsSeq(all[i].fields) {
			name, want, _ := strings.Cut(pair, "=")
			if got := strings.Join(row["lte-rrc."+name], ","); got != want {
				t.Errorf("%s: tshark reads %s as %q, want %q", m.Name(), name, got, want)
			}
		}
	}
}

// The captures hold what a real eNB made of a real UE's capability.
func TestCapturedCapabilitiesAreWrappedAlike(t *testing.T) {
	var count int
	for _, capture := range testenv.Captures(t) {
		const outer, inner = "s1ap.UERadioCapability", "lte-rrc.ueCapabilityRAT_Container"
		for _, row := range testenv.Fields(t, capture, inner, outer, inner) {
			count++
			wrapped := unhex(t, row.First(outer))
			var content []byte
			m := new(CapabilityInformation)
			err := errors.Join(
				decode(wrapped, func(c coder) { c.release8(8); c.trailing(1); c.Octets(&content) }),
				decode(content, m.describe),
			)
			if err != nil || !bytes.Equal(m.Containers[0].Data, unhex(t, row.First(inner))) {
				t.Fatalf("%s: decoded %+v, %v", capture, m, err)
			}
			if again, err := m.RadioAccessCapability(); err != nil || !bytes.Equal(again, wrapped) {
				t.Errorf("%s: wrapped as %x, %v; want %x", capture, again, err, wrapped)
			}
		}
	}
	if count == 0 {
		t.Error("no capability in the captures")
	}
}

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestNAS(t *testing.T) {
	for _, s := range samples(t) {
		want := strings.Count(s.fields, "075501")
		if got := NAS(s.message); len(got) != want || want > 0 && !bytes.Equal(got[0], identityRequest) {
			t.Errorf("%s carries %x, want %d messages", s.message.Name(), got, want)
		}
	}
}

func TestUnsupportedInputIsNamed(t *testing.T) {
	for _, tc := range []struct {
		channel     Channel
		input, want string
	}{
		{UplinkDCCH, "", "ends inside"},
		{UplinkDCCH, "80", "messageClassExtension"},
		{UplinkDCCH, "0000", "type 0 is not supported"},
		{DownlinkDCCH, "2100", "criticalExtensionsFuture"},
		{DownlinkDCCH, "201020", "measObjectToRemoveList"},
		{UplinkCCCH, "5000", "undecodable RRCConnectionRequest"},
		{"sip", "00", "not supported"},
	} {
		if m, err := Decode(tc.channel, unhex(t, tc.input)); m != nil || err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s on %s: got %v, %v; want %q", tc.input, tc.channel, m, err, tc.want)
		}
	}
}

func TestBadValuesAreNotEncoded(t *testing.T) {
	for _, m := range []Message{&MIB{ResourceBlocks: 7}, &SIB1{}, &ConnectionReject{}, &SecurityModeComplete{4}} {
		if b, err := Encode(m); err == nil {
			t.Errorf("%+v was encoded as %x", m, b)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples(f) {
		f.Add(mustEncode(f, s.message))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, ch := range []Channel{BCH, BCCH, PCCH, MCCH, DownlinkCCCH, UplinkCCCH, DownlinkDCCH, UplinkDCCH} {
			if m, err := Decode(ch, b); (m == nil) == (err == nil) {
				t.Fatalf("on %s: got %v and %v", ch, m, err)
			}
		}
	})
}
