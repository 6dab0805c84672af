package ipstack

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/wire/esp"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// The dynamic ports of RFC 6335.
const (
	firstDynamicPort = 49152
	dynamicPorts     = 1<<16 - firstDynamicPort
)

// UDPSocket is a bound UDP port.
type UDPSocket struct {
	stack   *Stack
	port    uint16
	receive func(from netip.AddrPort, data []byte)
}

// BindUDP opens a port, or for 0 any free one. receive may keep the data.
func (s *Stack) BindUDP(port uint16, receive func(from netip.AddrPort, data []byte)) (*UDPSocket, error) {
	if port == 0 {
		port = s.freeUDPPort()
	}
	switch {
	case s.closed:
		return nil, ErrClosed
	case port == 0:
		return nil, errors.New("every UDP port is in use")
	case s.udp[port] != nil:
		return nil, fmt.Errorf("UDP port %d of %s is in use", port, s.node.Name)
	}
	s.udp[port] = &UDPSocket{stack: s, port: port, receive: receive}
	return s.udp[port], nil
}

func (s *Stack) freeUDPPort() uint16 {
	start := s.node.Rand.IntN(dynamicPorts)
	for i := range dynamicPorts {
		if port := uint16(firstDynamicPort + (start+i)%dynamicPorts); s.udp[port] == nil {
			return port
		}
	}
	return 0
}

// Addr returns the socket's address and port.
func (u *UDPSocket) Addr() netip.AddrPort { return netip.AddrPortFrom(u.stack.addr, u.port) }

// SendTo sends one datagram, in fragments if need be. One that cannot be sent
// is logged and, as UDP allows, lost.
func (u *UDPSocket) SendTo(to netip.AddrPort, data []byte) {
	s := u.stack
	switch {
	case s.udp[u.port] != u:
	case !s.canReach(to) || len(data) > ip.MaxUDPPayload-esp.MaxOverhead:
		s.node.Log.Warn("datagram not sent", "to", to, "octets", len(data))
	default:
		s.output(ip.Datagram{Source: u.Addr(), Destination: to, Data: data}.Packet())
	}
}

func (s *Stack) canReach(to netip.AddrPort) bool {
	return to.Addr().BitLen() == s.addr.BitLen() && to.Port() != 0
}

// Close frees the port.
func (u *UDPSocket) Close() {
	if u.stack.udp[u.port] == u {
		delete(u.stack.udp, u.port)
	}
}

func (s *Stack) inputUDP(p ip.Packet) error {
	d, err := p.Datagram()
	if err != nil {
		return err
	}
	if u := s.udp[d.Destination.Port()]; u != nil {
		u.receive(d.Source, d.Data)
	} else {
		s.node.Log.Debug("datagram dropped", "cause", "port is closed", "to", d.Destination)
	}
	return nil
}
