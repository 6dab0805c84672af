package enb

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	t304          = time.Second
	timeToTrigger = 40 * time.Millisecond
	// reportInterval is also the pause after a handover that could not be prepared.
	reportInterval = 1024 * time.Millisecond
)

// asSecurity is what the keys of a context come from.
type asSecurity struct {
	kenb       epscrypto.KeNB
	ncc        uint8
	algorithms rrc.Algorithms
}

func (s asSecurity) keys() (pdcplink.Keys, error) {
	return pdcplink.DeriveKeys(s.kenb, epscrypto.EEA(s.algorithms.Ciphering), epscrypto.EIA(s.algorithms.Integrity))
}

// measurements returns what UEs are to measure: event A3 on each carrier of
// the network. With one cell there is nothing.
func measurements(radio config.Radio) *rrc.MeasConfig {
	if len(radio.Cells) < 2 {
		return nil
	}
	m := &rrc.MeasConfig{Reports: []rrc.ReportConfig{
		{ID: 1, Offset: 2 * radio.HandoverMargin, TimeToTrigger: timeToTrigger, Interval: reportInterval},
	}}
	for i, earfcn := range radio.Carriers() {
		id := uint8(i + 1)
		m.Objects = append(m.Objects, rrc.MeasObject{ID: id, EARFCN: earfcn})
		m.Measurements = append(m.Measurements, rrc.Measurement{ID: id, Object: id, Report: 1})
	}
	return m
}

// measurementReport starts a handover to the best neighbour that is
// configured. It reports false if no such report was asked for.
func (u *ueContext) measurementReport(m *rrc.MeasurementReport) bool {
	e := u.enb
	if e.measurements == nil || u.keys == nil || int(m.Measurement) > len(e.measurements.Objects) {
		return false
	}
	if u.moving {
		return true
	}
	earfcn := e.measurements.Objects[m.Measurement-1].EARFCN
	for _, n := range m.Neighbours {
		i := slices.IndexFunc(e.radio.Cells, func(c config.Cell) bool { return c.PCI == n.PCI && c.EARFCN == earfcn })
		if i < 0 || e.radio.Cells[i].ID == u.cell.ID {
			continue
		}
		u.moving = true
		if own := e.cell(e.radio.Cells[i].ID); own != nil {
			u.enqueue(u.localHandover(own))
		} else {
			u.enqueue(u.handoverPreparation(e.radio.Cells[i]))
		}
		break
	}
	return true
}

// stay ends a handover before the UE has heard of it.
func (u *ueContext) stay(cause any) {
	u.enb.node.Log.Info("no handover", "ue", u.peer, "cause", cause)
	u.guard.Stop()
	u.moving, u.onS1 = false, nil
	u.finish()
}

// localHandover moves the UE between two cells of this eNB, with a key derived
// horizontally (TS 33.401 clause 7.2.8.4.1). The downlink waits meanwhile.
func (u *ueContext) localHandover(target *cell) procedure {
	return procedure{refuse: func(s1ap.Cause) {}, start: func() {
		source := u.cell
		leave := func(c *cell) {
			for _, b := range u.bearers {
				c.free(b)
			}
		}
		if target.Off || slices.ContainsFunc(u.bearers, func(b *bearer) bool { return !target.reserve(b, b.qos) }) {
			leave(target)
			u.stay(s1ap.CauseNoResourcesInTarget)
			return
		}
		command, err := u.expectIn(target, func() {
			leave(source)
			u.cell = target
		})
		if err != nil {
			leave(target)
			u.stay(err)
			return
		}
		for _, b := range u.bearers {
			b.state = pending
		}
		u.sendDCCH(bus.SRB1, command)
		u.link.OnClose = func() { u.lost = true }
	}}
}

// expectIn readies the target cell for the UE, and returns the command that
// sends it there. The running procedure ends when the UE has confirmed it.
func (u *ueContext) expectIn(target *cell, arrived func()) (*rrc.Reconfiguration, error) {
	next := u.security
	next.kenb = next.kenb.ForCell(target.PCI, target.EARFCN)
	keys, err := next.keys()
	if err != nil {
		return nil, err
	}
	u.rnti, u.stopExpecting = target.air.Expect(func(link *bus.Assoc) {
		if u.link != nil {
			u.link.Close()
		}
		u.attach(link)
		u.security, u.keys = next, &keys
		u.reestablishPDCP()
	})
	command := &rrc.Reconfiguration{
		Transaction: u.nextTransaction(),
		Mobility:    &rrc.Mobility{PCI: target.PCI, EARFCN: target.EARFCN, T304: t304, RNTI: u.rnti},
		Security:    &rrc.HandoverSecurity{Algorithms: next.algorithms, NCC: next.ncc},
	}
	u.await(command, completes(command), func(rrc.Message) {
		arrived()
		for _, b := range u.bearers {
			b.confirm()
		}
		u.moving = false
		u.finish()
	})
	return command, nil
}

func (u *ueContext) reestablishPDCP() {
	u.srb1 = pdcplink.New(pdcp.Signalling, 1, epscrypto.Downlink, u.keys.Signalling)
	u.srb2 = pdcplink.New(pdcp.Signalling, 2, epscrypto.Downlink, u.keys.Signalling)
	for _, b := range u.bearers {
		b.pdcp.Reestablish(u.keys.Data, b.mode == rrc.Acknowledged)
	}
}
