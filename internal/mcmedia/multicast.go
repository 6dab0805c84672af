package mcmedia

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

// The m= lines of a bearer's SDP that Map Group To Bearer refers to.
const (
	BroadcastSpeechLine  = 1
	BroadcastControlLine = 2 // in MCPTT
	BroadcastVideoLine   = 2 // in MCVideo
)

// BroadcastFormat is that of speech on an MBMS bearer.
func BroadcastFormat() Format { return Format{PayloadType: DefaultPayloadType} }

// BroadcastVideoFormat is that of video on an MBMS bearer.
func BroadcastVideoFormat() VideoFormat { return VideoFormat{videoPayloadType, h264.NonInterleaved} }

// MulticastSRTCP returns the protection of what an MSCCK or a MuSiK protects.
func MulticastSRTCP(key mckey.Key, service mcservice.Service) Protection {
	session := mckey.MCPTTMulticastControl
	if service == mcservice.MCVideo {
		session = mckey.MCVideoMulticastControl
	}
	return &controlSRTCP{csk: key, session: session}
}

// DescribeBearer returns the SDP of a bearer announcement (TS 24.379 clause
// 14.2.2.2), and the number of the general purpose subchannel's line in it. The
// lines before that stand for any group, so they have no address.
func DescribeBearer(service mcservice.Service, server netip.Addr, general netip.AddrPort, keyMessage []byte) (description []byte, line int) {
	const discard = 9
	control := sdp.Media{Type: "application", Port: discard, Proto: "udp", Formats: []string{service.Title()}}
	s := sdp.Session{
		Origin: sdp.Origin{Username: "-", ID: "1", Version: 1, Address: sdp.AddressOf(server)},
		Name:   "-", Connection: sdp.AddressOf(netip.IPv4Unspecified()),
	}
	rtp := func(kind string, payloadType uint8, codec string) sdp.Media {
		format := fmt.Sprint(payloadType)
		return sdp.Media{
			Type: kind, Port: discard, Proto: "RTP/AVP", Formats: []string{format},
			Attributes: sdp.Attributes{{Name: "rtpmap", Value: format + " " + codec}},
		}
	}
	audio := rtp("audio", BroadcastFormat().PayloadType, "AMR-WB/16000/1")
	switch service {
	case mcservice.MCPTT:
		s.Media = []sdp.Media{audio, control}
	case mcservice.MCVideo:
		format := BroadcastVideoFormat()
		video := rtp("video", format.PayloadType, "H264/90000")
		video.Attributes = append(video.Attributes, sdp.FMTP(video.Formats[0], ClientVideo(format.Mode).params))
		s.Media = []sdp.Media{audio, video}
	}
	control.Port, control.Connection = general.Port(), sdp.AddressOf(general.Addr())
	control.Connection.Host += "/1" // the TTL that an IPv4 multicast address has to have
	if keyMessage != nil {
		control.Attributes = sdp.Attributes{keyAttribute(keyMessage)}
	}
	s.Media = append(s.Media, control)
	return s.Encode(), len(s.Media)
}

// ParseBearer returns the address of the general purpose subchannel on a line
// of an announcement's SDP, and the I_MESSAGE with its MSCCK if there is one.
func ParseBearer(description []byte, line int) (general netip.AddrPort, key []byte, err error) {
	s, err := sdp.Decode(description)
	if err != nil {
		return general, nil, err
	}
	if line < 1 || line > len(s.Media) {
		return general, nil, fmt.Errorf("the SDP has no m= line %d", line)
	}
	if general, _ = s.Endpoint(&s.Media[line-1]); !general.Addr().IsMulticast() {
		return general, nil, errors.New("the general purpose subchannel has no multicast address")
	}
	key, err = keyMessage(s, &s.Media[line-1])
	return general, key, err
}
