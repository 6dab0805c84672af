package pgw

import "net/netip"

// pool hands out the addresses of a prefix, except the first two, which by custom
// are the network's and the router's, and the last. Every address is used once
// before any is used again, so that a new UE is spared its predecessor's traffic.
type pool struct {
	prefix netip.Prefix
	unused netip.Addr
	freed  []netip.Addr // oldest first
}

func newPool(prefix netip.Prefix) *pool {
	return &pool{prefix: prefix, unused: prefix.Addr().Next().Next()}
}

func (p *pool) take() (addr netip.Addr, ok bool) {
	switch {
	case p.prefix.Contains(p.unused.Next()):
		addr, p.unused = p.unused, p.unused.Next()
	case len(p.freed) > 0:
		addr, p.freed = p.freed[0], p.freed[1:]
	}
	return addr, addr.IsValid()
}

func (p *pool) free(addr netip.Addr) { p.freed = append(p.freed, addr) }
