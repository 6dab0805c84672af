package floor_test

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

func octets(t testing.TB, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func encode(t testing.TB, m floor.Message) []byte {
	t.Helper()
	b, err := m.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestOctets(t *testing.T) {
	tests := []struct {
		message floor.Message
		octets  string
	}{
		{
			floor.Message{
				Type: floor.Granted, AckRequired: true, Sender: 0x11223344, Duration: new(uint16(128)),
				SSRC: new(uint32(0xaabbccdd)), Indicator: new(floor.NormalCall | floor.QueueingSupported),
			},
			"91cc0006 11223344 4d435054" + // header
				"01020080" + // Duration
				"0e06aabb ccdd0000" + // SSRC
				"0d028400", // Floor Indicator
		},
		{
			floor.Message{Type: floor.Ack, Sender: 0x11223344, Source: new(floor.FromParticipant), Acknowledged: new(floor.Granted)},
			"8acc0004 11223344 4d435054" +
				"0a020000" + // Source
				"0c020100", // Message Type
		},
		{
			floor.Message{Type: floor.Release, UserID: "a", Unknown: []floor.Field{{ID: 200, Value: []byte{7, 8}}}},
			"84cc0005 00000000 4d435054" +
				"06016100" + // User ID, padded
				"c8000207 08000000", // a field with a long length
		},
		{
			// tshark 4.0 cannot check this: it takes each entry to be the whole field, and skips as much again.
			floor.Message{Type: floor.Taken, Locations: []floor.Location{{}, {Type: floor.LocationMBSFNArea, Value: []byte{9}}}},
			"82cc0004 00000000 4d435054" +
				"14040200 05090000", // List of Locations
		},
	}
	for _, test := range tests {
		want := octets(t, test.octets)
		if got := encode(t, test.message); !cmp.Equal(got, want) {
			t.Errorf("%v encodes to %x, want %x", test.message.Type, got, want)
		}
		got, err := floor.Decode(want)
		if diff := cmp.Diff(&test.message, got); err != nil || diff != "" {
			t.Errorf("%v: %v\n%s", test.message.Type, err, diff)
		}
	}
}

// sample is a message with what tshark should read in it, by the last part of
// the field's name.
type sample struct {
	message floor.Message
	tshark  map[string]string
}

// samples holds every message, and every field that tshark can read.
func samples() []sample {
	const alice, bob = "sip:alice@mc.test", "sip:bob@mc.test"
	return []sample{
		{
			floor.Message{
				Type: floor.Request, Priority: new(uint8(7)), UserID: alice, FunctionalAlias: "sip:medic@mc.test",
				TrackInfo: &floor.TrackInfo{Queueing: true, ParticipantType: "dispatcher", References: []uint32{5, 6}},
				Indicator: new(floor.EmergencyCall), Location: &floor.Location{Type: floor.LocationMBSFNArea, Value: []byte{9}},
			},
			map[string]string{
				"priority": "7", "user_id": alice, "func_alias": "sip:medic@mc.test", "floor_ind": "4096",
				"queueing_cap": "1", "participant_type": "dispatcher", "floor_participant_ref": "5,6", "loc_type": "5",
			},
		},
		{
			floor.Message{
				Type: floor.Granted, Duration: new(uint16(30)), SSRC: new(uint32(11)), QueueSize: new(uint16(1)),
				Queue: []floor.QueuedUser{{SSRC: 12, UserID: bob, Info: floor.QueueInfo{Position: 1, Priority: 2}}},
			},
			map[string]string{"duration": "30", "rtcp": "11,12", "queue_size": "1", "queued_user_id": bob, "queue_pos_inf": "1"},
		},
		{
			floor.Message{Type: floor.Taken, GrantedParty: bob, Permission: new(true), Sequence: new(uint16(65535)), Location: &floor.Location{}},
			map[string]string{"granted_partys_id": bob, "perm_to_req_floor": "1", "msg_seq_num": "65535", "loc_type": "0"},
		},
		{
			floor.Message{
				Type: floor.Taken, Indicator: new(floor.MultiTalker), GrantedUsers: []string{alice, bob}, SSRCs: []uint32{11, 12},
				FunctionalAliases: []string{"sip:x@mc.test"},
			},
			map[string]string{"num_users": "2", "user_id": alice + "," + bob, "num_ssrc": "2", "rtcp": "11,12", "num_fa": "1"},
		},
		{
			floor.Message{Type: floor.Deny, Reject: &floor.Reject{Cause: floor.DenyQueueFull, Phrase: "Queue full"}},
			map[string]string{"rej_cause.floor_deny": "7", "rej_phrase": "Queue full"},
		},
		{floor.Message{Type: floor.Release, AckRequired: true}, map[string]string{"subtype": "20"}},
		{floor.Message{Type: floor.Idle, Sequence: new(uint16(3))}, map[string]string{"subtype": "5", "msg_seq_num": "3"}},
		{
			floor.Message{Type: floor.Revoke, Reject: &floor.Reject{Cause: floor.RevokePreempted}},
			map[string]string{"rej_cause.floor_revoke": "4"},
		},
		{floor.Message{Type: floor.QueuePositionRequest}, map[string]string{"subtype": "8"}},
		{
			floor.Message{Type: floor.QueuePositionInfo, QueuedUserID: alice, QueueInfo: &floor.QueueInfo{Position: 4, Priority: 3}},
			map[string]string{"queued_user_id": alice, "queue_pos_inf": "4", "queue_pri_lev": "3"},
		},
		{
			floor.Message{Type: floor.Ack, Source: new(floor.FromControlling), Acknowledged: new(floor.Release)},
			map[string]string{"source": "2", "msg_type": "4"},
		},
		{floor.Message{Type: floor.ReleaseMultiTalker, UserID: bob}, map[string]string{"subtype": "15", "user_id": bob}},
	}
}

func TestRoundTrip(t *testing.T) {
	for _, s := range samples() {
		got, err := floor.Decode(encode(t, s.message))
		if diff := cmp.Diff(&s.message, got); err != nil || diff != "" {
			t.Errorf("%v: %v\n%s", s.message.Type, err, diff)
		}
	}
}

func TestTsharkAgrees(t *testing.T) {
	field := func(short string) string {
		switch short {
		case "subtype":
			return "rtcp.app.subtype"
		case "granted_partys_id", "participant_type", "queued_user_id", "rej_phrase", "func_alias":
			return "rtcp.mcptt." + short
		}
		return "rtcp.app_data.mcptt." + short
	}
	var frames []trace.Frame
	var fields []string
	seen := map[string]bool{}
	for _, s := range samples() {
		frames = append(frames, trace.Frame{Protocol: trace.RTCP, Data: encode(t, s.message)})
		for short := range s.tshark {
			if !seen[short] {
				seen[short], fields = true, append(fields, field(short))
			}
		}
	}
	rows := testenv.Dissect(t, frames, fields...)
	for i, s := range samples() {
		for short, want := range s.tshark {
			if got := strings.Join(rows[i][field(short)], ","); got != want {
				t.Errorf("%v: tshark reads %s as %q, want %q", s.message.Type, short, got, want)
			}
		}
	}
}

func TestOtherImplementationsForms(t *testing.T) {
	tests := map[string]struct {
		octets string
		want   floor.Message
	}{
		"Release 13 field IDs": {
			"80cc0004 00000000 4d435054 66020500 74028000",
			floor.Message{Priority: new(uint8(5)), Indicator: new(floor.NormalCall)},
		},
		"one spare octet before the SSRCs": {
			"82cc0004 00000000 4d435054 10060100 00000009",
			floor.Message{Type: floor.Taken, SSRCs: []uint32{9}},
		},
		"behind a receiver report": {"80c90001 00000001 84cc0002 00000001 4d435054", floor.Message{Type: floor.Release, Sender: 1}},
		"RTCP padding":             {"a4cc0003 00000000 4d435054 00000004", floor.Message{Type: floor.Release}},
	}
	for name, test := range tests {
		got, err := floor.Decode(octets(t, test.octets))
		if diff := cmp.Diff(&test.want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestMalformed(t *testing.T) {
	for name, s := range map[string]string{
		"empty":                  "",
		"version 1":              "40cc0002 00000000 4d435054",
		"length beyond the data": "80cc0009 00000000 4d435054",
		"no name":                "80cc0001 00000000",
		"another name":           "80cc0002 00000000 4d435043",
		"field beyond the data":  "80cc0003 00000000 4d435054 06096162",
		"short Duration":         "81cc0003 00000000 4d435054 01010500",
		"list shorter than said": "82cc0004 00000000 4d435054 0f030201 61000000",
		"padding over the name":  "a0cc0003 00000000 4d435054 000000ff",
	} {
		if m, err := floor.Decode(octets(t, s)); err == nil {
			t.Errorf("%s: decoded to %+v", name, m)
		}
	}
	if _, err := floor.Decode(octets(t, "80c90001 00000001")); !errors.Is(err, floor.ErrNoAPP) {
		t.Errorf("a lone receiver report gives %v, want ErrNoAPP", err)
	}
	long := floor.Message{UserID: strings.Repeat("x", 256)}
	if _, err := long.Encode(); err == nil {
		t.Error("a User ID of 256 octets was encoded")
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples() {
		f.Add(encode(f, s.message))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := floor.Decode(b)
		if err != nil {
			return
		}
		again, err := m.Encode()
		if err != nil {
			return
		}
		if _, err := floor.Decode(again); err != nil {
			t.Errorf("%x encodes to %x: %v", b, again, err)
		}
	})
}
