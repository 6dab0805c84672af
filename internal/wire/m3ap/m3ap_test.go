package m3ap

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
)

func samples(t testing.TB) (messages []Message, frames []trace.Frame) {
	t.Helper()
	plmn, ids := ident.PLMN{MCC: "001", MNC: "02"}, SessionIDs{65535, 300}
	messages = []Message{
		&SetupRequest{ranpdu.MCEID{PLMN: plmn, ID: 2}, []ident.ServiceArea{1, 258}}, &SetupResponse{},
		&SessionStartRequest{
			MMEID: 4, TMGI: ident.TMGI{ServiceID: 0x010203, PLMN: plmn}, Areas: ident.ServiceAreas{3}, TimeToData: 9,
			QoS:      ident.BearerQoS{QCI: 65, MBR: ident.BitRates{Downlink: 9e9}, GBR: ident.BitRates{Downlink: 64000}},
			Duration: ident.NewSessionDuration(25 * time.Hour),
			Tunnel:   ident.MulticastTunnel{Group: netip.MustParseAddr("232.1.2.3"), Source: netip.MustParseAddr("192.0.2.1"), TEID: 7},
		},
		&SessionStartResponse{ids}, &SessionStartFailure{4, ranpdu.CauseNoRadioResources},
		&SessionStopRequest{ids}, &SessionStopResponse{ids}, &ErrorIndication{ranpdu.CauseWrongState},
	}
	for _, m := range messages {
		pdu, err := ranpdu.Encode(m)
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, trace.Frame{Protocol: trace.M3AP, Data: pdu})
	}
	return messages, frames
}

func TestMessagesRoundTripAndTsharkReadsThem(t *testing.T) {
	messages, frames := samples(t)
	for i, f := range frames {
		got, err := Decode(f.Data)
		if diff := cmp.Diff(messages[i], got, cmpopts.EquateComparable(netip.Addr{})); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", messages[i].Kind().Name, err, diff)
		}
	}
	want := []struct {
		frame        int
		field, value string
	}{
		{0, "m3ap.MBMSServiceArea1", "0001,0102"},
		{2, "m3ap.mBMS_E_RAB_MaximumBitrateDL", "9000000000"},
		{2, "m3ap.gTP_DLTEID", "00000007"},
		{2, "m3ap.MBMS_Session_Duration", "070801"}, // 3600 s and 1 day
		{3, "m3ap.MCE_MBMS_M3AP_ID", "300"},
		{4, "m3ap.radioNetwork", "3"},
		{7, "m3ap.protocol", "3"},
	}
	var fields []string
	for _, w := range want {
		fields = append(fields, w.field)
	}
	rows := testenv.Dissect(t, frames, fields...)
	for _, w := range want {
		if got := strings.Join(rows[w.frame][w.field], ","); got != w.value {
			t.Errorf("tshark reads %s as %q, want %q", w.field, got, w.value)
		}
	}
}

func FuzzDecode(f *testing.F) {
	_, frames := samples(f)
	for _, frame := range frames {
		f.Add(frame.Data)
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		if m, err := Decode(pdu); (m == nil) == (err == nil) {
			t.Fatalf("got %v and %v", m, err)
		}
	})
}
