package pgw

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

// uplink passes a packet from any of the session's bearers to SGi, if it comes
// from the UE's own address.
func (s *session) uplink(packet []byte) {
	p, err := tft.ParsePacket(packet)
	if err == nil && staysOnLink(p.Source.Addr(), p.Destination.Addr()) {
		s.receiveOnLink(packet)
		return
	}
	if err == nil && !s.owns(p.Source.Addr()) {
		err = fmt.Errorf("its source is %v, which is not the UE's", p.Source.Addr())
	}
	if err != nil {
		s.warn("dropped an uplink packet", err)
		return
	}
	if s.gateOpen(s.fragments.Follow(p), tft.Uplink) {
		s.gateway.sgi.Send(packet)
	}
}

// downlink sorts a packet from SGi onto a bearer by the downlink filters.
func (g *PGW) downlink(packet []byte) {
	p, err := tft.ParsePacket(packet)
	if err != nil {
		g.node.Log.Warn("dropped a downlink packet", "cause", err)
		return
	}
	s := g.byAddress[config.UEPrefix(p.Destination.Addr())]
	if own := g.hosts[p.Destination.Addr()]; own != nil {
		own.Input(packet)
		return
	}
	if s == nil {
		// Servers go on sending for a while after a UE has detached.
		g.node.Log.Debug("dropped a downlink packet", "cause", "no UE has the address", "address", p.Destination.Addr())
		return
	}
	selection := tft.Selection[*bearer]{Packet: s.fragments.Follow(p), Way: tft.Downlink}
	if !s.gateOpen(selection.Packet, tft.Downlink) {
		return
	}
	selection.OfferDefault(s.defaultBearer, nil)
	for _, b := range s.dedicated {
		if b.sgw != nil {
			selection.Offer(b, b.filters)
		}
	}
	if b, ok := selection.Result(); ok {
		b.sgw.Send(packet)
	}
}

// gateOpen reports whether a packet may pass. It may unless some rules cover it
// and all of them are closed its way (TS 23.203 clause 4.3.2).
func (s *session) gateOpen(p tft.Packet, way tft.Direction) bool {
	anyRuleCovers := func(open bool) bool {
		return slices.ContainsFunc(s.rules, func(r rule) bool {
			return (r.open&way != 0) == open && slices.ContainsFunc(r.filters, func(f tft.Filter) bool { return f.Matches(p, way) })
		})
	}
	return !anyRuleCovers(false) || anyRuleCovers(true)
}
