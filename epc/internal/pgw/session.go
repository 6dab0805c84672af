package pgw

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/epc/internal/tunnel"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/pco"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

// session is a PDN connection.
type session struct {
	gateway    *PGW
	imsi       ident.IMSI
	pdn        config.PDNType
	addresses  gtpv2.PAA
	ambr       ident.BitRates
	local, sgw gtpv2.FTEID
	closed     bool

	defaultBearer *bearer
	dedicated     []*bearer
	fragments     tft.Fragments
	advertising   *clock.Timer

	gxSession  string
	gxRequests uint32
	rules      []rule
	// procedures counts the bearer requests that are waiting for their responses.
	procedures int
}

type bearer struct {
	ebi     ident.EBI
	qos     ident.BearerQoS
	filters []tft.Filter
	local   gtpv2.FTEID
	// sgw is nil while the bearer is being set up or deleted.
	sgw *tunnel.Sender
}

type bearerName struct {
	imsi ident.IMSI
	ebi  ident.EBI
}

// createSession is steps 13 to 15 of TS 23.401 clause 5.3.2.1.
func (g *PGW) createSession(r *gtpc.Request, m *gtpv2.CreateSessionRequest) {
	s, cause := g.admit(m)
	if s == nil {
		r.Reject(m.Sender.TEID, cause)
		return
	}
	s.askPCRF(&diameter.CCR{
		Type: diameter.CCInitial, IMSI: s.imsi, UE: diameter.UEAddress{IPv4: s.addresses.IPv4, IPv6: s.addresses.IPv6},
		APN: m.APN.Canonical(), AMBR: m.AMBR, DefaultQoS: s.defaultBearer.qos,
	}, func(policy *diameter.CCA) {
		if policy == nil || s.closed {
			s.forget()
			r.Reject(s.sgw.TEID, gtpv2.SystemFailure)
			return
		}
		b := s.defaultBearer
		s.ambr, b.qos = cmp.Or(policy.AMBR, m.AMBR), cmp.Or(policy.DefaultQoS, b.qos)
		b.sgw = g.user.Connect(m.Bearers[0].S5SGW, s.close)
		r.Respond(s.sgw.TEID, &gtpv2.CreateSessionResponse{
			Cause: cause, PGW: s.local, PAA: s.addresses, AMBR: s.ambr, PCO: s.options(m.PCO),
			Bearers: []gtpv2.BearerContext{{EBI: b.ebi, Cause: gtpv2.RequestAccepted, QoS: b.qos, PGW: b.local, ChargingID: b.chargingID()}},
		})
		s.advertise()
	})
}

// admit opens a session and returns the cause to accept it with, or returns nil
// and the cause to reject it with.
func (g *PGW) admit(m *gtpv2.CreateSessionRequest) (*session, gtpv2.Cause) {
	wanted, pdnType := m.Bearers[0], cmp.Or(m.PDNType, m.PAA.Type)
	pdn, known := g.cfg.PDNs.Find(m.APN)
	switch {
	case m.IMSI == "" || !wanted.S5SGW.IsValid():
		return nil, gtpv2.ConditionalIEMissing
	case !wanted.EBI.Valid() || wanted.QoS.QCI == 0 || wanted.QoS.QCI.GBR():
		return nil, gtpv2.MandatoryIEIncorrect
	case !known:
		return nil, gtpv2.MissingOrUnknownAPN
	}
	name := bearerName{m.IMSI, wanted.EBI}
	// The MME reuses an identity only when it has forgotten the old bearer (TS 29.274 clause 7.2.1).
	if stale := g.byBearer[name]; stale != nil {
		stale.close()
	}
	s := &session{gateway: g, imsi: m.IMSI, pdn: pdn, sgw: m.Sender, gxSession: g.gx.NewSession()}
	cause := s.allocate(pdnType)
	if !cause.Accepted() {
		return nil, cause
	}
	s.local = gtpv2.FTEID{Interface: gtpv2.S5CPGW, TEID: g.sessions.Add(g.node.Rand, s), Addr: g.control.Addr()}
	s.defaultBearer = &bearer{ebi: wanted.EBI, qos: wanted.QoS, local: g.user.Open(gtpv2.S5UPGW, s.uplink)}
	g.byBearer[name], g.byGx[s.gxSession] = s, s
	return s, cause
}

// chargingID need only be unique among the gateway's bearers, as the TEID is.
func (b *bearer) chargingID() uint32 { return uint32(b.local.TEID) }

// options answers the UE's protocol configuration options. Bad ones cost the UE
// its answer, not its connection.
func (s *session) options(request []byte) []byte {
	cfg := s.gateway.cfg
	settings := pco.Settings{DNS: []netip.Addr{cfg.Addresses.DNS, cfg.IPv6.DNS}, MTU: cfg.EPC.LinkMTU}
	if s.pdn != config.PDNInternet {
		settings.PCSCF = []netip.Addr{cfg.Addresses.PCSCF, cfg.IPv6.PCSCF}
	} else if cfg.Internet.TUN != "" && len(cfg.Internet.DNS) > 0 {
		settings.DNS = slices.Clone(cfg.Internet.DNS)
	}
	// A phone would try a server of a version that it has no address of.
	unreachable := func(server netip.Addr) bool {
		return server.Is4() && !s.addresses.IPv4.IsValid() || server.Is6() && !s.addresses.IPv6.IsValid()
	}
	settings.DNS, settings.PCSCF = slices.DeleteFunc(settings.DNS, unreachable), slices.DeleteFunc(settings.PCSCF, unreachable)
	answer, err := pco.Answer(request, settings)
	if err != nil {
		s.warn("ignored protocol configuration options", err)
	}
	return answer
}

// close ends the session here and at the PCRF.
func (s *session) close() {
	if !s.closed {
		s.forget()
		s.askPCRF(&diameter.CCR{Type: diameter.CCTermination}, func(*diameter.CCA) {})
	}
}

// forget frees all that the session holds.
func (s *session) forget() {
	if s.closed {
		return
	}
	g := s.gateway
	s.closed = true
	for _, b := range append(slices.Clone(s.dedicated), s.defaultBearer) {
		s.removeBearer(b)
	}
	s.advertising.Stop()
	s.freeAddresses()
	delete(g.sessions, s.local.TEID)
	delete(g.byBearer, bearerName{s.imsi, s.defaultBearer.ebi})
	delete(g.byGx, s.gxSession)
}

func (s *session) removeBearer(b *bearer) {
	b.stopDownlink()
	s.gateway.user.Close(b.local)
	s.dedicated = slices.DeleteFunc(s.dedicated, func(other *bearer) bool { return other == b })
}

func (b *bearer) stopDownlink() {
	b.sgw.Close()
	b.sgw = nil
}

func (s *session) warn(what string, cause error) {
	s.gateway.node.Log.Warn(what, "imsi", s.imsi, "pdn", s.pdn, "cause", cause)
}
