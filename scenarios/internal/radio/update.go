package radio

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// tai returns the tracking area of the cell whose system information the UE read last.
func (e *exam) tai() (tai ident.TAI) {
	for i := e.index - 1; i >= 0; i-- {
		if sib1, ok := e.run.RRC(i).(*rrc.SIB1); ok && e.run.Frames()[i].To == e.run.UEName() {
			return ident.TAI{PLMN: sib1.PLMNs[0].PLMN, TAC: sib1.TAC}
		}
	}
	return tai
}

// UpdateConnectionRequest comes from a UE that is not registered in the cell's
// tracking area, and so gives no S-TMSI (TS 24.301 clause 5.3.1.1).
var UpdateConnectionRequest = of(func(e *exam, m *rrc.ConnectionRequest) {
	equal(e, "establishmentCause", m.Cause.String(), "mo-Signalling")
	e.present("ue-Identity randomValue", m.STMSI == nil)
})

// UpdateRequest names the UE as it was attached (TS 36.508 Table 4.7.2-27).
var UpdateRequest = carrying(connectionSetupComplete, func(e *exam, m *nas.TAURequest) {
	attach := lastNAS[nas.AttachAccept](e)
	e.protected(nas.Integrity)
	equal(e, "EPS update type", m.UpdateType, nas.TAUpdating)
	equal(e, "NAS key set identifier", m.KSI, lastNAS[nas.SecurityModeCommand](e).KSI)
	equal(e, "Old GUTI", m.OldGUTI, *attach.GUTI)
	e.present("a last visited registered TAI from ATTACH ACCEPT", m.LastTAI != nil && slices.Contains(attach.TAIs, *m.LastTAI))
	mme := e.run.RRC(e.index).(*rrc.ConnectionSetupComplete).RegisteredMME
	if e.present("registeredMME", mme != nil); mme != nil {
		equal(e, "registeredMME mmegi", mme.Group, attach.GUTI.MMEGroup)
		equal(e, "registeredMME mmec", mme.Code, attach.GUTI.MMECode)
		e.present("registeredMME plmn-Identity of the GUTI", attach.GUTI.PLMN == e.tai().PLMN || mme.PLMN != nil && *mme.PLMN == attach.GUTI.PLMN)
	}
})

// UpdateAccept registers the UE in the cell's tracking area (Table 4.7.2-24).
var UpdateAccept = carrying(downlink, func(e *exam, m *nas.TAUAccept) {
	e.protected(nas.IntegrityCiphered)
	equal(e, "EPS update result", m.Result, nas.TAUpdated)
	e.present("a GUTI of the cell's PLMN", m.GUTI != nil && m.GUTI.PLMN == e.tai().PLMN)
	e.present("the cell's TAI in TAI list", slices.Contains(m.TAIs, e.tai()))
})

// UpdateComplete takes the new GUTI.
var UpdateComplete = carrying(uplink, func(e *exam, _ *nas.TAUComplete) { e.protected(nas.IntegrityCiphered) })
