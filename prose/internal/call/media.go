package call

import (
	"math/bits"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/speech"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/video"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/arbitration"
	"github.com/mcxemu/mcxemu/prose/internal/direct"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// Recording is the latest minute of a user's media.
type Recording struct {
	Spoken, Heard []amrwb.Frame
	Filmed, Seen  []h264.Unit
}

func record[T any](kept []T, most int, more ...T) []T {
	kept = append(kept, more...)
	return kept[max(0, len(kept)-most):]
}

const maxSpeechFrames = int(time.Minute / amrwb.FrameDuration)

// media is the streams and the floor control of one call.
type media struct {
	client *Client
	peer   description
	// group is nil in a private call.
	group   *direct.Group
	floor   *arbitration.Participant
	sockets []*ipstack.UDPSocket
	faults  uint

	// The timestamps run on through silence, from epoch.
	epoch      time.Time
	sequence   uint16
	sendSpeech func([]byte)
	speaking   *clock.Timer
	video      videoStream
}

// keys is the protection of a call's streams.
type keys struct {
	rtp  func() mcmedia.Protection
	rtcp mcmedia.Protection
}

func (c *Client) keysFrom(key *mckey.Key, rtp func() mcmedia.Protection) keys {
	k := keys{func() mcmedia.Protection { return mcmedia.Unprotected{} }, mcmedia.Unprotected{}}
	if key != nil && c.Config.Security.SRTP {
		k.rtp = rtp
	}
	if key != nil && c.Config.Security.SRTCP {
		k.rtcp = mcmedia.ControlSRTCP(*key)
	}
	return k
}

func (c *Client) openGroupMedia(g *direct.Group, body []byte) error {
	srtp := mcmedia.GroupSRTP
	if c.service == mcservice.MCVideo {
		srtp = mcmedia.VideoGroupSRTP
	}
	return c.openMedia(g, g.Address, body, c.keysFrom(&g.GMK, func() mcmedia.Protection { return srtp(g.GMK, c.id) }))
}

func (c *Client) openPrivateMedia(peer netip.Addr, body []byte, pck *mckey.Key, caller bool) error {
	own, other := mckey.MCPTTInitiator, mckey.MCPTTReceiver
	if c.service == mcservice.MCVideo {
		own, other = mckey.MCVideoInitiator, mckey.MCVideoReceiver
	}
	if !caller {
		own, other = other, own
	}
	return c.openMedia(nil, peer, body, c.keysFrom(pck, func() mcmedia.Protection { return mcmedia.PrivateSRTP(*pck, own, other) }))
}

func (c *Client) openMedia(g *direct.Group, address netip.Addr, body []byte, k keys) error {
	peer, err := c.parse(body, address)
	if err != nil {
		return err
	}
	m := &media{client: c, peer: peer, group: g, epoch: c.Node.Loop.Now(), sequence: uint16(c.Node.Rand.Uint32())}
	m.floor = &arbitration.Participant{
		Loop: c.Node.Loop, Settings: &c.Config.ProSe, User: c.id, SSRC: max(c.Node.Rand.Uint32(), 1), Talk: m.talk, Tell: m.tell,
	}
	if err := m.bindAll(k); err != nil {
		m.close()
		return err
	}
	c.media = m
	return nil
}

func (m *media) bindAll(k keys) (err error) {
	own := m.client.own()
	if m.sendSpeech, err = m.bind(own.speech, m.peer.speech, trace.RTP, k.rtp(), m.hear); err != nil {
		return err
	}
	if m.peer.video.port != 0 {
		if m.video.send, err = m.bind(own.video, m.peer.video, trace.RTP, k.rtp(), m.see); err != nil {
			return err
		}
	}
	sendControl, err := m.bind(own.control, m.peer.control, trace.RTCP, k.rtcp, m.controlled)
	m.floor.Send = func(message *floor.Message) {
		if packet, err := encodeControl(m.client.service, message); err != nil {
			m.discard(err)
		} else {
			sendControl(packet)
		}
	}
	return err
}

// bind opens one stream, and returns the function that sends on it.
func (m *media) bind(own, peer line, protocol trace.Protocol, protection mcmedia.Protection, receive func([]byte) error) (func([]byte), error) {
	input := func(from netip.AddrPort, protected []byte) {
		if m.group == nil && from.Addr() != m.peer.address {
			return
		}
		packet, err := protection.Unprotect(protected)
		if err == nil {
			err = receive(packet)
		}
		if err != nil {
			m.discard(err)
		}
	}
	if m.group != nil {
		socket, err := m.group.IP.BindUDP(peer.port, input)
		if err != nil {
			return nil, err
		}
		m.sockets = append(m.sockets, socket)
	}
	socket, err := m.client.Device.IP.BindUDP(own.port, input)
	if err != nil {
		return nil, err
	}
	m.sockets = append(m.sockets, socket)
	shown := bus.Clear{
		Interface: trace.PC5, Protocol: protocol, Direction: bus.Sent, Transport: trace.UDP,
		Local: socket.Addr(), Remote: netip.AddrPortFrom(m.peer.address, peer.port),
	}
	if m.group != nil {
		shown.Peer = bus.Everyone
	}
	return func(packet []byte) {
		var err error
		if shown.Protected, err = protection.Protect(packet); err != nil {
			m.discard(err)
			return
		}
		socket.SendTo(shown.Remote, shown.Protected)
		shown.Data = packet
		m.client.Node.Reveal(shown)
	}, nil
}

// discard logs the 1st, 2nd, 4th, 8th and so on of a stream's faulty packets.
func (m *media) discard(cause error) {
	if m.faults++; bits.OnesCount(m.faults) == 1 {
		m.client.Node.Log.Warn("off-network media packet discarded", "cause", cause, "count", m.faults)
	}
}

func (m *media) close() {
	m.floor.Tell = func(notice.Kind, string, string) {}
	m.floor.Close()
	for _, socket := range m.sockets {
		socket.Close()
	}
}

func (m *media) tell(kind notice.Kind, party, detail string) {
	n := notice.Notice{Kind: kind, Party: party, Detail: detail}
	if m.group != nil {
		n.Group = m.group.IDs.Of(m.client.service)
	}
	m.client.Tell(n)
}

// setType gives floor control the type of the call. The user who has raised it
// outranks every configured priority.
func (m *media) setType(t monp.CallType, raisedByUser bool) {
	normal := m.client.User.OffNetwork.Priority
	raised := normal
	switch m.floor.Indicator = floor.NormalCall; t {
	case monp.BroadcastGroupCall:
		m.floor.Indicator = floor.BroadcastCall
	case monp.ImminentPerilGroupCall:
		m.floor.Indicator, raised = floor.ImminentPerilCall, 254
	case monp.EmergencyGroupCall, monp.EmergencyPrivateCall:
		m.floor.Indicator, raised = floor.EmergencyCall, 255
	}
	if m.floor.Priority = normal; raisedByUser {
		m.floor.Priority = raised
	}
}

func (m *media) controlled(packet []byte) error {
	message, err := decodeControl(m.client.service, packet)
	if message != nil {
		m.floor.Receive(message)
	}
	return err
}

func (m *media) talk(on bool) {
	start := m.client.Node.Loop.Now().Add(amrwb.FrameDuration)
	if m.speaking.Stop(); on {
		m.speak(speech.Clip(), 0, start)
	}
	if m.video.filming.Stop(); on && m.video.send != nil {
		m.film(video.Clip(), 0, start)
	}
}

func (l line) format() mcmedia.Format {
	return mcmedia.Format{PayloadType: l.payloadType, Packing: l.packing}
}

// speak sends frame n of a burst at a fixed time, and so on.
func (m *media) speak(clip []amrwb.Frame, n int, due time.Time) {
	m.speaking = m.client.Node.Loop.At(due, func() {
		frame := clip[n%len(clip)]
		m.sequence++
		packet, err := m.peer.speech.format().Encode(mcmedia.Packet{
			SSRC: m.audioSSRC(m.floor.SSRC), Sequence: m.sequence, Marker: n == 0, Frames: []amrwb.Frame{frame},
			Timestamp: uint32(due.Sub(m.epoch)/amrwb.FrameDuration) * amrwb.FrameTicks,
		})
		if err != nil {
			m.discard(err)
			return
		}
		r := &m.client.Recording
		r.Spoken = record(r.Spoken, maxSpeechFrames, frame)
		m.sendSpeech(packet)
		m.speak(clip, n+1, due.Add(amrwb.FrameDuration))
	})
}

// incoming returns the description that received media follows.
func (m *media) incoming() description {
	if m.group == nil {
		return m.client.own()
	}
	return m.peer
}

func (m *media) hear(packet []byte) error {
	p, err := m.incoming().speech.format().Decode(packet)
	if r := &m.client.Recording; err == nil && m.floor.Media(m.audioSSRC(p.SSRC)) {
		r.Heard = record(r.Heard, maxSpeechFrames, p.Frames...)
	}
	return err
}
