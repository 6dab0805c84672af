package config

import (
	"net/netip"
	"regexp"
)

// UEPrefixBits is the length of the IPv6 prefix of one PDN connection (TS 23.401
// clause 5.3.1.2.2).
const UEPrefixBits = 64

// IPv6 is the IPv6 side of the PDNs, and of the servers that UEs find by PCO.
type IPv6 struct {
	DNS          netip.Addr   `yaml:"dns" want:"set"`
	PCSCF        netip.Addr   `yaml:"pcscf" want:"set"`
	IMSPool      netip.Prefix `yaml:"ims_pool"`
	InternetPool netip.Prefix `yaml:"internet_pool"`
}

func (v *IPv6) check(at place) {
	const longestPool = UEPrefixBits - 3
	claims := []struct {
		key     string
		prefix  netip.Prefix
		longest int
	}{
		{"dns", netip.PrefixFrom(v.DNS, v.DNS.BitLen()), 128},
		{"pcscf", netip.PrefixFrom(v.PCSCF, v.PCSCF.BitLen()), 128},
		{"ims_pool", v.IMSPool, longestPool},
		{"internet_pool", v.InternetPool, longestPool},
	}
	for i, this := range claims {
		switch addr := this.prefix.Addr(); {
		case !this.prefix.IsValid():
		case addr.Unmap().Is4() || !addr.IsGlobalUnicast():
			at.key(this.key).failf("is not global or unique local IPv6")
		case this.prefix.Bits() > this.longest:
			at.key(this.key).failf("is too small; give at least a /%d, since each UE takes a /%d", this.longest, UEPrefixBits)
		}
		for _, other := range claims[:i] {
			if this.prefix.Overlaps(other.prefix) {
				at.key(this.key).clash(at.key(other.key), "overlaps")
			}
		}
	}
}

// Pools returns a PDN's pool of each IP version. One that it lacks is not valid.
func (c *Config) Pools(t PDNType) (ipv4, ipv6 netip.Prefix) {
	switch t {
	case PDNIMS:
		ipv6 = c.IPv6.IMSPool
	case PDNInternet:
		ipv6 = c.IPv6.InternetPool
	}
	return c.PDNs.Of(t).Pool.Masked(), ipv6.Masked()
}

// InPDN reports whether an address is from a pool of a PDN.
func (c *Config) InPDN(t PDNType, addr netip.Addr) bool {
	ipv4, ipv6 := c.Pools(t)
	return ipv4.Contains(addr) || ipv6.Contains(addr)
}

// Gateway returns the router's address in a pool, which no UE is given.
func Gateway(pool netip.Prefix) netip.Addr { return pool.Masked().Addr().Next() }

// UEPrefix returns all that the UE with an address may use: that IPv4 address, or its /64.
func UEPrefix(addr netip.Addr) netip.Prefix {
	return netip.PrefixFrom(addr, min(addr.BitLen(), UEPrefixBits)).Masked()
}

func (c *Config) checkPools(at place) {
	for _, t := range PDNTypes() {
		if ipv4, ipv6 := c.Pools(t); !ipv4.IsValid() && !ipv6.IsValid() {
			at.key("pdns").key(string(t)).key("pool").failf("is missing, and the PDN has no IPv6 pool either")
		}
	}
}

// Internet is the internet PDN's way out of the emulator.
type Internet struct {
	// TUN names the host's device. Empty is no way out.
	TUN string       `yaml:"tun"`
	DNS []netip.Addr `yaml:"dns"`
}

var deviceName = regexp.MustCompile(`^[\w-]{0,15}$`)

func (i *Internet) check(at place) {
	if !deviceName.MatchString(i.TUN) {
		at.key("tun").failf("is %q, want at most 15 letters, digits, - and _", i.TUN)
	}
}
