// Package pcscf is the P-CSCF of TS 24.229 clause 5.2: the UE's one way into the
// IMS. It agrees on ESP with each UE, vouches for the UE's identity towards the
// S-CSCF, and asks the PCRF for the bearers that the SDP of a call needs.
//
// All state hangs from the UE's IP address, which the PGW guarantees.
package pcscf

import (
	"errors"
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

type pcscf struct {
	node *bus.Node
	cfg  *config.Config
	sip  *sipstack.Stack
	rx   *diampeer.Node
	pcrf *diampeer.Peer

	terminals map[netip.Addr]*terminal
	users     map[string]*terminal // the registered ones, by default public identity
	rxCalls   map[string]*call     // by Session-Id
	lastSPI   uint32

	transportToUE sipmsg.Transport
}

// PCSCF is a running P-CSCF.
type PCSCF = pcscf

// Start starts a P-CSCF, which runs as long as its bus.
func Start(node *bus.Node, cfg *config.Config) (*PCSCF, error) {
	p := &pcscf{
		node:          node,
		cfg:           cfg,
		transportToUE: sipmsg.Transport(strings.ToUpper(cfg.IMS.TransportToUE)),
		terminals:     map[netip.Addr]*terminal{},
		users:         map[string]*terminal{},
		rxCalls:       map[string]*call{},
		lastSPI:       1<<16 + node.Rand.Uint32N(1<<24),
	}
	p.rx = diampeer.New(node, diampeer.Options{
		Interface:   trace.Rx,
		Application: diameter.Rx,
		Identity:    diameter.Identity{Host: cfg.Names.PCSCF, Realm: cfg.Names.IMSDomain},
		Address:     cfg.Addresses.PCSCF,
		Handle:      p.receiveRx,
	})
	p.pcrf = p.rx.Connect(bus.PCRF)

	ipv4, ipv6 := ipstack.NewHost(node, cfg.Addresses.PCSCF), ipstack.NewHost(node, cfg.IPv6.PCSCF)
	p.sip = sipstack.New(node, ipv4)
	p.sip.AddAddress(ipv6)
	p.sip.Extensions = []string{secAgree}
	p.sip.Trying = true
	p.sip.Untrusted = p.isUE
	p.sip.Admit = p.admit
	p.sip.ReplyFlow = p.replyFlow
	p.sip.Observe = p.reveal
	p.sip.Proxy = p.receive
	p.sip.Route = p.routeOwn
	if err := p.sip.Listen(sipmsg.DefaultPort); err != nil || !cfg.Security.IPsec {
		return p, err
	}
	server, client := cfg.IMS.ProtectedServerPort, cfg.IMS.ProtectedClientPort
	for _, port := range []uint16{server, client, client + 1} {
		ipv4.RequireESP(port)
		ipv6.RequireESP(port)
	}
	return p, errors.Join(p.sip.Listen(server), p.sip.Bind(client), p.sip.Bind(client+1))
}

// facing returns a port at this node's address of a peer's IP version.
func (p *pcscf) facing(peer netip.Addr, port uint16) netip.AddrPort {
	return netip.AddrPortFrom(p.sip.IPFor(peer).Addr(), port)
}

func (p *pcscf) isUE(addr netip.Addr) bool { return addr != p.cfg.Addresses.SCSCF }

func (p *pcscf) isOwn(uri sipmsg.URI) bool {
	addr, _ := uri.AddrPort()
	return addr.Addr() == p.sip.IPFor(addr.Addr()).Addr() || strings.EqualFold(uri.Host, p.cfg.Names.PCSCF)
}

// routeFor is this node's entry in Record-Route as a peer is to see it. The port may be 0.
func (p *pcscf) routeFor(peer netip.Addr, port uint16) string {
	return sipmsg.AddrURI(p.facing(peer, port)).With("lr", "").Bracketed()
}

// route is this node's entry in Path and Record-Route as the S-CSCF is to see it.
func (p *pcscf) route() string { return p.routeFor(p.cfg.Addresses.SCSCF, 0) }

// toCore is the hop to the S-CSCF, which gets all that a UE sends, whatever Route says.
func (p *pcscf) toCore() sipstack.Hop {
	return sipstack.Hop{
		Flow: sipstack.Flow{
			Transport: sipmsg.UDP,
			Local:     p.facing(p.cfg.Addresses.SCSCF, sipmsg.DefaultPort),
			Remote:    netip.AddrPortFrom(p.cfg.Addresses.SCSCF, sipmsg.DefaultPort),
		},
		ViaHost: p.cfg.Names.PCSCF,
	}
}

// toUE is the hop to the UE whose contact is the Request-URI.
func (p *pcscf) toUE(req *sipmsg.Message) (*terminal, sipstack.Hop, error) {
	contact, _ := req.URI.AddrPort()
	t := p.terminals[contact.Addr()]
	if t == nil || t.binding == nil || t.binding.protected && t.current == nil {
		return nil, sipstack.Hop{}, errors.New("no UE has registered at this address")
	}
	return t, p.hopTo(t, contact), nil
}

// routeOwn routes the BYEs that the P-CSCF sends on behalf of either party.
func (p *pcscf) routeOwn(req *sipmsg.Message) (sipstack.Hop, error) {
	if req.Has("Route") {
		return p.toCore(), nil
	}
	_, hop, err := p.toUE(req)
	return hop, err
}

func (p *pcscf) reveal(flow sipstack.Flow, direction bus.Direction, data []byte) {
	if p.isUE(flow.Remote.Addr()) {
		p.node.Reveal(bus.Clear{
			Interface: trace.Gm, Protocol: trace.SIP, Direction: direction, Data: data,
			Local: flow.Local, Remote: flow.Remote, Transport: trace.Transport(flow.Transport),
		})
	}
}
