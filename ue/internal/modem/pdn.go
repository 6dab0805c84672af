package modem

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/pco"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

// PDN is a PDN connection: a network interface of the UE.
type PDN struct {
	Type config.PDNType
	APN  ident.APN
	// Address is of IPv4 unless the connection has only IPv6.
	Address netip.Addr
	// Address6 is not valid without IPv6.
	Address6 netip.Addr
	// Settings has the DNS servers, P-CSCFs and MTU that the gateway gave.
	pco.Settings
	// Receive gets each downlink IP packet. The user sets it at [PDNUp].
	Receive func(packet []byte)

	modem      *Modem
	linked     ident.EBI
	fragments  tft.Fragments
	given      nas.PDNAddress
	soliciting *clock.Timer
}

// transaction is an ESM procedure that the UE starts. One runs at a time.
type transaction struct {
	pti nas.PTI
	pdn config.PDNType
	// closes is the default bearer of the connection to end, or zero to open one.
	closes ident.EBI
	sent   int
	timer  *clock.Timer
}

// PDN returns the connection to one of the PDNs, or nil.
func (m *Modem) PDN(t config.PDNType) *PDN {
	for _, b := range m.bearers {
		if b.pdn.Type == t {
			return b.pdn
		}
	}
	return nil
}

// ConnectPDN asks for a PDN, now or once attached, and again at any later
// attach until the power goes off. Unless the PDN is up already, [PDNUp] or
// [PDNRefused] follows.
func (m *Modem) ConnectPDN(t config.PDNType) {
	if !slices.Contains(m.wanted, t) {
		m.wanted = append(m.wanted, t)
	}
	if m.state.Attached() {
		m.request(t)
		m.advance()
	}
}

// DisconnectPDN gives a PDN up. If it is up, [PDNDown] or [PDNRefused] follows.
func (m *Modem) DisconnectPDN(t config.PDNType) {
	m.wanted = slices.DeleteFunc(m.wanted, func(other config.PDNType) bool { return other == t })
	if p := m.PDN(t); p != nil && !m.underway(t) {
		m.newTransaction(t, p.linked)
		m.advance()
	}
}

func (m *Modem) request(t config.PDNType) {
	if m.PDN(t) == nil && !m.underway(t) {
		m.newTransaction(t, 0)
	}
}

func (m *Modem) underway(pdn config.PDNType) bool {
	return slices.ContainsFunc(m.transactions, func(t *transaction) bool { return t.pdn == pdn })
}

func (m *Modem) newTransaction(pdn config.PDNType, closes ident.EBI) *transaction {
	for m.lastPTI++; !m.lastPTI.Assigned(); {
		m.lastPTI++
	}
	t := &transaction{pti: m.lastPTI, pdn: pdn, closes: closes}
	m.transactions = append(m.transactions, t)
	return t
}

// transaction returns the running transaction if it has that identity.
func (m *Modem) transaction(pti nas.PTI) *transaction {
	if len(m.transactions) > 0 && m.transactions[0].pti == pti {
		return m.transactions[0]
	}
	return nil
}

func (m *Modem) end(t *transaction) {
	t.timer.Stop()
	m.transactions = slices.DeleteFunc(m.transactions, func(other *transaction) bool { return other == t })
}

func (m *Modem) dropTransactions() {
	for len(m.transactions) > 0 {
		m.end(m.transactions[0])
	}
}

// sendTransaction sends or repeats a request (clauses 6.5.1.2 and 6.5.2.2).
func (m *Modem) sendTransaction() {
	if len(m.transactions) == 0 || m.transactions[0].timer.Running() {
		return
	}
	t := m.transactions[0]
	limit := t3482
	if t.closes == 0 {
		m.send(m.connectivityRequest(t))
	} else {
		limit = t3492
		m.send(&nas.PDNDisconnectRequest{ESMHeader: nas.ESMHeader{PTI: t.pti}, LinkedEBI: t.closes})
	}
	t.sent++
	t.timer = m.after(limit, func() {
		if t.sent == maxAttempts {
			m.giveUp(t, errNoAnswer)
		}
	})
}

func (m *Modem) connectivityRequest(t *transaction) *nas.PDNConnectivityRequest {
	kind := m.pdnType(t.pdn)
	req := &nas.PDNConnectivityRequest{
		ESMHeader: nas.ESMHeader{PTI: t.pti}, RequestType: nas.InitialRequest, PDNType: kind, PCO: pco.Request(options(t.pdn, kind)...),
	}
	if !m.user.Modem.OmitDefaultAPN || t.pdn != m.network.PDNs.Default {
		req.APN = m.network.PDNs.Of(t.pdn).APN
	}
	return req
}

// refused is clauses 6.5.1.4 and 6.5.2.4.
func (m *Modem) refused(pti nas.PTI, cause nas.ESMCause) {
	if t := m.transaction(pti); t != nil && m.state.Attached() {
		m.giveUp(t, fmt.Errorf("rejected with ESM cause %v", cause))
	}
}

func (m *Modem) giveUp(t *transaction, reason error) {
	m.node.Log.Warn("PDN request failed", "pdn", t.pdn, "cause", reason)
	m.end(t)
	m.tell(PDNRefused{Type: t.pdn, Err: reason})
}

// checkDefaultBearer returns why a request cannot be accepted (clause 7.3), or zero.
func (m *Modem) checkDefaultBearer(req *nas.ActivateDefaultBearerRequest) nas.ESMCause {
	switch t := m.transaction(req.PTI); {
	case !req.PTI.Assigned():
		return nas.ESMInvalidPTI
	case t == nil || t.closes != 0:
		return nas.ESMPTIMismatch
	case !req.EBI.Valid():
		return nas.ESMInvalidEBI
	case req.Address.Type < nas.IPv4 || req.Address.Type > nas.IPv4v6 || req.Address.Type&^m.pdnType(t.pdn) != 0:
		return nas.ESMUnknownPDNType
	}
	return 0
}

// activateDefaultBearer is clause 6.4.1.3.
func (m *Modem) activateDefaultBearer(req *nas.ActivateDefaultBearerRequest) {
	accept := &nas.ActivateDefaultBearerAccept{ESMHeader: nas.ESMHeader{EBI: req.EBI}}
	switch cause := m.checkDefaultBearer(req); {
	case cause == 0:
		m.send(accept)
		m.addDefaultBearer(req)
	case m.repeats(req):
		m.send(accept)
	default:
		m.node.Log.Warn("default bearer rejected", "cause", cause)
		m.send(&nas.ActivateDefaultBearerReject{ESMHeader: req.ESMHeader, Cause: cause})
	}
}

// repeats reports whether req is for a connection that the UE has accepted.
func (m *Modem) repeats(req *nas.ActivateDefaultBearerRequest) bool {
	b := m.bearer(req.EBI)
	return b != nil && b.isDefault() && b.pdn.given == req.Address
}

func (m *Modem) addDefaultBearer(req *nas.ActivateDefaultBearerRequest) {
	t := m.transaction(req.PTI)
	m.end(t)
	settings, err := pco.ParseAnswer(req.PCO)
	if err != nil {
		m.node.Log.Warn("protocol configuration options ignored", "cause", err)
	}
	p := &PDN{Type: t.pdn, APN: req.APN, Address: req.Address.IPv4, Settings: settings, modem: m, linked: req.EBI, given: req.Address}
	m.install(&bearer{ebi: req.EBI, pdn: p, qos: req.QoS})
	if req.Address.Type == nas.IPv4 {
		p.announce()
	} else {
		p.solicit(maxSolicitations)
	}
}
