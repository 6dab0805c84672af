// Package scscf is the S-CSCF of TS 24.229 clause 5.4: the registrar, which
// authenticates users with vectors from the HSS, and the proxy that takes their
// requests to the application server and its requests to them.
//
// It trusts two neighbours, the P-CSCF and the MC server, and tells them apart by
// address: what the P-CSCF sends is originating, what the server sends is not.
package scscf

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// SCSCF is one S-CSCF.
type SCSCF struct {
	node  *bus.Node
	cfg   *config.Config
	sip   *sipstack.Stack
	hss   *diampeer.Peer
	uri   sipmsg.URI
	local netip.AddrPort
	hosts map[string]netip.Addr

	registrations map[string]*registration // by the AOR of each public identity
	barred        map[string]*registration // likewise
	challenges    map[challengeKey]*challenge
}

// New starts an S-CSCF.
func New(node *bus.Node, cfg *config.Config) (*SCSCF, error) {
	s := &SCSCF{
		node:          node,
		cfg:           cfg,
		sip:           sipstack.New(node, ipstack.NewHost(node, cfg.Addresses.SCSCF)),
		uri:           sipmsg.HostURI(cfg.Names.SCSCF),
		local:         netip.AddrPortFrom(cfg.Addresses.SCSCF, sipmsg.DefaultPort),
		hosts:         cfg.Hosts(),
		registrations: map[string]*registration{},
		barred:        map[string]*registration{},
		challenges:    map[challengeKey]*challenge{},
	}
	s.hss = diampeer.New(node, diampeer.Options{
		Interface:   trace.Cx,
		Application: diameter.Cx,
		Identity:    diameter.Identity{Host: cfg.Names.SCSCF, Realm: cfg.Names.IMSDomain},
		Address:     cfg.Addresses.SCSCF,
	}).Connect(bus.HSS)
	s.sip.Extensions = []string{"path"}
	s.sip.Route = s.nextHop
	s.sip.Proxy = s.receive
	s.sip.Admit = func(flow sipstack.Flow, _ *sipmsg.Message) error {
		if !s.isNeighbour(flow.Remote.Addr()) {
			return errors.New("the sender is neither the P-CSCF nor the MC server")
		}
		return nil
	}
	return s, s.sip.Listen(sipmsg.DefaultPort)
}

// Registered reports whether a public user identity is registered.
func (s *SCSCF) Registered(publicID string) bool {
	uri, err := sipmsg.ParseURI(publicID)
	return err == nil && s.registrations[uri.AOR()] != nil
}

func (s *SCSCF) isNeighbour(addr netip.Addr) bool {
	return addr == s.cfg.Addresses.PCSCF || addr == s.cfg.Addresses.MCServer
}

// resolve returns the address of a URI's host, or an invalid one.
func (s *SCSCF) resolve(uri sipmsg.URI) netip.Addr {
	if addr, literal := uri.AddrPort(); literal {
		return addr.Addr()
	}
	return s.hosts[strings.ToLower(uri.Host)]
}

func (s *SCSCF) isOwn(uri sipmsg.URI) bool { return s.resolve(uri) == s.local.Addr() }

// route is this node's entry in Service-Route and Record-Route.
func (s *SCSCF) route() string { return s.uri.With("lr", "").Bracketed() }

// nextHop follows the top Route or else the Request-URI (RFC 3261 clause 16.6).
func (s *SCSCF) nextHop(req *sipmsg.Message) (sipstack.Hop, error) {
	next := req.URI
	if route, ok := req.Address("Route"); ok {
		next = route.URI
	}
	addr := s.resolve(next)
	if !s.isNeighbour(addr) {
		return sipstack.Hop{}, fmt.Errorf("no route to %.80s", next)
	}
	return sipstack.Hop{
		Flow:    sipstack.Flow{Transport: sipmsg.UDP, Local: s.local, Remote: netip.AddrPortFrom(addr, sipmsg.DefaultPort)},
		ViaHost: s.uri.Host,
	}, nil
}

// refuseForHSS answers a request whose Cx query failed (TS 24.229 clauses 5.3.1.3
// and 5.3.2.1). unknown is the status for an identity that the HSS rejects.
func refuseForHSS(tx *sipstack.ServerTx, unknown int, err error) {
	status := sipmsg.StatusServerTimeout
	var refusal *diameter.Error
	if errors.As(err, &refusal) {
		status = unknown
	}
	tx.Refuse(status, fmt.Errorf("HSS: %w", err))
}
