package ipstack

import (
	"fmt"
	"io"
	"math"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/esp"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// SA is a security association in transport mode. It protects UDP and TCP
// from one port to another, as those of TS 33.203 do.
type SA struct {
	SPI                 uint32
	Source, Destination netip.AddrPort
	Keys                esp.Keys
}

type association struct {
	SA
	transform *esp.Transform
	sequence  uint32 // the last sent, or the highest received
	window    uint64 // bit n: sequence-n has been received
}

type flow struct{ source, destination netip.AddrPort }

// ipsec is a host's security associations and policy.
type ipsec struct {
	inbound  map[uint32]*association
	outbound map[flow][]*association // the newest is used
	required map[uint16]int          // reasons for which a local port takes only ESP
}

func newIPsec() ipsec {
	return ipsec{inbound: map[uint32]*association{}, outbound: map[flow][]*association{}, required: map[uint16]int{}}
}

// RequireESP makes a local port send and accept nothing but ESP, even while
// it has no SA.
func (s *Stack) RequireESP(port uint16) { s.ipsec.required[port]++ }

// AddSA installs sa, which is outbound if its source is this stack, until
// remove is called. Meanwhile its local port sends and accepts only ESP.
func (s *Stack) AddSA(sa SA) (remove func(), err error) {
	transform, err := esp.NewTransform(sa.Keys)
	if err != nil {
		return nil, err
	}
	x, a := &s.ipsec, &association{SA: sa, transform: transform}
	key, port := flow{sa.Source, sa.Destination}, sa.Source.Port()
	outbound := sa.Source.Addr() == s.addr
	switch {
	case outbound:
		x.outbound[key] = append(x.outbound[key], a)
	case x.inbound[sa.SPI] != nil:
		return nil, fmt.Errorf("SPI %d is in use", sa.SPI)
	default:
		x.inbound[sa.SPI], port = a, sa.Destination.Port()
	}
	x.required[port]++
	removed := false
	return func() {
		if removed {
			return
		}
		removed = true
		x.required[port]--
		if !outbound {
			delete(x.inbound, sa.SPI)
		} else if x.outbound[key] = slices.DeleteFunc(x.outbound[key], func(b *association) bool { return a == b }); len(x.outbound[key]) == 0 {
			delete(x.outbound, key)
		}
	}, nil
}

// protect returns p as it must leave: in ESP if an SA covers it.
func (x *ipsec) protect(random io.Reader, p ip.Packet) (_ ip.Packet, err error) {
	source, destination, ok := p.Endpoints()
	if !ok || x.required[source.Port()] == 0 {
		return p, nil
	}
	candidates := x.outbound[flow{source, destination}]
	if len(candidates) == 0 {
		return p, fmt.Errorf("no SA protects %v to %v", source, destination)
	}
	a := candidates[len(candidates)-1]
	if a.sequence == math.MaxUint32 {
		return p, fmt.Errorf("SA %d has used up its sequence numbers", a.SPI)
	}
	a.sequence++
	p.Payload, err = a.transform.Seal(random, esp.Header{SPI: a.SPI, Sequence: a.sequence}, p.Protocol, p.Payload)
	p.Protocol = ip.ESP
	return p, err
}

// open returns what p carries, if the policy lets it in.
func (x *ipsec) open(p ip.Packet) (ip.Packet, error) {
	if p.Protocol != ip.ESP {
		if source, destination, ok := p.Endpoints(); ok && x.required[destination.Port()] > 0 {
			return p, fmt.Errorf("%v sent to the protected port %d without ESP", source, destination.Port())
		}
		return p, nil
	}
	h, err := esp.ParseHeader(p.Payload)
	if err != nil {
		return p, err
	}
	a := x.inbound[h.SPI]
	if a == nil {
		return p, fmt.Errorf("ESP from %v has the unknown SPI %d", p.Source, h.SPI)
	}
	if p.Protocol, p.Payload, err = a.transform.Open(p.Payload); err != nil {
		return p, err
	}
	if !a.accept(h.Sequence) {
		return p, fmt.Errorf("ESP sequence number %d of SPI %d is a replay", h.Sequence, h.SPI)
	}
	if source, destination, _ := p.Endpoints(); source != a.Source || destination != a.Destination {
		return p, fmt.Errorf("SPI %d does not cover %v to %v", h.SPI, source, destination)
	}
	return p, nil
}

// accept is the anti-replay window of RFC 4303 clause 3.4.3.
func (a *association) accept(sequence uint32) bool {
	if sequence > a.sequence {
		a.window = a.window<<(sequence-a.sequence) | 1
		a.sequence = sequence
		return true
	}
	bit := uint64(1) << (a.sequence - sequence)
	fresh := sequence != 0 && bit != 0 && a.window&bit == 0
	a.window |= bit
	return fresh
}
