package pcscf

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func (p *pcscf) receive(tx *sipstack.ServerTx) {
	req := tx.Onward(p.isOwn)
	switch {
	case req == nil:
	case !p.isUE(tx.Flow.Remote.Addr()):
		p.terminate(tx, req)
	case req.Method == sipmsg.Register:
		p.register(tx, req)
	default:
		p.originate(tx, req)
	}
}

// distrust removes from a UE's message what only the network may say (RFC 3325,
// RFC 7315), and what is for the P-CSCF alone (RFC 3329).
func distrust(m *sipmsg.Message) {
	m.Del("P-Asserted-Identity", "P-Preferred-Identity", "P-Asserted-Service", "P-Served-User", "P-Called-Party-ID",
		"P-Visited-Network-ID", "P-Charging-Vector", "P-Charging-Function-Addresses", "Path",
		"Security-Client", "Security-Verify")
	m.DelToken("Require", secAgree)
	m.DelToken("Proxy-Require", secAgree)
}

// assertIdentity is TS 24.229 clause 5.2.6.3.1: the identity that the UE prefers
// if it is one of its own, and otherwise its default one.
func (b *binding) assertIdentity(m *sipmsg.Message, preferred sipmsg.URI) {
	distrust(m)
	m.Add("P-Asserted-Identity", b.identities[max(b.find(preferred), 0)].Bracketed())
}

// originate is TS 24.229 clause 5.2.6.3.
func (p *pcscf) originate(tx *sipstack.ServerTx, req *sipmsg.Message) {
	t := p.terminals[tx.Flow.Remote.Addr()]
	initial := req.To().Tag() == ""
	if t == nil || t.binding == nil || initial && !t.registered {
		tx.Refuse(sipmsg.StatusForbidden, errors.New("the UE is not registered"))
		return
	}
	if t.binding.protected {
		a := t.associationOf(tx.Flow)
		if a == nil || a == t.temporary {
			tx.Refuse(sipmsg.StatusForbidden, errors.New("the request came outside the established security associations"))
			return
		}
		if req.Has("Security-Verify") && !a.verify(tx) {
			return
		}
	}
	preferred, _ := req.Address("P-Preferred-Identity")
	t.binding.assertIdentity(req, preferred.URI)
	if initial {
		req.SetList("Route", t.binding.serviceRoute)
		req.Del("Record-Route")
	}
	if sipstack.RecordsRoute(req.Method) {
		req.Prepend("Record-Route", p.route())
	}
	if follow, ok := p.followCall(tx, t, req, fromUE); ok {
		tx.Forward(req, p.toCore(), func(resp *sipmsg.Message) {
			follow(resp)
			p.adapt(t, resp)
		})
	}
}

// terminate is TS 24.229 clause 5.2.6.4.
func (p *pcscf) terminate(tx *sipstack.ServerTx, req *sipmsg.Message) {
	t, hop, err := p.toUE(req)
	called, _ := req.Address("P-Called-Party-ID")
	// The S-CSCF's binding can outlive the UE's hold on the address.
	if err == nil && req.To().Tag() == "" && (!t.registered || t.binding.find(called.URI) < 0) {
		err = fmt.Errorf("%s is not registered at this address", called.URI)
	}
	if err != nil {
		tx.Refuse(sipmsg.StatusTemporarilyUnavailable, err)
		return
	}
	follow, ok := p.followCall(tx, t, req, fromNetwork)
	if !ok {
		return
	}
	// The network's side of the route set never sees the protected port.
	networkRoutes := slices.Concat([]string{p.route()}, req.List("Record-Route"))
	if sipstack.RecordsRoute(req.Method) {
		port := hop.ViaPort
		if c := t.calls[req.CallID()]; c != nil && c.caller == fromUE && p.followsTables(t.addr) {
			port = 0 // as in the response that made the dialog
		}
		req.Prepend("Record-Route", p.routeFor(t.addr, port))
	}
	req.Del("Route", "P-Served-User", "P-Access-Network-Info")
	p.adapt(t, req)
	if req.Method == sipmsg.Invite && t.binding.protected && p.followsTables(t.addr) { // TS 36.579-1 Table 5.5.2.5.2-1
		req.AddToken("Require", secAgree)
		req.AddToken("Proxy-Require", secAgree)
	}
	if req.Method == sipmsg.Instant && !called.URI.IsZero() && p.followsTables(t.addr) { // Table 5.5.2.7.2-1
		req.URI = called.URI
	}
	binding := t.binding
	tx.Forward(req, hop, func(resp *sipmsg.Message) {
		binding.assertIdentity(resp, called.URI)
		if sipstack.MakesDialog(req.Method) && resp.Status < 300 {
			resp.SetList("Record-Route", networkRoutes)
		}
		follow(resp)
	})
}
