// Package broadcast is the participating function's use of MBMS (TS 24.379
// clause 14, TS 24.380 clause 10), for one service.
//
// The [Server] keeps one bearer at the BM-SC (bearer.go), announces it to each
// client and learns who hears it (listeners.go). A call asks for a
// [Subchannel] on it, and stops sending by unicast to each client that reports
// that it listens there (subchannel.go).
package broadcast

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/kms"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

const (
	retryInterval = 5 * time.Second
	// generalPort is that of the general purpose subchannel. Groups get those above it.
	generalPort = 20000
)

// Server is the broadcast function of one service. While mbms.enabled is off it
// does nothing.
type Server struct {
	node     *bus.Node
	cfg      *config.Config
	dir      *directory.Directory
	messages *message.Router
	keys     *kms.Server
	socket   *ipstack.UDPSocket
	mb2      *diampeer.Node
	bmsc     *diampeer.Peer

	wanted, busy bool // the operator wants the bearer; a request is under way
	tmgi         ident.TMGI
	timer        *clock.Timer // to the next refresh or retry
	bearer       *bearer

	listeners map[*directory.Client]*listener
	order     []*listener
	lastPort  uint16
}

// bearer is an active MBMS bearer and its keys.
type bearer struct {
	entry netip.AddrPort // at the BM-SC
	ssrc  uint32
	// general protects subchannel control, and control the groups' floor control.
	general, control protection
}

// protection has a nil key while SRTCP is off.
type protection struct {
	mcmedia.Protection
	key *mckey.Key
}

// New returns a server that asks for its bearer once the loop runs.
func New(node *bus.Node, cfg *config.Config, host *ipstack.Stack, dir *directory.Directory, messages *message.Router, keys *kms.Server) (*Server, error) {
	s := &Server{node: node, cfg: cfg, dir: dir, messages: messages, keys: keys, listeners: map[*directory.Client]*listener{}}
	if !cfg.MBMS.Enabled {
		return s, nil
	}
	var err error
	if s.socket, err = host.BindUDP(0, func(netip.AddrPort, []byte) {}); err != nil {
		return nil, fmt.Errorf("MB2-U: %w", err)
	}
	s.mb2 = diampeer.New(node, diampeer.Options{
		Interface: trace.MB2C, Application: diameter.MB2, Address: host.Addr(),
		Identity: diameter.InRealm(dir.Service.String(), cfg.Names.MCDomain),
	})
	s.bmsc, s.wanted = s.mb2.Connect(bus.BMSC), true
	messages.Handle(func(req *message.Request) bool { return req.Body.Find(dir.Service.MBMSUsageType()) != nil }, s.report)
	dir.OnLeave(s.forget)
	node.Loop.Post(s.advance)
	return s, nil
}

// Switch starts or stops the bearer. Without it, all calls go on by unicast.
func (s *Server) Switch(on bool) error {
	if !s.cfg.MBMS.Enabled {
		return errors.New("mbms.enabled is off")
	}
	s.wanted = on
	s.advance()
	return nil
}

func (s *Server) qos() ident.BearerQoS {
	rate := ident.BitRates{Downlink: s.cfg.MBMS.Rate.BitRate()}
	qci := [...]ident.QCI{mcservice.MCPTT: 65, mcservice.MCVideo: 67, mcservice.MCData: 4}[s.dir.Service]
	return ident.BearerQoS{QCI: qci, ARP: ident.ARP{Level: 9, Preemptable: true}, MBR: rate, GBR: rate}
}

// advance takes the next step towards what the operator wants.
func (s *Server) advance() {
	switch {
	case s.busy || s.wanted == (s.bearer != nil):
	case !s.wanted:
		s.withdraw()
		s.request(&diameter.GAR{Bearers: []diameter.BearerRequest{{Action: diameter.StopBearer, TMGI: s.tmgi}}}, func(*diameter.GAA) error { return nil })
	case s.tmgi == ident.TMGI{}:
		s.allocate(diameter.AllocationRequest{New: 1})
	default:
		start := diameter.BearerRequest{Action: diameter.StartBearer, TMGI: s.tmgi, QoS: s.qos(), Areas: s.cfg.Radio.ServiceAreas()}
		s.request(&diameter.GAR{Bearers: []diameter.BearerRequest{start}}, s.activated)
	}
}

// request starts afresh after any failure. The BM-SC frees the old TMGI when it expires.
func (s *Server) request(m *diameter.GAR, answered func(*diameter.GAA) error) {
	s.busy = true
	diampeer.Call(s.bmsc, s.mb2.NewSession(), m, func(answer *diameter.GAA, err error) {
		if s.busy = false; err == nil {
			err = answered(answer)
		}
		if err == nil {
			s.advance()
			return
		}
		s.node.Log.Warn("no MBMS bearer", "service", s.dir.Service, "cause", err, "retry", retryInterval)
		s.withdraw()
		s.timer.Stop()
		s.tmgi, s.timer = ident.TMGI{}, s.node.Loop.After(retryInterval, s.advance)
	})
}

// allocate gets or refreshes the TMGI, and does so again at half its lifetime.
func (s *Server) allocate(request diameter.AllocationRequest) {
	s.request(&diameter.GAR{Allocation: request}, func(answer *diameter.GAA) error {
		granted := answer.Allocation
		if len(granted.TMGIs) == 0 {
			return fmt.Errorf("the BM-SC gives no TMGI, with result %#x", granted.Result)
		}
		s.timer.Stop()
		s.tmgi, s.timer = granted.TMGIs[0], s.node.Loop.After(max(granted.Lifetime.Duration()/2, time.Second), s.refresh)
		return nil
	})
}

func (s *Server) refresh() {
	if s.busy {
		s.timer = s.node.Loop.After(time.Second, s.refresh)
		return
	}
	s.allocate(diameter.AllocationRequest{Refresh: []ident.TMGI{s.tmgi}})
}

func (s *Server) activated(answer *diameter.GAA) error {
	if len(answer.Bearers) != 1 || answer.Bearers[0].Result != diameter.BearerDone {
		return fmt.Errorf("the BM-SC refuses the bearer: %+v", answer.Bearers)
	}
	s.bearer = &bearer{
		entry: netip.AddrPortFrom(answer.Bearers[0].Address, uint16(answer.Bearers[0].Port)), ssrc: s.node.Rand.Uint32(),
		general: s.newProtection(mckey.MSCCK), control: s.newProtection(mckey.MuSiK),
	}
	for _, l := range s.order {
		s.announce(l)
	}
	return nil
}

func (s *Server) newProtection(purpose mckey.Purpose) protection {
	if !s.cfg.Security.SRTCP {
		return protection{Protection: mcmedia.Unprotected{}}
	}
	key := mckey.NewKey(purpose, s.node.Rand)
	return protection{mcmedia.MulticastSRTCP(key, s.dir.Service), &key}
}

// address is the multicast address of all the service's subchannels.
func (s *Server) address() netip.Addr {
	return netip.AddrFrom4([4]byte{239, 0, 0, 1 + byte(s.dir.Service)})
}

// send passes the BM-SC a datagram for a port of the bearer.
func (s *Server) send(port uint16, data []byte) {
	to := netip.AddrPortFrom(s.address(), port)
	s.socket.SendTo(s.bearer.entry, ip.Datagram{Source: s.socket.Addr(), Destination: to, Data: data}.Packet().Marshal())
}

// sendControl also shows a message in clear. Media need not be: the trace has
// them as they came from their sender.
func (s *Server) sendControl(port uint16, protocol trace.Protocol, packet, protected []byte) {
	s.node.Reveal(bus.Clear{
		Interface: trace.MCPTT9, Protocol: protocol, Direction: bus.Sent, Peer: bus.Everyone, Data: packet, Protected: protected,
		Local: s.socket.Addr(), Remote: netip.AddrPortFrom(s.address(), port), Transport: trace.UDP,
	})
	s.send(port, protected)
}
