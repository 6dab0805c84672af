package mccall

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/speech"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
)

// voice is the RTP sender of one call.
type voice struct {
	loop   *clock.Loop
	media  *mcmedia.Session
	spoken *recording

	ssrc     uint32
	sequence uint16
	// The timestamp runs on through silence (RFC 3550 clause 5.1): it is
	// firstTick at epoch.
	epoch     time.Time
	firstTick uint32
	next      *clock.Timer
}

func newVoice(node *bus.Node, media *mcmedia.Session, spoken *recording) *voice {
	return &voice{
		loop: node.Loop, media: media, spoken: spoken, epoch: node.Loop.Now(),
		ssrc: node.Rand.Uint32(), sequence: uint16(node.Rand.Uint32()), firstTick: node.Rand.Uint32(),
	}
}

// useSSRC takes the SSRC that the server has chosen, if it has.
func (v *voice) useSSRC(ssrc *uint32) {
	if ssrc != nil {
		v.ssrc = *ssrc
	}
}

// start begins a talk burst after a delay, unless one has begun.
func (v *voice) start(delay time.Duration) {
	if !v.next.Running() {
		v.schedule(speech.Clip(), 0, v.loop.Now().Add(delay))
	}
}

func (v *voice) stop() { v.next.Stop() }

// schedule sends frame n of a burst at a fixed time, so that the lateness of
// one frame on a wall clock does not add to the next's.
func (v *voice) schedule(clip []amrwb.Frame, n int, due time.Time) {
	v.next = v.loop.At(due, func() {
		v.send(clip[n%len(clip)], n == 0, due)
		v.schedule(clip, n+1, due.Add(amrwb.FrameDuration))
	})
}

func (v *voice) send(frame amrwb.Frame, first bool, at time.Time) {
	peer := v.media.Peer.Speech
	if !peer.Receives() {
		return
	}
	v.sequence++
	packet, err := peer.Format.Encode(mcmedia.Packet{
		SSRC: v.ssrc, Sequence: v.sequence, Marker: first, Frames: []amrwb.Frame{frame},
		Timestamp: v.firstTick + uint32(at.Sub(v.epoch)/amrwb.FrameDuration)*amrwb.FrameTicks,
	})
	if err != nil {
		v.media.Speech.Discard(err)
		return
	}
	v.spoken.add(frame)
	v.media.Speech.Send(packet)
}
