// Package pgw is the PDN gateway (TS 23.401 clause 4.4.3.3) with its policy
// enforcement function (TS 23.203 clause 6.2.2).
//
// It gives each PDN connection its addresses, and joins the connection's bearers to
// the packet data network at SGi. The PCRF installs rules over Gx. The gateway
// works out which dedicated bearers those rules need, and brings the UE's
// bearers into line one request at a time, so that rules may change at any moment.
package pgw

import (
	"errors"
	"net/netip"

	"github.com/mcxemu/mcxemu/epc/internal/tunnel"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

// PGW is a running gateway.
type PGW struct {
	node    *bus.Node
	cfg     *config.Config
	control *gtpc.Endpoint
	user    *tunnel.Endpoint
	sgi     *bus.IPPort
	gx      *diampeer.Node
	pcrf    *diampeer.Peer

	pools map[config.PDNType]pools
	// hosts answer ping at the gateway's own address in each pool.
	hosts     map[netip.Addr]*ipstack.Stack
	sessions  tunnel.Table[*session]
	byAddress map[netip.Prefix]*session // by config.UEPrefix
	byBearer  map[bearerName]*session   // of the default bearer
	byGx      map[string]*session
}

// New starts a PGW.
func New(node *bus.Node, cfg *config.Config) (*PGW, error) {
	g := &PGW{
		node: node, cfg: cfg, pools: map[config.PDNType]pools{}, sessions: tunnel.Table[*session]{},
		byAddress: map[netip.Prefix]*session{}, byBearer: map[bearerName]*session{}, byGx: map[string]*session{},
	}
	var prefixes []netip.Prefix
	for _, t := range config.PDNTypes() {
		ipv4, ipv6 := cfg.Pools(t)
		g.pools[t], prefixes = pools{newPool(ipv4), newPool(ipv6)}, append(prefixes, ipv4, ipv6)
	}
	g.sgi = node.AttachIP(g.downlink, prefixes...)
	g.hosts = map[netip.Addr]*ipstack.Stack{}
	for _, prefix := range prefixes {
		if addr := config.Gateway(prefix); addr.IsValid() {
			g.hosts[addr] = ipstack.New(node, addr, g.sgi.Send)
		}
	}
	g.gx = diampeer.New(node, diampeer.Options{
		Interface: trace.Gx, Application: diameter.Gx, Handle: g.serveGx,
		Identity: diameter.InRealm("pgw", cfg.EPC.Realm), Address: cfg.Addresses.PGW,
	})
	g.pcrf = g.gx.Connect(bus.PCRF)
	var controlErr, userErr error
	g.control, controlErr = gtpc.Listen(node, cfg.Addresses.PGW, gtpc.Timers(cfg.EPC.GTP), g.serveS5)
	g.user, userErr = tunnel.Listen(node, cfg.Addresses.PGW)
	return g, errors.Join(controlErr, userErr)
}

func (g *PGW) serveS5(r *gtpc.Request) {
	if m, ok := r.Message.(*gtpv2.CreateSessionRequest); ok {
		g.createSession(r, m)
		return
	}
	s := g.sessions[r.TEID]
	if s == nil {
		r.Reject(0, gtpv2.ContextNotFound)
		return
	}
	switch m := r.Message.(type) {
	case *gtpv2.DeleteSessionRequest:
		s.close()
		r.Respond(s.sgw.TEID, &gtpv2.DeleteSessionResponse{Cause: gtpv2.RequestAccepted})
	case *gtpv2.DeleteBearerCommand:
		s.obey(r, m)
	default:
		r.Reject(s.sgw.TEID, gtpv2.ServiceNotSupported)
	}
}
