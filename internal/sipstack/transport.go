package sipstack

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Flow is the way between two transport addresses, seen from this node.
type Flow struct {
	Transport     sipmsg.Transport
	Local, Remote netip.AddrPort // for TCP, local port 0 is any
}

func compareFlows(a, b Flow) int {
	return cmp.Or(a.Local.Compare(b.Local), a.Remote.Compare(b.Remote))
}

// Hop is the flow for a request, and the sent-by of its Via.
type Hop struct {
	Flow
	ViaHost string
	ViaPort uint16 // 0 for none
	// Fallback, if set, carries a request whose connection fails (RFC 3261 clause 18.1.1).
	Fallback *Flow
}

// PlainHop is the hop of a node that listens at local and has no port rules to keep.
func PlainHop(transport sipmsg.Transport, local, remote netip.AddrPort) Hop {
	hop := Hop{Flow: Flow{transport, local, remote}, ViaHost: local.Addr().String(), ViaPort: local.Port()}
	if transport == sipmsg.TCP {
		hop.Local = netip.AddrPortFrom(local.Addr(), 0)
	}
	return hop
}

// port is a local port on which the stack sends and takes datagrams.
type port struct {
	socket   *ipstack.UDPSocket
	listener *ipstack.Listener // nil for a client port
	second   *port             // the same port at the second address
}

// AddAddress gives a stack that has no ports yet a second address, of the other IP version.
func (s *Stack) AddAddress(ip *ipstack.Stack) { s.second = ip }

// IPFor returns the IP stack that reaches a peer.
func (s *Stack) IPFor(peer netip.Addr) *ipstack.Stack {
	if s.second != nil && s.second.Addr().Is6() == peer.Is6() {
		return s.second
	}
	return s.ip
}

// stream is a TCP connection.
type stream struct {
	conn   *ipstack.Conn
	flow   Flow
	key    Flow // as it was asked for, perhaps without a local port
	framer sipmsg.Framer
	// waiting holds the requests that would be lost with the connection.
	waiting []*clientTx
}

// Listen takes SIP over UDP and TCP on a port.
func (s *Stack) Listen(number uint16) error {
	err := s.Bind(number)
	for p := s.ports[number]; p != nil && err == nil; p = p.second {
		p.listener, err = s.IPFor(p.socket.Addr().Addr()).ListenTCP(number, s.acceptConnection)
	}
	return err
}

func (s *Stack) acceptConnection(conn *ipstack.Conn) {
	flow := Flow{sipmsg.TCP, conn.Local(), conn.Remote()}
	if peer := flow.Remote.Addr(); s.isUntrusted(peer) && len(s.peerStreams[peer]) >= maxPeerConnections {
		oldest := s.peerStreams[peer][0].flow
		s.node.Log.Warn("SIP connection reset", "peer", oldest.Remote, "cause", "the peer has too many")
		s.Abort(oldest)
	}
	s.adopt(flow, conn)
}

// Bind opens a client port: one that has UDP, and that TCP can connect from.
func (s *Stack) Bind(number uint16) error {
	p, err := s.bind(s.ip, number)
	if err != nil {
		return err
	}
	s.ports[number] = p
	if s.second != nil {
		p.second, err = s.bind(s.second, number)
	}
	return err
}

func (s *Stack) bind(ip *ipstack.Stack, number uint16) (*port, error) {
	local := netip.AddrPortFrom(ip.Addr(), number)
	socket, err := ip.BindUDP(number, func(from netip.AddrPort, data []byte) {
		if len(bytes.Trim(data, "\r\n\x00")) > 0 { // or it is a keep-alive
			s.receive(Flow{sipmsg.UDP, local, from}, data)
		}
	})
	if err != nil {
		return nil, err
	}
	return &port{socket: socket}, nil
}

// Unbind closes a port. Its connections go on.
func (s *Stack) Unbind(number uint16) {
	for p := s.ports[number]; p != nil; p = p.second {
		p.socket.Close()
		if p.listener != nil {
			p.listener.Close()
		}
	}
	delete(s.ports, number)
}

// Disconnect closes, in order, the TCP connection of a flow if there is one.
func (s *Stack) Disconnect(flow Flow) {
	if st := s.streams[flow]; st != nil {
		st.conn.Close()
		s.forget(st, ipstack.ErrClosed)
	}
}

// Abort resets the TCP connection of a flow if there is one.
func (s *Stack) Abort(flow Flow) {
	if st := s.streams[flow]; st != nil {
		st.conn.Abort()
		s.forget(st, ipstack.ErrClosed)
	}
}

// Connections returns the flows of the TCP connections with a peer.
func (s *Stack) Connections(peer netip.Addr) []Flow {
	var flows []Flow
	for _, st := range s.peerStreams[peer] {
		flows = append(flows, st.flow)
	}
	return flows
}

func (s *Stack) adopt(key Flow, conn *ipstack.Conn) *stream {
	s.Abort(key)
	st := &stream{conn: conn, key: key, flow: Flow{sipmsg.TCP, conn.Local(), conn.Remote()}}
	s.streams[st.key], s.streams[st.flow] = st, st
	peer := key.Remote.Addr()
	s.peerStreams[peer] = append(s.peerStreams[peer], st)
	conn.OnClose = func(err error) { s.forget(st, cmp.Or(err, ipstack.ErrClosed)) }
	conn.OnData = func(data []byte) {
		st.framer.Write(data)
		for s.streams[st.flow] == st {
			message, err := st.framer.Next()
			if err != nil {
				s.drop(st.flow, fmt.Errorf("closing the connection: %w", err))
				s.Disconnect(st.flow)
			}
			if message == nil {
				return
			}
			s.receive(st.flow, message)
		}
	}
	return st
}

// forget fails the requests that went on a connection and have had no response.
func (s *Stack) forget(st *stream, cause error) {
	if s.streams[st.flow] != st {
		return
	}
	delete(s.streams, st.key)
	delete(s.streams, st.flow)
	peer := st.flow.Remote.Addr()
	if s.peerStreams[peer] = slices.DeleteFunc(s.peerStreams[peer], func(other *stream) bool { return other == st }); len(s.peerStreams[peer]) == 0 {
		delete(s.peerStreams, peer)
	}
	for _, tx := range st.waiting {
		tx.transportFailed(cause)
	}
}

// send returns the connection that the message went on, which is nil for UDP.
func (s *Stack) send(flow Flow, data []byte) (*stream, error) {
	if s.closed {
		return nil, ipstack.ErrClosed
	}
	if s.Tamper != nil {
		if data = s.Tamper(bytes.Clone(data)); data == nil {
			return nil, nil
		}
	}
	if flow.Transport == sipmsg.UDP {
		return nil, s.sendDatagram(flow, data)
	}
	st := s.streams[flow]
	if st == nil {
		conn, err := s.IPFor(flow.Remote.Addr()).DialTCP(flow.Local.Port(), flow.Remote)
		if err != nil {
			return nil, err
		}
		st = s.adopt(flow, conn)
	}
	s.observeSent(st.flow, data)
	st.conn.Write(data)
	return st, nil
}

func (s *Stack) sendDatagram(flow Flow, data []byte) error {
	p := s.ports[flow.Local.Port()]
	switch {
	case p == nil:
		return fmt.Errorf("UDP port %d is not open", flow.Local.Port())
	case len(data) > ip.MaxUDPPayload:
		return errors.New("the message is too long for UDP")
	case p.second != nil && p.second.socket.Addr() == flow.Local:
		p = p.second
	}
	s.observeSent(flow, data)
	p.socket.SendTo(flow.Remote, data)
	return nil
}

func (s *Stack) observeSent(flow Flow, data []byte) {
	if s.Observe != nil {
		s.Observe(flow, bus.Sent, data)
	}
}

// Close stops the stack without a SIP message, for when its IP address has gone.
// Open requests get 503, sessions end as [Lost], and subscriptions are dropped.
func (s *Stack) Close() {
	s.closed = true
	for _, flow := range slices.SortedFunc(maps.Keys(s.streams), compareFlows) {
		s.Abort(flow)
	}
	for number := range s.ports {
		s.Unbind(number)
	}
	for _, key := range slices.SortedFunc(maps.Keys(s.dialogs), func(a, b dialogKey) int { return cmp.Compare(a.localTag, b.localTag) }) {
		if d := s.dialogs[key]; d != nil {
			d.usage.abandon()
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(s.clients), func(a, b clientKey) int { return cmp.Compare(a.branch, b.branch) }) {
		s.clients[key].transportFailed(ipstack.ErrClosed)
	}
	for _, tx := range s.servers {
		tx.terminate()
	}
}
