package enb

import (
	"math/bits"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	// pagingSubframe is the one occasion in a paging frame when nB is oneT.
	pagingSubframe = 9 * time.Millisecond
	// maxPagingCycles is how far a page may be put off when occasions are full.
	maxPagingCycles = 16
)

// paging is TS 36.413 clause 8.5.
func (e *ENB) paging(m *s1ap.Paging) {
	if m.Identity == (s1ap.PagingID{}) {
		e.node.Log.Warn("Paging ignored", "cause", "it names no UE")
		return
	}
	frames := e.radio.PagingCycle
	if m.DRX != nil {
		frames = min(frames, 32<<min(*m.DRX, s1ap.DRX256))
	}
	record := rrc.PagingRecord{STMSI: m.Identity.STMSI, IMSI: m.Identity.IMSI, CSDomain: m.CSDomain}
	for _, c := range e.cells {
		if !c.Off && slices.Contains(m.TAIs, c.tai()) {
			c.page(record, int(m.IdentityIndex), frames)
		}
	}
}

// page sends a record at the UE's next paging occasion that has room for it
// (TS 36.304 clause 7.1).
func (c *cell) page(record rrc.PagingRecord, identityIndex, frames int) {
	now, cycle := c.age(), time.Duration(frames)*radioFrame
	occasion := now.Truncate(cycle) + time.Duration(identityIndex%frames)*radioFrame + pagingSubframe
	if occasion <= now {
		occasion += cycle
	}
	for range maxPagingCycles {
		records := c.pages[occasion]
		if slices.Contains(records, record) {
			return
		}
		if len(records) == 0 {
			c.enb.node.Loop.At(c.epoch.Add(occasion), func() { c.sendPages(occasion) })
		}
		if len(records) < rrc.MaxPagingRecords {
			c.pages[occasion] = append(records, record)
			return
		}
		occasion += cycle
	}
	c.enb.node.Log.Warn("Paging dropped", "cause", "the UE's paging occasions are full", "cell", c.ecgi())
}

func (c *cell) sendPages(occasion time.Duration) {
	data := c.enb.encodeRRC(&rrc.Paging{Records: c.pages[occasion]})
	delete(c.pages, occasion)
	if data != nil {
		c.air.Broadcast(bus.Message{Channel: bus.PCCH, Data: data})
	}
}

// defaultPagingDRX returns the configured cycle as S1AP codes it.
func (e *ENB) defaultPagingDRX() s1ap.PagingDRX {
	return s1ap.PagingDRX(bits.TrailingZeros(uint(e.radio.PagingCycle / 32)))
}
