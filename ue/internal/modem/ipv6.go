package modem

import (
	"errors"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/pco"
)

// The host constants of RFC 4861 clause 10.
const (
	solicitationInterval = 4 * time.Second
	maxSolicitations     = 3
)

// pdnType is what the UE asks for. The MC clients speak IPv4 only.
func (m *Modem) pdnType(t config.PDNType) nas.PDNType {
	switch wanted := m.user.Modem.PDNType; {
	case t != config.PDNMCX && wanted == "ipv6":
		return nas.IPv6
	case t != config.PDNMCX && wanted == "ipv4v6":
		return nas.IPv4v6
	}
	return nas.IPv4
}

// options returns what to ask the gateway for, IPv4 first.
func options(t config.PDNType, kind nas.PDNType) (ids []pco.ID) {
	ask := func(pcscf pco.ID, others ...pco.ID) {
		if ids = append(ids, others...); t != config.PDNInternet {
			ids = append(ids, pcscf)
		}
	}
	if kind != nas.IPv6 {
		ask(pco.PCSCFv4, pco.IPControlPacket, pco.DNSv4, pco.AddressByNAS, pco.LinkMTU)
	}
	if kind != nas.IPv4 {
		ask(pco.PCSCFv6, pco.DNSv6)
	}
	return ids
}

// solicit asks for the prefix, of which NAS says nothing (TS 23.401 clause 5.3.1.2.2).
func (p *PDN) solicit(tries int) {
	m := p.modem
	switch {
	case m.PDN(p.Type) != p:
	case tries > 0:
		p.soliciting = m.node.Loop.After(solicitationInterval, func() { p.solicit(tries - 1) })
		p.Send(ip.NewRouterSolicitation(ip.LinkLocal(p.given.InterfaceID)).Marshal())
	case p.Address.IsValid():
		p.announce()
	default:
		m.tell(PDNRefused{Type: p.Type, Err: errors.New("no router advertisement came")})
		m.DisconnectPDN(p.Type)
	}
}

// deliver takes a downlink packet. Router advertisements end here.
func (p *PDN) deliver(packet []byte) {
	if p.given.Type == nas.IPv4 || !p.takeAdvertisement(packet) {
		if p.Receive != nil {
			p.Receive(packet)
		}
	}
}

func (p *PDN) takeAdvertisement(packet []byte) bool {
	parsed, _ := ip.Parse(packet)
	prefix, advertised := parsed.AdvertisedPrefix()
	if advertised && p.soliciting.Running() {
		p.soliciting.Stop()
		if p.Address6 = ip.WithInterfaceID(prefix.Addr(), p.given.InterfaceID); !p.Address.IsValid() {
			p.Address = p.Address6
		}
		p.announce()
	}
	return advertised
}

func (p *PDN) announce() {
	p.modem.node.Claim(p.Address.String())
	p.modem.tell(PDNUp{PDN: p})
}
