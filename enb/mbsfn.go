package enb

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/m2ap"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// maxQueued bounds the packets that wait for an area's next scheduling period.
const maxQueued = 4096

// mbsfnArea is the cells of this eNB that send the same MCCH and MTCHs.
type mbsfnArea struct {
	rrc.MBSFNArea
	m2    *m2
	cells []*cell

	current *rrc.MBSFNAreaConfiguration // nil until the first is due
	updates []mcchUpdate
	period  *clock.Timer // to the next modification period

	queue []bus.Message
}

// mcchUpdate is a configuration that waits for its modification period.
type mcchUpdate struct {
	period        uint8
	configuration *rrc.MBSFNAreaConfiguration
}

// newArea puts SIB13 on the air. A cell belongs to the first area that names it.
func (m *m2) newArea(area m2ap.Area) *mbsfnArea {
	a := &mbsfnArea{MBSFNArea: area.MBSFNArea, m2: m}
	for _, c := range m.enb.cells {
		if c.area == nil && slices.Contains(area.Cells, c.ecgi()) {
			a.cells = append(a.cells, c)
			c.setArea(a)
		}
	}
	return a
}

func (a *mbsfnArea) close() {
	a.period.Stop()
	for _, c := range a.cells {
		c.setArea(nil)
	}
	a.cells = nil
}

// setArea changes the cell's system information, and repeats it for the UEs
// that have read it already.
func (c *cell) setArea(a *mbsfnArea) {
	c.area, c.valueTag = a, (c.valueTag+1)%32
	if c.air != nil {
		for _, m := range c.systemInformation() {
			c.air.Broadcast(m)
		}
	}
}

func (a *mbsfnArea) broadcast(m bus.Message) {
	for _, c := range a.cells {
		if c.air != nil {
			c.air.Broadcast(m)
		}
	}
}

// atNext calls f at the start of the next period of that length, with its number.
func (a *mbsfnArea) atNext(period time.Duration, f func(number int)) *clock.Timer {
	loop := a.m2.enb.node.Loop
	number := int(loop.Now().Sub(a.m2.epoch)/period) + 1
	return loop.At(a.m2.epoch.Add(time.Duration(number)*period), func() { f(number) })
}

// schedule takes MBMS Scheduling Information (TS 36.443 clause 8.4).
func (a *mbsfnArea) schedule(configuration *rrc.MBSFNAreaConfiguration, period uint8) {
	a.updates = slices.DeleteFunc(a.updates, func(u mcchUpdate) bool { return u.period == period })
	a.updates = append(a.updates, mcchUpdate{period, configuration})
	if !a.period.Running() {
		a.period = a.atNext(a.MCCH.ModificationPeriod(), a.modificationPeriod)
	}
}

// modificationPeriod is the only moment at which the MCCH may change (TS 36.331
// clause 5.8.1.3). Of its repetitions, only the first in a period is sent.
func (a *mbsfnArea) modificationPeriod(number int) {
	for len(a.updates) > 0 && int8(uint8(number)-a.updates[0].period) >= 0 {
		a.current, a.updates = a.updates[0].configuration, a.updates[1:]
	}
	if a.current != nil {
		a.broadcast(a.mcch())
	}
	if len(a.updates) > 0 || len(a.current.PMCHs) > 0 {
		a.period = a.atNext(a.MCCH.ModificationPeriod(), a.modificationPeriod)
	}
}

func (a *mbsfnArea) mcch() bus.Message {
	return bus.Message{Channel: bus.MCCH, Data: a.m2.enb.encodeRRC(a.current)}
}

// enqueue keeps a packet for the next MCH scheduling period, if the MCCH lists
// its bearer. An MTCH has no PDCP, so the packet goes out as it came.
func (a *mbsfnArea) enqueue(tmgi ident.TMGI, packet []byte) {
	if a.current == nil {
		return
	}
	for _, pmch := range a.current.PMCHs {
		i := slices.IndexFunc(pmch.Sessions, func(s rrc.MBMSSession) bool { return s.TMGI == tmgi })
		switch {
		case i < 0:
		case len(a.queue) == maxQueued:
			a.m2.enb.node.Log.Warn("MBMS packet dropped", "cause", "the scheduling period is full", "tmgi", tmgi)
		default:
			if len(a.queue) == 0 {
				a.atNext(pmch.SchedulingPeriod(), a.schedulingPeriod)
			}
			a.queue = append(a.queue, bus.Message{Channel: bus.MTCH(pmch.Sessions[i].LCID), Data: packet})
		}
	}
}

func (a *mbsfnArea) schedulingPeriod(int) {
	for _, m := range a.queue {
		a.broadcast(m)
	}
	a.queue = nil
}
