package ipstack

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/mcxemu/mcxemu/internal/clock"
)

const (
	dnsPort        = 53
	dnsTries       = 3
	dnsTimeout     = 2 * time.Second
	maxCachedNames = 256
)

type cachedName struct {
	addr    netip.Addr
	expires time.Time
}

// Resolve finds the address of a host name or address literal. done is called
// once, and never before Resolve returns.
func (s *Stack) Resolve(name string, done func(netip.Addr, error)) {
	name = strings.ToLower(strings.TrimSuffix(name, "."))
	addr, err := netip.ParseAddr(strings.Trim(name, "[]"))
	if cached := s.names[name]; s.node.Loop.Now().Before(cached.expires) {
		addr, err = cached.addr, nil
	}
	if err != nil {
		if err = (&lookup{stack: s, name: name, done: done}).start(); err == nil {
			return
		}
	}
	s.node.Loop.Post(func() { done(addr, err) })
}

// lookup is one DNS query and its retransmissions.
type lookup struct {
	stack  *Stack
	name   string
	done   func(netip.Addr, error)
	id     uint16
	socket *UDPSocket
	timer  *clock.Timer
}

func (l *lookup) start() error {
	s := l.stack
	if !s.DNS.IsValid() {
		return fmt.Errorf("cannot resolve %q: no DNS server is known", l.name)
	}
	question := dnsmessage.Question{Type: dnsmessage.TypeA, Class: dnsmessage.ClassINET}
	if s.addr.Is6() {
		question.Type = dnsmessage.TypeAAAA
	}
	l.id = uint16(s.node.Rand.Uint32())
	var query []byte
	var err error
	if question.Name, err = dnsmessage.NewName(l.name + "."); err == nil {
		header := dnsmessage.Header{ID: l.id, RecursionDesired: true}
		query, err = (&dnsmessage.Message{Header: header, Questions: []dnsmessage.Question{question}}).Pack()
	}
	if err == nil {
		l.socket, err = s.BindUDP(0, l.receive)
	}
	if err != nil {
		return fmt.Errorf("cannot resolve %q: %w", l.name, err)
	}
	l.ask(query, dnsTries)
	return nil
}

func (l *lookup) ask(query []byte, tries int) {
	if tries == 0 {
		l.finish(netip.Addr{}, fmt.Errorf("cannot resolve %q: the DNS server does not answer", l.name))
		return
	}
	l.socket.SendTo(netip.AddrPortFrom(l.stack.DNS, dnsPort), query)
	l.timer = l.stack.node.Loop.After(dnsTimeout, func() { l.ask(query, tries-1) })
}

func (l *lookup) receive(from netip.AddrPort, data []byte) {
	s := l.stack
	var reply dnsmessage.Message
	if from.Addr() != s.DNS || reply.Unpack(data) != nil || !reply.Response || reply.ID != l.id {
		s.node.Log.Warn("datagram dropped", "cause", "not the answer to the DNS query", "from", from)
		return
	}
	for _, answer := range reply.Answers {
		var addr netip.Addr
		switch body := answer.Body.(type) {
		case *dnsmessage.AResource:
			addr = netip.AddrFrom4(body.A)
		case *dnsmessage.AAAAResource:
			addr = netip.AddrFrom16(body.AAAA)
		default:
			continue
		}
		if len(s.names) == maxCachedNames {
			clear(s.names)
		}
		s.names[l.name] = cachedName{addr, s.node.Loop.Now().Add(time.Duration(answer.Header.TTL) * time.Second)}
		l.finish(addr, nil)
		return
	}
	l.finish(netip.Addr{}, fmt.Errorf("cannot resolve %q: no such host", l.name))
}

func (l *lookup) finish(addr netip.Addr, err error) {
	l.timer.Stop()
	l.socket.Close()
	l.done(addr, err)
}
