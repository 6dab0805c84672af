package enb

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// maxDRBs is the number of logical channels that a UE has for data.
const maxDRBs = 8

// admission is the eNB's decision on a list of bearers.
type admission struct {
	admitted []*bearer
	nas      [][]byte // of the admitted ones only
	failed   []s1ap.ERABCause
}

// admit opens a tunnel and reserves a DRB for each acceptable bearer.
func (u *ueContext) admit(erabs []s1ap.ERABToSetup) admission {
	var plan admission
	ids := idsOf(erabs, func(e s1ap.ERABToSetup) ident.EBI { return e.ID })
	for _, erab := range erabs {
		var cause s1ap.Cause
		switch {
		case repeats(ids, erab.ID) || u.bearer(erab.ID) != nil:
			cause = s1ap.CauseMultipleERABIDs
		case !erab.ID.Valid():
			cause = s1ap.CauseUnknownERABID
		case reserved(erab.QoS.QCI):
			cause = s1ap.CauseQCINotSupported
		case !sameFamily(erab.Address, u.enb.s1u.Addr().Addr()):
			cause = s1ap.CauseTransportUnavailable
		case len(u.bearers) == maxDRBs:
			cause = s1ap.CauseRadioResourcesNotAvailable
		default:
			b := &bearer{ue: u, ebi: erab.ID, qos: erab.QoS, mode: u.enb.rlcMode(erab.QoS.QCI), sgw: tunnelEnd{erab.Address, erab.TEID}}
			if !u.cell.reserve(b, b.qos) {
				cause = s1ap.CauseRadioResourcesNotAvailable
				break
			}
			u.openBearer(b)
			plan.admitted = append(plan.admitted, b)
			if len(erab.NAS) > 0 {
				plan.nas = append(plan.nas, erab.NAS)
			}
			continue
		}
		plan.failed = u.failERAB(plan.failed, erab.ID, cause)
	}
	return plan
}

func reserved(qci ident.QCI) bool     { return qci == 0 || qci == 255 }
func sameFamily(a, b netip.Addr) bool { return a.Is4() == b.Is4() }

func repeats(ids []ident.EBI, id ident.EBI) bool {
	return slices.Contains(ids[slices.Index(ids, id)+1:], id)
}

func idsOf[T any](items []T, id func(T) ident.EBI) []ident.EBI {
	ids := make([]ident.EBI, len(items))
	for i, item := range items {
		ids[i] = id(item)
	}
	return ids
}

// failERAB adds a bearer to a list of failures, once.
func (u *ueContext) failERAB(failed []s1ap.ERABCause, id ident.EBI, cause s1ap.Cause) []s1ap.ERABCause {
	item := s1ap.ERABCause{ID: id, Cause: cause}
	if slices.Contains(failed, item) {
		return failed
	}
	u.warn(fmt.Sprintf("request for E-RAB %d refused", id), cause)
	return append(failed, item)
}

func allFailed(ids []ident.EBI, cause s1ap.Cause) []s1ap.ERABCause {
	var failed []s1ap.ERABCause
	for _, id := range ids {
		failed = append(failed, s1ap.ERABCause{ID: id, Cause: cause})
	}
	return failed
}

// reconfigure runs an RRC connection reconfiguration (TS 36.331 clause 5.3.5)
// as the last part of a procedure.
func (u *ueContext) reconfigure(resources rrc.RadioResources, nas [][]byte, completed func()) {
	command := &rrc.Reconfiguration{Transaction: u.nextTransaction(), NAS: nas, Resources: resources}
	if !u.established {
		command.Measurements = u.enb.measurements
	}
	u.ask(command, completes(command), func(rrc.Message) {
		completed()
		u.finish()
	})
}

func completes(command *rrc.Reconfiguration) func(rrc.Message) bool {
	return func(answer rrc.Message) bool {
		complete, ok := answer.(*rrc.ReconfigurationComplete)
		return ok && complete.Transaction == command.Transaction
	}
}

// addBearers gives the UE the admitted bearers, and passes the eNB's ends of
// their tunnels to respond.
func (u *ueContext) addBearers(plan admission, srbs []rrc.SRBID, respond func([]s1ap.ERABSetup)) {
	resources := rrc.RadioResources{SRBs: srbs}
	for _, b := range plan.admitted {
		b.pdcp = pdcplink.New(pdcp.LongSN, uint8(b.drb), epscrypto.Downlink, u.keys.Data)
		resources.DRBs = append(resources.DRBs, rrc.NewDRB(b.drb, b.ebi, b.mode))
	}
	u.reconfigure(resources, plan.nas, func() {
		u.activity.lastTraffic = u.enb.node.Loop.Now()
		var set []s1ap.ERABSetup
		for _, b := range plan.admitted {
			b.confirm()
			set = append(set, s1ap.ERABSetup{ID: b.ebi, Address: u.enb.s1u.Addr().Addr(), TEID: b.teid})
		}
		respond(set)
	})
}

func (e *ENB) rlcMode(qci ident.QCI) rrc.RLCMode {
	if slices.Contains(e.radio.MediaQCIs, qci) {
		return rrc.Unacknowledged
	}
	return rrc.Acknowledged
}

// erabSetup is TS 36.413 clause 8.2.1.
func (u *ueContext) erabSetup(m *s1ap.ERABSetupRequest) procedure {
	respond := func(set []s1ap.ERABSetup, failed []s1ap.ERABCause) {
		u.enb.sendS1(&s1ap.ERABSetupResponse{UEIDs: u.ids, ERABs: set, Failed: failed})
	}
	refuse := func(cause s1ap.Cause) {
		respond(nil, allFailed(idsOf(m.ERABs, func(e s1ap.ERABToSetup) ident.EBI { return e.ID }), cause))
	}
	return procedure{refuse: refuse, start: func() {
		if !u.established {
			u.warn("E-RABSetupRequest refused", "the UE has no initial context")
			refuse(s1ap.CauseNotCompatibleWithState)
			u.finish()
			return
		}
		plan := u.admit(m.ERABs)
		if len(plan.admitted) == 0 {
			respond(nil, plan.failed)
			u.finish()
			return
		}
		u.addBearers(plan, nil, func(set []s1ap.ERABSetup) { respond(set, plan.failed) })
	}}
}

// erabModify is TS 36.413 clause 8.2.2.
func (u *ueContext) erabModify(m *s1ap.ERABModifyRequest) procedure {
	ids := idsOf(m.ERABs, func(e s1ap.ERABToModify) ident.EBI { return e.ID })
	refuse := func(cause s1ap.Cause) {
		u.enb.sendS1(&s1ap.ERABModifyResponse{UEIDs: u.ids, Failed: allFailed(ids, cause)})
	}
	return procedure{refuse: refuse, start: func() {
		response := &s1ap.ERABModifyResponse{UEIDs: u.ids}
		var (
			resources rrc.RadioResources
			nas       [][]byte
		)
		for _, erab := range m.ERABs {
			switch b := u.bearer(erab.ID); {
			case repeats(ids, erab.ID):
				response.Failed = u.failERAB(response.Failed, erab.ID, s1ap.CauseMultipleERABIDs)
			case b == nil:
				response.Failed = u.failERAB(response.Failed, erab.ID, s1ap.CauseUnknownERABID)
			case reserved(erab.QoS.QCI):
				response.Failed = u.failERAB(response.Failed, erab.ID, s1ap.CauseQCINotSupported)
			case erab.QoS.QCI.GBR() != b.qos.QCI.GBR():
				response.Failed = u.failERAB(response.Failed, erab.ID, s1ap.CauseInvalidQoSCombination)
			case !u.cell.reserve(b, erab.QoS):
				response.Failed = u.failERAB(response.Failed, erab.ID, s1ap.CauseRadioResourcesNotAvailable)
			default:
				// A bearer keeps its RLC mode; only its scheduling follows the QCI.
				b.qos = erab.QoS
				scheduling := rrc.NewDRB(b.drb, b.ebi, u.enb.rlcMode(b.qos.QCI)).Scheduling
				resources.DRBs = append(resources.DRBs, rrc.DRB{ID: b.drb, Scheduling: scheduling})
				nas = append(nas, erab.NAS)
				response.ERABs = append(response.ERABs, erab.ID)
			}
		}
		if len(response.ERABs) == 0 {
			u.enb.sendS1(response)
			u.finish()
			return
		}
		u.reconfigure(resources, nas, func() { u.enb.sendS1(response) })
	}}
}

// erabRelease is TS 36.413 clause 8.2.3.2.1.
func (u *ueContext) erabRelease(m *s1ap.ERABReleaseCommand) procedure {
	ids := slices.Compact(slices.Sorted(slices.Values(idsOf(m.ERABs, func(e s1ap.ERABCause) ident.EBI { return e.ID }))))
	refuse := func(cause s1ap.Cause) {
		response := &s1ap.ERABReleaseResponse{UEIDs: u.ids, Failed: allFailed(ids, cause)}
		if u.state == releasing {
			response.ERABs, response.Failed = ids, nil // they go with the context
		}
		u.enb.sendS1(response)
	}
	return procedure{refuse: refuse, start: func() {
		response := &s1ap.ERABReleaseResponse{UEIDs: u.ids}
		var going []*bearer
		for _, id := range ids {
			if b := u.bearer(id); b != nil {
				going, response.ERABs = append(going, b), append(response.ERABs, id)
			} else {
				response.Failed = append(response.Failed, s1ap.ERABCause{ID: id, Cause: s1ap.CauseUnknownERABID})
			}
		}
		if len(going) > 0 {
			u.removeBearers(going, m.NAS, func() { u.enb.sendS1(response) })
			return
		}
		// The command may have crossed an E-RAB RELEASE INDICATION.
		u.enb.sendS1(response)
		if len(m.NAS) > 0 {
			u.sendNAS(m.NAS)
		}
		u.finish()
	}}
}

// removeBearers stops the downlink at once, and the uplink when the UE confirms.
func (u *ueContext) removeBearers(going []*bearer, nas []byte, respond func()) {
	var resources rrc.RadioResources
	for _, b := range going {
		b.close()
		resources.ReleasedDRBs = append(resources.ReleasedDRBs, b.drb)
	}
	var nasList [][]byte
	if len(nas) > 0 {
		nasList = [][]byte{nas}
	}
	u.reconfigure(resources, nasList, func() {
		u.bearers = slices.DeleteFunc(u.bearers, func(b *bearer) bool { return b.state == closed })
		respond()
	})
}

// releaseIndication gives up a bearer that is pre-empted, or that the SGW no
// longer knows (TS 36.413 clause 8.2.3.2.2).
func (u *ueContext) releaseIndication(b *bearer, cause s1ap.Cause) procedure {
	return procedure{refuse: func(s1ap.Cause) {}, start: func() {
		switch {
		case b.state == closed:
			u.finish()
		case len(u.bearers) == 1:
			u.startRelease(cause)
		default:
			u.removeBearers([]*bearer{b}, nil, func() {
				u.enb.sendS1(&s1ap.ERABReleaseIndication{UEIDs: u.ids, ERABs: []s1ap.ERABCause{{ID: b.ebi, Cause: cause}}})
			})
		}
	}}
}
