package ranpdu

import (
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// PLMN visits a PLMN-Identity. As in S1AP, the digits of a three-digit MNC
// stay in order, which they do not in NAS.
func (c Coder) PLMN(v *ident.PLMN) {
	p := *v
	if len(p.MNC) == 3 {
		p.MNC = p.MNC[1:] + p.MNC[:1]
	}
	b := p.Octets()
	if c.FixedOctets(b[:]); !c.Decoding() {
		return
	}
	p, err := ident.PLMNFromOctets(b)
	if err != nil {
		c.Failf("%w", err)
	}
	if len(p.MNC) == 3 {
		p.MNC = p.MNC[2:] + p.MNC[:2]
	}
	*v = p
}

// TMGI visits the components of a TMGI.
func (c Coder) TMGI(v *ident.TMGI) {
	c.Components(func() {
		c.PLMN(&v.PLMN)
		per.Bits(c.Codec, &v.ServiceID, 24)
	})
}

// ServiceAreas visits an MBMS-Service-Area.
func (c Coder) ServiceAreas(v *ident.ServiceAreas) {
	b := v.Octets()
	if c.Octets(&b); c.Decoding() {
		var err error
		if *v, err = ident.ServiceAreasFromOctets(b); err != nil {
			c.Failf("%w", err)
		}
	}
}

// Tunnel describes TNL-Information, with the protocol's own IPAddress.
func (c Coder) Tunnel(address func(*netip.Addr)) func(*ident.MulticastTunnel) {
	return func(v *ident.MulticastTunnel) {
		c.Sequence(func() {
			address(&v.Group)
			address(&v.Source)
			per.Bits(c.Codec, &v.TEID, 32)
		})
	}
}

// Address visits an OCTET STRING (SIZE (4..16)) that holds an IP address.
func (c Coder) Address(v *netip.Addr) {
	b := v.AsSlice()
	if c.SizedOctets(&b, 4, 16); c.Decoding() {
		var ok bool
		if *v, ok = netip.AddrFromSlice(b); !ok {
			c.Failf("an address of %d octets is neither IPv4 nor IPv6", len(b))
		}
	}
}

// Cause is the Cause IE: the group in the high octet and the value in the low one.
type Cause uint16

// The causes that have the same value in both protocols.
const (
	CauseIDInUse          Cause = 0
	CauseUnknownPair      Cause = 2
	CauseNoRadioResources Cause = 3
	CauseNoTransport      Cause = 1 << 8
	CauseTransferSyntax   Cause = 3 << 8
	CauseWrongState       Cause = 3<<8 | 3
)

func (c Cause) String() string {
	switch c {
	case CauseIDInUse:
		return "the session's identity is unknown or in use"
	case CauseUnknownPair:
		return "unknown pair of session identities"
	case CauseNoRadioResources:
		return "radio resources not available"
	case CauseNoTransport:
		return "transport resource unavailable"
	case CauseTransferSyntax:
		return "transfer syntax error"
	case CauseWrongState:
		return "message not compatible with receiver state"
	}
	return fmt.Sprintf("cause %d of group %d", c&0xff, c>>8)
}

// Cause describes the Cause IE, given the size of the root of each group.
func (c Coder) Cause(roots [5]int) func(*Cause) {
	return func(v *Cause) {
		group, value := c.ExtChoice(int(*v>>8), len(roots)), uint8(*v)
		if group >= len(roots) {
			c.Failf("Cause has no group %d", group)
			return
		}
		if per.ExtEnum(c.Codec, &value, roots[group]); c.Decoding() {
			*v = Cause(group)<<8 | Cause(value)
		}
	}
}

// MCEID is the global identity of an MCE.
type MCEID struct {
	PLMN ident.PLMN
	ID   uint16
}

// MCEID visits the components of a global MCE identity.
func (c Coder) MCEID(v *MCEID) {
	c.Components(func() {
		c.PLMN(&v.PLMN)
		per.Bits(c.Codec, &v.ID, 16)
	})
}
