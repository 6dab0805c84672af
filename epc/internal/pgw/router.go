package pgw

import (
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// The values of TS 29.061 clause 11.2.1.3.4, which spare idle UEs from paging.
const (
	advertisementInterval = 6 * time.Hour
	routerLifetime        = 3 * advertisementInterval
	minimumMTU6           = 1280
)

// routerAddress is the gateway's end of every UE's link.
func routerAddress() netip.Addr { return ip.LinkLocal([8]byte{7: 1}) }

// advertise tells the UE its prefix, now and from time to time.
func (s *session) advertise() {
	if !s.addresses.IPv6.IsValid() {
		return
	}
	s.sendOnLink(ip.Advertisement{
		Router: routerAddress(), Lifetime: routerLifetime,
		Prefix: s.addresses.IPv6, MTU: max(uint32(s.gateway.cfg.EPC.LinkMTU), minimumMTU6),
	}.Packet())
	s.advertising.Stop()
	s.advertising = s.gateway.node.Loop.After(advertisementInterval, s.advertise)
}

func (s *session) sendOnLink(p ip.Packet) { s.defaultBearer.sgw.Send(p.Marshal()) }

// staysOnLink picks the packets that a router never forwards.
func staysOnLink(source, destination netip.Addr) bool {
	return !destination.IsGlobalUnicast() || source.IsLinkLocalUnicast() || source.IsUnspecified()
}

// receiveOnLink answers what a host may ask of its router. The rest, such as
// listener reports, duplicate address detection and mDNS, is normal and needs nothing.
func (s *session) receiveOnLink(packet []byte) {
	p, err := ip.Parse(packet)
	if err != nil || !s.addresses.IPv6.IsValid() {
		return
	}
	if p.IsRouterSolicitation() {
		s.advertise()
	} else if answer, ok := p.NeighbourAdvertisement(routerAddress()); ok {
		s.sendOnLink(answer)
	} else if answer, ok := p.EchoReply(); ok && p.Destination == routerAddress() {
		s.sendOnLink(answer)
	}
}
