package pcscf

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const secAgree = secagree.OptionTag

// association is a set of SAs with the negotiation that led to it.
type association struct {
	*secagree.Association
	privateID      string
	client, server []sipmsg.Mechanism
	awaitAuth      *clock.Timer
}

func (a *association) remove() {
	if a != nil {
		a.awaitAuth.Stop()
		a.Remove()
	}
}

// associationOf returns the SAs that carry a flow, or nil. t may be nil.
func (t *terminal) associationOf(flow sipstack.Flow) *association {
	if t == nil {
		return nil
	}
	for _, a := range []*association{t.current, t.temporary, t.old} {
		if a != nil && a.Carries(flow) {
			return a
		}
	}
	return nil
}

func (t *terminal) retireCurrent(loop *clock.Loop) {
	if t.current != nil {
		t.old.remove()
		t.old, t.current = t.current, nil
		t.old.Retire(loop)
	}
}

// admit is the port rules of TS 33.203 clause 7.1. An unprotected request gets
// further only to be registered or refused.
func (p *pcscf) admit(flow sipstack.Flow, m *sipmsg.Message) error {
	peer := flow.Remote.Addr()
	switch {
	case !p.isUE(peer) || p.terminals[peer].associationOf(flow) != nil || p.terminals[peer].unprotected():
		return nil
	case p.cfg.Security.IPsec && (flow.Local.Port() != sipmsg.DefaultPort || !m.IsRequest()):
		return errors.New("it came outside any security association")
	}
	return nil
}

func (p *pcscf) replyFlow(received sipstack.Flow) (sipstack.Flow, bool) {
	if a := p.terminals[received.Remote.Addr()].associationOf(received); a != nil {
		return a.Hop(received.Transport).Flow, true
	}
	return sipstack.Flow{}, false
}

// verify refuses a request whose Security-Verify is not what the P-CSCF offered,
// which would mean that someone changed the unprotected 401 (RFC 3329 clause 2.3.1).
func (a *association) verify(tx *sipstack.ServerTx) bool {
	if sameMechanisms(tx.Request, "Security-Verify", a.server) {
		return true
	}
	refuseAgreement(tx, sipmsg.StatusSecurityAgreementRequired, errors.New("Security-Verify differs from Security-Server"), a.server)
	return false
}

func sameMechanisms(m *sipmsg.Message, header string, want []sipmsg.Mechanism) bool {
	got, err := m.Mechanisms(header)
	return err == nil && slices.EqualFunc(got, want, sipmsg.Mechanism.Equal)
}

func refuseAgreement(tx *sipstack.ServerTx, status int, cause error, server []sipmsg.Mechanism) {
	fields := sipmsg.Header{{Name: "Require", Value: secAgree}}
	fields.SetMechanisms("Security-Server", server)
	tx.Refuse(status, cause, fields...)
}

// choose picks the best of the UE's mechanisms. If there is none it refuses the
// request and reports false.
func (p *pcscf) choose(tx *sipstack.ServerTx) (sipmsg.IPsec, bool) {
	offers := secagree.Offers(tx.Request, "Security-Client")
	var supported []sipmsg.Mechanism
	for _, encryption := range p.cfg.IMS.Encryption {
		for _, integrity := range p.cfg.IMS.Integrity {
			for _, offer := range offers {
				if offer.Integrity == integrity && offer.Encryption == encryption {
					return offer, true
				}
			}
			supported = append(supported, sipmsg.IPsec{Integrity: integrity, Encryption: encryption}.Mechanism())
		}
	}
	status := sipmsg.StatusSecurityAgreementRequired
	if !tx.Request.HasToken("Require", secAgree) && !tx.Request.HasToken("Supported", secAgree) {
		status = sipmsg.StatusExtensionRequired
	}
	refuseAgreement(tx, status, fmt.Errorf("nothing in Security-Client %.200q is supported", tx.Request.Get("Security-Client")), supported)
	return sipmsg.IPsec{}, false
}

// agree sets up the temporary SAs for a 401 (TS 24.229 clause 5.2.2.2) and
// returns the Security-Server.
func (p *pcscf) agree(r *registering, challenge sipmsg.Digest) ([]sipmsg.Mechanism, error) {
	var keys secagree.Keys
	for name, key := range map[string]*[16]byte{"ck": &keys.CK, "ik": &keys.IK} {
		octets, err := hex.DecodeString(challenge.Get(name))
		if err != nil || len(octets) != len(key) {
			return nil, errors.New("the challenge lacks a ck or ik of 16 octets")
		}
		copy(key[:], octets)
	}

	t := p.terminalAt(r.Flow.Remote.Addr())
	t.temporary.remove()
	t.old.remove()
	t.temporary, t.old = nil, nil
	own := r.offer
	own.ClientPort, own.ServerPort = p.cfg.IMS.ProtectedClientPort, p.cfg.IMS.ProtectedServerPort
	own.ClientSPI, own.ServerSPI = p.newSPI(r.offer), p.newSPI(r.offer)
	if t.current != nil && t.current.Peer.ClientPort == r.offer.ClientPort {
		t.current.remove() // the UE has restarted and lost them
		t.current = nil
	}
	if t.current != nil && t.current.Own.ClientPort == own.ClientPort {
		own.ClientPort++ // old and new SAs differ in their client ports (TS 33.203 clause 7.4)
	}

	sas, err := secagree.Establish(p.sip.IPFor(t.addr), p.sip, t.addr, own, r.offer, keys)
	if err != nil {
		p.tidy(t)
		return nil, err
	}
	a := &association{Association: sas, privateID: r.privateID, server: p.securityServer(own)}
	a.client, _ = r.Request.Mechanisms("Security-Client")
	a.awaitAuth = p.node.Loop.After(secagree.AwaitAuth, func() {
		a.Remove()
		t.temporary = nil
		p.tidy(t)
	})
	t.temporary = a
	return a.server, nil
}

// securityServer lists the chosen algorithms and then the other for integrity,
// with the preferences of TS 36.579-1 Table 5.5.2.19.7-1.
func (p *pcscf) securityServer(chosen sipmsg.IPsec) []sipmsg.Mechanism {
	chosen.Preference = 0.9
	server := []sipmsg.Mechanism{chosen.Mechanism()}
	for _, integrity := range p.cfg.IMS.Integrity {
		if other := chosen; integrity != chosen.Integrity {
			other.Integrity, other.Preference = integrity, 0.7
			server = append(server, other.Mechanism())
		}
	}
	return server
}

// newSPI returns an SPI that differs from the UE's (TS 33.203 clause 7.1).
func (p *pcscf) newSPI(offer sipmsg.IPsec) uint32 {
	for {
		if p.lastSPI++; p.lastSPI > 255 && p.lastSPI != offer.ClientSPI && p.lastSPI != offer.ServerSPI {
			return p.lastSPI
		}
	}
}
