package call

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

// description is what the SDP of a call says.
type description struct {
	address                netip.Addr
	speech, video, control line
	key                    []byte // an I_MESSAGE
}

// line is one m= line. Its port is 0 if there is none.
type line struct {
	port        uint16
	payloadType uint8
	packing     amrwb.Packing
	mode        h264.Mode
}

// own returns the client's ports. They are the same in every call, since it is
// in one at a time, and so two calls of one group can hear each other at once.
func (c *Client) own() description {
	const firstPort, videoPayloadType = 20000, 98
	port := firstPort + 10*uint16(c.service)
	d := description{speech: line{port: port, payloadType: mcmedia.DefaultPayloadType}, control: line{port: port + 4}}
	if c.service == mcservice.MCVideo {
		d.video = line{port: port + 2, payloadType: videoPayloadType, mode: h264.NonInterleaved}
	}
	return d
}

// describe writes the SDP of TS 36.579-1 Table 5.5.3.1.3-1 or -2.
func (c *Client) describe(address netip.Addr, key []byte) []byte {
	own, kbps := c.own(), uint64(38)
	rtp := func(kind string, l line, codec string, params sdp.Params) sdp.Media {
		format := strconv.Itoa(int(l.payloadType))
		return sdp.Media{
			Type: kind, Port: l.port, Proto: "RTP/AVP", Formats: []string{format},
			Attributes: sdp.Attributes{{Name: "rtpmap", Value: format + " " + codec}, sdp.FMTP(format, params)},
		}
	}
	speech := rtp("audio", own.speech, "AMR-WB/16000/1", sdp.Params{{Name: "mode-change-capability", Value: "2"}, {Name: "max-red", Value: "0"}})
	speech.Title = "speech"
	speech.Attributes = append(speech.Attributes, sdp.Attribute{Name: "ptime", Value: "20"}, sdp.Attribute{Name: "maxptime", Value: "240"})
	lines := []sdp.Media{speech}
	if own.video.port != 0 {
		lines, kbps = append(lines, rtp("video", own.video, "H264/90000", sdp.Params{{Name: "packetization-mode", Value: "1"}})), 350
	}
	params := sdp.Params{{Name: "mc_granted"}, {Name: "mc_implicit_request"}}
	if c.Config.ProSe.Queueing {
		params = slices.Insert(params, 0, sdp.Attribute{Name: "mc_queueing"})
	}
	format := c.service.Title()
	control := sdp.Media{Type: "application", Port: own.control.port, Proto: "udp", Formats: []string{format}, Attributes: sdp.Attributes{sdp.FMTP(format, params)}}
	if key != nil {
		control.Attributes = append(control.Attributes, sdp.Attribute{Name: "key-mgmt", Value: "mikey " + base64.StdEncoding.EncodeToString(key)})
	}
	session := sdp.Session{
		Origin: sdp.Origin{Username: "-", ID: strconv.Itoa(int(c.Node.Rand.Int32())), Version: 1, Address: sdp.AddressOf(address)},
		Name:   "-", Connection: sdp.AddressOf(address), Bandwidths: sdp.Bandwidths{{Type: "AS", Value: kbps}},
		Media: append(lines, control),
	}
	body := session.Encode()
	// Wireshark has no dissector for the message around it, and misreads the media without it.
	c.Node.Reveal(bus.Clear{Interface: trace.PC5, Protocol: trace.SDP, Direction: bus.Sent, Peer: bus.Everyone, Data: body})
	return body
}

// parse reads the SDP of a call whose media must go to address.
func (c *Client) parse(body []byte, address netip.Addr) (d description, err error) {
	session, err := sdp.Decode(body)
	if err != nil {
		return d, err
	}
	d.address = address
	keys := session.Attributes.All("key-mgmt")
	for i := range session.Media {
		m := &session.Media[i]
		if endpoint, _ := session.Endpoint(m); m.Port != 0 && endpoint.Addr() != address {
			return d, fmt.Errorf("the %.20s stream is not at %v", m.Type, address)
		}
		keys = append(keys, m.Attributes.All("key-mgmt")...)
		switch {
		case m.Type == "audio":
			d.speech = rtpLine(m, "AMR-WB")
		case m.Type == "video" && c.service == mcservice.MCVideo:
			d.video = rtpLine(m, "H264")
		case m.Type == "application" && slices.Contains(m.Formats, c.service.Title()):
			d.control = line{port: m.Port}
		}
	}
	if d.speech.port == 0 || d.control.port == 0 {
		return d, errors.New("the SDP lacks AMR-WB speech or media plane control")
	}
	if len(keys) > 0 {
		d.key, err = base64.StdEncoding.DecodeString(strings.TrimPrefix(keys[0], "mikey "))
	}
	return d, err
}

func rtpLine(m *sdp.Media, name string) line {
	for _, format := range m.Formats {
		payloadType, err := strconv.ParseUint(format, 10, 7)
		if codec, _ := m.RTPMap(format); err == nil && strings.EqualFold(codec.Name, name) {
			l := line{port: m.Port, payloadType: uint8(payloadType)}
			params, _ := m.FMTP(format)
			if slices.Contains(params, sdp.Attribute{Name: "octet-align", Value: "1"}) {
				l.packing = amrwb.OctetAligned
			}
			if slices.Contains(params, sdp.Attribute{Name: "packetization-mode", Value: "1"}) {
				l.mode = h264.NonInterleaved
			}
			return l
		}
	}
	return line{}
}
