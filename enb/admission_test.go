package enb

import (
	"testing"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

func guaranteed(kbps ident.BitRate, arp ident.ARP) ident.BearerQoS {
	return ident.BearerQoS{QCI: 65, ARP: arp, GBR: ident.BitRates{Uplink: 1000, Downlink: 1000 * kbps}}
}

func (p *phone) askFor(id ident.EBI, qos ident.BearerQoS) {
	erab := p.erab(id, qos.QCI)
	erab.QoS, erab.NAS = qos, someNAS
	p.mmeSends(&s1ap.ERABSetupRequest{UEIDs: p.ids, ERABs: []s1ap.ERABToSetup{erab}})
}

func TestFullCell(t *testing.T) {
	r := startRig(t, "cells: [{id: 1, tac: 1, pci: 1, band: 14, earfcn: 5330, power: -85, gbr_capacity: 100}]")
	p := r.attach()
	for i, arp := range []ident.ARP{{Level: 12, Preemptable: true}, {Level: 9, Preemptable: true}, {Level: 14}} {
		p.askFor(ident.EBI(6+i), guaranteed(30, arp))
		p.acceptReconfiguration()
		equal(r, len(mmeGets[*s1ap.ERABSetupResponse](r).ERABs), 1)
	}
	full := []s1ap.ERABCause{{ID: 9, Cause: s1ap.CauseRadioResourcesNotAvailable}}
	for _, qos := range []ident.BearerQoS{
		guaranteed(30, ident.ARP{Level: 1}),                    // may not pre-empt
		guaranteed(30, ident.ARP{Level: 12, MayPreempt: true}), // of no higher priority
		guaranteed(71, ident.ARP{Level: 1, MayPreempt: true}),  // would not fit even so
	} {
		p.askFor(9, qos)
		equal(r, mmeGets[*s1ap.ERABSetupResponse](r).Failed, full)
		r.warned("radio-resources-not-available")
	}

	// Of the two that could give way, the one of lower priority does.
	p.askFor(9, guaranteed(40, ident.ARP{Level: 2, MayPreempt: true}))
	p.acceptReconfiguration()
	equal(r, len(mmeGets[*s1ap.ERABSetupResponse](r).ERABs), 1)
	p.acceptReconfiguration()
	equal(r, mmeGets[*s1ap.ERABReleaseIndication](r).ERABs, []s1ap.ERABCause{{ID: 6, Cause: s1ap.CausePreemption}})

	grow := &s1ap.ERABModifyRequest{UEIDs: p.ids, ERABs: []s1ap.ERABToModify{{ID: 9, QoS: guaranteed(41, ident.ARP{Level: 2}), NAS: someNAS}}}
	r.mmeSends(grow)
	equal(r, mmeGets[*s1ap.ERABModifyResponse](r).Failed, full)
	r.warned("radio-resources-not-available")
	p.releaseBearer(7)
	r.mmeSends(grow)
	p.acceptReconfiguration()
	equal(r, mmeGets[*s1ap.ERABModifyResponse](r).ERABs, []ident.EBI{9})
}
