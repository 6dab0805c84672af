package sdp_test

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

const offer = "v=0\r\n" +
	"o=- 123456789012345678901234 2 IN IP6 2001:db8::1\r\n" +
	"s= \r\n" +
	"c=IN IP6 2001:db8::1\r\n" +
	"b=AS:38\r\n" +
	"t=0 0\r\n" +
	"a=recvonly\r\n" +
	"m=audio 49152/2 RTP/SAVP 99 100\r\n" +
	"i=speech\r\n" +
	"b=RR:2000\r\n" +
	"a=rtpmap:99 AMR-WB/16000/1\r\n" +
	"a=fmtp:99 Mode-Set=0,2; max-red=0\r\n" +
	"m=application 49154 udp MCPTT\r\n" +
	"c=IN IP4 192.0.2.1\r\n" +
	"a=fmtp:MCPTT mc_queueing;mc_priority=3\r\n" +
	"a=inactive\r\n"

func decode(t *testing.T, text string) *sdp.Session {
	t.Helper()
	s, err := sdp.Decode([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.Comparer(func(a, b netip.AddrPort) bool { return a == b })); diff != "" {
		t.Errorf("%s:\n%s", what, diff)
	}
}

func TestRoundTrip(t *testing.T) {
	equal(t, "CRLF", string(decode(t, offer).Encode()), offer)
	equal(t, "LF", string(decode(t, strings.ReplaceAll(offer, "\r", "")).Encode()), offer)
}

func TestLookUps(t *testing.T) {
	s := decode(t, offer)
	audio, control := s.Find("audio"), s.Find("application")

	addr, _ := s.Endpoint(audio)
	equal(t, "the session's address", addr, netip.MustParseAddrPort("[2001:db8::1]:49152"))
	addr, _ = s.Endpoint(control)
	equal(t, "the stream's address", addr, netip.MustParseAddrPort("192.0.2.1:49154"))
	equal(t, "the session's direction", s.Direction(audio), sdp.RecvOnly)
	equal(t, "the stream's direction", s.Direction(control), sdp.Inactive)

	codec, _ := audio.RTPMap("99")
	equal(t, "rtpmap", codec, sdp.Codec{Name: "AMR-WB", ClockRate: 16000, Channels: 1})
	_, mapped := audio.RTPMap("100")
	equal(t, "a format without rtpmap", mapped, false)
	params, _ := audio.FMTP("99")
	equal(t, "fmtp", params, sdp.Params{{Name: "mode-set", Value: "0,2"}, {Name: "max-red", Value: "0"}})
	params, _ = control.FMTP("MCPTT")
	equal(t, "fmtp built again", sdp.FMTP("MCPTT", params), control.Attributes[0])
}

func TestTextCannotAddLines(t *testing.T) {
	s := decode(t, offer)
	s.Name = "x\r\nm=video 9 RTP/AVP 96"
	equal(t, "streams", len(decode(t, string(s.Encode())).Media), 2)
}

func TestMalformed(t *testing.T) {
	for _, edit := range [][2]string{
		{"v=0", "v=1"}, {"v=0\r\n", ""}, {"t=0 0\r\n", ""}, {"t=0 0", "t=0"}, {"s= ", "s= \r\ns=again"},
		{" 2 IN", " two IN"}, {"c=IN IP4 ", "c=IN "}, {"AS:38", "AS:-1"}, {"49154", "65536"}, {"49152/2", "49152/0"},
		{" udp MCPTT", " udp"}, {"i=speech", "x=unknown"}, {"i=speech", "speech"}, {offer, ""},
	} {
		if _, err := sdp.Decode([]byte(strings.Replace(offer, edit[0], edit[1], 1))); err == nil {
			t.Errorf("no error with %q for %q", edit[1], edit[0])
		}
	}
}

// The descriptions of real phones and their network decode to what tshark reads.
func TestCaptures(t *testing.T) {
	count := 0
	for _, capture := range testenv.Captures(t) {
		for _, row := range testenv.Fields(t, capture, "sip && sdp",
			"udp.payload", "tcp.payload", "tcp.reassembled.data", "sdp.owner.sessionid", "sdp.media.port", "sdp.media_attr") {
			s := decode(t, lastBody(t, row))
			var ports, attributes []string
			for _, m := range s.Media {
				ports = append(ports, strconv.Itoa(int(m.Port)))
				for _, a := range m.Attributes {
					attributes = append(attributes, strings.TrimSuffix(a.Name+":"+a.Value, ":"))
				}
			}
			equal(t, "session ID", s.Origin.ID, row.First("sdp.owner.sessionid"))
			equal(t, "ports", ports, row["sdp.media.port"])
			equal(t, "attributes", strings.Join(attributes, ","), strings.Join(row["sdp.media_attr"], ","))
			count++
		}
	}
	if count == 0 {
		t.Error("tshark found no SDP")
	}
	t.Logf("%d descriptions", count)
}

// lastBody returns the SDP at the end of a frame's innermost payload.
func lastBody(t *testing.T, row testenv.Row) string {
	t.Helper()
	for _, field := range []string{"tcp.reassembled.data", "tcp.payload", "udp.payload"} {
		if values := row[field]; len(values) > 0 {
			message, _ := hex.DecodeString(strings.ReplaceAll(values[len(values)-1], ":", ""))
			if i := bytes.Index(message, []byte("v=0\r\n")); i >= 0 {
				return string(message[i:])
			}
		}
	}
	t.Fatalf("no SDP in %v", row)
	return ""
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(offer))
	f.Fuzz(func(t *testing.T, b []byte) {
		if s, err := sdp.Decode(b); err == nil {
			equal(t, "decoded again", decode(t, string(s.Encode())), s)
		}
	})
}
