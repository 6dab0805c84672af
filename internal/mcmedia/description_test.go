package mcmedia

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

// foreignOffer has what other clients send: video first, other codecs, a
// variant of AMR-WB that cannot be used, and the address at session level.
const foreignOffer = `v=0
o=phone 1 1 IN IP4 192.0.2.7
s=-
c=IN IP4 192.0.2.7
t=0 0
m=video 5000 RTP/AVP 96
m=audio 5002 RTP/AVP 0 96 97
a=rtpmap:96 AMR-WB/16000
a=fmtp:96 octet-align=1; crc=1
a=rtpmap:97 amr-wb/16000
a=fmtp:97 octet-align=1; mode-set=0,1,2
a=recvonly
m=application 5004 udp MCPTT
a=fmtp:MCPTT mc_queueing; mc_priority=5; mc_granted; mc_implicit_request
`

func parse(t *testing.T, text string) *Description {
	t.Helper()
	d, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func sameDescription(t *testing.T, got, want *Description) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(Description{}), cmpopts.EquateComparable(netip.AddrPort{})); diff != "" {
		t.Error(diff)
	}
}

func TestAnswerMirrorsAForeignOffer(t *testing.T) {
	offer := parse(t, foreignOffer)
	sameDescription(t, offer, &Description{
		Speech: Speech{
			Addr: netip.MustParseAddrPort("192.0.2.7:5002"), Format: Format{97, amrwb.OctetAligned},
			ModeSet: "0,1,2", Direction: sdp.RecvOnly,
		},
		Control: &Control{
			Addr: netip.MustParseAddrPort("192.0.2.7:5004"), Queueing: true, Priority: 5, Granted: true, ImplicitRequest: true,
		},
	})

	own := netip.MustParseAddrPort("192.0.2.1:20000")
	author := newAuthor(own.Addr(), 42)
	answer := &Description{Speech: offer.Speech.answer()}
	answer.Speech.Addr = own
	for i, text := range [][]byte{author.answer(offer, answer), author.offer(answer)} {
		sameDescription(t, parse(t, string(text)), answer)
		for _, want := range []string{
			"o=- 42 " + decimal(uint8(i+1)) + " IN IP4 192.0.2.1\r\n", "t=0 0\r\nm=video 0 RTP/AVP 96\r\n",
			"m=audio 20000 RTP/AVP 97\r\n", "a=sendonly\r\nm=application 0 udp MCPTT\r\n",
		} {
			if !strings.Contains(string(text), want) {
				t.Errorf("no %q in\n%s", want, text)
			}
		}
	}
}

func TestOfferReadsBack(t *testing.T) {
	own := &Description{
		Speech:  Speech{Addr: netip.MustParseAddrPort("[2001:db8::1]:4000"), Secure: true, Format: Format{PayloadType: 99}},
		Control: &Control{Addr: netip.MustParseAddrPort("[2001:db8::1]:4002"), Priority: 3, SSRC: new(uint32(1 << 31))},
	}
	sameDescription(t, parse(t, string(newAuthor(own.Speech.Addr.Addr(), 1).offer(own))), own)
}

func TestUnusableOffers(t *testing.T) {
	for _, edit := range [][2]string{
		{"amr-wb/16000", "AMR/8000"}, {"amr-wb/16000", "AMR-WB/16000/2"}, {"audio 5002", "audio 0"},
		{"5002 RTP/AVP", "5002 UDP/TLS/RTP/SAVPF"}, {"c=IN IP4 192.0.2.7", "c=IN IP4 phone.test"},
		{"mc_priority=5", "mc_priority=256"}, {"mc_granted", "mc_ssrc=x"}, {"v=0", ""},
	} {
		if _, err := Parse([]byte(strings.Replace(foreignOffer, edit[0], edit[1], 1))); err == nil {
			t.Errorf("no error with %q for %q", edit[1], edit[0])
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(foreignOffer))
	f.Fuzz(func(t *testing.T, b []byte) {
		if offer, err := Parse(b); err == nil {
			parse(t, string(newAuthor(netip.IPv6Loopback(), 1).answer(offer, &Description{Speech: offer.Speech.answer()})))
		}
	})
}
