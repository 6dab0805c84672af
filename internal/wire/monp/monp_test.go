package monp

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
)

// unhex reads hexadecimal digits, in which a capital letter is that letter as LV-E.
func unhex(t testing.TB, text string) (b []byte) {
	t.Helper()
	for word := range strings.FieldsSeq(text) {
		octets, err := hex.DecodeString(word)
		if len(word) == 1 {
			octets, err = []byte{0, 1, word[0]}, nil
		}
		if err != nil {
			t.Fatal(err)
		}
		b = append(b, octets...)
	}
	return b
}

type sample struct {
	// The first octets in TS 36.579-1 clause 5.5.14, and in MCPTT. 0 is none.
	video, ptt byte
	body       string
	Message
}

func samples() []sample {
	private := func(t Type) Message { return Message{Type: t, CallID: 7, Caller: "A", Callee: "B"} }
	alert := func(t Type) Message { return Message{Type: t, Group: "G", Originator: "A", Sender: "B"} }
	end := func(t Type) Message {
		return Message{Type: t, CallID: 7, Changed: 9, Changer: "B", Group: "G", Originator: "A"}
	}
	sdp := []byte("S")
	return []sample{
		{0b10000001, 0x01, "G", Message{Type: Probe, Group: "G"}},
		{0b10000010, 0x02, "0007 03 2710 0000000008 0000000009 G S A B 80 81", Message{
			Type: Announcement, CallID: 7, CallType: EmergencyGroupCall, Refresh: 10000, Started: 8, Changed: 9,
			Group: "G", SDP: sdp, Originator: "A", Changer: "B", Confirm: true, ProbeResponse: true,
		}},
		{0b10000011, 0x03, "0007 04 G B", Message{Type: GroupAccept, CallID: 7, CallType: ImminentPerilGroupCall, Group: "G", Sender: "B"}},
		{0b10000100, 0x04, "0007 0000000009 B G A", end(EmergencyEnd)},
		{0b10000101, 0x05, "0007 0000000009 B G A", end(ImminentPerilEnd)},
		{0b10000110, 0x06, "0007 02 A G S", Message{Type: Broadcast, CallID: 7, CallType: BroadcastGroupCall, Originator: "A", Group: "G", SDP: sdp}},
		{0b10000111, 0x07, "0007 G A", Message{Type: BroadcastEnd, CallID: 7, Group: "G", Originator: "A"}},
		{0b10001000, 0x08, "0007 01 05 A B S", Message{Type: Setup, CallID: 7, Mode: Manual, CallType: PrivateCall, Caller: "A", Callee: "B", SDP: sdp}},
		{0b10001001, 0x09, "0007 A B", private(Ringing)},
		{0b10001010, 0x0a, "0007 A B S", Message{Type: Accept, CallID: 7, Caller: "A", Callee: "B", SDP: sdp}},
		{0b10001011, 0x0b, "0007 02 A B", Message{Type: Reject, CallID: 7, Reason: new(Busy), Caller: "A", Callee: "B"}},
		{0b10001100, 0x0c, "0007 A B", private(Release)},
		{0b10001101, 0x0d, "0007 A B", private(ReleaseAck)},
		{0b10001110, 0x0e, "0007 A B", private(AcceptAck)},
		{0, 0x0f, "0007 A B", private(EmergencyCancel)},
		{0, 0x10, "0007 A B", private(EmergencyCancelAck)},
		{0b10001111, 0x11, "G A O 78 L", Message{Type: Alert, Group: "G", Originator: "A", Organization: "O", Location: []byte("L")}},
		{0b10010000, 0x12, "G A B", alert(AlertAck)},
		{0b10010001, 0x13, "G A B", alert(AlertCancel)},
		{0b10010010, 0x14, "G A B", alert(AlertCancelAck)},
		{0b10010011, 0, "0007 A B C 79 00 B", Message{Type: PrivatePush, CallID: 7, Sender: "A", Originator: "B", Callee: "C", Source: &Source{0, "B"}}},
		{0b10010100, 0, "0007 A B G 79 01 G", Message{Type: GroupPush, CallID: 7, Sender: "A", Originator: "B", Group: "G", Source: &Source{1, "G"}}},
		{0b10010101, 0, "0007", Message{Type: PushTrying, CallID: 7}},
		{0b10010110, 0, "0007 01 B A 7a C 20 04", Message{Type: PushNotify, CallID: 7, Result: Failure, Sender: "B", Notified: "A", Callee: "C", Reason: new(Failed)}},
	}
}

func TestCallControl(t *testing.T) {
	for _, s := range samples() {
		for service, head := range map[mcservice.Service][]byte{mcservice.MCPTT: {s.ptt}, mcservice.MCVideo: {0x16, s.video}} {
			m, want := s.Message, slices.Concat(head, unhex(t, s.body))
			m.Service = service
			got, err := m.Encode()
			if head[len(head)-1] == 0 {
				if err == nil {
					t.Errorf("%v has %v", service, m.Type)
				}
				continue
			}
			if err != nil || !bytes.Equal(got, want) {
				t.Errorf("%v %v: got %x, %v; want %x", service, m.Type, got, err, want)
			}
			if decoded, err := Decode(want); err != nil || !cmp.Equal(decoded, &m) {
				t.Errorf("%v %v: %v %s", service, m.Type, err, cmp.Diff(&m, decoded))
			}
		}
	}
}

func TestDecimalIEIsAndNoCarrierAreAccepted(t *testing.T) {
	m, err := Decode(unhex(t, "82 0007 01 2710 0000000008 0000000009 G S A B 50 51"))
	if err != nil || m.Service != mcservice.MCVideo || !m.Confirm || !m.ProbeResponse {
		t.Errorf("got %+v, %v", m, err)
	}
}

func sdsSamples(t testing.TB) map[string]*mcdata.OffNetwork {
	conversation, id, security := strings.Repeat("11", 16), strings.Repeat("22", 16), "7a"+strings.Repeat("33", 31)+"78 0002 0244"
	ids := " " + conversation + id + " "
	signal := func(m mcdata.Signal) mcdata.Signal {
		m.Date, m.Conversation, m.ID = 8, [16]byte(unhex(t, conversation)), [16]byte(unhex(t, id))
		return m
	}
	return map[string]*mcdata.OffNetwork{
		"15 07 0000000008 02" + ids + "A 83 7b G 78 0002 0168 78 0002 0269 7d X": {Count: 2, Group: "G", Signal: signal(mcdata.Signal{
			Type: mcdata.OffNetworkMessage, Sender: "A", Wanted: mcdata.WantDelivery | mcdata.WantRead, ExtendedApplication: []byte("X"),
			Payloads: []mcdata.Payload{{Content: mcdata.Text, Data: []byte("h")}, {Content: mcdata.Binary, Data: []byte("i")}},
		})},
		"15 07 0000000008 01" + ids + "A " + security + " K 7c B": {
			Signal: signal(mcdata.Signal{Type: mcdata.OffNetworkMessage, Sender: "A"}),
			Count:  1, Protected: unhex(t, security), Key: []byte("K"), Recipient: "B",
		},
		"15 08 04 0000000008" + ids + "B": {
			Signal: signal(mcdata.Signal{Type: mcdata.OffNetworkNotification, Disposition: mcdata.DeliveredAndRead, Sender: "B"}),
		},
	}
}

func TestShortData(t *testing.T) {
	for text, m := range sdsSamples(t) {
		want := unhex(t, text)
		if got, err := EncodeSDS(m); err != nil || !bytes.Equal(got, want) {
			t.Errorf("got %x, %v; want %x", got, err, want)
		}
		if got, err := DecodeSDS(want); err != nil || !cmp.Equal(got, m) {
			t.Errorf("%v %s", err, cmp.Diff(m, got))
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples() {
		f.Add(append([]byte{max(s.ptt, s.video)}, unhex(f, s.body)...))
	}
	for text := range sdsSamples(f) {
		f.Add(unhex(f, text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := Decode(b); err == nil {
			if _, err := m.Encode(); err != nil {
				t.Error(err)
			}
		}
		if m, err := DecodeSDS(b); err == nil {
			if _, err := m.Encode(); err != nil {
				t.Error(err)
			}
		}
	})
}
