package edge

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// strangerTime is how long a client without a registration keeps its address.
const strangerTime = time.Minute

var errTooMany = errors.New("too many clients")

// gateway brings SIP clients on plain IP into the emulated network. It is an
// application level gateway: each client gets an emulated address, as a UE does
// from the PGW, and the addresses in its SIP and SDP are exchanged both ways.
// So clients may share a host or sit behind NAT, and need no route to the
// emulated addresses.
type gateway struct {
	*Edge
	settings config.PlainIP
	pcscf    netip.AddrPort
	public   netip.AddrPort
	udp      *udpSocket
	port     *bus.IPPort
	node     *bus.Node

	clients  map[origin]*client
	byAddr   map[netip.Addr]*client
	lastAddr netip.Addr
	nextPair int
}

// origin is where a client's SIP comes from.
type origin struct {
	transport sipmsg.Transport
	addr      netip.AddrPort
}

// client is one UDP source or TCP connection.
type client struct {
	origin
	gateway *gateway
	stack   *ipstack.Stack
	inside  *ipstack.UDPSocket
	send    func([]byte)
	hangUp  func()

	contact sipmsg.URI // as the client last gave it
	until   time.Time  // the end of its registration
	expiry  *clock.Timer
	calls   map[string]*mediaCall
}

// ListenSIP lets clients on plain IP reach the P-CSCF, on UDP and TCP. It
// returns the bound address.
func (e *Edge) ListenSIP(cfg *config.Config) (bound netip.AddrPort, err error) {
	g := &gateway{
		Edge: e, settings: cfg.Serve.PlainIP, node: e.bus.Node("IP clients"),
		pcscf:   netip.AddrPortFrom(cfg.Addresses.PCSCF, sipmsg.DefaultPort),
		clients: map[origin]*client{}, byAddr: map[netip.Addr]*client{},
	}
	g.port = g.node.AttachIP(g.route, g.settings.Pool)
	if bound, err = e.listenTCP(g.settings.SIP, g.acceptTCP); err != nil {
		return bound, err
	}
	g.public = netip.AddrPortFrom(g.settings.Address(), bound.Port())
	g.udp, err = e.bindUDP(bound, writeQueue, g.receiveUDP)
	return bound, err
}

func (g *gateway) route(packet []byte) {
	if p, err := ip.Parse(packet); err == nil && g.byAddr[p.Destination] != nil {
		g.byAddr[p.Destination].stack.Input(packet)
	}
}

func (g *gateway) receiveUDP(from netip.AddrPort, data []byte) {
	if len(bytes.TrimSpace(data)) == 0 {
		return // a keep-alive
	}
	c := g.clients[origin{sipmsg.UDP, from}]
	if c == nil {
		if c = g.admit(origin{sipmsg.UDP, from}); c == nil {
			return
		}
		c.send = func(data []byte) { g.udp.sendTo(from, data) }
	}
	c.fromClient(data)
}

func (g *gateway) acceptTCP(conn *net.TCPConn) {
	c := g.admit(origin{sipmsg.TCP, addrPort(conn.RemoteAddr())})
	if c == nil {
		_ = conn.Close()
		return
	}
	s := g.open(rawTCP{conn}, c.framed(c.fromClient), func(error) { c.remove() })
	c.send, c.hangUp = s.send, s.close
}

// framed returns a reader of a byte stream, which gives deliver each message.
func (c *client) framed(deliver func([]byte)) func([]byte) {
	var framer sipmsg.Framer
	return func(data []byte) {
		for framer.Write(data); ; {
			message, err := framer.Next()
			if err != nil {
				c.drop(err)
				c.remove()
			}
			if err != nil || message == nil {
				return
			}
			deliver(message)
		}
	}
}

// admit gives a new client an address, or logs why not and returns nil.
func (g *gateway) admit(from origin) *client {
	c := &client{origin: from, gateway: g, hangUp: func() {}, calls: map[string]*mediaCall{}}
	addr, err := g.freeAddr()
	if err == nil {
		c.stack = ipstack.New(g.node, addr, g.port.Send)
		c.inside, err = c.stack.BindUDP(sipmsg.DefaultPort, func(_ netip.AddrPort, data []byte) { c.fromNetwork(data) })
	}
	if err != nil {
		c.drop(err)
		return nil
	}
	g.clients[from], g.byAddr[addr] = c, c
	c.keep()
	return c
}

// freeAddr goes round the pool, so that an address rests before its next use.
func (g *gateway) freeAddr() (netip.Addr, error) {
	pool := g.settings.Pool.Masked()
	for range min(1<<(32-pool.Bits()), 1<<16) {
		if g.lastAddr = g.lastAddr.Next(); !pool.Contains(g.lastAddr) {
			g.lastAddr = pool.Addr().Next().Next()
		}
		if g.byAddr[g.lastAddr] == nil {
			return g.lastAddr, nil
		}
	}
	return netip.Addr{}, errTooMany
}

// keep holds the client's address until its registration has ended.
func (c *client) keep() {
	loop := c.gateway.node.Loop
	c.expiry.Stop()
	c.expiry = loop.After(max(c.until.Sub(loop.Now()), 0)+strangerTime, c.remove)
}

func (c *client) remove() {
	g := c.gateway
	if g.clients[c.origin] != c {
		return
	}
	delete(g.clients, c.origin)
	// Whoever had the address next would have the registration too.
	g.node.Loop.At(c.until.Add(strangerTime), func() { delete(g.byAddr, c.stack.Addr()) })
	c.expiry.Stop()
	for id := range c.calls {
		c.endCall(id)
	}
	c.stack.Close()
	c.hangUp()
}

func (c *client) drop(cause error) {
	c.gateway.log.Warn("SIP dropped", "client", c.addr, "cause", cause)
}
