package mcmedia

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pion/stun/v3"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

// The retransmission of a check (RFC 5389 clause 7.2.1).
const (
	checkTimeout  = 500 * time.Millisecond
	checkAttempts = 7
)

// The type preferences of RFC 5245 clause 4.1.2.2.
const (
	hostPreference      = 126
	reflexivePreference = 110
)

// iceCredentials are one end's ice-ufrag and ice-pwd.
type iceCredentials struct{ ufrag, password string }

// agent is one end's ICE (RFC 5245), with one host candidate for each component.
// A lite agent answers checks. A full one also makes them, and nominates at once,
// as there is only one pair to choose.
type agent struct {
	node       *bus.Node
	session    *Session
	lite       bool
	own, peer  iceCredentials
	lines      []sdp.Media // as last described
	tieBreaker []byte

	checks []*check // that await their response
	done   func(error)
	// nominated is where the peer's checks came from, by local socket. Behind a
	// NAT that is not the address in its SDP.
	nominated map[*ipstack.UDPSocket]netip.AddrPort
}

type check struct {
	request *stun.Message
	socket  *ipstack.UDPSocket
	to      netip.AddrPort
	timer   *clock.Timer
}

// UseICE has the session's descriptions carry candidates, and its sockets answer
// connectivity checks, as those of a pre-established session do.
func (s *Session) UseICE(lite bool) {
	node := s.Speech.node
	s.ice = &agent{
		node: node, session: s, lite: lite, own: iceCredentials{node.Rand.Hex(4), node.Rand.Hex(16)},
		tieBreaker: node.Rand.Bytes(8), nominated: map[*ipstack.UDPSocket]netip.AddrPort{},
	}
	s.author.amend = s.ice.describe
}

// components is how many a stream has: RTP has RTCP on the next port.
func components(m *sdp.Media) uint16 {
	switch {
	case m.Port == 0:
		return 0
	case strings.HasPrefix(m.Proto, "RTP/"):
		return 2
	}
	return 1
}

func candidatePriority(preference uint32, component uint16) uint32 {
	return preference<<24 | 0xffff<<8 | uint32(256-component)
}

// describe adds the ICE lines. The foundations are those of TS 36.579-1 Table 5.5.3.1.2-1.
func (a *agent) describe(d *sdp.Session) {
	if a.lite {
		d.Attributes = append(d.Attributes, sdp.Attribute{Name: "ice-lite"})
	}
	d.Attributes = append(d.Attributes, sdp.Attribute{Name: "ice-ufrag", Value: a.own.ufrag}, sdp.Attribute{Name: "ice-pwd", Value: a.own.password})
	for i := range d.Media {
		m, foundation := &d.Media[i], 1234
		switch m.Type {
		case "video":
			foundation = 2345
		case "application":
			foundation = 4321
		}
		for n := range components(m) {
			value := fmt.Sprintf("%d %d UDP %d %s %d typ host", foundation, n+1, candidatePriority(hostPreference, n+1), m.Connection.Host, m.Port+n)
			m.Attributes = append(m.Attributes, sdp.Attribute{Name: "candidate", Value: value})
		}
	}
	a.lines = d.Media
}

// credentialsIn returns those of the first stream, which may inherit the session's.
func credentialsIn(d *sdp.Session) (c iceCredentials) {
	for _, attribute := range slices.Concat(d.Attributes, d.Media[0].Attributes) {
		switch attribute.Name {
		case "ice-ufrag":
			c.ufrag = attribute.Value
		case "ice-pwd":
			c.password = attribute.Value
		}
	}
	return c
}

// connect takes a new description of the peer. New credentials restart ICE.
func (a *agent) connect(peer *sdp.Session) {
	if credentials := credentialsIn(peer); credentials != a.peer {
		a.peer = credentials
		clear(a.nominated)
	}
	a.steer()
}

// steer points the channels at the nominated addresses.
func (a *agent) steer() {
	for _, c := range a.session.channels() {
		if to, ok := a.nominated[c.socket]; ok {
			c.remote = to
		}
	}
}

// CheckConnectivity checks each component against the peer's default candidate,
// and calls done once. A peer that gives no credentials cannot be checked, and
// is taken to be reachable.
func (s *Session) CheckConnectivity(done func(error)) {
	a, peer := s.ice, s.Peer.parsed
	a.done = done
	for i := 0; i < min(len(a.lines), len(peer.Media)) && a.peer.password != ""; i++ {
		to, _ := peer.Endpoint(&peer.Media[i])
		for n := range min(components(&a.lines[i]), components(&peer.Media[i])) {
			if socket := s.socketAt(a.lines[i].Port + n); socket != nil {
				a.start(socket, netip.AddrPortFrom(to.Addr(), to.Port()+n), n+1)
			}
		}
	}
	if len(a.checks) == 0 {
		done(nil)
	}
}

func (a *agent) start(socket *ipstack.UDPSocket, to netip.AddrPort, component uint16) {
	p := candidatePriority(reflexivePreference, component)
	c := &check{socket: socket, to: to, request: stun.MustBuild(
		stun.NewTransactionIDSetter([stun.TransactionIDSize]byte(a.node.Rand.Bytes(stun.TransactionIDSize))), stun.BindingRequest,
		stun.NewUsername(a.peer.ufrag[:min(len(a.peer.ufrag), maxUfrag)]+":"+a.own.ufrag),
		stun.RawAttribute{Type: stun.AttrPriority, Value: []byte{byte(p >> 24), byte(p >> 16), byte(p >> 8), byte(p)}},
		stun.RawAttribute{Type: stun.AttrICEControlling, Value: a.tieBreaker},
		stun.RawAttribute{Type: stun.AttrUseCandidate},
		stun.NewShortTermIntegrity(a.peer.password), stun.Fingerprint,
	)}
	a.checks = append(a.checks, c)
	a.transmit(c, 0)
}

// maxUfrag is the longest ice-ufrag (RFC 5245 clause 15.4).
const maxUfrag = 256

func (a *agent) transmit(c *check, sent int) {
	if sent == checkAttempts {
		a.finish(fmt.Errorf("no answer to the connectivity check from %v", c.to))
		return
	}
	c.socket.SendTo(c.to, c.request.Raw)
	c.timer = a.node.Loop.After(checkTimeout<<min(sent, 4), func() { a.transmit(c, sent+1) })
}

func (a *agent) finish(err error) {
	a.stop()
	a.done(err)
}

func (a *agent) stop() {
	for _, c := range a.checks {
		c.timer.Stop()
	}
	a.checks = nil
}

// input takes a STUN message. Indications only keep a NAT open.
func (a *agent) input(socket *ipstack.UDPSocket, from netip.AddrPort, data []byte) error {
	m := &stun.Message{}
	if err := stun.Decode(data, m); err != nil {
		return err
	}
	switch m.Type {
	case stun.BindingRequest:
		return a.respond(socket, from, m)
	case stun.BindingSuccess, stun.BindingError:
		return a.conclude(from, m)
	}
	return nil
}

// respond is RFC 5245 clause 7.2, with the errors of RFC 5389 clause 10.1.2.
func (a *agent) respond(socket *ipstack.UDPSocket, from netip.AddrPort, m *stun.Message) error {
	if err := stun.Fingerprint.Check(m); err != nil {
		return fmt.Errorf("STUN fingerprint: %w", err)
	}
	refuse := func(code stun.ErrorCode, why string) error {
		socket.SendTo(from, stun.MustBuild(m, stun.BindingError, code, stun.Fingerprint).Raw)
		return errors.New("a connectivity check " + why)
	}
	var username stun.Username
	integrity := stun.NewShortTermIntegrity(a.own.password)
	switch {
	case username.GetFrom(m) != nil || !m.Contains(stun.AttrMessageIntegrity):
		return refuse(stun.CodeBadRequest, "has no credentials")
	case !strings.HasPrefix(username.String(), a.own.ufrag+":") || integrity.Check(m) != nil:
		return refuse(stun.CodeUnauthorized, "has wrong credentials")
	}
	mapped := &stun.XORMappedAddress{IP: from.Addr().AsSlice(), Port: int(from.Port())}
	socket.SendTo(from, stun.MustBuild(m, stun.BindingSuccess, mapped, integrity, stun.Fingerprint).Raw)
	if m.Contains(stun.AttrUseCandidate) {
		a.nominated[socket] = from
		a.steer()
	}
	return nil
}

// conclude takes a response (RFC 5245 clause 7.1.3).
func (a *agent) conclude(from netip.AddrPort, m *stun.Message) error {
	i := slices.IndexFunc(a.checks, func(c *check) bool { return c.request.TransactionID == m.TransactionID && c.to == from })
	if i < 0 {
		return nil // it answers a retransmission
	}
	if m.Type == stun.BindingError {
		a.finish(fmt.Errorf("%v has refused the connectivity check", from))
		return nil
	}
	if err := stun.NewShortTermIntegrity(a.peer.password).Check(m); err != nil {
		return fmt.Errorf("STUN response: %w", err)
	}
	a.checks[i].timer.Stop()
	if a.checks = slices.Delete(a.checks, i, i+1); len(a.checks) == 0 {
		a.finish(nil)
	}
	return nil
}

func (s *Session) socketAt(port uint16) *ipstack.UDPSocket {
	for _, socket := range s.sockets {
		if socket.Addr().Port() == port {
			return socket
		}
	}
	return nil
}

// divertSTUN returns the input of the socket at port, which passes all else to
// input. STUN starts with two zero bits, and RTP and RTCP do not (RFC 7983).
func (s *Session) divertSTUN(port uint16, input func(netip.AddrPort, []byte)) func(netip.AddrPort, []byte) {
	return func(from netip.AddrPort, data []byte) {
		if s.ice == nil || !stun.IsMessage(data) || data[0]>>6 != 0 {
			input(from, data)
		} else if err := s.ice.input(s.socketAt(port), from, data); err != nil {
			s.Control.Discard(err)
		}
	}
}
