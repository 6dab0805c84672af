package bus

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// SidelinkChannel is a channel on PC5.
type SidelinkChannel string

// The channels: STCH carries PDCP, and SL-DCH discovery.
const (
	STCH  SidelinkChannel = "STCH"
	SLDCH SidelinkChannel = "SL-DCH"
)

// Sidelink is a UE's transmitter and receiver on PC5.
//
// What it sends reaches every other sidelink within its range, whoever it is
// meant for. Impairments are asked about each receiver in turn, with that
// receiver's name in the frame, so they can say who hears whom.
type Sidelink struct {
	Latitude, Longitude float64 // degrees
	Range               float64 // metres
	Loss                float64 // from 0 to 1, drawn for each receiver

	node    *Node
	receive func(SidelinkChannel, []byte)
}

// NewSidelink puts n on the sidelink.
func (n *Node) NewSidelink(receive func(SidelinkChannel, []byte)) *Sidelink {
	s := &Sidelink{node: n, receive: receive}
	n.bus.sidelinks = append(n.bus.sidelinks, s)
	return s
}

// Close leaves the sidelink.
func (s *Sidelink) Close() {
	b := s.node.bus
	s.receive, b.sidelinks = nil, slices.DeleteFunc(b.sidelinks, func(other *Sidelink) bool { return other == s })
}

// Transmission is one message on PC5.
type Transmission struct {
	Channel SidelinkChannel
	Data    []byte
	// Peer is an identity that the one receiver has claimed, if there is one.
	Peer string
	// Clear, if set, is what Data protects, and Protocol says how to read that.
	// PC5 has no network's end to reveal it, so the sender does.
	Clear    []byte
	Protocol trace.Protocol
}

// Send transmits t.
func (s *Sidelink) Send(t Transmission) {
	if s.receive == nil {
		return
	}
	b := s.node.bus
	f := trace.Frame{
		Interface: trace.PC5, From: s.node.Name, To: cmp.Or(b.owners[t.Peer], Everyone),
		Protocol: trace.Data, Channel: string(t.Channel), Data: t.Data,
	}
	f.Lost = f.To != Everyone
	for _, other := range b.sidelinks {
		if other != s && s.reach(other, f) && other.node.Name == f.To {
			f.Lost = false
		}
	}
	b.show(f)
	if t.Clear != nil {
		f.Protocol, f.Data, f.Protected, f.Clear = t.Protocol, t.Clear, t.Data, true
		b.show(f)
	}
}

// reach delivers f to one receiver, and reports false if that one misses it.
func (s *Sidelink) reach(to *Sidelink, f trace.Frame) bool {
	b := s.node.bus
	if s.distance(to) > s.Range || s.Loss > 0 && b.random.Float64() < s.Loss {
		return false
	}
	f.To, f.Lost = to.node.Name, false
	fate := b.impair(f)
	if fate.lost {
		return false
	}
	data := bytes.Clone(f.Data)
	deliver := func() {
		if to.receive != nil {
			to.receive(SidelinkChannel(f.Channel), bytes.Clone(data))
		}
	}
	b.arrive(link{f.Interface, f.From, f.To}, airDelay-wireDelay+fate.delay, func() {
		if b.loop.After(fate.jitter, deliver); fate.duplicated {
			b.loop.After(fate.jitter, deliver)
		}
	})
	return true
}

// distance takes the earth to be flat within a radio's range.
func (s *Sidelink) distance(to *Sidelink) float64 {
	const metresPerDegree = 111195
	east := math.Remainder(to.Longitude-s.Longitude, 360) * math.Cos(s.Latitude*math.Pi/180)
	return metresPerDegree * math.Hypot(to.Latitude-s.Latitude, east)
}
