// Package sgw is the serving gateway (TS 23.401 clause 4.4.3.2).
//
// It relays session and bearer management between the MME (S11) and the PGW
// (S5), and each bearer's packets between the eNB (S1-U) and the PGW (S5-U). It
// is where the user plane ends while a UE is idle: a packet that arrives then is
// kept, and the MME is asked to page.
package sgw

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/epc/internal/tunnel"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

const maxUEs = 1 << 18

// SGW is a running gateway.
type SGW struct {
	node    *bus.Node
	cfg     *config.Config
	control *gtpc.Endpoint
	user    *tunnel.Endpoint

	ues         tunnel.Table[*ue]         // by S11 TEID
	connections tunnel.Table[*connection] // by S5 TEID
	byIMSI      map[ident.IMSI]*ue
}

// ue is what one S11 tunnel controls.
type ue struct {
	imsi        ident.IMSI
	local, mme  gtpv2.FTEID
	connections []*connection

	buffer []bufferedPacket
	// paging runs from the downlink data notification until the UE is back.
	paging *clock.Timer
}

// connection is a PDN connection, which one S5 tunnel controls.
type connection struct {
	ue         *ue
	local, pgw gtpv2.FTEID
	linkedEBI  ident.EBI
	bearers    []*bearer
	// command is the MME's Delete Bearer Command that the PGW is about to carry out.
	command *gtpc.Request
}

type bearer struct {
	connection *connection
	ebi        ident.EBI // 0 until the MME has chosen one
	arp        ident.ARP
	s1, s5     gtpv2.FTEID // the SGW's own ends
	enb, pgw   *tunnel.Sender
	// idle tells a bearer that has lost its eNB from one that is waiting for its first.
	idle bool
}

// New starts an SGW.
func New(node *bus.Node, cfg *config.Config) (*SGW, error) {
	g := &SGW{node: node, cfg: cfg, ues: tunnel.Table[*ue]{}, connections: tunnel.Table[*connection]{}, byIMSI: map[ident.IMSI]*ue{}}
	var controlErr, userErr error
	g.control, controlErr = gtpc.Listen(node, cfg.Addresses.SGW, gtpc.Timers(cfg.EPC.GTP), g.serve)
	g.user, userErr = tunnel.Listen(node, cfg.Addresses.SGW)
	return g, errors.Join(controlErr, userErr)
}

func (g *SGW) serve(r *gtpc.Request) {
	switch m := r.Message.(type) {
	case *gtpv2.CreateSessionRequest:
		g.createSession(r, m)
	case *gtpv2.CreateBearerRequest, *gtpv2.UpdateBearerRequest, *gtpv2.DeleteBearerRequest:
		g.serveS5(r)
	default:
		g.serveS11(r)
	}
}

func (g *SGW) serveS11(r *gtpc.Request) {
	u := g.ues[r.TEID]
	if u == nil {
		r.Reject(0, gtpv2.ContextNotFound)
		return
	}
	switch m := r.Message.(type) {
	case *gtpv2.DeleteSessionRequest:
		g.deleteSession(r, m, u)
	case *gtpv2.ModifyBearerRequest:
		g.modifyBearers(r, m, u)
	case *gtpv2.ReleaseAccessBearersRequest:
		u.releaseAccessBearers(r)
	case *gtpv2.DownlinkDataNotificationFailureIndication:
		g.abandonPaging(u, m.Cause.String())
	case *gtpv2.DeleteBearerCommand:
		g.relayCommand(r, m, u)
	default:
		r.Reject(u.mme.TEID, gtpv2.ServiceNotSupported)
	}
}

func (g *SGW) serveS5(r *gtpc.Request) {
	c := g.connections[r.TEID]
	if c == nil {
		r.Reject(0, gtpv2.ContextNotFound)
		return
	}
	switch m := r.Message.(type) {
	case *gtpv2.CreateBearerRequest:
		g.createBearers(r, m, c)
	case *gtpv2.UpdateBearerRequest:
		g.updateBearers(r, m, c)
	case *gtpv2.DeleteBearerRequest:
		g.deleteBearers(r, m, c)
	}
}

// fail rejects a request because the one that it was relayed as came to nothing.
func (g *SGW) fail(r *gtpc.Request, peer gtpv2.FTEID, err error) {
	g.node.Log.Warn("could not relay a request", "message", r.Message.Type(), "cause", err)
	cause := gtpv2.SystemFailure
	if errors.Is(err, gtpc.ErrTimeout) {
		cause = gtpv2.RemotePeerNotResponding
	}
	r.Reject(peer.TEID, cause)
}

// bearer returns nil if the UE has no such bearer.
func (u *ue) bearer(ebi ident.EBI) *bearer {
	for _, c := range u.connections {
		if b := c.bearer(ebi); b != nil {
			return b
		}
	}
	return nil
}

func (c *connection) bearer(ebi ident.EBI) *bearer {
	if i := slices.IndexFunc(c.bearers, func(b *bearer) bool { return b.ebi == ebi }); i >= 0 && ebi.Valid() {
		return c.bearers[i]
	}
	return nil
}

func (g *SGW) addBearer(c *connection, arp ident.ARP) *bearer {
	b := &bearer{connection: c, arp: arp}
	b.s1 = g.user.Open(gtpv2.S1USGW, func(packet []byte) { b.pgw.Send(packet) })
	b.s5 = g.user.Open(gtpv2.S5USGW, func(packet []byte) { g.downlink(b, packet) })
	c.bearers = append(c.bearers, b)
	return b
}

// connectPGW gives b its way uplink. If the PGW turns out to have lost the
// bearer, packets stop until the MME ends the session.
func (g *SGW) connectPGW(b *bearer, end gtpv2.FTEID) {
	b.pgw = g.user.Connect(end, func() { b.pgw = nil })
}

func (b *bearer) exists() bool { return slices.Contains(b.connection.bearers, b) }

// removeBearer does nothing to a bearer that is already gone. A default bearer
// takes its connection with it.
func (g *SGW) removeBearer(b *bearer) {
	c, u := b.connection, b.connection.ue
	if !b.exists() {
		return
	}
	g.user.Close(b.s1)
	g.user.Close(b.s5)
	b.enb.Close()
	b.pgw.Close()
	c.bearers = slices.DeleteFunc(c.bearers, func(other *bearer) bool { return other == b })
	u.buffer = slices.DeleteFunc(u.buffer, func(p bufferedPacket) bool { return p.bearer == b })
	if b.ebi != c.linkedEBI {
		return
	}
	for len(c.bearers) > 0 {
		g.removeBearer(c.bearers[0])
	}
	delete(g.connections, c.local.TEID)
	if u.connections = slices.DeleteFunc(u.connections, func(other *connection) bool { return other == c }); len(u.connections) == 0 {
		u.paging.Stop()
		delete(g.ues, u.local.TEID)
		delete(g.byIMSI, u.imsi)
	}
}
