package sgw

import (
	"cmp"

	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

// createSession is steps 12 to 16 of TS 23.401 clause 5.3.2.1.
func (g *SGW) createSession(r *gtpc.Request, m *gtpv2.CreateSessionRequest) {
	wanted := m.Bearers[0]
	u, cause := g.admit(r.TEID, m)
	if u == nil {
		r.Reject(m.Sender.TEID, cause)
		return
	}
	c := &connection{ue: u, linkedEBI: wanted.EBI}
	c.local = g.localEnd(gtpv2.S5CSGW, g.connections.Add(g.node.Rand, c))
	c.pgw = gtpv2.FTEID{Addr: cmp.Or(m.PGW.Addr, g.cfg.Addresses.PGW)}
	u.connections = append(u.connections, c)
	b := g.addBearer(c, wanted.QoS.ARP)
	g.name(b, wanted.EBI)

	relayed := *m
	relayed.IMSI, relayed.Sender, relayed.PGW = u.imsi, c.local, gtpv2.FTEID{}
	relayed.Bearers = []gtpv2.BearerContext{{EBI: b.ebi, QoS: wanted.QoS, S5SGW: b.s5}}
	gtpc.Call(g.control, c.pgw, &relayed, func(response *gtpv2.CreateSessionResponse, err error) {
		if err == nil && response.Cause.Accepted() && (len(response.Bearers) == 0 || !response.PGW.IsValid()) {
			err = &gtpv2.Error{Cause: gtpv2.ConditionalIEMissing}
		}
		switch {
		case err != nil:
			g.removeBearer(b)
			g.fail(r, m.Sender, err)
		case !response.Cause.Accepted():
			g.removeBearer(b)
			r.Respond(m.Sender.TEID, response)
		case !b.exists():
			// The MME gave up meanwhile, when the PGW's TEID was not yet known.
			g.releaseAtPGW(response.PGW, &gtpv2.DeleteSessionRequest{LinkedEBI: b.ebi}, func() {})
			r.Reject(m.Sender.TEID, gtpv2.ContextNotFound)
		default:
			created := &response.Bearers[0]
			c.pgw, b.arp = response.PGW, cmp.Or(created.QoS.ARP, b.arp)
			g.connectPGW(b, created.PGW)
			response.Sender, created.S1SGW = u.local, b.s1
			r.Respond(m.Sender.TEID, response)
		}
	})
}

// admit finds or makes the context of the UE that a Create Session Request is for.
func (g *SGW) admit(teid ident.TEID, m *gtpv2.CreateSessionRequest) (*ue, gtpv2.Cause) {
	u := cmp.Or(g.ues[teid], g.byIMSI[m.IMSI])
	switch {
	case teid != 0 && g.ues[teid] == nil:
		return nil, gtpv2.ContextNotFound
	case !m.Bearers[0].EBI.Valid():
		return nil, gtpv2.MandatoryIEIncorrect
	case u != nil:
	case m.IMSI == "":
		return nil, gtpv2.ConditionalIEMissing
	case len(g.ues) >= maxUEs:
		return nil, gtpv2.NoResourcesAvailable
	default:
		u = &ue{imsi: m.IMSI}
		u.local, g.byIMSI[u.imsi] = g.localEnd(gtpv2.S11SGW, g.ues.Add(g.node.Rand, u)), u
	}
	u.mme = m.Sender
	return u, gtpv2.RequestAccepted
}

func (g *SGW) localEnd(iface gtpv2.Interface, teid ident.TEID) gtpv2.FTEID {
	return gtpv2.FTEID{Interface: iface, TEID: teid, Addr: g.control.Addr()}
}

// name gives b its identity. The MME reuses one only when it has forgotten the
// old bearer, so that is removed (TS 29.274 clause 7.2.1).
func (g *SGW) name(b *bearer, ebi ident.EBI) {
	if stale := b.connection.ue.bearer(ebi); stale != nil {
		g.removeBearer(stale)
	}
	b.ebi = ebi
}

// deleteSession is steps 2 to 6 of TS 23.401 clause 5.3.8.2.1. With one SGW no
// UE moves to another, so the PGW is told whatever the operation indication says.
func (g *SGW) deleteSession(r *gtpc.Request, m *gtpv2.DeleteSessionRequest, u *ue) {
	b := u.bearer(m.LinkedEBI)
	if b == nil || b.connection.linkedEBI != b.ebi {
		r.Reject(u.mme.TEID, gtpv2.ContextNotFound)
		return
	}
	mme := u.mme
	finish := func() {
		g.removeBearer(b)
		r.Respond(mme.TEID, &gtpv2.DeleteSessionResponse{Cause: gtpv2.RequestAccepted})
	}
	if pgw := b.connection.pgw; pgw.TEID != 0 {
		g.releaseAtPGW(pgw, &gtpv2.DeleteSessionRequest{Cause: m.Cause, LinkedEBI: m.LinkedEBI, Location: m.Location}, finish)
	} else {
		finish()
	}
}

// releaseAtPGW calls done however the PGW answers: the connection is over anyway.
func (g *SGW) releaseAtPGW(pgw gtpv2.FTEID, m *gtpv2.DeleteSessionRequest, done func()) {
	gtpc.Call(g.control, pgw, m, func(_ *gtpv2.DeleteSessionResponse, err error) {
		if err != nil {
			g.node.Log.Warn("the PGW did not confirm the end of a session", "cause", err)
		}
		done()
	})
}
