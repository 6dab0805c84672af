package enb

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// initialContextSetup is TS 36.413 clause 8.3.1: security, then the UE's
// capability if the MME has none, then SRB2 and the bearers.
func (u *ueContext) initialContextSetup(m *s1ap.InitialContextSetupRequest) procedure {
	refuse := func(cause s1ap.Cause) {
		u.enb.sendS1(&s1ap.InitialContextSetupFailure{UEIDs: u.ids, Cause: cause})
		if !u.established && u.state == releasing {
			u.mmeWillRelease = true
		}
	}
	return procedure{refuse: refuse, start: func() {
		if u.established {
			u.warn("InitialContextSetupRequest refused", "the UE has a context already")
			refuse(s1ap.CauseNotCompatibleWithState)
			u.finish()
			return
		}
		plan := u.admit(m.ERABs)
		if !slices.ContainsFunc(plan.admitted, func(b *bearer) bool { return !b.qos.QCI.GBR() }) {
			u.warn("InitialContextSetupRequest refused", "it has no acceptable non-GBR bearer")
			u.startRelease(s1ap.CauseInvalidQoSCombination)
			return
		}
		u.securityMode(m, func() {
			if len(m.RadioCapability) > 0 {
				u.establish(plan)
			} else {
				u.enquireCapability(func() { u.establish(plan) })
			}
		})
	}}
}

// algorithms returns the first configured ones that a UE supports.
func (e *ENB) algorithms(supported s1ap.SecurityCapabilities) (rrc.Algorithms, bool) {
	eea := slices.IndexFunc(e.radio.Ciphering, supported.Encryption.Has)
	eia := slices.IndexFunc(e.radio.Integrity, supported.Integrity.Has)
	if eea < 0 || eia < 0 {
		return rrc.Algorithms{}, false
	}
	return rrc.Algorithms{Ciphering: e.radio.Ciphering[eea], Integrity: e.radio.Integrity[eia]}, true
}

// securityMode is TS 36.331 clause 5.3.4.
func (u *ueContext) securityMode(m *s1ap.InitialContextSetupRequest, next func()) {
	algorithms, ok := u.enb.algorithms(m.Security)
	if !ok {
		u.warn("AS security not started", "the UE supports none of radio.ciphering, or none of radio.integrity")
		u.startRelease(s1ap.CauseAlgorithmsNotSupported)
		return
	}
	id := u.nextTransaction()
	command := &rrc.SecurityModeCommand{Transaction: id, Ciphering: algorithms.Ciphering, Integrity: algorithms.Integrity}
	u.security = asSecurity{kenb: m.Key, algorithms: algorithms}
	keys, err := u.security.keys()
	if err != nil {
		u.warn("AS security not started", err)
		u.startRelease(s1ap.CauseAlgorithmsNotSupported)
		return
	}
	matches := func(answer rrc.Message) bool {
		switch answer := answer.(type) {
		case *rrc.SecurityModeComplete:
			return answer.Transaction == id
		case *rrc.SecurityModeFailure:
			return answer.Transaction == id
		}
		return false
	}
	// The command has integrity protection, and the downlink is ciphered after it.
	u.srb1.Sending.Integrity = keys.Signalling.Integrity
	u.ask(command, matches, func(answer rrc.Message) { u.securityModeAnswered(answer, keys, next) })
	u.srb1.Sending = keys.Signalling
}

func (u *ueContext) securityModeAnswered(answer rrc.Message, keys pdcplink.Keys, next func()) {
	if _, refused := answer.(*rrc.SecurityModeFailure); refused {
		u.srb1.Sending = pdcplink.Protection{}
		u.warn("AS security not started", "the UE sent SecurityModeFailure")
		u.startRelease(s1ap.CauseRadioInterfaceFailure)
		return
	}
	u.srb1.Receiving = keys.Signalling
	if err := u.srb1.VerifyLast(keys.Signalling.Integrity); err != nil {
		u.warn("AS security not started", err)
		u.startRelease(s1ap.CauseRadioInterfaceFailure)
		return
	}
	u.keys = &keys
	next()
}

// enquireCapability is TS 36.331 clause 5.6.3 and TS 36.413 clause 8.9.
func (u *ueContext) enquireCapability(next func()) {
	id := u.nextTransaction()
	var information *rrc.CapabilityInformation
	matches := func(answer rrc.Message) (ok bool) {
		information, ok = answer.(*rrc.CapabilityInformation)
		return ok && information.Transaction == id
	}
	u.ask(&rrc.CapabilityEnquiry{Transaction: id, RATs: []rrc.RAT{rrc.EUTRA}}, matches, func(rrc.Message) {
		if capability, err := information.RadioAccessCapability(); err != nil {
			u.warn("UE capability not passed on", err)
		} else {
			u.enb.sendS1(&s1ap.UECapabilityInfoIndication{UEIDs: u.ids, RadioCapability: capability})
		}
		next()
	})
}

// establish sets up SRB2 with the first bearers.
func (u *ueContext) establish(plan admission) {
	u.srb2 = pdcplink.New(pdcp.Signalling, 2, epscrypto.Downlink, u.keys.Signalling)
	u.addBearers(plan, []rrc.SRBID{2}, func(set []s1ap.ERABSetup) {
		u.established = true
		u.enb.sendS1(&s1ap.InitialContextSetupResponse{UEIDs: u.ids, ERABs: set, Failed: plan.failed})
	})
}
