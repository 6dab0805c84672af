package enb

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// rejectWaitSeconds is T302 for a UE that finds the eNB full.
const rejectWaitSeconds = 5

// accept gives a new radio link its context.
func (c *cell) accept(link *bus.Assoc) {
	if !c.enb.inService {
		link.Close()
		return
	}
	u := c.newContext()
	u.attach(link)
	u.setGuard(rrcGuard, u.setupExpired)
}

func (c *cell) newContext() *ueContext {
	e := c.enb
	for taken := true; taken; taken = e.ues[e.lastID] != nil {
		e.lastID = e.lastID%s1ap.MaxENBUEID + 1
	}
	e.ues[e.lastID] = &ueContext{enb: e, cell: c, ids: s1ap.UEIDs{ENBID: e.lastID}}
	return e.ues[e.lastID]
}

func (u *ueContext) attach(link *bus.Assoc) {
	u.link, u.peer, u.lost, u.since, u.stopExpecting = link, link.Peer(), false, u.enb.node.Loop.Now(), nil
	link.OnMessage, link.OnClose = u.fromUE, u.linkLost
}

func (u *ueContext) setupExpired() {
	u.warn("RRC connection not set up", "the UE fell silent in "+u.state.String())
	u.drop(s1ap.CauseRadioInterfaceFailure)
}

func (u *ueContext) fromUE(m bus.Message) {
	if id, ok := m.Channel.DRB(); ok {
		u.uplinkPacket(rrc.DRBID(id), m.Data)
		return
	}
	msg, err := u.readRRC(m)
	switch {
	case errors.Is(err, pdcplink.ErrIntegrity):
		u.warn("RRC connection failed", err)
		u.startRelease(s1ap.CauseRadioInterfaceFailure)
	case err != nil:
		u.warn("RRC message ignored", err)
	case !u.handleRRC(msg):
		u.warn("RRC message ignored", msg.Name()+" is not expected in "+u.state.String())
	}
}

func (u *ueContext) readRRC(m bus.Message) (rrc.Message, error) {
	if m.Channel == bus.CCCH {
		return rrc.Decode(rrc.UplinkCCCH, m.Data)
	}
	srb := u.srb(m.Channel)
	if srb == nil {
		return nil, errors.New(m.Channel.String() + " is not set up")
	}
	data, err := srb.Receive(m.Data)
	if err != nil {
		return nil, err
	}
	u.signalled(bus.Received, trace.RRCULDCCH, m.Channel, data)
	return rrc.Decode(rrc.UplinkDCCH, data)
}

// handleRRC reports false if the state has no use for msg.
func (u *ueContext) handleRRC(msg rrc.Message) bool {
	switch m := msg.(type) {
	case *rrc.ConnectionRequest:
		if u.state != accessing {
			return false
		}
		u.connectionRequest(m)
	case *rrc.ConnectionSetupComplete:
		if u.state != settingUp || m.Transaction != u.transaction {
			return false
		}
		u.connectionSetupComplete(m)
	case *rrc.ULInformationTransfer:
		if !u.hasMMEID {
			return false
		}
		u.enb.sendS1(&s1ap.UplinkNASTransport{UEIDs: u.ids, NAS: m.NAS, ECGI: u.cell.ecgi(), TAI: u.cell.tai()})
	case *rrc.MeasurementReport:
		return u.measurementReport(m)
	default:
		return u.onAnswer != nil && u.onAnswer(m)
	}
	return true
}

// connectionRequest is TS 36.331 clause 5.3.3.
func (u *ueContext) connectionRequest(m *rrc.ConnectionRequest) {
	if len(u.enb.ues) > u.enb.radio.MaxConnections {
		u.warn("RRC connection rejected", "radio.max_connections is reached")
		u.sendCCCH(&rrc.ConnectionReject{WaitSeconds: rejectWaitSeconds})
		u.drop(s1ap.CauseRadioResourcesNotAvailable)
		return
	}
	u.state, u.request = settingUp, m
	u.srb1 = pdcplink.New(pdcp.Signalling, 1, epscrypto.Downlink, pdcplink.Protection{})
	u.setGuard(rrcGuard, u.setupExpired)
	u.sendCCCH(&rrc.ConnectionSetup{Transaction: u.transaction, Resources: rrc.RadioResources{SRBs: []rrc.SRBID{1}}})
}

// connectionSetupComplete starts the S1 connection (TS 36.413 clause 8.6.2.1).
func (u *ueContext) connectionSetupComplete(m *rrc.ConnectionSetupComplete) {
	if m.SelectedPLMN != 1 {
		u.warn("RRC connection not set up", "the UE selected a PLMN that the cell does not broadcast")
		u.drop(s1ap.CauseUnknownPLMN)
		return
	}
	u.guard.Stop()
	u.state = connected
	u.watchActivity()
	initial := &s1ap.InitialUEMessage{
		ENBID: u.ids.ENBID, NAS: m.NAS, TAI: u.cell.tai(), ECGI: u.cell.ecgi(),
		Cause: s1ap.EstablishmentCause(u.request.Cause), STMSI: u.request.STMSI,
	}
	if mme := m.RegisteredMME; mme != nil {
		initial.GUMMEI = &s1ap.GUMMEI{PLMN: u.cell.PLMN, Group: mme.Group, Code: mme.Code}
		if mme.PLMN != nil && mme.PLMN.Valid() {
			initial.GUMMEI.PLMN = *mme.PLMN
		}
	}
	u.enb.sendS1(initial)
}

// downlinkNAS is TS 36.413 clauses 8.6.2.2 and 8.6.2.4.
func (u *ueContext) downlinkNAS(m *s1ap.DownlinkNASTransport) procedure {
	refuse := func(cause s1ap.Cause) {
		u.enb.sendS1(&s1ap.NASNonDeliveryIndication{UEIDs: u.ids, NAS: m.NAS, Cause: cause})
	}
	return procedure{refuse: refuse, start: func() {
		if !u.sendNAS(m.NAS) {
			refuse(s1ap.CauseRadioInterfaceFailure)
		}
		u.finish()
	}}
}

func (u *ueContext) sendNAS(pdu []byte) bool {
	channel := bus.SRB1
	if u.established {
		channel = bus.SRB2
	}
	return u.sendDCCH(channel, &rrc.DLInformationTransfer{Transaction: u.nextTransaction(), NAS: pdu})
}

// srb returns the entity of a signalling bearer that is set up, or nil.
func (u *ueContext) srb(channel bus.Channel) *pdcplink.Entity {
	switch channel {
	case bus.SRB1:
		return u.srb1
	case bus.SRB2:
		return u.srb2
	}
	return nil
}

func (u *ueContext) sendCCCH(m rrc.Message) {
	if data := u.enb.encodeRRC(m); data != nil {
		u.link.Send(bus.Message{Channel: bus.CCCH, Data: data})
	}
}

// sendDCCH reports whether m could be sent.
func (u *ueContext) sendDCCH(channel bus.Channel, m rrc.Message) bool {
	data := u.enb.encodeRRC(m)
	return data != nil && u.sendEncoded(channel, data)
}

func (u *ueContext) sendEncoded(channel bus.Channel, data []byte) bool {
	pdu, err := u.srb(channel).Send(data)
	if err != nil {
		u.warn("RRC message not sent", err)
		return false
	}
	u.signalled(bus.Sent, trace.RRCDLDCCH, channel, data)
	u.link.Send(bus.Message{Channel: channel, Data: pdu})
	return true
}

// signalled reveals a DCCH message, and notes its time for the inactivity timer.
func (u *ueContext) signalled(direction bus.Direction, protocol trace.Protocol, channel bus.Channel, data []byte) {
	u.activity.lastSignalling = u.enb.node.Loop.Now()
	u.enb.node.Reveal(bus.Clear{
		Interface: trace.Uu, Protocol: protocol, Direction: direction,
		Peer: u.peer, Channel: channel, Data: data,
	})
}
