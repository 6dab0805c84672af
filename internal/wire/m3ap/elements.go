package m3ap

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
)

const (
	idMMESession      = 0
	idMCESession      = 1
	idTMGI            = 2
	idQoS             = 4
	idDuration        = 5
	idServiceArea     = 6
	idTNL             = 7
	idCause           = 9
	idTimeToData      = 16
	idGlobalMCEID     = 18
	idServiceAreaList = 20
)

// coder's methods describe the types of clause 9.3.
type coder struct{ ranpdu.Coder }

// SessionIDs names a session at both ends of M3.
type SessionIDs struct{ MMEID, MCEID uint16 }

func (s *SessionIDs) table(c coder, crit ranpdu.Criticality) []ranpdu.IE {
	return []ranpdu.IE{
		ranpdu.Mandatory(idMMESession, crit, &s.MMEID, c.session),
		ranpdu.Mandatory(idMCESession, crit, &s.MCEID, c.session),
	}
}

func (c coder) session(v *uint16)                 { per.Int(c.Codec, v, 0, 65535) }
func (c coder) octet(v *uint8)                    { per.Bits(c.Codec, v, 8) }
func (c coder) duration(v *ident.SessionDuration) { c.FixedOctets(v[:]) }
func (c coder) cause(v *ranpdu.Cause)             { c.Cause([...]int{8, 2, 1, 7, 5})(v) }

func (c coder) address(v *netip.Addr) {
	c.Absent("an extended size of IPAddress")
	c.Address(v)
}

func (c coder) mce(v *ranpdu.MCEID) {
	c.Extensible(func() {
		c.Absent("extendedMCE-ID")
		c.MCEID(v)
	})
}

// areaList may have 65536 items, so its length is not a constrained number.
func (c coder) areaList(v *[]ident.ServiceArea) {
	per.LongList(c.Codec, v, func(area *ident.ServiceArea) { per.Bits(c.Codec, area, 16) })
}

func (c coder) qos(v *ident.BearerQoS) {
	const highest = 10_000_000_000
	c.Extensible(func() {
		hasRates := c.Present(v.QCI.GBR())
		c.Components(func() {
			if per.Int(c.Codec, &v.QCI, 0, 255); hasRates {
				c.Sequence(func() {
					per.Int(c.Codec, &v.MBR.Downlink, 0, highest)
					per.Int(c.Codec, &v.GBR.Downlink, 0, highest)
				})
			}
		})
	})
}
