package pgw

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// allocate is TS 23.401 clause 5.3.1.1: it gives the session an address of each
// version that is asked for and can be had, and returns the cause for the response.
func (s *session) allocate(asked gtpv2.PDNType) gtpv2.Cause {
	g, from := s.gateway, s.gateway.pools[s.pdn]
	wants4 := (asked == gtpv2.IPv4 || asked == gtpv2.IPv4v6) && from.ipv4.prefix.IsValid()
	wants6 := (asked == gtpv2.IPv6 || asked == gtpv2.IPv4v6) && from.ipv6.prefix.IsValid()
	if !wants4 && !wants6 {
		return gtpv2.PreferredPDNTypeNotSupported
	}
	if wants4 && !from.ipv4.exhausted() {
		taken := from.ipv4.take()
		s.addresses.Type, s.addresses.IPv4, g.byAddress[taken] = gtpv2.IPv4, taken.Addr(), s
	}
	if wants6 && !from.ipv6.exhausted() {
		taken, id := from.ipv6.take(), [8]byte(g.node.Rand.Bytes(8))
		id[0] = id[0]&0x7c | 0x04 // local, and neither the router's nor a reserved one (RFC 5453)
		s.addresses.Type |= gtpv2.IPv6
		s.addresses.IPv6, g.byAddress[taken] = netip.PrefixFrom(ip.WithInterfaceID(taken.Addr(), id), taken.Bits()), s
	}
	switch s.addresses.Type {
	case 0:
		return gtpv2.AllDynamicAddressesOccupied
	case asked:
		return gtpv2.RequestAccepted
	}
	return gtpv2.NewPDNTypeNetworkPreference
}

func (s *session) freeAddresses() {
	g := s.gateway
	free := func(to *pool, addr netip.Addr) {
		if addr.IsValid() {
			to.free(config.UEPrefix(addr))
			delete(g.byAddress, config.UEPrefix(addr))
		}
	}
	free(g.pools[s.pdn].ipv4, s.addresses.IPv4)
	free(g.pools[s.pdn].ipv6, s.addresses.IPv6.Addr())
}

// owns reports whether the UE may send from an address.
func (s *session) owns(addr netip.Addr) bool {
	return addr == s.addresses.IPv4 || s.addresses.IPv6.Contains(addr)
}
