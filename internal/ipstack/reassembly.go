package ipstack

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

const (
	reassemblyTimeout = 30 * time.Second
	maxReassemblies   = 4096
	maxFragments      = 128 // of one datagram
	// sourceReassemblies keeps one peer from filling the table for all.
	sourceReassemblies = 32
)

type datagramKey struct {
	source   netip.Addr
	protocol ip.Protocol
	id       uint32
}

// reassembly is the fragments of one datagram, in order and without overlap.
type reassembly struct {
	parts  []ip.Packet
	expiry *clock.Timer
}

// reassemble keeps a fragment, and returns its datagram once that is whole.
func (s *Stack) reassemble(p ip.Packet) (datagram ip.Packet, whole bool, err error) {
	key := datagramKey{p.Source, p.Protocol, p.ID}
	r := s.fragments[key]
	if r == nil {
		if waiting := s.fragmentsOf[p.Source]; len(waiting) == sourceReassemblies {
			s.endReassembly(waiting[0])
		}
		if len(s.fragments) >= maxReassemblies {
			return p, false, errors.New("too many datagrams wait for fragments")
		}
		r = &reassembly{expiry: s.node.Loop.After(reassemblyTimeout, func() { s.endReassembly(key) })}
		s.fragments[key], s.fragmentsOf[p.Source] = r, append(s.fragmentsOf[p.Source], key)
	}
	if err = r.add(p); err == nil {
		datagram, whole = r.join()
	}
	if whole || err != nil {
		s.endReassembly(key)
	}
	return datagram, whole, err
}

func (s *Stack) endReassembly(key datagramKey) {
	s.fragments[key].expiry.Stop()
	delete(s.fragments, key)
	rest := slices.DeleteFunc(s.fragmentsOf[key.source], func(other datagramKey) bool { return other == key })
	if s.fragmentsOf[key.source] = rest; len(rest) == 0 {
		delete(s.fragmentsOf, key.source)
	}
}

func end(p ip.Packet) int { return p.Offset + len(p.Payload) }

func (r *reassembly) add(p ip.Packet) error {
	i, found := slices.BinarySearchFunc(r.parts, p.Offset, func(part ip.Packet, offset int) int { return part.Offset - offset })
	switch {
	case found && end(r.parts[i]) == end(p):
		return nil // a duplicate
	case end(p) > ip.MaxPayload || len(r.parts) == maxFragments:
		return errors.New("fragmented datagram is too long")
	case i > 0 && end(r.parts[i-1]) > p.Offset, i < len(r.parts) && end(p) > r.parts[i].Offset:
		return errors.New("fragments overlap")
	}
	p.Payload = slices.Clone(p.Payload)
	r.parts = slices.Insert(r.parts, i, p)
	return nil
}

func (r *reassembly) join() (ip.Packet, bool) {
	length := 0
	for _, part := range r.parts {
		if part.Offset != length {
			return ip.Packet{}, false
		}
		length = end(part)
	}
	if r.parts[len(r.parts)-1].More {
		return ip.Packet{}, false
	}
	datagram := r.parts[0]
	datagram.More, datagram.Payload = false, make([]byte, 0, length)
	for _, part := range r.parts {
		datagram.Payload = append(datagram.Payload, part.Payload...)
	}
	return datagram, true
}
