// Package mcmedia is what an MC client and an MC server share of the media
// plane: the SDP of a session (TS 24.379 clause 6.2.1, TS 24.380 clause 14),
// the packing of speech into RTP, and the SRTP and SRTCP of TS 33.180.
//
// Each end of a call opens a [Session] from its [Ports], and passes the SDP of
// its SIP messages through it. The session's [Channel]s, for speech, any video,
// and their control, then reach the peer under the [Protection] that they are given.
package mcmedia

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

const (
	protoSecure = "RTP/SAVP"
	protoClear  = "RTP/AVP"
)

// Description is one party's side of an MCPTT or MCVideo session.
type Description struct {
	Speech Speech
	// Video is nil in an MCPTT session.
	Video *Video
	// Control is nil for a session without floor control.
	Control *Control
	// KeyMessage is the I_MESSAGE with the key of a private call, or nil.
	KeyMessage []byte

	// lines are the m= lines that were parsed, which an answer must mirror.
	lines                        []sdp.Media
	speechAt, videoAt, controlAt int
	parsed                       *sdp.Session
}

// Lines returns the numbers, from 1, of the m= lines of speech and of floor
// control in a description that [Parse] returned. 0 is none.
func (d *Description) Lines() (speech, control uint8) {
	return uint8(d.speechAt + 1), uint8(d.controlAt + 1)
}

// Speech is the audio stream.
type Speech struct {
	Addr   netip.AddrPort // where the party receives
	Secure bool           // SRTP
	Format Format
	// ModeSet limits the codec modes. An answer repeats the offer's.
	ModeSet string
	// Direction is empty for a stream that flows both ways.
	Direction sdp.Direction
}

// Receives reports whether the party wants to be sent speech.
func (s Speech) Receives() bool { return s.Direction != sdp.SendOnly && s.Direction != sdp.Inactive }

// Sends reports whether the party may send speech.
func (s Speech) Sends() bool { return s.Direction != sdp.RecvOnly && s.Direction != sdp.Inactive }

// answer returns the stream that accepts the offered stream s.
func (s Speech) answer() Speech {
	switch s.Direction {
	case sdp.SendOnly:
		s.Direction = sdp.RecvOnly
	case sdp.RecvOnly:
		s.Direction = sdp.SendOnly
	}
	return s
}

// Control is the floor control channel, with the fmtp parameters of TS 24.380
// clause 12.
type Control struct {
	Addr     netip.AddrPort
	Queueing bool
	Priority uint8 // the highest that may be asked for; 0 leaves mc_priority out
	// ReceptionPriority is its like for the streams of an MCVideo call.
	ReceptionPriority uint8
	// Granted in an offer says that the answer may grant the floor, and in an
	// answer that it does.
	Granted         bool
	ImplicitRequest bool
	// SSRC is the audio SSRC that the server gives the client.
	SSRC *uint32
}

// Parse is [ParseFor] MCPTT.
func Parse(body []byte) (*Description, error) { return ParseFor(mcservice.MCPTT, body) }

// ParseFor reads an offer or an answer. It fails if a stream that the service
// needs is missing or cannot be used, for which the SIP response is 488.
func ParseFor(service mcservice.Service, body []byte) (*Description, error) {
	session, err := sdp.Decode(body)
	if err != nil {
		return nil, err
	}
	d := &Description{parsed: session, lines: session.Media, speechAt: -1, videoAt: -1, controlAt: -1}
	for i := range session.Media {
		m := &session.Media[i]
		addr, hasAddr := session.Endpoint(m)
		switch {
		case m.Port == 0:
			continue
		case d.speechAt < 0 && m.Type == "audio" && d.Speech.parse(m):
			d.speechAt, d.Speech.Addr = i, addr
			if direction := session.Direction(m); direction != sdp.SendRecv {
				d.Speech.Direction = direction
			}
		case d.videoAt < 0 && m.Type == "video" && service == mcservice.MCVideo:
			if d.Video = parseVideo(session, m); d.Video == nil {
				continue
			}
			d.videoAt = i
		case d.controlAt < 0 && isControl(m, service.Title()):
			if d.Control, err = parseControl(m, service.Title(), addr); err != nil {
				return nil, err
			}
			d.controlAt = i
		default:
			continue
		}
		if !hasAddr {
			return nil, fmt.Errorf("the %s stream has no c= line with an IP address", m.Type)
		}
	}
	if d.speechAt < 0 {
		return nil, errors.New("no audio stream with one channel of AMR-WB over RTP/SAVP or RTP/AVP")
	}
	if err := d.checkVideo(); err != nil && service == mcservice.MCVideo {
		return nil, err
	}
	if d.KeyMessage, err = keyMessage(session, &session.Media[d.speechAt]); err != nil {
		return nil, err
	}
	return d, nil
}

// parse takes the first format of m that package amrwb can carry.
func (s *Speech) parse(m *sdp.Media) bool {
	if m.Proto != protoSecure && m.Proto != protoClear {
		return false
	}
	for _, format := range m.Formats {
		payloadType, err := strconv.ParseUint(format, 10, 7)
		codec, _ := m.RTPMap(format)
		if err != nil || !strings.EqualFold(codec.Name, "AMR-WB") || codec.ClockRate != amrwb.ClockRate || codec.Channels > 1 {
			continue
		}
		params, _ := m.FMTP(format)
		on := func(name string) bool { return slices.Contains(params, sdp.Attribute{Name: name, Value: "1"}) }
		if on("crc") || on("robust-sorting") || params.Has("interleaving") {
			continue
		}
		*s = Speech{Secure: m.Proto == protoSecure, Format: Format{PayloadType: uint8(payloadType)}}
		s.ModeSet, _ = params.Get("mode-set")
		if on("octet-align") {
			s.Format.Packing = amrwb.OctetAligned
		}
		return true
	}
	return false
}

func isControl(m *sdp.Media, controlFormat string) bool {
	return m.Type == "application" && strings.EqualFold(m.Proto, "udp") && slices.Contains(m.Formats, controlFormat)
}

func parseControl(m *sdp.Media, controlFormat string, addr netip.AddrPort) (*Control, error) {
	params, _ := m.FMTP(controlFormat)
	c := &Control{
		Addr:            addr,
		Queueing:        params.Has("mc_queueing"),
		Granted:         params.Has("mc_granted"),
		ImplicitRequest: params.Has("mc_implicit_request"),
	}
	for _, p := range params {
		if into := map[string]*uint8{"mc_priority": &c.Priority, "mc_reception_priority": &c.ReceptionPriority}[p.Name]; into != nil {
			priority, err := strconv.ParseUint(p.Value, 10, 8)
			if err != nil {
				return nil, fmt.Errorf("%s is %.20q, not a number up to 255", p.Name, p.Value)
			}
			*into = uint8(priority)
		}
	}
	if value, ok := params.Get("mc_ssrc"); ok {
		ssrc, err := strconv.ParseUint(value, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("mc_ssrc is %.20q, not a number of 32 bits", value)
		}
		c.SSRC = new(uint32(ssrc))
	}
	return c, nil
}
