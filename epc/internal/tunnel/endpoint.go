// Package tunnel is what the SGW and the PGW share of GTP: tables of TEIDs, and
// a GTP-U socket that sorts packets by tunnel and answers for the path.
package tunnel

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

// Endpoint is a gateway's GTP-U socket.
type Endpoint struct {
	node    *bus.Node
	socket  *bus.UDPSocket
	inbound Table[func(packet []byte)]
	// outbound holds what to do when a peer reports its end unknown. The keys
	// have no interface type, since an error indication has none.
	outbound map[gtpv2.FTEID]*Sender
}

// Listen opens port 2152 of addr.
func Listen(node *bus.Node, addr netip.Addr) (*Endpoint, error) {
	e := &Endpoint{node: node, inbound: Table[func([]byte)]{}, outbound: map[gtpv2.FTEID]*Sender{}}
	var err error
	e.socket, err = node.BindUDP(netip.AddrPortFrom(addr, gtpu.Port), e.receive)
	return e, err
}

// Open returns a new local tunnel end, whose packets go to receive.
func (e *Endpoint) Open(iface gtpv2.Interface, receive func(packet []byte)) gtpv2.FTEID {
	return gtpv2.FTEID{Interface: iface, TEID: e.inbound.Add(e.node.Rand, receive), Addr: e.socket.Addr().Addr()}
}

// drainTime covers the packets that are under way when a tunnel closes. They are
// nobody's fault, and get no error indication.
const drainTime = 2 * time.Second

// Close frees a local tunnel end.
func (e *Endpoint) Close(local gtpv2.FTEID) {
	e.inbound[local.TEID] = func([]byte) {}
	e.node.Loop.After(drainTime, func() { delete(e.inbound, local.TEID) })
}

// Sender is the way to a peer's tunnel end. A nil *Sender is a closed one.
type Sender struct {
	endpoint *Endpoint
	remote   gtpv2.FTEID
	lost     func()
}

// Connect returns the way to remote, or nil if that is absent. If the peer
// answers a packet with an error indication, lost is called.
func (e *Endpoint) Connect(remote gtpv2.FTEID, lost func()) *Sender {
	if !remote.IsValid() {
		return nil
	}
	s := &Sender{endpoint: e, remote: gtpv2.FTEID{TEID: remote.TEID, Addr: remote.Addr}, lost: lost}
	e.outbound[s.remote] = s
	return s
}

// Send tunnels one IP packet. On a closed sender it does nothing.
func (s *Sender) Send(packet []byte) {
	if s != nil {
		s.endpoint.socket.SendTo(netip.AddrPortFrom(s.remote.Addr, gtpu.Port), gtpu.Encapsulate(s.remote.TEID, packet))
	}
}

// LeaveFor tells the peer that no more packets will come, if they are to go to
// another tunnel end (TS 29.281 clause 7.3.2). A target eNB waits for that, so as
// to deliver forwarded packets first.
func (s *Sender) LeaveFor(next gtpv2.FTEID) {
	if s != nil && (next.TEID != s.remote.TEID || next.Addr != s.remote.Addr) {
		s.endpoint.socket.SendTo(netip.AddrPortFrom(s.remote.Addr, gtpu.Port), gtpu.Message{Type: gtpu.EndMarker, TEID: s.remote.TEID}.Encode())
	}
}

// Close stops listening for error indications.
func (s *Sender) Close() {
	// The peer may already have given the TEID to another bearer.
	if s != nil && s.endpoint.outbound[s.remote] == s {
		delete(s.endpoint.outbound, s.remote)
	}
}

func (e *Endpoint) receive(from netip.AddrPort, data []byte) {
	m, err := gtpu.Decode(data)
	peer := netip.AddrPortFrom(from.Addr(), gtpu.Port)
	switch {
	case err != nil:
		e.drop(from, err.Error())
	case m.Incomprehensible():
		e.drop(from, "unsupported extension header")
		e.socket.SendTo(peer, gtpu.NewSupportedExtensionHeaders().Encode())
	case m.Type == gtpu.GPDU:
		if receive := e.inbound[m.TEID]; receive != nil {
			receive(m.Payload)
			return
		}
		e.drop(from, "unknown TEID "+m.TEID.String())
		if m.TEID != 0 {
			e.socket.SendTo(peer, gtpu.NewErrorIndication(m.TEID, e.socket.Addr().Addr()).Encode())
		}
	case m.Type == gtpu.EchoRequest:
		e.socket.SendTo(from, gtpu.NewEchoResponse(m).Encode())
	case m.Type == gtpu.ErrorIndication:
		e.errorIndication(from, m)
	case m.Type != gtpu.EndMarker && m.Type != gtpu.EchoResponse && m.Type != gtpu.SupportedExtensionHeaders:
		e.drop(from, fmt.Sprintf("unexpected message type %d", m.Type))
	}
}

func (e *Endpoint) errorIndication(from netip.AddrPort, m gtpu.Message) {
	teid, addr, err := m.FailedTunnel()
	if err != nil {
		e.drop(from, err.Error())
		return
	}
	// An indication that crossed the tunnel's release needs nothing done.
	if s := e.outbound[gtpv2.FTEID{TEID: teid, Addr: addr}]; s != nil {
		e.node.Log.Warn("the peer has lost a GTP-U tunnel", "peer", from, "teid", teid)
		s.Close()
		s.lost()
	}
}

func (e *Endpoint) drop(from netip.AddrPort, cause string) {
	e.node.Log.Warn("dropped a GTP-U message", "peer", from, "cause", cause)
}
