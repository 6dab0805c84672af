package mcmedia

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// portsPerSession is what a session takes: RTP on an even port, its RTCP on the
// next, floor control on the third, and one spare to keep RTP even. Video puts
// another pair before the control.
const (
	portsPerSession = 4
	portsForVideo   = 2
)

var errControlRemoved = errors.New("floor control cannot be removed from a call")

// Ports hands out the UDP ports of one host's sessions. It goes round its range,
// so that a late packet of one call does not land in the next.
type Ports struct {
	First, Last uint16
	// Service is MCPTT or MCVideo.
	Service mcservice.Service
	// Reveal has the sessions show their packets in clear, as the network's end does.
	Reveal bool

	next int
}

// Session is the media of one SIP session at one end: its sockets, and the
// state of offer and answer (RFC 3264).
type Session struct {
	Speech, Control *Channel
	// Video is nil in an MCPTT session, and VideoOffer is its stream in offers.
	Video      *Channel
	VideoOffer Video
	// Own and Peer are the latest description from each end, nil before it.
	Own, Peer *Description
	// KeyMessage, if set, goes in each offer of this end, and with KeyInAnswer
	// in its answers too.
	KeyMessage  []byte
	KeyInAnswer bool

	service  mcservice.Service
	author   *author
	ice      *agent // nil without ICE
	offering bool   // Own awaits its answer
	sockets  []*ipstack.UDPSocket
}

// Open returns a session on the next free ports of ip.
func (p *Ports) Open(node *bus.Node, ip *ipstack.Stack) (*Session, error) {
	first := int(p.First) + int(p.First)%2
	size := portsPerSession
	if p.Service == mcservice.MCVideo {
		size += portsForVideo
	}
	count := (int(p.Last) + 1 - first) / size
	err := errors.New("the range is empty")
	for range count {
		port := first + p.next*size
		p.next = (p.next + 1) % count
		s := &Session{
			Speech:  &Channel{Protection: Unprotected{}, node: node, iface: trace.MCPTT7, protocol: trace.RTP, reveal: p.Reveal},
			Control: &Channel{Protection: Unprotected{}, node: node, iface: trace.MCPTT4, protocol: trace.RTCP, reveal: p.Reveal},
			service: p.Service,
		}
		if p.Service == mcservice.MCVideo {
			s.Speech.iface, s.Control.iface = trace.MCVideo7, trace.MCVideo4
			s.Video = new(*s.Speech)
		}
		if err = s.bind(ip, uint16(port)); err == nil {
			s.author = newAuthor(ip.Addr(), node.Rand.Uint32())
			return s, nil
		}
		s.Close()
	}
	return nil, fmt.Errorf("no free media port from %d to %d: %w", p.First, p.Last, err)
}

func (s *Session) bind(ip *ipstack.Stack, port uint16) error {
	// Nothing here acts on reception reports, but a peer may send them.
	ignore := func(netip.AddrPort, []byte) {}
	inputs := []func(netip.AddrPort, []byte){s.Speech.input, ignore}
	if s.Video != nil {
		inputs = append(inputs, s.Video.input, ignore)
	}
	for i, input := range append(inputs, s.Control.input) {
		socket, err := ip.BindUDP(port+uint16(i), s.divertSTUN(port+uint16(i), input))
		if err != nil {
			return err
		}
		s.sockets = append(s.sockets, socket)
	}
	for i, c := range s.channels() {
		c.socket = s.sockets[2*i]
	}
	return nil
}

// Close frees the ports. The channels send nothing afterwards.
func (s *Session) Close() {
	if s.ice != nil {
		s.ice.stop()
	}
	for _, socket := range s.sockets {
		socket.Close()
	}
	s.sockets = nil
	for _, c := range s.channels() {
		c.remote = netip.AddrPort{}
	}
}

// Offer returns an offer. It fills in the addresses; control is nil for a
// session without floor control.
func (s *Session) Offer(speech Speech, control *Control) []byte {
	s.describe(speech, s.VideoOffer, control)
	s.Own.KeyMessage, s.offering = s.KeyMessage, true
	return s.author.offer(s.Own)
}

// Accept takes the message that holds the answer to this end's offer.
func (s *Session) Accept(m *sipmsg.Message) error {
	body, _ := m.Content(sdp.ContentType)
	answer, err := ParseFor(s.service, body)
	switch {
	case err != nil:
		return err
	case answer.Speech.Secure != s.Own.Speech.Secure:
		return errors.New("the answer does not keep the offer's RTP profile")
	case answer.Speech.Format.Packing != s.Own.Speech.Format.Packing:
		return errors.New("the answer does not keep the offer's octet-align")
	case s.Control.remote.IsValid() && answer.Control == nil:
		return errControlRemoved
	}
	s.connect(answer)
	return nil
}

// Answer returns the answer to offer. A nil control refuses floor control.
func (s *Session) Answer(offer *Description, control *Control) []byte {
	var video Video
	if offer.Video != nil {
		video = offer.Video.answer()
	}
	s.describe(offer.Speech.answer(), video, control)
	if s.KeyInAnswer {
		s.Own.KeyMessage = s.KeyMessage
	}
	s.connect(offer)
	return s.author.answer(offer, s.Own)
}

// Reoffer returns the offer of a re-INVITE that leaves the streams as they are,
// and may ask for the floor.
func (s *Session) Reoffer(implicitRequest bool) []byte {
	control := s.steadyControl()
	if control != nil {
		control.ImplicitRequest = implicitRequest
	}
	return s.Offer(s.Own.Speech, control)
}

// Withdraw forgets an offer that the peer has refused.
func (s *Session) Withdraw() { s.offering = false }

func (s *Session) steadyControl() *Control {
	if s.Own.Control == nil {
		return nil
	}
	control := *s.Own.Control
	control.Granted, control.ImplicitRequest, control.SSRC = false, false, nil
	return &control
}

// Change returns the offer in a re-INVITE or UPDATE, or nil if it has none. The
// peer may move its streams or put them on hold, but not change their protection
// or whether there is floor control.
func (s *Session) Change(req *sipmsg.Message) (*Description, error) {
	body, _ := req.Content(sdp.ContentType)
	if len(body) == 0 {
		return nil, nil
	}
	offer, err := ParseFor(s.service, body)
	switch {
	case err != nil:
		return nil, err
	case offer.Speech.Secure != s.Own.Speech.Secure:
		return nil, errors.New("the RTP profile cannot change during a call")
	case s.Own.Control != nil && offer.Control == nil:
		return nil, errControlRemoved
	}
	return offer, nil
}

// Update returns the SDP of the 200 (OK) to a re-INVITE or UPDATE: an answer
// or, if req has no offer, an offer.
func (s *Session) Update(req *sipmsg.Message) ([]byte, error) {
	offer, err := s.Change(req)
	switch {
	case err != nil:
		return nil, err
	case offer == nil:
		return s.Reoffer(false), nil
	}
	return s.Answer(offer, s.steadyControl()), nil
}

// Confirm takes the ACK of a re-INVITE, which holds the answer if
// [Session.Update] made an offer.
func (s *Session) Confirm(ack *sipmsg.Message) error {
	if !s.offering {
		return nil
	}
	return s.Accept(ack)
}

func (s *Session) describe(speech Speech, video Video, control *Control) {
	speech.Addr = s.Speech.socket.Addr()
	if control != nil {
		control.Addr = s.Control.socket.Addr()
	}
	s.Own = &Description{Speech: speech, Control: control}
	if s.Video != nil {
		video.Addr, video.secure = s.Video.socket.Addr(), speech.Secure
		s.Own.Video = &video
	}
}

func (s *Session) connect(peer *Description) {
	s.Peer, s.Speech.remote, s.offering = peer, peer.Speech.Addr, false
	if s.Video != nil {
		s.Video.remote = peer.Video.Addr
	}
	if peer.Control == nil {
		s.Own.Control = nil
	} else if s.Own.Control != nil {
		s.Control.remote = peer.Control.Addr
	}
	if s.ice != nil {
		s.ice.connect(peer.parsed)
	}
}

// channels returns them in the order of their ports.
func (s *Session) channels() []*Channel {
	if s.Video != nil {
		return []*Channel{s.Speech, s.Video, s.Control}
	}
	return []*Channel{s.Speech, s.Control}
}

// OnFloor has receive get the floor control messages that arrive.
func (s *Session) OnFloor(receive func(*floor.Message) error) {
	s.Control.Receive = func(packet, _ []byte) error {
		m, err := floor.Decode(packet)
		switch {
		case errors.Is(err, floor.ErrNoAPP):
			return nil
		case err != nil:
			return err
		}
		return receive(m)
	}
}
