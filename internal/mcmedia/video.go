package mcmedia

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/rtp"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// The values of TS 36.579-1 Table 5.5.3.1.2-2.
const (
	videoPayloadType = 100
	videoKbps        = 315
	videoAudioKbps   = 37
	profileLevel     = "42e00c"
	parameterSets    = "J0LgDJWgUH6Af1A=,KM46gA=="
)

// fragmentSize is the largest payload that packetization mode 1 sends.
const fragmentSize = 1000

// Video is the video stream of an MCVideo session.
type Video struct {
	Addr   netip.AddrPort // where the party receives
	Format VideoFormat
	// Direction is empty for a stream that flows both ways.
	Direction sdp.Direction
	// SSRC, if set, is what the party sends with until it is given another.
	SSRC *uint32

	secure, feedback bool // the S and the F of RTP/SAVPF
	params           sdp.Params
	// extra are the attributes that follow a=fmtp.
	extra sdp.Attributes
}

// ClientVideo is the stream that a client offers. It sends its parameter sets
// in band.
func ClientVideo(mode h264.Mode) Video {
	return Video{Format: VideoFormat{videoPayloadType, mode}, feedback: true, params: sdp.Params{
		{Name: "packetization-mode", Value: decimal(uint8(mode))}, {Name: "profile-level-id", Value: profileLevel},
	}}
}

// ServerVideo is the stream that a server offers.
func ServerVideo() Video {
	v := ClientVideo(h264.SingleUnit)
	v.params = append(v.params, sdp.Attribute{Name: "sprop-parameter-sets", Value: parameterSets})
	for _, value := range []string{"trr-int 5000", "nack", "nack pli", "ccm fir", "ccm tmmbr"} {
		v.extra = append(v.extra, sdp.Attribute{Name: "rtcp-fb", Value: "* " + value})
	}
	return v
}

// In returns v with the payload type and packetization mode of another stream.
func (v Video) In(format VideoFormat) Video {
	v.Format, v.params = format, slices.Clone(v.params)
	v.params[0].Value = decimal(uint8(format.Mode))
	return v
}

// Receives reports whether the party wants to be sent video.
func (v *Video) Receives() bool { return Speech{Direction: v.Direction}.Receives() }

// Sends reports whether the party may send video.
func (v *Video) Sends() bool { return Speech{Direction: v.Direction}.Sends() }

// answer returns the stream that accepts the offered stream v.
func (v Video) answer() Video {
	v.Direction, v.SSRC = Speech{Direction: v.Direction}.answer().Direction, nil
	return v
}

// parseVideo takes the first H.264 format of m that keeps the order of
// decoding. It returns nil if there is none.
func parseVideo(session *sdp.Session, m *sdp.Media) *Video {
	profile, feedback := strings.CutSuffix(m.Proto, "F")
	if profile != protoSecure && profile != protoClear {
		return nil
	}
	for _, format := range m.Formats {
		payloadType, err := strconv.ParseUint(format, 10, 7)
		codec, _ := m.RTPMap(format)
		params, _ := m.FMTP(format)
		mode, _ := params.Get("packetization-mode")
		if err != nil || !strings.EqualFold(codec.Name, "H264") || codec.ClockRate != h264.ClockRate || !slices.Contains([]string{"", "0", "1"}, mode) {
			continue
		}
		v := &Video{Format: VideoFormat{PayloadType: uint8(payloadType)}, secure: profile == protoSecure, feedback: feedback, params: params}
		v.Addr, _ = session.Endpoint(m)
		if mode == "1" {
			v.Format.Mode = h264.NonInterleaved
		}
		if direction := session.Direction(m); direction != sdp.SendRecv {
			v.Direction = direction
		}
		v.parseExtensions(m.Attributes)
		return v
	}
	return nil
}

// parseExtensions reads a=ssrc, and takes up the feedback profile where RFC 5939
// offers it as TS 26.114 clause 6.2.1a does.
func (v *Video) parseExtensions(attributes sdp.Attributes) {
	for _, source := range attributes.All("ssrc") {
		id, _, _ := strings.Cut(source, " ")
		if ssrc, err := strconv.ParseUint(id, 10, 32); err == nil {
			v.SSRC = new(uint32(ssrc))
		}
	}
	withFeedback := Video{secure: v.secure, feedback: true}.proto()
	if slices.Contains(attributes.All("tcap"), "1 "+withFeedback) && slices.Contains(attributes.All("pcfg"), "1 t=1") {
		v.feedback, v.extra = true, sdp.Attributes{{Name: "acfg", Value: "1 t=1"}}
	}
}

func (v Video) proto() string {
	proto := protoClear
	if v.secure {
		proto = protoSecure
	}
	if v.feedback {
		proto += "F"
	}
	return proto
}

func (v *Video) line() sdp.Media {
	format := decimal(v.Format.PayloadType)
	m := sdp.Media{
		Type: "video", Port: v.Addr.Port(), Proto: v.proto(), Formats: []string{format},
		Title:      "video component of MCVideo",
		Connection: sdp.AddressOf(v.Addr.Addr()),
		Bandwidths: sdp.Bandwidths{{Type: "AS", Value: videoKbps}, {Type: "RS"}, {Type: "RR", Value: 2500}},
		Attributes: sdp.Attributes{{Name: "rtpmap", Value: format + " H264/90000"}},
	}
	if len(v.params) > 0 {
		m.Attributes = append(m.Attributes, sdp.FMTP(format, v.params))
	}
	m.Attributes = append(m.Attributes, v.extra...)
	if v.SSRC != nil {
		m.Attributes = append(m.Attributes, sdp.Attribute{Name: "ssrc", Value: decimal(*v.SSRC) + " cname:" + v.Addr.Addr().String()})
	}
	if v.Direction != "" {
		m.Attributes = append(m.Attributes, sdp.Attribute{Name: string(v.Direction)})
	}
	return m
}

// checkVideo holds a description to what an MCVideo session needs.
func (d *Description) checkVideo() error {
	switch {
	case d.Video == nil:
		return errors.New("no video stream with H.264 in packetization mode 0 or 1")
	case d.Video.secure != d.Speech.Secure:
		return errors.New("only one of audio and video is SRTP")
	}
	return nil
}

// VideoFormat is how two parties have agreed to put H.264 into RTP.
type VideoFormat struct {
	PayloadType uint8
	Mode        h264.Mode
}

// Fits reports whether a packet in format f is also one in format to.
func (f VideoFormat) Fits(to VideoFormat) bool {
	return f.PayloadType == to.PayloadType && f.Mode <= to.Mode
}

// VideoPacket is the NAL units that one or more RTP packets carry.
type VideoPacket struct {
	SSRC, Timestamp uint32
	// Marker is set if the units end a picture.
	Marker bool
	Units  []h264.Unit
}

// Encode returns p as RTP packets, which it numbers by advancing sequence.
func (f VideoFormat) Encode(p VideoPacket, sequence *uint16) [][]byte {
	packets := f.Mode.Payloads(p.Units, fragmentSize)
	for i, payload := range packets {
		*sequence++
		header := rtp.Header{
			Version: 2, Marker: p.Marker && i == len(packets)-1, PayloadType: f.PayloadType,
			SequenceNumber: *sequence, Timestamp: p.Timestamp, SSRC: p.SSRC,
		}
		// Only padding and extensions can fail to marshal.
		packets[i], _ = rtp.Packet{Header: header, Payload: payload}.Marshal()
	}
	return packets
}

// Decode parses an RTP packet in this format, and returns the units that it
// completes. assembler gives the assembler of an SSRC.
func (f VideoFormat) Decode(b []byte, assembler func(ssrc uint32) *h264.Assembler) (VideoPacket, error) {
	var p rtp.Packet
	if err := p.Unmarshal(b); err != nil {
		return VideoPacket{}, err
	}
	if p.Version != 2 || p.PayloadType != f.PayloadType {
		return VideoPacket{}, fmt.Errorf("video of RTP version %d with payload type %d, want 2 with %d", p.Version, p.PayloadType, f.PayloadType)
	}
	units, err := assembler(p.SSRC).Add(p.SequenceNumber, p.Payload)
	return VideoPacket{p.SSRC, p.Timestamp, p.Marker, units}, err
}

// OnTransmission has receive get the transmission control messages that arrive.
func (s *Session) OnTransmission(receive func(*transmission.Message) error) {
	s.Control.Receive = func(packet, _ []byte) error {
		m, err := transmission.Decode(packet)
		if err == nil {
			return receive(m)
		}
		if errors.Is(err, floor.ErrNoAPP) {
			return nil
		}
		return err
	}
}
