package mme

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// pdn is a PDN connection.
type pdn struct {
	apn  ident.APN
	ambr ident.BitRates
	// linked is the identity of its default bearer.
	linked ident.EBI
}

// bearer is an EPS bearer context.
type bearer struct {
	ebi ident.EBI
	pdn *pdn
	qos ident.BearerQoS
	// active means that the UE has the context too. It is not so before the UE
	// has accepted it, nor once it is lost.
	active bool
	// lost means that the radio has lost it, and the gateway is to delete it.
	lost bool
	// sgw and enb are the ends of the S1-U tunnel. An idle UE has no enb.
	sgw, enb gtpv2.FTEID
}

func (b *bearer) isDefault() bool { return b.ebi == b.pdn.linked }

func (b *bearer) header(pti nas.PTI) nas.ESMHeader { return nas.ESMHeader{EBI: b.ebi, PTI: pti} }

// onAir reports whether an eNB has the bearer.
func (b *bearer) onAir() bool { return b.enb.IsValid() }

// noteTunnel takes the eNB's end of the tunnel from the bearers that it has set up.
func (b *bearer) noteTunnel(erabs []s1ap.ERABSetup) {
	b.enb = gtpv2.FTEID{}
	for _, erab := range erabs {
		if erab.ID == b.ebi {
			b.enb = gtpv2.FTEID{Interface: gtpv2.S1UENB, TEID: erab.TEID, Addr: erab.Address}
		}
	}
}

func nasQoS(q ident.BearerQoS) nas.QoS { return nas.QoS{QCI: q.QCI, MBR: q.MBR, GBR: q.GBR} }

func (u *ue) bearer(ebi ident.EBI) *bearer {
	if i := slices.IndexFunc(u.bearers, func(b *bearer) bool { return b.ebi == ebi }); i >= 0 {
		return u.bearers[i]
	}
	return nil
}

// pdnOf returns the connection whose default bearer is linked, or nil.
func (u *ue) pdnOf(linked ident.EBI) *pdn {
	if b := u.bearer(linked); b != nil && b.isDefault() {
		return b.pdn
	}
	return nil
}

func (u *ue) bearersWhere(pick func(*bearer) bool) []*bearer {
	return slices.DeleteFunc(slices.Clone(u.bearers), func(b *bearer) bool { return !pick(b) })
}

func ebisOf(bearers []*bearer) (ebis []ident.EBI) {
	for _, b := range bearers {
		ebis = append(ebis, b.ebi)
	}
	return ebis
}

func (u *ue) guaranteedEBIs() []ident.EBI {
	return ebisOf(u.bearersWhere(func(b *bearer) bool { return b.qos.QCI.GBR() }))
}

// freeEBI returns the lowest identity that is not in use, if there is one.
func (u *ue) freeEBI() (ident.EBI, bool) {
	ebi := ident.FirstEBI
	for u.bearer(ebi) != nil {
		ebi++
	}
	return ebi, ebi.Valid()
}

// fallingWith returns b and, if it is a default bearer, the others of its PDN.
func (u *ue) fallingWith(b *bearer) []*bearer {
	return u.bearersWhere(func(other *bearer) bool { return other == b || b.isDefault() && other.pdn == b.pdn })
}

// remove forgets a bearer. A default one takes its PDN connection along.
func (u *ue) remove(b *bearer) {
	falling := u.fallingWith(b)
	u.bearers = slices.DeleteFunc(u.bearers, func(other *bearer) bool { return slices.Contains(falling, other) })
	if b.isDefault() {
		u.pdns = slices.DeleteFunc(u.pdns, func(other *pdn) bool { return other == b.pdn })
	}
	if len(u.pdns) == 0 {
		u.sgw = gtpv2.FTEID{}
	}
}

// ambr is the UE-AMBR of TS 23.401 clause 4.7.3.
func (u *ue) ambr() (sum ident.BitRates) {
	for _, each := range u.pdns {
		sum.Uplink += each.ambr.Uplink
		sum.Downlink += each.ambr.Downlink
	}
	limit := u.subscription.AMBR
	return ident.BitRates{Uplink: min(sum.Uplink, limit.Uplink), Downlink: min(sum.Downlink, limit.Downlink)}
}

// radioLost has the core release bearers that the eNB or the UE no longer has
// (TS 23.401 clause 5.4.4.2). A UE without a PDN connection is detached.
func (u *ue) radioLost(ebis []ident.EBI) {
	for _, ebi := range ebis {
		switch b := u.bearer(ebi); {
		case b == nil || !b.active:
		case b.isDefault():
			u.warn("PDN connection lost with its default bearer", "apn", b.pdn.apn)
			u.closePDN(b.pdn)
		default:
			b.active, b.lost, b.enb = false, true, gtpv2.FTEID{}
			u.commandDeletion(b)
		}
	}
	if u.registered && len(u.pdns) == 0 {
		u.deregister()
	}
}
