package rrc

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// MaxPagingRecords is how many UEs one message can page.
const MaxPagingRecords = 16

// Paging calls idle UEs, or tells them to read the system information again.
type Paging struct {
	Records           []PagingRecord
	SystemInfoChanged bool
}

// PagingRecord names a UE by its IMSI if that is not empty, and otherwise by
// its S-TMSI. A record with a 5G identity decodes to neither.
type PagingRecord struct {
	STMSI    ident.STMSI
	IMSI     ident.IMSI
	CSDomain bool
}

func (*Paging) Name() string          { return "Paging" }
func (*Paging) place() (Channel, int) { return PCCH, 0 }

func (m *Paging) describe(c coder) {
	hasRecords := c.Present(len(m.Records) > 0)
	c.Bool(&m.SystemInfoChanged)
	c.trailing(2)
	if hasRecords {
		per.List(c.Codec, &m.Records, 1, MaxPagingRecords, c.pagingRecord)
	}
}

func (c coder) pagingRecord(v *PagingRecord) {
	c.Extensible(func() {
		switch c.ExtChoice(min(len(v.IMSI), 1), 2) {
		case 0:
			c.stmsi(&v.STMSI)
		case 1:
			c.digits((*string)(&v.IMSI), 6, 21)
		default:
			c.Open(func() {})
		}
		c.Bool(&v.CSDomain)
	})
}
