package pcscf

import (
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const maxTerminals = 1 << 18

// registering is a REGISTER on its way through the P-CSCF.
type registering struct {
	*sipstack.ServerTx
	privateID string
	secAgree  bool
	over      *association // nil if it came unprotected
	offer     sipmsg.IPsec // the mechanism for new SAs, if it is challenged
}

// register is TS 24.229 clause 5.2.2.
func (p *pcscf) register(tx *sipstack.ServerTx, req *sipmsg.Message) {
	ue := tx.Flow.Remote.Addr()
	t := p.terminals[ue]
	if t == nil && len(p.terminals) >= maxTerminals {
		tx.Refuse(sipmsg.StatusServiceUnavailable, errors.New("too many UEs"))
		return
	}
	if contact, ok := req.Address("Contact"); ok {
		if addr, _ := contact.URI.AddrPort(); addr.Addr() != ue {
			tx.Refuse(sipmsg.StatusForbidden, fmt.Errorf("the Contact %.80s is not at the UE's address", contact.URI))
			return
		}
	}
	var credentials sipmsg.Digest
	if req.Has("Authorization") {
		var err error
		if credentials, err = sipmsg.ParseDigest(req.Get("Authorization")); err != nil {
			tx.Refuse(sipmsg.StatusBadRequest, fmt.Errorf("credentials: %w", err))
			return
		}
	}
	r := &registering{ServerTx: tx, privateID: credentials.Get("username"), over: t.associationOf(tx.Flow)}
	credentials.Params = credentials.Without("integrity-protected")
	if r.secAgree = p.needsESP(r); r.secAgree {
		if !p.checkAgreement(r, t) {
			return
		}
		protected := "no"
		if r.over != nil {
			protected = "yes"
		}
		credentials = credentials.Quoted("integrity-protected", protected)
	}
	if len(credentials.Params) > 0 {
		req.Set("Authorization", credentials.String())
	} else {
		req.Del("Authorization")
	}

	distrust(req)
	req.Del("Route")
	req.Prepend("Path", p.route())
	req.AddToken("Require", "path")
	req.Add("P-Visited-Network-ID", p.cfg.Names.IMSDomain)
	tx.Forward(req, p.toCore(), func(resp *sipmsg.Message) {
		var err error
		switch {
		case resp.Status == sipmsg.StatusUnauthorized:
			err = p.challenged(r, resp)
		case resp.IsSuccess():
			err = p.registered(r, resp)
		}
		if err != nil {
			tx.Refuse(sipmsg.StatusServerInternalError, err) // in place of resp
		}
	})
}

// checkAgreement makes the checks of TS 24.229 clause 5.2.2.2. It reports false
// if it has refused the request.
func (p *pcscf) checkAgreement(r *registering, t *terminal) (ok bool) {
	a := r.over
	switch {
	case r.privateID == "":
		r.Refuse(sipmsg.StatusForbidden, errors.New("no private identity in Authorization"))
		return false
	case a == nil:
	case a.privateID != r.privateID:
		r.Refuse(sipmsg.StatusForbidden, fmt.Errorf("the security associations are those of %s", a.privateID))
		return false
	case !a.verify(r.ServerTx):
		return false
	case a == t.temporary && !sameMechanisms(r.Request, "Security-Client", a.client):
		refuseAgreement(r.ServerTx, sipmsg.StatusSecurityAgreementRequired,
			errors.New("Security-Client differs from that of the unprotected REGISTER"), a.server)
		return false
	}
	r.offer, ok = p.choose(r.ServerTx)
	return ok
}

// challenged takes the keys out of a 401 and offers SAs made with them.
func (p *pcscf) challenged(r *registering, resp *sipmsg.Message) error {
	challenge, err := sipmsg.ParseDigest(resp.Get("WWW-Authenticate"))
	if err != nil {
		return fmt.Errorf("the S-CSCF's challenge: %w", err)
	}
	resp.Set("WWW-Authenticate", sipmsg.Digest{Params: challenge.Without("ck", "ik")}.String())
	if !r.secAgree {
		return nil
	}
	server, err := p.agree(r, challenge)
	resp.SetMechanisms("Security-Server", server)
	return err
}

// registered follows a 200.
func (p *pcscf) registered(r *registering, resp *sipmsg.Message) error {
	if !r.Request.Has("Contact") {
		return nil // a query
	}
	t := p.terminalAt(r.Flow.Remote.Addr())
	if t.binding != nil && t.binding.callID != resp.CallID() && (r.over == nil || r.over == t.temporary) {
		// The UE has restarted, and knows nothing of its calls and connections.
		p.unbind(t)
		for _, flow := range p.sip.Connections(t.addr) {
			if flow != r.Flow {
				p.sip.Abort(flow)
			}
		}
	}
	if r.over != nil && r.over == t.temporary {
		t.temporary.awaitAuth.Stop()
		t.retireCurrent(p.node.Loop)
		t.current, t.temporary = t.temporary, nil
	}
	if !r.secAgree {
		t.retireCurrent(p.node.Loop)
	}
	contact, _ := resp.Address("Contact")
	lifetime, _ := resp.Expires(contact)
	if lifetime == 0 {
		p.unbind(t)
		p.tidy(t)
		return nil
	}
	associated, err := resp.Addresses("P-Associated-URI")
	if err != nil || len(associated) == 0 {
		p.tidy(t)
		return errors.New("the S-CSCF's 200 has no P-Associated-URI")
	}
	b := &binding{serviceRoute: resp.List("Service-Route"), callID: resp.CallID(), transport: r.Flow.Transport, protected: r.secAgree}
	for _, a := range associated {
		b.identities = append(b.identities, a.URI)
	}
	p.bind(t, b, lifetime)
	return nil
}
