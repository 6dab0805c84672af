// Package bmsc is the BM-SC as TS 29.468 has it serve group communication, with
// the MBMS gateway built in. It lends TMGIs, and turns each into a bearer on request.
package bmsc

import (
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

const (
	// firstServiceID is the one of TS 36.579-1 Table 5.5.6.15-1.
	firstServiceID = 0x0f0f0f
	maxTMGIs       = 256
)

type centre struct {
	node   *bus.Node
	cfg    *config.Config
	host   *ipstack.Stack
	sm     *gtpc.Endpoint
	m1     *bus.UDPSocket
	leases map[ident.TMGI]*lease
}

// lease is a TMGI that a server has, and the bearer that it has made of it.
type lease struct {
	tmgi   ident.TMGI
	owner  string // the server's Origin-Host
	expiry *clock.Timer
	bearer *bearer
}

// Start listens on MB2-C.
func Start(node *bus.Node, cfg *config.Config) (err error) {
	c := &centre{node: node, cfg: cfg, host: ipstack.NewHost(node, cfg.MBMS.BMSC), leases: map[ident.TMGI]*lease{}}
	unsupported := func(r *gtpc.Request) { r.Reject(0, gtpv2.ServiceNotSupported) }
	if c.sm, err = gtpc.Listen(node, cfg.MBMS.Gateway, gtpc.Timers(cfg.EPC.GTP), unsupported); err != nil {
		return err
	}
	c.m1, err = node.BindUDP(netip.AddrPortFrom(cfg.MBMS.Gateway, gtpu.Port), func(from netip.AddrPort, _ []byte) {
		node.Log.Warn("datagram ignored", "cause", "M1 has no uplink", "from", from)
	})
	diampeer.New(node, diampeer.Options{
		Interface: trace.MB2C, Application: diameter.MB2, Address: cfg.MBMS.BMSC, Handle: c.action,
		Identity: diameter.InRealm("bmsc", cfg.EPC.Realm),
	}).Listen()
	return err
}

// action answers once every bearer of the request has been dealt with.
func (c *centre) action(r *diampeer.Request) {
	request, ok := r.Body.(*diameter.GAR)
	if !ok {
		r.Unsupported()
		return
	}
	answer := &diameter.GAA{Allocation: c.allocate(r.Origin.Host, request.Allocation)}
	var next func()
	next = func() {
		if len(answer.Bearers) == len(request.Bearers) {
			r.Answer(answer)
			return
		}
		c.changeBearer(r.Origin.Host, request.Bearers[len(answer.Bearers)], func(response diameter.BearerResponse) {
			answer.Bearers = append(answer.Bearers, response)
			next()
		})
	}
	next()
}

// allocate is clause 5.2.1.
func (c *centre) allocate(owner string, request diameter.AllocationRequest) (response diameter.AllocationResponse) {
	lifetime := c.cfg.MBMS.TMGILifetime
	lend := func(l *lease) {
		l.expiry.Stop()
		l.expiry = c.node.Loop.After(lifetime, func() { c.expire(l) })
		response.TMGIs, response.Lifetime = append(response.TMGIs, l.tmgi), ident.NewSessionDuration(lifetime)
		response.Result |= diameter.Allocated
	}
	for _, tmgi := range request.Refresh {
		if l := c.leases[tmgi]; l == nil || l.owner != owner {
			response.Result |= diameter.RefreshUnknownTMGI
		} else if !slices.Contains(response.TMGIs, tmgi) {
			lend(l)
		}
	}
	tmgi := ident.TMGI{ServiceID: firstServiceID, PLMN: c.cfg.PLMN}
	for range request.New {
		if len(c.leases) == maxTMGIs {
			response.Result |= diameter.TooManyTMGIs
			break
		}
		for c.leases[tmgi] != nil {
			tmgi.ServiceID++
		}
		c.leases[tmgi] = &lease{tmgi: tmgi, owner: owner}
		lend(c.leases[tmgi])
	}
	if response.Result&^diameter.Allocated != 0 {
		c.node.Log.Warn("TMGI refused", "cause", "it is not the server's, or there are too many", "server", owner)
	}
	return response
}

func (c *centre) expire(l *lease) {
	c.node.Log.Info("TMGI expired", "tmgi", l.tmgi)
	delete(c.leases, l.tmgi)
	if l.bearer != nil {
		c.stop(l, func() {})
	}
}

// changeBearer is clauses 5.3.2 and 5.3.3.
func (c *centre) changeBearer(owner string, request diameter.BearerRequest, done func(diameter.BearerResponse)) {
	response := diameter.BearerResponse{TMGI: request.TMGI, Result: diameter.BearerDone}
	refuse := func(result diameter.BearerResult, cause any) {
		c.node.Log.Warn("bearer request refused", "tmgi", request.TMGI, "cause", cause)
		response.Result = result
		done(response)
	}
	switch l := c.leases[request.TMGI]; {
	case l == nil || l.owner != owner:
		refuse(diameter.UnknownTMGI, "the TMGI is not the server's")
	case request.Action == diameter.StopBearer && l.bearer == nil:
		refuse(diameter.TMGINotInUse, "it has no bearer")
	case request.Action == diameter.StopBearer:
		c.stop(l, func() { done(response) })
	case request.Action != diameter.StartBearer || len(request.Areas) == 0 || request.QoS.QCI == 0:
		refuse(diameter.InvalidCombination, "it is neither a stop, nor a start with an area and a QoS")
	case l.bearer != nil:
		refuse(diameter.OverlappingArea, "it has a bearer already")
	default:
		c.start(l, request, func(entry netip.AddrPort, err error) {
			if err != nil {
				refuse(diameter.NoBearerResources, err)
				return
			}
			response.Address, response.Port = entry.Addr(), uint32(entry.Port())
			done(response)
		})
	}
}
