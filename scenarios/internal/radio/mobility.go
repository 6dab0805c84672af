package radio

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

var (
	uplink   = of[*rrc.ULInformationTransfer](nil)
	downlink = of[*rrc.DLInformationTransfer](nil)
)

// protected checks the security header of the NAS message.
func (e *exam) protected(want nas.SecurityHeader) {
	equal(e, "security header type", e.run.CarriedNAS(e.index)[0].Header, want)
}

// supported checks algorithms against the capability in ATTACH REQUEST.
func (e *exam) supported(eea, eia uint8) {
	capability := lastNAS[nas.AttachRequest](e).Capability
	if !capability.SupportsEEA(eea) {
		e.report("ciphering algorithm", "one that the UE supports", fmt.Sprint("EEA", eea))
	}
	if !capability.SupportsEIA(eia) {
		e.report("integrity algorithm", "one that the UE supports", fmt.Sprint("EIA", eia))
	}
}

// AttachRequest completes the connection and asks for the first PDN.
var AttachRequest = carrying(carrying(connectionSetupComplete, func(e *exam, m *nas.AttachRequest) {
	equal(e, "EPS attach type", m.AttachType, nas.EPSAttach, nas.CombinedAttach)
	if m.Identity.GUTI == nil {
		equal(e, "EPS mobile identity", m.Identity.IMSI, e.run.UE.Config.IMSI)
	}
	// TS 33.401 clauses 5.1.3.2 and 5.1.4.2 make these mandatory for a UE.
	for _, n := range []uint8{1, 2} {
		e.present(fmt.Sprintf("128-EEA%d in UE network capability", n), m.Capability.SupportsEEA(n))
		e.present(fmt.Sprintf("128-EIA%d in UE network capability", n), m.Capability.SupportsEIA(n))
	}
}), pdnConnectivityRequest)

// AuthenticationRequest has a challenge made with the USIM's key.
var AuthenticationRequest = carrying(downlink, func(e *exam, m *nas.AuthenticationRequest) {
	e.present("a native NAS key set identifier", m.KSI < nas.NoKey)
	e.present("separation bit in AUTN", aka.AMFOf(m.AUTN)&aka.SeparationBit != 0)
})

// AuthenticationResponse has the RES that the USIM's key gives.
var AuthenticationResponse = carrying(uplink, func(e *exam, m *nas.AuthenticationResponse) {
	vector := aka.NewVector(e.run.UE.Config.USIM.AKA(), lastNAS[nas.AuthenticationRequest](e).RAND, 0, 0)
	equal(e, "RES", fmt.Sprintf("%x", m.RES), fmt.Sprintf("%x", vector.RES))
})

// NASSecurityModeCommand takes the new keys into use.
var NASSecurityModeCommand = carrying(downlink, func(e *exam, m *nas.SecurityModeCommand) {
	attach := lastNAS[nas.AttachRequest](e)
	e.protected(nas.IntegrityNew)
	e.supported(m.EEA, m.EIA)
	equal(e, "NAS key set identifier", m.KSI, lastNAS[nas.AuthenticationRequest](e).KSI)
	equal(e, "replayed UE security capabilities", fmt.Sprintf("%x", m.Replayed),
		fmt.Sprintf("%x", attach.Capability.SecurityCapability(attach.MSNetworkCapability)))
})

// NASSecurityModeComplete is the first ciphered message.
var NASSecurityModeComplete = carrying(uplink, func(e *exam, m *nas.SecurityModeComplete) {
	e.protected(nas.IntegrityCipheredNew)
	if lastNAS[nas.SecurityModeCommand](e).IMEISVRequest {
		e.present("IMEISV", m.IMEISV != nil && m.IMEISV.IMEISV != "")
	}
})

// AttachAccept adds SRB2 and the first default bearer: SRB2-DRB(1, 0).
var AttachAccept = carrying(carrying(of((*exam).addsSRB2), func(e *exam, m *nas.AttachAccept) {
	e.protected(nas.IntegrityCiphered)
	e.present("GUTI", m.GUTI != nil)
	e.present("TAI list", len(m.TAIs) > 0)
}), activateDefaultBearer)

// AttachComplete accepts the first default bearer.
var AttachComplete = carrying(carrying(uplink, func(*exam, *nas.AttachComplete) {}), acceptDefaultBearer)

// ServiceRequest completes the connection and asks for the bearers.
var ServiceRequest = carrying(connectionSetupComplete, func(e *exam, m *nas.ServiceRequest) {
	equal(e, "KSI", m.KSI, lastNAS[nas.SecurityModeCommand](e).KSI)
})
