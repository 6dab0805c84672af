package pgw

import (
	"encoding/binary"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/config"
)

// pool hands out the IPv4 addresses or the IPv6 /64s of a prefix, except the first
// two, which are the network's and the gateway's, and the last. Every one is used
// once before any is used again, so that a new UE is spared its predecessor's traffic.
type pool struct {
	prefix netip.Prefix // not valid if the PDN lacks this IP version
	unused netip.Addr
	freed  []netip.Prefix // oldest first
}

func newPool(prefix netip.Prefix) *pool {
	return &pool{prefix: prefix, unused: following(following(prefix.Addr()))}
}

// following returns the next IPv4 address, or the start of the next /64.
func following(addr netip.Addr) netip.Addr {
	if !addr.Is6() {
		return addr.Next()
	}
	b := addr.As16()
	binary.BigEndian.PutUint64(b[:], binary.BigEndian.Uint64(b[:])+1)
	return netip.AddrFrom16(b)
}

func (p *pool) exhausted() bool { return len(p.freed) == 0 && !p.prefix.Contains(following(p.unused)) }

// take needs a pool that is not exhausted.
func (p *pool) take() (taken netip.Prefix) {
	if next := following(p.unused); p.prefix.Contains(next) {
		taken, p.unused = config.UEPrefix(p.unused), next
	} else {
		taken, p.freed = p.freed[0], p.freed[1:]
	}
	return taken
}

func (p *pool) free(taken netip.Prefix) { p.freed = append(p.freed, taken) }

// pools are those of one PDN.
type pools struct{ ipv4, ipv6 *pool }
