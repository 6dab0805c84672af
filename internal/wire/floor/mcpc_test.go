package floor_test

import (
	"bytes"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

var callControlSamples = []struct {
	message floor.CallControl
	octets  string
}{
	{
		floor.CallControl{
			Type: floor.Connect, AckRequired: true, Sender: 0x11223344, SessionType: floor.PrearrangedSession, Session: "sip:s",
			Group: "sip:g", Streams: &floor.MediaStreams{Audio: 1, Control: 2}, Confirmed: new(true), Inviter: "sip:b",
		},
		"90cc000a 11223344 4d435043" +
			"0106 03 7369703a73" + // session identity
			"0305 7369703a67 00" + // group
			"0002 0102" + // media streams
			"0402 0001" + // confirmed
			"0505 7369703a62 00", // inviting user
	},
	{
		floor.CallControl{Type: floor.Connect, SessionType: floor.PrivateSession, Session: "s", PCK: []byte{0xaa, 0xbb}},
		"80cc0005 00000000 4d435043 0102 01 73" +
			"c0 0002 aabb 000000", // the I_MESSAGE has a length of two octets
	},
	{floor.CallControl{Type: floor.Disconnect, AckRequired: true, Session: "s"}, "91cc0003 00000000 4d435043 0102 00 73"},
	{floor.CallControl{Type: floor.Acknowledge, Reason: new(floor.Busy)}, "82cc0003 00000000 4d435043 0602 0001"},
}

func TestCallControlOctets(t *testing.T) {
	for _, s := range callControlSamples {
		want := octets(t, s.octets)
		if got, err := s.message.Encode(); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%v: encoded as %x (%v), want %x", s.message.Type, got, err, want)
		}
		if got, err := floor.DecodeCallControl(want); err != nil || !cmp.Equal(got, &s.message) {
			t.Errorf("%v: decoded as %+v (%v)", s.message.Type, got, err)
		}
	}
}

func TestMalformedCallControl(t *testing.T) {
	for about, s := range map[string]string{
		"floor control":       "80cc0002 00000000 4d435054",
		"short media streams": "80cc0003 00000000 4d435043 0001 01 00",
		"identity cut short":  "80cc0003 00000000 4d435043 0109 03 73",
	} {
		if m, err := floor.DecodeCallControl(octets(t, s)); err == nil {
			t.Errorf("%s: decoded as %+v", about, m)
		}
	}
}

func FuzzDecodeCallControl(f *testing.F) {
	for _, s := range callControlSamples {
		f.Add(octets(f, s.octets))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := floor.DecodeCallControl(b); err == nil {
			if _, err := m.Encode(); err != nil {
				t.Errorf("%+v does not encode: %v", m, err)
			}
		}
	})
}
