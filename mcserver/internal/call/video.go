package call

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
	"github.com/mcxemu/mcxemu/mcserver/internal/broadcast"
	"github.com/mcxemu/mcxemu/mcserver/internal/transmissionserver"
)

// videoPlane is the media plane of an MCVideo call (TS 24.581).
type videoPlane struct {
	call    *call
	arbiter *transmissionserver.Arbiter // nil in a call without transmission control
	streams []*videoStream

	subchannel *broadcast.Subchannel // nil without MBMS
}

func newVideoPlane(c *call, offer *mcmedia.Description) *videoPlane {
	p := &videoPlane{call: c, subchannel: c.Broadcast.Open(c.group, c.identity)}
	if offer.Control != nil {
		shared := c.cfg.Calls.Floor
		settings := transmissionserver.Settings{
			MCVideo: c.cfg.MCVideo, QueueSize: shared.QueueSize, PreemptPriority: shared.PreemptPriority, SSRC: c.node.Rand.Uint32(),
			Transmitters: 2, // both users of a private call
		}
		if c.group != nil {
			settings.Transmitters = c.group.Config.Talkers()
		}
		if c.kind == mcxml.AmbientListening {
			settings.Duration, settings.Reception = longestBurst, config.AutomaticReception
		}
		p.arbiter = transmissionserver.New(c.node.Loop, settings, c.inactive)
	}
	p.urgencyChanged()
	return p
}

// Transmissions returns the transmission control of a group's MCVideo call, or nil.
func (s *Server) Transmissions(groupID string) *transmissionserver.Arbiter {
	if c := s.callOf[s.directory.Group(groupID)]; c != nil {
		if p, ok := c.plane.(*videoPlane); ok {
			return p.arbiter
		}
	}
	return nil
}

func (p *videoPlane) join(l *leg) stream {
	s := &videoStream{leg: l, plane: p, sequences: map[*videoStream]*uint16{}}
	p.streams = append(p.streams, s)
	return s
}

func (p *videoPlane) urgencyChanged() {
	if p.arbiter != nil {
		for _, s := range p.streams {
			s.markEmergency()
		}
		p.arbiter.SetKind(mcmedia.CallKind(p.call.urgency, p.call.broadcast()))
	}
}

func (p *videoPlane) close() {
	p.subchannel.Close()
	if p.arbiter != nil {
		p.arbiter.Close()
	}
}

// videoStream is one client's audio, video and transmission control.
type videoStream struct {
	*leg
	plane   *videoPlane
	control *transmissionserver.Participant // nil without transmission control

	// For receivers of another format, the client's video is put together again,
	// and each receiver counts the packets that it is then cut into.
	assembler h264.Assembler
	sequences map[*videoStream]*uint16
}

// videoOffer has the format of a client's stream, but in the packetization mode
// 0 of TS 36.579-1 Table 5.5.3.1.2-2 wherever the server can convert to that.
func (s *videoStream) videoOffer(format mcmedia.VideoFormat) mcmedia.Video {
	if s.call.group != nil {
		format.Mode = h264.SingleUnit
	}
	return mcmedia.ServerVideo().In(format)
}

func (s *videoStream) offer() []byte {
	caller := s.call.origin.offer.Video
	s.media.VideoOffer = s.videoOffer(caller.Format)
	if s.call.kind == mcxml.AmbientListening {
		s.media.VideoOffer.Direction = caller.Direction
	}
	return s.offerMedia(s.plane.arbiter != nil)
}

// answer is TS 24.581 clause 14.3, with the forms in note 1 of Table 5.3B.1.3-1.
func (s *videoStream) answer(offer *mcmedia.Description, mayRequest bool) []byte {
	settings, offered := s.call.cfg.Calls.Floor, offer.Control
	if s.plane.arbiter == nil || offered == nil || s.control == nil && s.state == connected {
		return s.media.Answer(offer, nil)
	}
	control := &mcmedia.Control{
		Queueing: offered.Queueing && settings.QueueSize > 0, Priority: min(offered.Priority, s.member.Priority),
		ReceptionPriority: offered.ReceptionPriority,
	}
	s.joinControl(control, offer)
	if mayRequest && offered.ImplicitRequest && settings.ImplicitRequest != config.ImplicitIgnored {
		control.ImplicitRequest = true
		control.Granted = settings.ImplicitRequest == config.GrantedInAnswer && offered.Granted && s.control.GrantInAnswer(offer.Video.SSRC)
	}
	return s.media.Answer(offer, control)
}

func (s *videoStream) start() {
	c, media := s.call, s.media
	s.joinControl(media.Own.Control, media.Peer)
	media.VideoOffer = s.videoOffer(media.Own.Video.Format)
	media.VideoOffer.Direction = media.Own.Video.Direction
	for i, channel := range []*mcmedia.Channel{media.Speech, media.Video} {
		switch {
		case !media.Own.Speech.Secure:
		case c.group == nil:
			channel.Protection = mcmedia.Sealed{}
		default:
			// What is protected anew goes under a key that no other channel has.
			channel.Protection = mcmedia.VideoGroupSRTP(*c.group.GMK, fmt.Sprint(c.identity, s.ssrc, i))
		}
	}
	if c.cfg.Security.SRTCP && s.client.CSK != nil {
		media.ProtectControl(*s.client.CSK)
	}
	media.Speech.Receive, media.Video.Receive = s.relayAudio, s.relayVideo
}

// joinControl adds the client to transmission control, if both ends have described it.
func (s *videoStream) joinControl(own *mcmedia.Control, peer *mcmedia.Description) {
	if s.control != nil || s.plane.arbiter == nil || own == nil {
		return
	}
	m := transmissionserver.Member{
		UserID: s.member.ID, FunctionalAlias: cmp.Or(s.client.Aliases...), SSRC: s.ssrc, UserPriority: s.member.Priority,
		MaxPriority: min(own.Priority, peer.Control.Priority, s.member.Priority),
		// The server's own offer sets no limit.
		MaxReceptionPriority: cmp.Or(peer.Control.ReceptionPriority, math.MaxUint8),
		Queueing:             own.Queueing && peer.Control.Queueing,
		ReceiveOnly:          !peer.Video.Sends() || s.onlyListens(),
		SendOnly:             !peer.Video.Receives(),
		Caller:               s.application != nil && !s.call.established || s.isCaller(),
		Send:                 s.sendControl,
	}
	s.control = s.plane.arbiter.Add(m)
	s.markEmergency()
	s.media.OnTransmission(s.control.Receive)
}

func (s *videoStream) markEmergency() {
	if s.control != nil {
		s.control.SetEmergency(s.inEmergency())
	}
}

func (s *videoStream) confirm(implicitRequest bool) {
	if s.control != nil {
		s.control.Ready(implicitRequest)
	}
}

func (s *videoStream) close() {
	s.plane.streams = slices.DeleteFunc(s.plane.streams, func(other *videoStream) bool { return other == s })
	for _, other := range s.plane.streams {
		delete(other.sequences, s)
	}
	s.media.Speech.Receive, s.media.Video.Receive = nil, nil
	if s.control != nil {
		s.control.Leave()
	}
}

func (s *videoStream) sendControl(m *transmission.Message) {
	if packet, err := m.Encode(); err != nil {
		s.media.Control.Discard(err)
	} else {
		s.media.Control.Send(packet)
	}
}

// receivers returns who is to get a packet that the client has sent.
func (s *videoStream) receivers() []*videoStream {
	if s.plane.arbiter != nil && (s.control == nil || !s.control.Media()) || s.onlyListens() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(s.plane.streams), func(to *videoStream) bool {
		return to == s || !to.confirmed || s.plane.arbiter != nil && !s.plane.arbiter.Delivers(s.control, to.control)
	})
}

// checkSource refuses RTP that receivers would take for another member's.
func (s *videoStream) checkSource(packet []byte) error {
	const ssrcAt = 8
	if s.control == nil || len(packet) < ssrcAt+4 {
		return nil
	}
	return s.control.CheckSource(binary.BigEndian.Uint32(packet[ssrcAt:]))
}

func (s *videoStream) relayAudio(packet, protected []byte) error {
	speech, err := s.readSpeech(packet)
	if err = cmp.Or(err, s.checkSource(packet)); err != nil {
		return err
	}
	for _, to := range s.unicastReceivers(func() bool { return s.plane.subchannel.Speech(s.media.Own.Speech.Format, protected) }) {
		if err := s.passSpeech(to.leg, speech, packet, protected); err != nil {
			return err
		}
	}
	return nil
}

func (s *videoStream) relayVideo(packet, protected []byte) error {
	if err := s.checkSource(packet); err != nil {
		return err
	}
	from := s.media.Own.Video.Format
	video, err := from.Decode(packet, func(uint32) *h264.Assembler { return &s.assembler })
	if err != nil && !s.sealed() {
		return err
	}
	for _, to := range s.unicastReceivers(func() bool { return s.plane.subchannel.Video(from, protected) }) {
		switch peer := to.media.Peer.Video; {
		case !peer.Receives():
		case s.sealed() || from.Fits(peer.Format):
			to.media.Video.Forward(packet, protected)
		default:
			if to.sequences[s] == nil {
				to.sequences[s] = new(uint16)
			}
			for _, converted := range peer.Format.Encode(video, to.sequences[s]) {
				to.media.Video.Send(converted)
			}
		}
	}
	return nil
}
