package call

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/mcserver/internal/broadcast"
	"github.com/mcxemu/mcxemu/mcserver/internal/floorserver"
)

// longestBurst is T2 in ambient listening: about all that Floor Granted can say.
const longestBurst = 18 * time.Hour

// speechPlane is the media plane of an MCPTT call (TS 24.380).
type speechPlane struct {
	call    *call
	arbiter *floorserver.Arbiter // nil in a call without floor control
	streams []*speechStream

	subchannel *broadcast.Subchannel // nil without MBMS
}

func newSpeechPlane(c *call, offer *mcmedia.Description) *speechPlane {
	p := &speechPlane{call: c, subchannel: c.Broadcast.Open(c.group, c.identity)}
	if offer.Control != nil {
		settings := floorSettings(c.cfg.Calls.Floor, c.node.Rand.Uint32())
		if c.group != nil {
			settings.Talkers = c.group.Config.Talkers()
		}
		if c.kind == mcxml.AmbientListening {
			settings.T2 = longestBurst
		}
		p.arbiter = floorserver.New(c.node.Loop, settings, c.inactive)
	}
	p.urgencyChanged()
	return p
}

func floorSettings(f config.Floor, ssrc uint32) floorserver.Settings {
	return floorserver.Settings{
		T1: f.T1, T2: f.T2, T3: f.T3, T4: f.T4, T7: f.T7, T8: f.T8, T20: f.T20, C7: f.C7, C20: f.C20,
		QueueSize: f.QueueSize, PreemptPriority: f.PreemptPriority, AckImplicitGrant: f.Acknowledge.ImplicitGranted,
		SSRC: ssrc,
		Acknowledged: map[floor.Type]bool{
			floor.Granted:           f.Acknowledge.Granted,
			floor.Taken:             f.Acknowledge.Taken,
			floor.Idle:              f.Acknowledge.Idle,
			floor.Deny:              f.Acknowledge.Deny,
			floor.QueuePositionInfo: f.Acknowledge.QueuePosition,
		},
	}
}

func (p *speechPlane) join(l *leg) stream {
	s := &speechStream{leg: l, plane: p}
	p.streams = append(p.streams, s)
	return s
}

func (p *speechPlane) urgencyChanged() {
	if p.arbiter == nil {
		return
	}
	p.arbiter.SetKind(mcmedia.CallKind(p.call.urgency, p.call.broadcast()))
	for _, s := range p.streams {
		s.markEmergency()
	}
}

// Floor returns who talks in a group's call and who waits to, head first.
func (s *Server) Floor(groupID string) (talkers, queue []floorserver.Holder) {
	if c := s.callOf[s.directory.Group(groupID)]; c != nil {
		if p, ok := c.plane.(*speechPlane); ok && p.arbiter != nil {
			return p.arbiter.Status()
		}
	}
	return nil, nil
}

func (p *speechPlane) close() {
	p.subchannel.Close()
	if p.arbiter != nil {
		p.arbiter.Close()
	}
}

// speechStream is one client's speech and floor control.
type speechStream struct {
	*leg
	plane *speechPlane
	floor *floorserver.Participant // nil without floor control
	ready bool
	// involved says that the client has talked or asked to since the floor was idle.
	involved bool
}

func (s *speechStream) offer() []byte { return s.offerMedia(s.plane.arbiter != nil) }

// offerMedia has the caller's format, so that speech is relayed untouched.
func (l *leg) offerMedia(controlled bool) []byte {
	c := l.call
	caller := c.origin.offer.Speech
	speech := mcmedia.Speech{Format: caller.Format, Secure: c.protectsMedia(c.group)}
	if c.kind == mcxml.AmbientListening {
		speech.Direction = caller.Direction
	}
	var control *mcmedia.Control
	if controlled {
		control = &mcmedia.Control{Queueing: c.cfg.Calls.Floor.QueueSize > 0, Priority: l.member.Priority}
	}
	return l.media.Offer(speech, control)
}

// answer is TS 24.380 clause 14.3, with the forms in note 1 of Table 5.3A.1.3-1.
func (s *speechStream) answer(offer *mcmedia.Description, mayRequest bool) []byte {
	settings, offered := s.call.cfg.Calls.Floor, offer.Control
	if s.plane.arbiter == nil || offered == nil || s.floor == nil && s.state == connected {
		return s.media.Answer(offer, nil)
	}
	control := &mcmedia.Control{Queueing: offered.Queueing && settings.QueueSize > 0, Priority: min(offered.Priority, s.member.Priority)}
	s.joinFloor(control, offer)
	if mayRequest && offered.ImplicitRequest && settings.ImplicitRequest != config.ImplicitIgnored {
		control.ImplicitRequest, control.SSRC = true, new(s.ssrc)
		control.Granted = settings.ImplicitRequest == config.GrantedInAnswer && offered.Granted && s.floor.GrantInAnswer()
	}
	return s.media.Answer(offer, control)
}

func (s *speechStream) start() {
	c, media := s.call, s.media
	s.joinFloor(media.Own.Control, media.Peer)
	switch {
	case !media.Own.Speech.Secure:
	case c.group == nil:
		media.Speech.Protection = mcmedia.Sealed{}
	default:
		// Speech that has to be protected anew goes under a key of this leg's own,
		// since GCM must never meet two packets with one key and nonce.
		media.Speech.Protection = mcmedia.GroupSRTP(*c.group.GMK, fmt.Sprint(c.identity, s.ssrc))
	}
	if c.cfg.Security.SRTCP && s.client.CSK != nil {
		media.ProtectControl(*s.client.CSK)
	}
	media.Speech.Receive = s.relay
}

// joinFloor adds the client to floor control, if both ends have described it.
func (s *speechStream) joinFloor(own *mcmedia.Control, peer *mcmedia.Description) {
	if s.floor != nil || s.plane.arbiter == nil || own == nil {
		return
	}
	s.floor = s.plane.arbiter.Add(floorserver.Member{
		UserID:          s.member.ID,
		FunctionalAlias: cmp.Or(s.client.Aliases...),
		SSRC:            s.ssrc,
		MaxPriority:     min(own.Priority, peer.Control.Priority, s.member.Priority),
		Queueing:        own.Queueing && peer.Control.Queueing,
		ReceiveOnly:     !peer.Speech.Sends() || s.onlyListens(),
		Caller:          s.application != nil && !s.call.established,
		Send:            s.sendFloor,
	})
	s.markEmergency()
	s.media.OnFloor(s.receiveFloor)
}

func (l *leg) onlyListens() bool { return l.call.broadcast() && !l.isCaller() }

func (l *leg) inEmergency() bool {
	return l.call.urgency == mcxml.Emergency && l.call.declarer == l.client.User
}

// markEmergency lets the user who has declared an emergency cut off the others.
func (s *speechStream) markEmergency() {
	if s.floor != nil {
		s.floor.SetEmergency(s.inEmergency())
	}
}

func (s *speechStream) confirm(implicitRequest bool) {
	switch {
	case s.floor == nil:
	case !s.ready:
		s.ready = true
		s.floor.Ready(implicitRequest)
	case implicitRequest:
		s.floor.RequestImplicitly()
	}
}

func (s *speechStream) close() {
	s.plane.streams = slices.DeleteFunc(s.plane.streams, func(other *speechStream) bool { return other == s })
	s.media.Speech.Receive = nil
	if s.floor != nil {
		s.floor.Leave()
	}
}

func (s *speechStream) sendFloor(m *floor.Message) {
	if s.broadcastFloor(m) {
		return
	}
	packet, err := m.Encode()
	if err != nil {
		s.media.Control.Discard(err)
		return
	}
	s.media.Control.Send(packet)
}

// relay is the media distributor of TS 24.380 clause 4.2.1. Without floor
// control everyone is heard, each under their own SSRC.
func (s *speechStream) relay(packet, protected []byte) error {
	from := s.media.Own.Speech
	speech, err := s.readSpeech(packet)
	if err != nil {
		return err
	}
	if s.plane.arbiter != nil && (s.floor == nil || !s.floor.Media()) || s.onlyListens() {
		return nil
	}
	onBearer := s.plane.subchannel.Speech(from.Format, protected)
	for _, listener := range s.call.legs {
		if onBearer && s.plane.subchannel.Reaches(listener.client) {
			continue
		}
		if listener == s.leg || !listener.confirmed {
			continue
		}
		if err := s.passSpeech(listener, speech, packet, protected); err != nil {
			return err
		}
	}
	return nil
}

// sealed reports whether only the clients have the key of the media.
func (l *leg) sealed() bool {
	_, sealed := l.media.Speech.Protection.(mcmedia.Sealed)
	return sealed
}

// readSpeech returns the zero packet for one that is sealed.
func (l *leg) readSpeech(packet []byte) (mcmedia.Packet, error) {
	if l.sealed() {
		return mcmedia.Packet{}, nil
	}
	return l.media.Own.Speech.Format.Decode(packet)
}

// passSpeech sends a packet of the client's to a listener, in the listener's format.
func (l *leg) passSpeech(listener *leg, speech mcmedia.Packet, packet, protected []byte) error {
	switch to := listener.media.Peer.Speech; {
	case !to.Receives():
	case l.sealed() || to.Format == l.media.Own.Speech.Format:
		// The key protects the packet from end to end.
		listener.media.Speech.Forward(packet, protected)
	default:
		converted, err := to.Format.Encode(speech)
		if err != nil {
			return err
		}
		listener.media.Speech.Send(converted)
	}
	return nil
}
