package mccall

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/video"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
)

// camera is the video sender of one call. It shows the clip of package video,
// over and over.
type camera struct {
	loop  *clock.Loop
	media *mcmedia.Session

	ssrc     uint32
	sequence uint16
	// The timestamp is firstTick at epoch.
	epoch     time.Time
	firstTick uint32
	next      *clock.Timer
}

func newCamera(node *bus.Node, media *mcmedia.Session) *camera {
	return &camera{
		loop: node.Loop, media: media, epoch: node.Loop.Now(),
		ssrc: node.Rand.Uint32(), sequence: uint16(node.Rand.Uint32()), firstTick: node.Rand.Uint32(),
	}
}

// start begins the clip after a delay, unless it has begun.
func (c *camera) start(delay time.Duration) {
	if !c.next.Running() {
		c.schedule(video.Clip(), 0, c.loop.Now().Add(delay))
	}
}

func (c *camera) stop() { c.next.Stop() }

func (c *camera) schedule(clip []h264.Picture, n int, due time.Time) {
	const ticksPerMillisecond = h264.ClockRate / 1000
	c.next = c.loop.At(due, func() {
		if peer := c.media.Peer.Video; peer.Receives() {
			tick := c.firstTick + uint32(due.Sub(c.epoch).Milliseconds())*ticksPerMillisecond
			picture := mcmedia.VideoPacket{SSRC: c.ssrc, Timestamp: tick, Marker: true, Units: clip[n]}
			for _, packet := range peer.Format.Encode(picture, &c.sequence) {
				c.media.Video.Send(packet)
			}
		}
		c.schedule(clip, (n+1)%len(clip), due.Add(video.PictureDuration))
	})
}

// A client keeps this much of the video that it receives.
const (
	maxFootages    = 16
	maxFootageSize = 1 << 20
)

// Footage is the start of the video that has come from one sender.
type Footage struct {
	// Party is the transmitter's ID, if transmission control has told it.
	Party string
	// Units begin at a sequence parameter set, where a decoder can.
	Units []h264.Unit

	ssrc      uint32
	size      int
	assembler h264.Assembler
}

func (f *Footage) add(units []h264.Unit) {
	for _, unit := range units {
		if (f.size > 0 || unit.Type() == h264.SPS) && f.size < maxFootageSize {
			f.Units, f.size = append(f.Units, unit), f.size+len(unit)
		}
	}
}

// footages are the latest senders', oldest first.
type footages []*Footage

func (all *footages) of(ssrc uint32) *Footage {
	if i := slices.IndexFunc(*all, func(f *Footage) bool { return f.ssrc == ssrc }); i >= 0 {
		return (*all)[i]
	}
	f := &Footage{ssrc: ssrc}
	*all = append((*all)[max(0, len(*all)+1-maxFootages):], f)
	return f
}

// Seen returns the video that the user has received from the latest senders.
func (c *Client) Seen() []Footage {
	var seen []Footage
	for _, f := range c.seen {
		seen = append(seen, Footage{Party: f.Party, Units: slices.Clip(f.Units)})
	}
	return seen
}
