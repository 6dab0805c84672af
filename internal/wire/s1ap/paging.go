package s1ap

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// Paging is clause 9.1.6.
type Paging struct {
	IdentityIndex uint16 // see [IdentityIndex]
	Identity      PagingID
	DRX           *PagingDRX
	CSDomain      bool
	TAIs          []ident.TAI
	Priority      *PagingPriority
}

func (*Paging) kind() kind { return kind{procPaging, Initiating, Ignore, "Paging"} }

func (m *Paging) fields(c *coder) []field {
	taiItem := func(v *ident.TAI) { c.sequence(func() { c.tai(v) }) }
	return []field{
		mandatory(idUEIdentityIndex, Ignore, &m.IdentityIndex, func(v *uint16) { per.Bits(c.Codec, v, 10) }),
		mandatory(idUEPagingID, Ignore, &m.Identity, c.pagingID),
		optional(idPagingDRX, Ignore, &m.DRX, c.pagingDRX),
		mandatory(idCNDomain, Ignore, &m.CSDomain, c.Bool),
		mandatory(idTAIList, Ignore, &m.TAIs, listOf(c, idTAIItem, Ignore, taiItem)),
		optional(idPagingPriority, Ignore, &m.Priority, func(v *PagingPriority) { per.ExtEnum(c.Codec, v, 8) }),
	}
}

// IdentityIndex returns the UE Identity Index Value, IMSI mod 1024, which
// fixes a UE's paging occasion (TS 36.304 clause 7.1).
func IdentityIndex(imsi ident.IMSI) uint16 {
	var index uint16
	for _, digit := range []byte(imsi) {
		index = (10*index + uint16(digit&0xf)) % 1024
	}
	return index
}

// PagingID is the IMSI if that is not empty, and otherwise the S-TMSI.
type PagingID struct {
	STMSI ident.STMSI
	IMSI  ident.IMSI
}

func (c *coder) pagingID(v *PagingID) {
	if c.rootChoice("UEPagingID", min(len(v.IMSI), 1), 2) == 0 {
		c.stmsi(&v.STMSI)
	} else {
		c.imsi(&v.IMSI)
	}
}

// PagingPriority counts from 0, which is priolevel1, the highest.
type PagingPriority uint8

// PagingDRX is the length of a paging cycle.
type PagingDRX uint8

// The cycles of clause 9.2.1.16, in radio frames.
const (
	DRX32 PagingDRX = iota
	DRX64
	DRX128
	DRX256
)

func (c *coder) pagingDRX(v *PagingDRX) { per.ExtEnum(c.Codec, v, 4) }
