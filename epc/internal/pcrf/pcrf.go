// Package pcrf is the policy and charging rules function (TS 23.203 clause 6.2.1).
//
// The PGW reports each PDN connection over Gx. The P-CSCF describes each call's
// media over Rx. The PCRF ties the two together by the UE's address, and turns
// the media into rules, from which the PGW makes the call's dedicated bearer.
package pcrf

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

// PCRF is a running policy function.
type PCRF struct {
	node *bus.Node
	cfg  *config.Config

	connections map[string]*connection       // by Gx session
	byAddress   map[netip.Prefix]*connection // by config.UEPrefix
	calls       map[string]*call             // by Rx session
	callCount   uint64                       // makes the names of rules unique
}

// New starts a PCRF.
func New(node *bus.Node, cfg *config.Config) *PCRF {
	p := &PCRF{node: node, cfg: cfg, connections: map[string]*connection{}, byAddress: map[netip.Prefix]*connection{}, calls: map[string]*call{}}
	options := diampeer.Options{Identity: diameter.InRealm("pcrf", cfg.EPC.Realm), Address: cfg.Addresses.PCRF}
	options.Interface, options.Application, options.Handle = trace.Gx, diameter.Gx, p.serveGx
	diampeer.New(node, options).Listen()
	options.Interface, options.Application, options.Handle = trace.Rx, diameter.Rx, p.serveRx
	diampeer.New(node, options).Listen()
	return p
}
