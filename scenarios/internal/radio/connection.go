package radio

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

const transaction = "rrc-TransactionIdentifier"

// Idle reports whether the UE is in RRC_IDLE.
func Idle(r *judge.Run) bool {
	for i := r.Reached() - 1; i >= 0; i-- {
		switch r.RRC(i).(type) {
		case *rrc.ConnectionRelease:
			return true
		case *rrc.ConnectionRequest:
			return false
		}
	}
	return true
}

// stmsi returns the identity that the UE was given at attach, or nil.
func (e *exam) stmsi() *ident.STMSI {
	if guti := lastNAS[nas.AttachAccept](e).GUTI; guti != nil {
		return new(guti.STMSI())
	}
	return nil
}

// Paging has a record with the UE's identity.
var Paging = func() Message {
	m := of[*rrc.Paging](nil)
	m.picks = func(e *exam) bool {
		own := e.stmsi()
		return own != nil && slices.Contains(e.run.RRC(e.index).(*rrc.Paging).Records, rrc.PagingRecord{STMSI: *own})
	}
	return m
}()

// ConnectionRequest has one of the causes, by their ASN.1 names.
func ConnectionRequest(causes ...string) Message {
	return of(func(e *exam, m *rrc.ConnectionRequest) {
		equal(e, "establishmentCause", m.Cause.String(), causes...)
		if own := e.stmsi(); own != nil {
			if e.present("ue-Identity s-TMSI", m.STMSI != nil); m.STMSI != nil {
				equal(e, "ue-Identity s-TMSI", *m.STMSI, *own)
			}
		}
	})
}

// ConnectionSetup adds SRB1.
var ConnectionSetup = of(func(e *exam, m *rrc.ConnectionSetup) {
	e.present("SRB1 in srb-ToAddModList", slices.Contains(m.Resources.SRBs, 1))
})

var connectionSetupComplete = of(func(e *exam, m *rrc.ConnectionSetupComplete) {
	equal(e, transaction, m.Transaction, lastRRC[rrc.ConnectionSetup](e).Transaction)
	equal(e, "selectedPLMN-Identity", m.SelectedPLMN, 1)
})

// SecurityModeCommand activates AS security with algorithms that the UE has.
var SecurityModeCommand = of(func(e *exam, m *rrc.SecurityModeCommand) {
	e.supported(m.Ciphering, m.Integrity)
})

// SecurityModeComplete answers the SecurityModeCommand.
var SecurityModeComplete = of(func(e *exam, m *rrc.SecurityModeComplete) {
	equal(e, transaction, m.Transaction, lastRRC[rrc.SecurityModeCommand](e).Transaction)
})

// CapabilityEnquiry asks for the E-UTRA capability.
var CapabilityEnquiry = of(func(e *exam, m *rrc.CapabilityEnquiry) {
	e.present("eutra in ue-CapabilityRequest", slices.Contains(m.RATs, rrc.EUTRA))
})

// CapabilityInformation answers the CapabilityEnquiry.
var CapabilityInformation = of(func(e *exam, m *rrc.CapabilityInformation) {
	equal(e, transaction, m.Transaction, lastRRC[rrc.CapabilityEnquiry](e).Transaction)
	e.present("eutra in ue-CapabilityRAT-ContainerList", slices.ContainsFunc(m.Containers, func(c rrc.CapabilityContainer) bool {
		return c.RAT == rrc.EUTRA && len(c.Data) > 0
	}))
})

// ReconfigurationComplete answers the last RRCConnectionReconfiguration.
var ReconfigurationComplete = of(func(e *exam, m *rrc.ReconfigurationComplete) {
	equal(e, transaction, m.Transaction, lastRRC[rrc.Reconfiguration](e).Transaction)
})

// ConnectionRelease sends the UE to RRC_IDLE.
var ConnectionRelease = of(func(e *exam, m *rrc.ConnectionRelease) {
	equal(e, "releaseCause", m.Cause, rrc.ReleaseOther)
})
