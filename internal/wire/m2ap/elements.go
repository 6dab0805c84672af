package m2ap

import (
	"encoding/binary"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

const (
	idMCESession         = 0
	idENBSession         = 1
	idTMGI               = 2
	idServiceArea        = 6
	idTNL                = 7
	idCause              = 9
	idAreaConfigurations = 10
	idPMCHList           = 11
	idPMCHItem           = 12
	idGlobalENBID        = 13
	idCellList           = 15
	idCellItem           = 16
	idGlobalMCEID        = 17
	idAreaList           = 19
	idAreaItem           = 20
	idSubframeList       = 22
	idSubframeItem       = 23
	idAllocationPeriod   = 24
	idUpdateTime         = 25
	idAreaID             = 29
)

// coder's methods describe the types of clause 9.3.
type coder struct{ ranpdu.Coder }

// SessionIDs names a session at both ends of M2.
type SessionIDs struct {
	MCEID uint32
	ENBID uint16
}

func (s *SessionIDs) table(c coder, crit ranpdu.Criticality) []ranpdu.IE {
	return []ranpdu.IE{
		ranpdu.Mandatory(idMCESession, crit, &s.MCEID, c.mceSession),
		ranpdu.Mandatory(idENBSession, crit, &s.ENBID, c.word),
	}
}

func (c coder) mceSession(v *uint32)  { per.Int(c.Codec, v, 0, 1<<24-1) }
func (c coder) word(v *uint16)        { per.Int(c.Codec, v, 0, 65535) }
func (c coder) octet(v *uint8)        { per.Int(c.Codec, v, 0, 255) }
func (c coder) cause(v *ranpdu.Cause) { c.Cause([...]int{6, 2, 1, 7, 4})(v) }
func (c coder) tmgi(v *ident.TMGI)    { c.Extensible(func() { c.TMGI(v) }) }
func (c coder) mce(v *ranpdu.MCEID)   { c.Extensible(func() { c.MCEID(v) }) }

// ENBID is the global identity of a macro eNB.
type ENBID struct {
	PLMN ident.PLMN
	ID   uint32
}

func (c coder) enb(v *ENBID) {
	c.Sequence(func() {
		c.PLMN(&v.PLMN)
		c.Absent("a short or long macro eNB ID")
		per.Bits(c.Codec, &v.ID, 20)
	})
}

func (c coder) ecgi(v *ident.ECGI) {
	c.Sequence(func() {
		c.PLMN(&v.PLMN)
		per.Bits(c.Codec, &v.ECI, 28)
	})
}

// Cell is eNB MBMS Configuration data Item (clause 9.2.1.16).
type Cell struct {
	ECGI                ident.ECGI
	SynchronisationArea uint16
	Areas               []ident.ServiceArea
}

func (c coder) cell(v *Cell) {
	c.Sequence(func() {
		c.ecgi(&v.ECGI)
		c.word(&v.SynchronisationArea)
		per.List(c.Codec, &v.Areas, 1, 256, func(area *ident.ServiceArea) {
			b := binary.BigEndian.AppendUint16(nil, uint16(*area))
			if c.Octets(&b); len(b) != 2 {
				c.Failf("a service area identity of %d octets is not supported", len(b))
			} else if c.Decoding() {
				*area = ident.ServiceArea(binary.BigEndian.Uint16(b))
			}
		})
	})
}

// Area is MCCH related BCCH Configuration Item (clause 9.2.1.13): what SIB13
// is to say of an MBSFN area, and in which cells.
type Area struct {
	rrc.MBSFNArea
	Cells []ident.ECGI
}

func (c coder) area(v *Area) {
	c.Extensible(func() {
		hasCells := c.Present(len(v.Cells) > 0)
		c.Components(func() {
			c.octet(&v.ID)
			per.ExtEnum(c.Codec, &v.ControlRegion, 2)
			v.MCCH.Describe(c.Codec)
			if !hasCells {
				return
			}
			per.List(c.Codec, &v.Cells, 1, 256, func(cell *ident.ECGI) {
				c.Sequence(func() {
					c.ecgi(cell)
					per.ExtEnum(c.Codec, new(1), 2) // nonReservedCell
				})
			})
		})
	})
}

// AreaConfiguration is what the MCCH of an MBSFN area is to say.
type AreaConfiguration struct {
	ID uint8
	rrc.MBSFNAreaConfiguration
}

func (c coder) areaConfigurations(list *[]AreaConfiguration) {
	subframes := func(v *rrc.Subframes) { c.Sequence(func() { v.Describe(c.Codec) }) }
	period := func(v *uint8) { per.Enum(c.Codec, v, 7) }
	per.List(c.Codec, list, 1, 256, func(v *AreaConfiguration) {
		c.Container(
			ranpdu.Mandatory(idPMCHList, reject, &v.PMCHs, ranpdu.ListOf(c.Coder, idPMCHItem, 0, 15, c.pmch)),
			ranpdu.Mandatory(idSubframeList, reject, &v.Subframes, ranpdu.ListOf(c.Coder, idSubframeItem, 1, 8, subframes)),
			ranpdu.Mandatory(idAllocationPeriod, reject, &v.AllocationPeriod, period),
			ranpdu.Mandatory(idAreaID, reject, &v.ID, c.octet),
		)
	})
}

func (c coder) pmch(v *rrc.PMCH) {
	c.Sequence(func() {
		c.Sequence(func() { v.Describe(c.Codec) })
		per.List(c.Codec, &v.Sessions, 1, rrc.MaxLCID+1, func(s *rrc.MBMSSession) {
			c.Sequence(func() {
				c.tmgi(&s.TMGI)
				per.Int(c.Codec, &s.LCID, 0, rrc.MaxLCID)
			})
		})
	})
}
