package s1ap

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// ERABToSetup is a bearer that the MME asks for, with the SGW's end of its tunnel.
type ERABToSetup struct {
	ID      ident.EBI
	QoS     ident.BearerQoS
	Address netip.Addr
	TEID    ident.TEID
	NAS     []byte // optional in an initial context only
}

// erabToSetup is E-RABToBeSetupItemBearerSUReq.
func (c *coder) erabToSetup(v *ERABToSetup) {
	c.sequence(func() { c.erabComponents(v, true) })
}

// erabOfContext is E-RABToBeSetupItemCtxtSUReq.
func (c *coder) erabOfContext(v *ERABToSetup) {
	var hasNAS bool
	c.sequenceWith(
		func() { hasNAS = c.Present(len(v.NAS) > 0) },
		func() { c.erabComponents(v, hasNAS) },
	)
}

func (c *coder) erabComponents(v *ERABToSetup, hasNAS bool) {
	c.erabID(&v.ID)
	c.qos(&v.QoS)
	c.tunnelEnd(&v.Address, &v.TEID)
	if hasNAS {
		c.Octets(&v.NAS)
	}
}

// ERABSetup is a bearer that the eNB has set up, with its end of the tunnel.
type ERABSetup struct {
	ID      ident.EBI
	Address netip.Addr
	TEID    ident.TEID
}

func (c *coder) erabSetup(v *ERABSetup) {
	c.sequence(func() {
		c.erabID(&v.ID)
		c.tunnelEnd(&v.Address, &v.TEID)
	})
}

// ERABToModify is a bearer's new QoS.
type ERABToModify struct {
	ID  ident.EBI
	QoS ident.BearerQoS
	NAS []byte
}

func (c *coder) erabToModify(v *ERABToModify) {
	c.sequence(func() {
		c.erabID(&v.ID)
		c.qos(&v.QoS)
		c.Octets(&v.NAS)
	})
}

// ERABCause is an item of an E-RAB List (clause 9.2.1.36).
type ERABCause struct {
	ID    ident.EBI
	Cause Cause
}

func (c *coder) erabCauses(list *[]ERABCause) { listOf(c, idERABItem, Ignore, c.erabCause)(list) }

func (c *coder) erabCause(v *ERABCause) {
	c.sequence(func() {
		c.erabID(&v.ID)
		c.cause(&v.Cause)
	})
}

// erabDone is an item of the lists of modified and of released bearers.
func (c *coder) erabDone(v *ident.EBI) { c.sequence(func() { c.erabID(v) }) }

func (c *coder) erabID(v *ident.EBI) { per.ExtInt(c.Codec, v, 0, 15) }

func (c *coder) tunnelEnd(addr *netip.Addr, teid *ident.TEID) {
	c.address(addr)
	c.teid(teid)
}

func (c *coder) teid(v *ident.TEID) { per.Bits(c.Codec, v, 32) }

// address is a Transport Layer Address. Of one that holds both families
// (TS 36.414 clause 5.3) the IPv4 address is kept.
func (c *coder) address(addr *netip.Addr) {
	b := addr.AsSlice()
	c.rootSize("TransportLayerAddress")
	c.SizedBits(&b, 1, 160)
	if c.Decoding() {
		if len(b) == 20 {
			b = b[:4]
		}
		var ok bool
		if *addr, ok = netip.AddrFromSlice(b); !ok {
			c.Failf("a transport layer address of %d octets is neither IPv4 nor IPv6", len(b))
		}
	}
}

// qos is E-RAB Level QoS Parameters (clause 9.2.1.15). The rates are sent for
// a GBR QCI, and for any other that has some.
func (c *coder) qos(v *ident.BearerQoS) {
	var hasRates bool
	c.sequenceWith(func() {
		hasRates = c.Present(v.QCI.GBR() || v.MBR != ident.BitRates{} || v.GBR != ident.BitRates{})
	}, func() {
		per.Int(c.Codec, &v.QCI, 0, 255)
		c.sequence(func() {
			per.Int(c.Codec, &v.ARP.Level, 0, 15)
			c.Bool(&v.ARP.MayPreempt)
			c.Bool(&v.ARP.Preemptable)
		})
		if hasRates {
			c.sequence(func() {
				c.bitRates(&v.MBR)
				c.bitRates(&v.GBR)
			})
		}
	})
}

func (c *coder) ambr(v *ident.BitRates) { c.sequence(func() { c.bitRates(v) }) }

func (c *coder) bitRates(v *ident.BitRates) {
	c.bitRate(&v.Downlink)
	c.bitRate(&v.Uplink)
}

// bitRate sends a rate above the type's range as the highest in it.
func (c *coder) bitRate(v *ident.BitRate) {
	const highest = 10_000_000_000
	if !c.Decoding() {
		v = new(min(*v, highest))
	}
	per.Int(c.Codec, v, 0, highest)
}
