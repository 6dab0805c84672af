package call

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/video"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
)

// maxUnits is about a minute of the clip.
const maxUnits = 1000

// videoStream is the video of an MCVideo call.
type videoStream struct {
	send     func([]byte) // nil in a call without video
	sequence uint16
	filming  *clock.Timer

	// assembler belongs to the transmitter with the SSRC source.
	source    uint32
	assembler h264.Assembler
}

// audioSSRC turns the SSRC of floor control into that of audio, and back. In
// MCVideo the first is the video's, and audio under the same key needs another.
func (m *media) audioSSRC(ssrc uint32) uint32 {
	if m.client.service == mcservice.MCVideo {
		return ^ssrc
	}
	return ssrc
}

func (l line) videoFormat() mcmedia.VideoFormat {
	return mcmedia.VideoFormat{PayloadType: l.payloadType, Mode: l.mode}
}

// film sends picture n of a transmission at a fixed time, and so on.
func (m *media) film(clip []h264.Picture, n int, due time.Time) {
	m.video.filming = m.client.Node.Loop.At(due, func() {
		picture, r := clip[n%len(clip)], &m.client.Recording
		ticks := uint32(due.Sub(m.epoch).Milliseconds() * h264.ClockRate / 1000)
		p := mcmedia.VideoPacket{SSRC: m.floor.SSRC, Timestamp: ticks, Marker: true, Units: picture}
		for _, packet := range m.peer.video.videoFormat().Encode(p, &m.video.sequence) {
			m.video.send(packet)
		}
		r.Filmed = record(r.Filmed, maxUnits, picture...)
		m.film(clip, n+1, due.Add(video.PictureDuration))
	})
}

func (m *media) see(packet []byte) error {
	play := false
	p, err := m.incoming().video.videoFormat().Decode(packet, func(ssrc uint32) *h264.Assembler {
		if play = m.floor.Media(ssrc); !play {
			return new(h264.Assembler)
		}
		if ssrc != m.video.source {
			m.video.source, m.video.assembler = ssrc, h264.Assembler{}
		}
		return &m.video.assembler
	})
	if r := &m.client.Recording; play {
		r.Seen = record(r.Seen, maxUnits, p.Units...)
	}
	return err
}
