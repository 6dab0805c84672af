// Package ipstack is a host's IP stack in userspace: UDP, TCP, ICMP echo,
// fragmentation, ESP in transport mode, and a DNS resolver.
//
// A stack has one address, so a UE has one for each PDN connection. It works
// by callbacks on its node's loop, and touches no host socket. TCP is gVisor's,
// started on first use; the rest is here, so that a host that only sends
// datagrams costs next to nothing.
package ipstack

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// MTU is the largest packet that a stack sends. It leaves room for GTP-U in an
// Ethernet frame.
const MTU = 1400

// ErrClosed is the error of a stack or socket that has been closed.
var ErrClosed = errors.New("the connection is closed")

// Stack is the IP stack of one address.
type Stack struct {
	// DNS is the server that Resolve asks.
	DNS netip.Addr

	node      *bus.Node
	addr      netip.Addr
	send      func(packet []byte)
	lastID    uint32
	closed    bool
	fragments map[datagramKey]*reassembly
	udp       map[uint16]*UDPSocket
	tcp       *tcpEngine
	ipsec     ipsec
	names     map[string]cachedName
	// fragmentsOf lists each source's keys in fragments, oldest first.
	fragmentsOf map[netip.Addr][]datagramKey
}

// New returns a stack that sends its packets with send, and is given those for
// it through Input.
func New(node *bus.Node, addr netip.Addr, send func(packet []byte)) *Stack {
	node.Claim(addr.String())
	return &Stack{
		node: node, addr: addr, send: send,
		fragments:   map[datagramKey]*reassembly{},
		fragmentsOf: map[netip.Addr][]datagramKey{},
		udp:         map[uint16]*UDPSocket{},
		ipsec:       newIPsec(),
		names:       map[string]cachedName{},
	}
}

// NewHost returns the stack of a server on the packet data network.
func NewHost(node *bus.Node, addr netip.Addr) *Stack {
	s := New(node, addr, nil)
	s.send = node.AttachIP(s.Input, netip.PrefixFrom(addr, addr.BitLen())).Send
	return s
}

// Addr returns the stack's address.
func (s *Stack) Addr() netip.Addr { return s.addr }

// Close ends the stack at once, as the loss of its PDN connection does. Its
// TCP connections get OnClose.
func (s *Stack) Close() {
	s.closed = true
	if s.tcp != nil {
		s.tcp.abort()
	}
}

// Input takes one packet from the link.
func (s *Stack) Input(packet []byte) {
	if s.closed {
		return
	}
	if err := s.input(packet); err != nil {
		s.node.Log.Warn("packet dropped", "cause", err)
	}
}

// ByVersion returns the input of a link that has a stack of each IP version.
func ByVersion(ipv4, ipv6 *Stack) func(packet []byte) {
	return func(packet []byte) {
		if len(packet) > 0 && packet[0]>>4 == 6 {
			ipv6.Input(packet)
		} else {
			ipv4.Input(packet)
		}
	}
}

func (s *Stack) input(packet []byte) error {
	p, err := ip.Parse(packet)
	if err != nil {
		return err
	}
	if p.Destination != s.addr {
		return fmt.Errorf("it is for %v, not %v", p.Destination, s.addr)
	}
	if p.IsFragment() {
		var whole bool
		if p, whole, err = s.reassemble(p); !whole {
			return err
		}
	}
	if p, err = s.ipsec.open(p); err != nil {
		return err
	}
	switch p.Protocol {
	case ip.UDP:
		return s.inputUDP(p)
	case ip.TCP:
		return s.inputTCP(p)
	case ip.ICMP, ip.ICMPv6:
		if reply, ok := p.EchoReply(); ok {
			s.output(reply)
		}
	}
	return nil
}

// output protects, fragments and sends one datagram.
func (s *Stack) output(p ip.Packet) {
	if s.closed {
		return
	}
	p, err := s.ipsec.protect(s.node.Rand, p)
	if err != nil {
		s.node.Log.Debug("packet not sent", "cause", err)
		return
	}
	s.lastID++
	p.ID = s.lastID
	for _, packet := range p.Fragments(MTU) {
		if p.Destination == s.addr {
			s.node.Loop.Post(func() { s.Input(packet) })
		} else {
			s.send(packet)
		}
	}
}
