package pcscf

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// followsTables reports whether a UE gets the messages of TS 36.579-1 clause 5.5
// where those depart from TS 24.229. Ordinary phones and SIP clients do not.
func (p *pcscf) followsTables(ue netip.Addr) bool { return p.cfg.InPDN(config.PDNMCX, ue) }

// needsESP reports whether a REGISTER must go through sec-agree. A phone whose
// operator settings have IPsec off does not mention it.
func (p *pcscf) needsESP(r *registering) bool {
	if !p.cfg.Security.IPsec || p.cfg.OnPlainIP(r.Flow.Remote.Addr()) {
		return false
	}
	return p.cfg.IMS.RequireIPsec || r.over != nil || r.Request.Has("Security-Client") || r.Request.HasToken("Require", secAgree)
}

// hopTo returns the hop to a registered UE's contact.
func (p *pcscf) hopTo(t *terminal, contact netip.AddrPort) sipstack.Hop {
	over := func(transport sipmsg.Transport) sipstack.Hop {
		if t.current != nil {
			return t.current.Hop(transport)
		}
		return sipstack.PlainHop(transport, p.facing(t.addr, sipmsg.DefaultPort), contact)
	}
	registered := over(t.binding.transport)
	if !p.followsTables(t.addr) || p.transportToUE == registered.Transport {
		return registered
	}
	// A client need not listen on a transport that it does not use itself.
	hop := over(p.transportToUE)
	hop.Fallback = &registered.Flow
	return hop
}

// adapt changes a message from the network for a phone.
func (p *pcscf) adapt(t *terminal, m *sipmsg.Message) {
	if p.followsTables(t.addr) {
		return
	}
	m.Del("P-Access-Network-Info")
	for _, privacy := range m.List("Privacy") {
		if hidesIdentity(privacy) {
			m.Del("P-Asserted-Identity") // RFC 3325 clause 5
		}
	}
	// The phone sends to the last entry, so that must be the protected port, at an
	// address of the phone's IP version (TS 24.229 clause 5.2.6.3.4).
	if routes := m.List("Record-Route"); !m.IsRequest() && len(routes) > 0 {
		port := uint16(sipmsg.DefaultPort)
		if t.current != nil {
			port = t.current.Own.ServerPort
		}
		routes[len(routes)-1] = p.routeFor(t.addr, port)
		m.SetList("Record-Route", routes)
	}
}

func hidesIdentity(privacy string) bool {
	params, _ := sipmsg.ParseParams(";" + privacy)
	return params.Has("id")
}
