package enb

import (
	"cmp"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

const (
	radioFrame = 10 * time.Millisecond

	resourceBlocks = 50  // 10 MHz
	rxLevMin       = -53 // -106 dBm
	t300           = time.Second
)

// cell is one configured cell and its transmitter.
type cell struct {
	config.Cell
	enb   *ENB
	air   *bus.Cell // nil until it is first on the air
	epoch time.Time // the start of system frame 0
	// pages holds the records for each coming paging occasion, by its time
	// since the epoch.
	pages map[time.Duration][]rrc.PagingRecord

	guaranteed []*bearer // those that count against GBRCapacity, oldest first
	area       *mbsfnArea
	valueTag   uint8
}

func newCell(e *ENB, settings config.Cell) *cell {
	settings.PLMN = cmp.Or(settings.PLMN, e.plmn)
	return &cell{Cell: settings, enb: e, epoch: e.node.Loop.Now(), pages: map[time.Duration][]rrc.PagingRecord{}}
}

func (c *cell) tai() ident.TAI   { return ident.TAI{PLMN: c.PLMN, TAC: c.TAC} }
func (c *cell) ecgi() ident.ECGI { return ident.ECGI{PLMN: c.PLMN, ECI: c.enb.radio.ECI(c.Cell)} }

func (c *cell) age() time.Duration { return c.enb.node.Loop.Now().Sub(c.epoch) }

// updateAir transmits only while the operator wants the cell and an MME can
// serve it, so that UEs do not camp where they cannot attach.
func (c *cell) updateAir() {
	if on := !c.Off && c.enb.inService; on || c.air != nil {
		c.transmitter().Switch(on)
	}
}

func (c *cell) transmitter() *bus.Cell {
	if c.air == nil {
		c.air = c.enb.node.NewCell(bus.Carrier{PCI: c.PCI, EARFCN: c.EARFCN, Power: c.Power}, c.systemInformation, c.accept)
	}
	return c.air
}

func (c *cell) mib() rrc.MIB {
	return rrc.MIB{ResourceBlocks: resourceBlocks, Frame: uint8(c.age() / radioFrame / 4)}
}

func (c *cell) sib1() rrc.SIB1 {
	return rrc.SIB1{
		PLMNs: []rrc.BroadcastPLMN{{PLMN: c.PLMN}}, TAC: c.TAC, ECI: c.ecgi().ECI,
		Barred: c.Barred, RxLevMin: rxLevMin, Band: c.Band, ValueTag: c.valueTag, HasSIB13: c.area != nil,
	}
}

func (c *cell) sib2() rrc.SIB2 {
	sib2 := rrc.SIB2{PagingCycle: c.enb.radio.PagingCycle, T300: t300}
	if c.area != nil {
		sib2.MBSFN = []rrc.Subframes{{Allocation: c.area.MCCH.Subframes}}
	}
	return sib2
}

// systemInformation is what a UE reads when it tunes in, the MCCH included.
func (c *cell) systemInformation() []bus.Message {
	blocks := &rrc.SystemInformation{SIB2: c.sib2()}
	if c.area != nil {
		blocks.SIB13 = &rrc.SIB13{Areas: []rrc.MBSFNArea{c.area.MBSFNArea}}
	}
	messages := []bus.Message{
		{Channel: bus.BCH, Data: c.enb.encodeRRC(new(c.mib()))},
		{Channel: bus.BCCH, Data: c.enb.encodeRRC(new(c.sib1()))},
		{Channel: bus.BCCH, Data: c.enb.encodeRRC(blocks)},
	}
	if c.area != nil && c.area.current != nil {
		messages = append(messages, c.area.mcch())
	}
	return messages
}

// encodeRRC logs a message that cannot be encoded, and returns nil for it.
func (e *ENB) encodeRRC(m rrc.Message) []byte {
	data, err := rrc.Encode(m)
	if err != nil {
		e.node.Log.Error("RRC message not sent", "cause", err)
	}
	return data
}
