package m2ap

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// sample is a message, and a field with the value that tshark must find in it.
type sample struct {
	message      Message
	field, value string
}

func samples() []sample {
	plmn := ident.PLMN{MCC: "310", MNC: "410"}
	cell, tmgi, ids := ident.ECGI{PLMN: plmn, ECI: 0xabcde01}, ident.TMGI{ServiceID: 0x010203, PLMN: plmn}, SessionIDs{1<<24 - 1, 300}
	tunnel := ident.MulticastTunnel{Group: netip.MustParseAddr("ff3e::1"), Source: netip.MustParseAddr("2001:db8::1"), TEID: 7}
	area := AreaConfiguration{9, rrc.MBSFNAreaConfiguration{
		Subframes: []rrc.Subframes{{Period: 5, Offset: 7, Allocation: 1}}, AllocationPeriod: 6,
		PMCHs: []rrc.PMCH{{LastSubframe: 1535, MCS: 28, Scheduling: 7, Sessions: []rrc.MBMSSession{{TMGI: tmgi, LCID: 28}}}},
	}}
	return []sample{
		{&SetupRequest{ENBID{plmn, 0xabcde}, []Cell{{cell, 513, []ident.ServiceArea{1, 2}}}}, "m2ap.pLMN_Identity", "134001"},
		{&SetupResponse{ranpdu.MCEID{PLMN: plmn, ID: 2}, []Area{{rrc.MBSFNArea{ID: 9, MCCH: rrc.MCCHConfig{Offset: 10, MCS: 3}}, []ident.ECGI{cell}}}}, "m2ap.offset", "10"},
		{&SetupFailure{ranpdu.CauseNoRadioResources}, "m2ap.radioNetwork", "3"},
		{&SessionStartRequest{5, tmgi, ident.ServiceAreas{1, 258}, tunnel}, "m2ap.gTP_TEID", "00000007"},
		{&SessionStartResponse{ids}, "m2ap.ENB_MBMS_M2AP_ID", "300"},
		{&SessionStartFailure{5, ranpdu.CauseNoTransport}, "m2ap.transport", "0"},
		{&SessionStopRequest{ids}, "m2ap.MCE_MBMS_M2AP_ID", "16777215"},
		{&SessionStopResponse{ids}, "m2ap.procedureCode", "1"},
		{&SchedulingInformation{255, []AreaConfiguration{area}}, "m2ap.allocatedSubframesEnd", "1535"},
		{&SchedulingInformationResponse{}, "m2ap.procedureCode", "2"},
		{&ErrorIndication{ranpdu.CauseWrongState}, "m2ap.protocol", "3"},
	}
}

func encode(t testing.TB, m Message) []byte {
	t.Helper()
	pdu, err := ranpdu.Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return pdu
}

func TestMessagesRoundTripAndTsharkReadsThem(t *testing.T) {
	var frames []trace.Frame
	fields := map[string]bool{}
	var names []string
	for _, s := range samples() {
		pdu := encode(t, s.message)
		got, err := Decode(pdu)
		if diff := cmp.Diff(s.message, got, cmpopts.EquateComparable(netip.Addr{})); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", s.message.Kind().Name, err, diff)
		}
		if frames = append(frames, trace.Frame{Protocol: trace.M2AP, Data: pdu}); !fields[s.field] {
			fields[s.field], names = true, append(names, s.field)
		}
	}
	for i, row := range testenv.Dissect(t, frames, names...) {
		if s := samples()[i]; row.First(s.field) != s.value {
			t.Errorf("%s: tshark reads %s as %q, want %q", s.message.Kind().Name, s.field, row[s.field], s.value)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for want, pdu := range map[string]string{
		"ends inside":                  "\x00\x01",
		"procedure 9 is not supported": "\x00\x09\x00\x03\x00\x00\x00",
		"IE 0 is missing":              "\x00\x01\x00\x03\x00\x00\x00",
		"IE 99 is not known":           "\x20\x02\x00\x08\x00\x00\x01\x00\x63\x00\x01\x00",
	} {
		if m, err := Decode([]byte(pdu)); m != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%x: got %v, %v; want %q", pdu, m, err, want)
		}
	}
	if _, err := Decode([]byte("\x20\x02\x00\x08\x00\x00\x01\x00\x63\x40\x01\x00")); err != nil {
		t.Errorf("an IE that may be ignored: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples() {
		f.Add(encode(f, s.message))
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		if m, err := Decode(pdu); (m == nil) == (err == nil) {
			t.Fatalf("got %v and %v", m, err)
		}
	})
}
