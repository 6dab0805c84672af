package mcmedia

import (
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
)

// mtsiOffer is in the style of TS 26.114: other codecs first, and feedback by RFC 5939.
const mtsiOffer = `v=0
o=- 1 1 IN IP4 10.0.0.1
s=-
c=IN IP4 10.0.0.1
t=0 0
m=video 5002 RTP/AVP 96 97 98
a=tcap:1 RTP/AVPF
a=pcfg:1 t=1
a=rtpmap:96 H265/90000
a=rtpmap:97 H264/90000
a=fmtp:97 packetization-mode=2
a=rtpmap:98 H264/90000
a=fmtp:98 profile-level-id=42e01f;packetization-mode=1
a=sendonly
m=audio 5000 RTP/AVP 99
a=rtpmap:99 AMR-WB/16000
m=application 5004 udp MCVideo
a=fmtp:MCVideo mc_priority=2;mc_reception_priority=9
`

func TestAnswerToAnotherClientsVideo(t *testing.T) {
	offer, err := ParseFor(mcservice.MCVideo, []byte(mtsiOffer))
	if err != nil {
		t.Fatal(err)
	}
	if offer.Video.Format != (VideoFormat{98, h264.NonInterleaved}) || offer.Control.ReceptionPriority != 9 {
		t.Errorf("read %+v and %+v", offer.Video, offer.Control)
	}
	own := &Description{Speech: offer.Speech.answer(), Video: new(offer.Video.answer()), Control: offer.Control}
	rest := string(newAuthor(offer.Speech.Addr.Addr(), 1).answer(offer, own))
	for _, line := range []string{
		"m=video 5002 RTP/AVPF 98\r", "a=fmtp:98 profile-level-id=42e01f", "a=acfg:1 t=1\r", "a=recvonly\r",
		"m=audio ", "udp MCVideo\r", "mc_reception_priority=9",
	} {
		_, after, found := strings.Cut(rest, line)
		if !found {
			t.Fatalf("no %q in\n%s", line, rest)
		}
		rest = after
	}
}

func TestUnusableVideoOffers(t *testing.T) {
	for _, change := range [][2]string{
		{"m=video 5002", "m=video 0"},
		{"packetization-mode=1", "packetization-mode=2"},
		{"5002 RTP/AVP", "5002 RTP/SAVPF"},
		{"priority=9", "priority=256"},
	} {
		if _, err := ParseFor(mcservice.MCVideo, []byte(strings.Replace(mtsiOffer, change[0], change[1], 1))); err == nil {
			t.Errorf("an offer with %q is accepted", change[1])
		}
	}
}
