package enb

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// The source's timers of TS 36.413 clause 9.5.
const (
	relocationPreparation = time.Second
	relocationOverall     = 5 * time.Second
)

// handoverPreparation is the source's part of TS 36.413 clause 8.4.1. Once the
// UE has been sent away, it ends only with the release of the context.
func (u *ueContext) handoverPreparation(target config.Cell) procedure {
	return procedure{refuse: func(s1ap.Cause) {}, start: func() {
		e := u.enb
		plmn := cmp.Or(target.PLMN, e.plmn)
		container, err := u.sourceToTarget(ident.ECGI{PLMN: plmn, ECI: e.radio.ECI(target)})
		if err != nil {
			u.stay(err)
			return
		}
		e.sendS1(&s1ap.HandoverRequired{
			UEIDs: u.ids, Cause: s1ap.CauseHandoverDesirable, DirectPath: true, Container: container,
			Target: s1ap.Target{ENB: s1ap.GlobalENBID{PLMN: e.plmn, ID: e.radio.ENBOf(target)}, TAI: ident.TAI{PLMN: plmn, TAC: target.TAC}},
		})
		u.setGuard(relocationPreparation, func() { u.cancelHandover(s1ap.CauseRelocationPreparationExpiry) })
		u.onS1 = func(msg s1ap.UEMessage) bool {
			switch m := msg.(type) {
			case *s1ap.HandoverCommand:
				u.handoverCommand(m)
			case *s1ap.HandoverPreparationFailure:
				u.stay(m.Cause)
			default:
				return false
			}
			return true
		}
	}}
}

func (u *ueContext) cancelHandover(cause s1ap.Cause) {
	u.warn("handover cancelled", cause)
	u.enb.sendS1(&s1ap.HandoverCancel{UEIDs: u.ids, Cause: cause})
	u.stay(cause)
}

func (u *ueContext) sourceToTarget(target ident.ECGI) ([]byte, error) {
	const mediumCell, maxSeconds = 2, 4095
	c := u.cell
	source := rrc.HandoverPreparation{
		Measurements: *u.enb.measurements, Resources: rrc.RadioResources{SRBs: []rrc.SRBID{1, 2}},
		Algorithms: u.security.algorithms, RNTI: u.rnti, MIB: c.mib(), SIB1: c.sib1(), SIB2: c.sib2(), EARFCN: c.EARFCN,
	}
	stay := min(u.enb.node.Loop.Now().Sub(u.since)/time.Second, maxSeconds)
	container := &s1ap.SourceToTarget{Cell: target, History: []s1ap.VisitedCell{{Cell: c.ecgi(), Size: mediumCell, Seconds: uint16(stay)}}}
	for _, b := range u.bearers {
		source.Resources.DRBs = append(source.Resources.DRBs, rrc.NewDRB(b.drb, b.ebi, b.mode))
		container.Forward = append(container.Forward, b.ebi)
	}
	var err error
	if container.RRC, err = source.Encode(); err != nil {
		return nil, err
	}
	return s1ap.EncodeContainer(container)
}

// handoverCommand sends the UE away. From now on its downlink is forwarded,
// and the target is told how far PDCP has counted (clause 8.4.6).
func (u *ueContext) handoverCommand(m *s1ap.HandoverCommand) {
	var container s1ap.TargetToSource
	err := s1ap.DecodeContainer(m.Container, &container)
	command, errCommand := rrc.DecodeHandoverCommand(container.RRC)
	if err = cmp.Or(err, errCommand); err != nil {
		u.warn("HandoverCommand refused", err)
		u.cancelHandover(s1ap.CauseSemanticError)
		return
	}
	u.sendEncoded(bus.SRB1, command)
	u.lost, u.gone, u.link.OnClose, u.onS1 = true, true, nil, nil
	var status s1ap.PDCPStatus
	for _, b := range u.bearers {
		b.state = pending
		if i := slices.IndexFunc(m.Forwarding, func(f s1ap.ERABForwarding) bool { return f.ID == b.ebi }); i >= 0 {
			b.forward = m.Forwarding[i].Downlink
		}
		if b.mode == rrc.Acknowledged {
			sent, heard := b.pdcp.Counts()
			status.Bearers = append(status.Bearers, s1ap.BearerCounts{ID: b.ebi, Uplink: heard, Downlink: sent})
		}
	}
	if counts, err := s1ap.EncodeContainer(&status); err == nil { // the list may not be empty
		u.enb.sendS1(&s1ap.ENBStatusTransfer{UEIDs: u.ids, Container: counts})
	}
	for _, p := range u.waiting {
		p.refuse(s1ap.CauseS1HandoverTriggered)
	}
	u.waiting = nil
	u.setGuard(relocationOverall, func() { u.startRelease(s1ap.CauseRelocationOverallExpiry) })
}

// handoverRequest is the target's part (clause 8.4.2). It takes a UE with all
// its bearers or not at all, since the UE still has its old cell.
func (e *ENB) handoverRequest(m *s1ap.HandoverRequest) {
	refuse := func(cause s1ap.Cause) { e.sendS1(&s1ap.HandoverFailure{MMEID: m.MMEID, Cause: cause}) }
	var container s1ap.SourceToTarget
	err := s1ap.DecodeContainer(m.Container, &container)
	source, errSource := rrc.DecodeHandoverPreparation(container.RRC)
	if err = cmp.Or(err, errSource); err == nil && e.byMMEID[m.MMEID] != nil {
		err = errors.New("the MME's identity for the UE is in use")
	}
	if err != nil {
		e.node.Log.Warn("HandoverRequest refused", "cause", err)
		refuse(s1ap.CauseSemanticError)
		return
	}
	i := slices.IndexFunc(e.cells, func(c *cell) bool { return c.ecgi() == container.Cell && !c.Off })
	if i < 0 {
		refuse(s1ap.CauseCellNotAvailable)
		return
	}
	u := e.cells[i].newContext()
	u.peer, u.state, u.established, u.lost, u.moving = "a UE in handover", connected, true, true, true
	u.ids.MMEID, u.hasMMEID, e.byMMEID[m.MMEID] = m.MMEID, true, u
	u.security = asSecurity{kenb: m.Context.NH, ncc: m.Context.NCC}
	u.enqueue(procedure{refuse: func(s1ap.Cause) {}, start: func() {
		if cause, ok := u.takeOver(m, source); !ok {
			u.drop(cause)
			refuse(cause)
		}
	}})
}

// takeOver builds the context that the source has described, and acknowledges.
func (u *ueContext) takeOver(m *s1ap.HandoverRequest, source *rrc.HandoverPreparation) (refusal s1ap.Cause, ok bool) {
	e := u.enb
	if u.security.algorithms, ok = e.algorithms(m.Security); !ok {
		return s1ap.CauseAlgorithmsNotSupported, false
	}
	if len(e.ues) > e.radio.MaxConnections || len(u.admit(m.ERABs).failed) > 0 {
		return s1ap.CauseNoResourcesInTarget, false
	}
	answer := &s1ap.HandoverRequestAcknowledge{UEIDs: u.ids}
	for _, b := range u.bearers {
		i := slices.IndexFunc(source.Resources.DRBs, func(d rrc.DRB) bool { return d.EBI == b.ebi && d.RLC != nil })
		if i < 0 {
			return s1ap.CauseUnknownERABID, false
		}
		b.drb, b.mode = source.Resources.DRBs[i].ID, *source.Resources.DRBs[i].RLC
		b.pdcp = pdcplink.New(pdcp.LongSN, uint8(b.drb), epscrypto.Downlink, pdcplink.Protection{})
		end := s1ap.Tunnel{Address: e.s1u.Addr().Addr(), TEID: b.teid}
		answer.ERABs = append(answer.ERABs, s1ap.ERABAdmitted{
			ERABSetup: s1ap.ERABSetup{ID: b.ebi, Address: end.Address, TEID: end.TEID}, Forwarding: s1ap.Forwarding{Downlink: end},
		})
	}
	command, err := u.expectIn(u.cell, func() {
		u.onS1, u.activity.lastTraffic = nil, e.node.Loop.Now()
		e.sendS1(&s1ap.HandoverNotify{UEIDs: u.ids, ECGI: u.cell.ecgi(), TAI: u.cell.tai()})
	})
	if err == nil {
		answer.Container, err = targetToSource(command)
	}
	if err != nil {
		u.warn("HandoverRequest refused", err)
		return s1ap.CauseHandoverFailedInTarget, false
	}
	u.onS1 = u.statusTransfer
	e.sendS1(answer)
	return 0, true
}

func targetToSource(command *rrc.Reconfiguration) ([]byte, error) {
	wrapped, err := rrc.EncodeHandoverCommand(command)
	if err != nil {
		return nil, err
	}
	return s1ap.EncodeContainer(&s1ap.TargetToSource{RRC: wrapped})
}

// statusTransfer is clause 8.4.7.
func (u *ueContext) statusTransfer(msg s1ap.UEMessage) bool {
	m, ok := msg.(*s1ap.MMEStatusTransfer)
	if !ok {
		return false
	}
	var status s1ap.PDCPStatus
	if err := s1ap.DecodeContainer(m.Container, &status); err != nil {
		u.warn("MMEStatusTransfer ignored", err)
		return true
	}
	for _, counts := range status.Bearers {
		if b := u.bearer(counts.ID); b != nil {
			b.pdcp.SetCounts(counts.Downlink, counts.Uplink)
		}
	}
	return true
}
