package nas_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

var (
	plmn      = ident.PLMN{MCC: "001", MNC: "01"}
	guti      = ident.GUTI{PLMN: plmn, MMEGroup: 0x8001, MMECode: 2, MTMSI: 0xc0ffee01}
	tais      = []ident.TAI{{PLMN: plmn, TAC: 1}, {PLMN: plmn, TAC: 9}, {PLMN: ident.PLMN{MCC: "310", MNC: "410"}, TAC: 3}}
	header    = nas.ESMHeader{EBI: 6, PTI: 3}
	askDNS    = []byte{0x80, 0x00, 0x0d, 0x00}
	udpFilter = []byte{0x21, 0x31, 0x05, 0x02, 0x30, 0x11}
	voice     = nas.QoS{QCI: 65, MBR: ident.BitRates{Uplink: 41e3, Downlink: 128e3}, GBR: ident.BitRates{Downlink: 20e6}}
	active    = nas.BearerStatus(0).With(5).With(9)
	sameValue = cmpopts.EquateComparable(netip.Addr{})
)

// samples has every message, with every field set in at least one.
var samples = []nas.Message{
	&nas.AttachRequest{
		AttachType: nas.EPSAttach, KSI: nas.NoKey, Identity: nas.Identity{IMSI: "001010123456789"},
		Capability: []byte{0xf0, 0x70},
		ESM: &nas.PDNConnectivityRequest{
			ESMHeader: nas.ESMHeader{PTI: 1}, RequestType: nas.InitialRequest, PDNType: nas.IPv4v6, InformationTransfer: true,
		},
	},
	&nas.AttachRequest{
		AttachType: nas.CombinedAttach, KSI: 2, Identity: nas.Identity{GUTI: &guti}, Capability: []byte{0xc0, 0x60},
		LastTAI: &tais[1], MSNetworkCapability: []byte{0xe5, 0xe0, 0x34},
		ESM: &nas.PDNConnectivityRequest{RequestType: nas.InitialRequest, PDNType: nas.IPv4, APN: "mcx.test", PCO: askDNS},
	},
	&nas.AttachAccept{
		Result: nas.EPSAttach, T3412: nas.TimerOf(54 * time.Minute), TAIs: tais, GUTI: &guti,
		Cause: nas.EMMCSDomainNotAvailable, Features: nas.IMSVoice,
		ESM: &nas.ActivateDefaultBearerRequest{
			ESMHeader: header, QoS: nas.QoS{QCI: 69}, APN: "mcx", Cause: nas.ESMSingleAddressOnly, PCO: askDNS,
			Address: nas.PDNAddress{Type: nas.IPv4v6, IPv4: netip.MustParseAddr("10.45.0.2"), InterfaceID: [8]byte{7: 1}},
			AMBR:    &ident.BitRates{Uplink: 50e6, Downlink: 1024e6},
		},
	},
	&nas.AttachComplete{ESM: &nas.ActivateDefaultBearerAccept{ESMHeader: header}},
	&nas.AttachReject{Cause: nas.EMMESMFailure, ESM: &nas.PDNConnectivityReject{ESMHeader: header, Cause: nas.ESMUnknownAPN}},
	&nas.DetachRequest{DetachType: nas.EPSDetach, SwitchOff: true, KSI: 1, Identity: nas.Identity{GUTI: &guti}},
	&nas.NetworkDetachRequest{DetachType: nas.ReattachNotRequired, Cause: nas.EMMServicesNotAllowed},
	&nas.DetachAccept{},
	&nas.TAURequest{UpdateType: nas.PeriodicUpdating, Active: true, KSI: 4, OldGUTI: guti, Capability: []byte{0xf0, 0xf0}, Bearers: &active},
	&nas.TAURequest{UpdateType: nas.CombinedUpdating, OldGUTI: guti, RadioCapabilityChanged: true},
	&nas.TAUAccept{T3412: nas.TimerOff, GUTI: &guti, TAIs: tais[:1], Bearers: &active, Features: nas.IMSVoice},
	&nas.TAUAccept{
		Result: nas.CombinedUpdated, LAI: &nas.LAI{PLMN: guti.PLMN, LAC: 0x1234}, MSIdentity: &nas.Identity{IMSI: "001010123456789"},
		EquivalentPLMNs: []ident.PLMN{{MCC: "001", MNC: "02"}, {MCC: "310", MNC: "410"}},
	},
	&nas.TAUComplete{},
	&nas.TAUReject{Cause: nas.EMMIdentityNotDerived},
	&nas.ServiceRequest{KSI: 5, Sequence: 17, ShortMAC: [2]byte{0xab, 0xcd}},
	&nas.ExtendedServiceRequest{Service: nas.PacketServices, KSI: 1, Identity: nas.Identity{TMSI: &guti.MTMSI}},
	&nas.ServiceReject{Cause: nas.EMMImplicitlyDetached},
	&nas.IdentityRequest{Wanted: nas.IdentityIMSI},
	&nas.IdentityResponse{Identity: nas.Identity{IMSI: "00101012345678"}},
	&nas.AuthenticationRequest{KSI: 3, RAND: [16]byte{1, 15: 2}, AUTN: [16]byte{3, 15: 4}},
	&nas.AuthenticationResponse{RES: []byte{1, 2, 3, 4, 5, 6, 7, 8}},
	&nas.AuthenticationFailure{Cause: nas.EMMSynchFailure, AUTS: bytes.Repeat([]byte{9}, 14)},
	&nas.AuthenticationReject{},
	&nas.SecurityModeCommand{EEA: 1, EIA: 3, KSI: 3, Replayed: []byte{0xf0, 0x70}, IMEISVRequest: true},
	&nas.SecurityModeComplete{IMEISV: &nas.Identity{IMEISV: "3534900698733101"}},
	&nas.SecurityModeReject{Cause: nas.EMMCapabilitiesMismatch},
	&nas.EMMStatus{Cause: nas.EMMUnknownType},
	&nas.EMMInformation{FullName: []byte{0x90, 0, 'M'}, ShortName: []byte{0x90, 0, 'C'}},
	&nas.ActivateDefaultBearerReject{ESMHeader: header, Cause: nas.ESMPTIMismatch},
	&nas.ActivateDedicatedBearerRequest{ESMHeader: header, LinkedEBI: 5, QoS: voice, TFT: udpFilter},
	&nas.ActivateDedicatedBearerAccept{ESMHeader: header},
	&nas.ActivateDedicatedBearerReject{ESMHeader: header, Cause: nas.ESMInvalidEBI},
	&nas.ModifyBearerRequest{ESMHeader: header, QoS: &voice, TFT: udpFilter, AMBR: &ident.BitRates{Uplink: 64e3}},
	&nas.ModifyBearerAccept{ESMHeader: header},
	&nas.ModifyBearerReject{ESMHeader: header, Cause: nas.ESMTFTSemanticError},
	&nas.DeactivateBearerRequest{ESMHeader: header, Cause: nas.ESMRegularDeactivation},
	&nas.DeactivateBearerAccept{ESMHeader: header},
	&nas.PDNDisconnectRequest{ESMHeader: header, LinkedEBI: 7},
	&nas.PDNDisconnectReject{ESMHeader: header, Cause: nas.ESMLastPDN},
	&nas.BearerAllocationRequest{ESMHeader: header, LinkedEBI: 5, Flows: udpFilter, QoS: voice},
	&nas.BearerAllocationReject{ESMHeader: header, Cause: nas.ESMNotSupported},
	&nas.BearerModificationRequest{ESMHeader: header, Bearer: 7, Flows: udpFilter, Cause: nas.ESMRegularDeactivation},
	&nas.BearerModificationReject{ESMHeader: header, Cause: nas.ESMInvalidEBI},
	&nas.ESMInformationRequest{ESMHeader: header},
	&nas.ESMInformationResponse{ESMHeader: header, APN: "ims", PCO: askDNS},
	&nas.ESMStatus{ESMHeader: header, Cause: nas.ESMInvalidPTI},
}

func encode(t testing.TB, m nas.Message) []byte {
	t.Helper()
	b, err := nas.Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestRoundTrip(t *testing.T) {
	for _, m := range samples {
		_, down := m.(*nas.NetworkDetachRequest)
		got, err := nas.Decode(encode(t, m), map[bool]nas.Direction{true: nas.Downlink}[down])
		if diff := cmp.Diff(m, got, sameValue); err != nil || diff != "" {
			t.Errorf("%v: %v (-sent +decoded):\n%s", m.Type(), err, diff)
		}
	}
}

func TestOptionalElements(t *testing.T) {
	const start, ims = "0201da", "2804 03696d73"
	for name, c := range map[string]struct {
		elements string
		want     ident.APN
	}{
		"after an unknown half octet": {"b1" + ims, "ims"},
		"after an unknown TLV":        {"33 02 2828" + ims, "ims"},
		"after an unknown TLV-E":      {"7b 0003 282828" + ims, "ims"},
		"repeated":                    {ims + "2802 0161", "ims"},
		"before one cut short":        {ims + "27 09 80", "ims"},
		"damaged":                     {"2802 0561", ""},
	} {
		m, err := nas.Decode(unhex(t, start+c.elements), nas.Uplink)
		if err != nil || m.(*nas.ESMInformationResponse).APN != c.want {
			t.Errorf("%s: got %+v, %v; want APN %q", name, m, err, c.want)
		}
	}
}

func TestBadMessagesGetTheirStatus(t *testing.T) {
	for text, want := range map[string]nas.Message{
		"":                  nil,
		"07":                nil,
		"0941":              nil,
		"27 00000000 00 07": nil,
		"0760":              nil, // A bad STATUS is not answered with another.
		"077f":              &nas.EMMStatus{Cause: nas.EMMUnknownType},
		"07d9":              &nas.EMMStatus{Cause: nas.EMMUnknownType},
		"0753 08 0102":      &nas.EMMStatus{Cause: nas.EMMInvalidMandatory},
		"0743 0003 074300":  &nas.EMMStatus{Cause: nas.EMMInvalidMandatory},
		"074a 05 00":        &nas.EMMStatus{Cause: nas.EMMInvalidMandatory},
		"6203 41":           &nas.ESMStatus{ESMHeader: header, Cause: nas.ESMUnknownType},
		"6203 cd":           &nas.ESMStatus{ESMHeader: header, Cause: nas.ESMInvalidMandatory},
	} {
		b := unhex(t, text)
		_, err := nas.Decode(b, nas.Uplink)
		bad, ok := errors.AsType[*nas.Error](err)
		if !ok || !cmp.Equal(bad.Status(), want) {
			t.Errorf("%q: error %#v, want one answered by %+v", text, err, want)
		}
	}
}

func TestEncodeRefusesWhatDoesNotFit(t *testing.T) {
	for _, m := range []nas.Message{
		&nas.AttachComplete{},
		&nas.ModifyBearerRequest{TFT: make([]byte, 256)},
		&nas.ActivateDefaultBearerRequest{APN: "ims", Address: nas.PDNAddress{Type: nas.IPv4}},
	} {
		if b, err := nas.Encode(m); err == nil {
			t.Errorf("%v encodes as %x", m.Type(), b)
		}
	}
}

// The octets are from a captured ATTACH ACCEPT; the rates are tshark's.
func TestAMBR(t *testing.T) {
	for octets, want := range map[string]ident.BitRates{
		"02 b38e":         {Downlink: 3840e3, Uplink: 1472e3},
		"06 fefefafa0303": {Downlink: 1024e6, Uplink: 1024e6},
	} {
		b := unhex(t, "0200c9 5e"+octets)
		if m, err := nas.Decode(b, nas.Downlink); err != nil || *m.(*nas.ModifyBearerRequest).AMBR != want {
			t.Errorf("%s decodes as %+v, %v; want %v", octets, m, err, want)
		}
		if got := encode(t, &nas.ModifyBearerRequest{AMBR: &want}); !bytes.Equal(got, b) {
			t.Errorf("%v encodes as %x, want %x", want, got, b)
		}
	}
}

func TestTAIListTypes(t *testing.T) {
	m, err := nas.Decode(unhex(t, "074900 5411 21 00f110 0001 41 00f110 0009 130014 0003"), nas.Downlink)
	want := []ident.TAI{tais[0], {PLMN: plmn, TAC: 2}, tais[1], tais[2]}
	if err != nil || !cmp.Equal(m.(*nas.TAUAccept).TAIs, want) {
		t.Errorf("got %+v, %v; want %v", m, err, want)
	}
}

func TestTimer(t *testing.T) {
	for asked, runs := range map[time.Duration]time.Duration{
		0: 0, 3 * time.Second: 4 * time.Second, 63 * time.Second: 2 * time.Minute,
		54 * time.Minute: 54 * time.Minute, 24 * time.Hour: 186 * time.Minute,
	} {
		if got := nas.TimerOf(asked).Duration(); got != runs {
			t.Errorf("%v runs for %v, want %v", asked, got, runs)
		}
	}
}

// The first case is a phone's capabilities and the replay that it accepted.
func TestSecurityCapability(t *testing.T) {
	for _, c := range [][3]string{
		{"f0f0c04009", "65a07e", "f0f0c04010"},
		{"f070c0c0", "", "f070c040"},
		{"f0f0000011", "", "f0f0"},
	} {
		got := nas.NetworkCapability(unhex(t, c[0])).SecurityCapability(unhex(t, c[1]))
		if hex.EncodeToString(got) != c[2] {
			t.Errorf("%s and %s replay as %x, want %s", c[0], c[1], got, c[2])
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples {
		f.Add(encode(f, m), false)
	}
	f.Fuzz(func(t *testing.T, b []byte, down bool) {
		if p, err := nas.ParseProtected(b); err == nil && !bytes.Equal(p.Encode(), b) {
			t.Errorf("protected message re-encodes as %x", p.Encode())
		}
		dir := map[bool]nas.Direction{true: nas.Downlink}[down]
		m, err := nas.Decode(b, dir)
		if err != nil {
			return
		}
		if again, err := nas.Encode(m); err == nil {
			if _, err := nas.Decode(again, dir); err != nil {
				t.Errorf("%v re-encodes as %x: %v", m.Type(), again, err)
			}
		}
	})
}
