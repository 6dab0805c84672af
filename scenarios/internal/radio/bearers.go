package radio

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

const bearerIdentity = "EPS bearer identity"

// The classes of clause 5.4.1A.
var (
	defaultQCI   = map[config.PDNType]ident.QCI{config.PDNMCX: 69, config.PDNIMS: 5, config.PDNInternet: 9}
	dedicatedQCI = map[mcservice.Service]ident.QCI{mcservice.MCPTT: 65, mcservice.MCVideo: 67, mcservice.MCData: 70}
)

// HasESMInformation reports whether the UE has set the ESM information transfer flag.
func HasESMInformation(r *judge.Run) bool {
	return lastNAS[nas.PDNConnectivityRequest](sofar(r)).InformationTransfer
}

// DedicatedDRB returns the identity of the DRB of the call's bearer, or 0.
func DedicatedDRB(r *judge.Run) (id uint8) {
	bearer := lastNAS[nas.ActivateDedicatedBearerRequest](sofar(r)).EBI
	for i := range r.Frames() {
		if m, ok := r.RRC(i).(*rrc.Reconfiguration); ok {
			for _, drb := range m.Resources.DRBs {
				if drb.EBI == bearer {
					id = uint8(drb.ID)
				}
			}
		}
	}
	return id
}

// pdn returns the PDN that an APN stands for, and reports an unknown one.
func (e *exam) pdn(apn ident.APN) config.PDNType {
	pdns := e.run.Lab.Config.PDNs
	t, known := pdns.Find(cmp.Or(apn, pdns.Of(pdns.Default).APN))
	if !known {
		equal(e, "access point name", apn, pdns.MCX.APN, pdns.IMS.APN, pdns.Internet.APN)
	}
	return t
}

func pdnConnectivityRequest(e *exam, m *nas.PDNConnectivityRequest) {
	equal(e, bearerIdentity, m.EBI, 0)
	e.present("an assigned procedure transaction identity", m.PTI.Assigned())
	equal(e, "request type", m.RequestType, nas.InitialRequest)
	equal(e, "PDN type", m.PDNType, nas.IPv4, nas.IPv6, nas.IPv4v6)
	e.pdn(m.APN)
}

func (e *exam) answersPDNRequest(h nas.ESMHeader) {
	e.protected(nas.IntegrityCiphered)
	equal(e, "procedure transaction identity", h.PTI, lastNAS[nas.PDNConnectivityRequest](e).PTI)
}

// PDNConnectivityRequest asks for an additional PDN.
var PDNConnectivityRequest = carrying(uplink, func(e *exam, m *nas.PDNConnectivityRequest) {
	e.protected(nas.IntegrityCiphered)
	pdnConnectivityRequest(e, m)
})

// ESMInformationRequest asks for what the UE kept back until it could be ciphered.
var ESMInformationRequest = carrying(downlink, func(e *exam, m *nas.ESMInformationRequest) {
	e.answersPDNRequest(m.ESMHeader)
})

// ESMInformationResponse names the APN.
var ESMInformationResponse = carrying(uplink, func(e *exam, m *nas.ESMInformationResponse) {
	e.answersPDNRequest(m.ESMHeader)
	e.pdn(m.APN)
})

func (e *exam) addsSRB2(m *rrc.Reconfiguration) {
	e.present("SRB2 in srb-ToAddModList", slices.Contains(m.Resources.SRBs, 2))
}

// addsDRBs checks that the reconfiguration adds just one DRB for each bearer, in that mode.
func (e *exam) addsDRBs(mode rrc.RLCMode, bearers ...ident.EBI) {
	describe := func(ebi ident.EBI, mode *rrc.RLCMode) string {
		name := "unchanged"
		if mode != nil {
			name = map[rrc.RLCMode]string{rrc.Acknowledged: "AM", rrc.Unacknowledged: "UM"}[*mode]
		}
		return fmt.Sprintf("bearer %d on RLC %s", ebi, name)
	}
	var got, want []string
	for _, drb := range e.run.RRC(e.index).(*rrc.Reconfiguration).Resources.DRBs {
		got = append(got, describe(drb.EBI, drb.RLC))
	}
	for _, ebi := range bearers {
		want = append(want, describe(ebi, &mode))
	}
	slices.Sort(got)
	slices.Sort(want)
	equal(e, "drb-ToAddModList", fmt.Sprintf("%q", got), fmt.Sprintf("%q", want))
}

func activateDefaultBearer(e *exam, m *nas.ActivateDefaultBearerRequest) {
	e.answersPDNRequest(m.ESMHeader)
	e.addsDRBs(rrc.Acknowledged, m.EBI)
	request := lastNAS[nas.PDNConnectivityRequest](e)
	asked := request.APN
	if request.InformationTransfer {
		asked = lastNAS[nas.ESMInformationResponse](e).APN
	}
	pdn := e.pdn(m.APN)
	equal(e, "PDN of the access point name", pdn, e.pdn(asked))
	equal(e, "QCI", m.QoS.QCI, defaultQCI[pdn])
}

func acceptDefaultBearer(e *exam, m *nas.ActivateDefaultBearerAccept) {
	e.protected(nas.IntegrityCiphered)
	equal(e, bearerIdentity, m.EBI, lastNAS[nas.ActivateDefaultBearerRequest](e).EBI)
}

var reconfiguration = of[*rrc.Reconfiguration](nil)

// ActivateDefaultBearer adds the default bearer of an additional PDN.
var ActivateDefaultBearer = carrying(reconfiguration, activateDefaultBearer)

// AcceptDefaultBearer accepts it.
var AcceptDefaultBearer = carrying(uplink, acceptDefaultBearer)

// RestoreBearers adds SRB2 and a DRB for each PDN: SRB2-DRB(n, 0).
var RestoreBearers = of(func(e *exam, m *rrc.Reconfiguration) {
	var bearers []ident.EBI
	for _, activation := range allNAS[*nas.ActivateDefaultBearerRequest](e) {
		bearers = append(bearers, activation.EBI)
	}
	e.addsSRB2(m)
	e.addsDRBs(rrc.Acknowledged, bearers...)
})

// ActivateDedicatedBearer adds the call's bearer to the MCX PDN, on RLC UM.
var ActivateDedicatedBearer = carrying(reconfiguration, func(e *exam, m *nas.ActivateDedicatedBearerRequest) {
	e.protected(nas.IntegrityCiphered)
	e.addsDRBs(rrc.Unacknowledged, m.EBI)
	equal(e, "QCI", m.QoS.QCI, dedicatedQCI[e.run.Service])
	for _, activation := range allNAS[*nas.ActivateDefaultBearerRequest](e) {
		if e.pdn(activation.APN) == config.PDNMCX {
			equal(e, "linked EPS bearer identity", m.LinkedEBI, activation.EBI)
		}
	}
	template, err := tft.Decode(m.TFT)
	e.present("packet filters in the TFT", err == nil && len(template.Filters) > 0)
	if err == nil && e.run.Service == mcservice.MCData {
		const tcp = 6
		e.present("a packet filter for TCP", slices.ContainsFunc(template.Filters, func(f tft.Filter) bool { return f.Protocol == tcp }))
	}
})

// ofDedicatedBearer checks that an ESM message is about the call's bearer.
func ofDedicatedBearer[N nas.ESMMessage](e *exam, m N) {
	e.protected(nas.IntegrityCiphered)
	equal(e, bearerIdentity, m.Header().EBI, lastNAS[nas.ActivateDedicatedBearerRequest](e).EBI)
}

// The rest of the dedicated bearer's life.
var (
	AcceptDedicatedBearer     = carrying(uplink, ofDedicatedBearer[*nas.ActivateDedicatedBearerAccept])
	DeactivateDedicatedBearer = carrying(reconfiguration, ofDedicatedBearer[*nas.DeactivateBearerRequest])
	AcceptDeactivation        = carrying(uplink, ofDedicatedBearer[*nas.DeactivateBearerAccept])
)
