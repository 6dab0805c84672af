package sgw

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

const maxBearers = int(ident.LastEBI-ident.FirstEBI) + 1

// createBearers is steps 3 and 11 of TS 23.401 clause 5.4.1. The uplink is joined
// at once, since the UE may send before the MME has answered.
func (g *SGW) createBearers(r *gtpc.Request, m *gtpv2.CreateBearerRequest, c *connection) {
	if len(c.bearers)+len(m.Bearers) > maxBearers {
		r.Reject(c.pgw.TEID, gtpv2.NoResourcesAvailable)
		return
	}
	bearers := make([]*bearer, len(m.Bearers))
	for i := range m.Bearers {
		bearers[i] = g.addBearer(c, m.Bearers[i].QoS.ARP)
		g.connectPGW(bearers[i], m.Bearers[i].PGW)
		m.Bearers[i].S1SGW = bearers[i].s1
	}
	gtpc.Call(g.control, c.ue.mme, m, func(response *gtpv2.CreateBearerResponse, err error) {
		if err != nil {
			for _, b := range bearers {
				g.removeBearer(b)
			}
			g.fail(r, c.pgw, err)
			return
		}
		relayed := gtpv2.CreateBearerResponse{Cause: response.Cause, Location: response.Location}
		for i, b := range bearers {
			result := g.settle(b, response)
			result.PGW = m.Bearers[i].PGW
			relayed.Bearers = append(relayed.Bearers, result)
		}
		r.Respond(c.pgw.TEID, &relayed)
		c.ue.flush()
	})
}

// settle keeps or removes a new bearer as the MME has answered, and returns what to tell the PGW.
func (g *SGW) settle(b *bearer, response *gtpv2.CreateBearerResponse) gtpv2.BearerContext {
	var answer gtpv2.BearerContext
	if i := slices.IndexFunc(response.Bearers, func(c gtpv2.BearerContext) bool { return c.S1SGW.TEID == b.s1.TEID }); i >= 0 {
		answer = response.Bearers[i]
	}
	cause := answer.Cause
	switch {
	case !response.Cause.Accepted():
		cause = response.Cause
	case !b.exists():
		cause = gtpv2.ContextNotFound
	case cause == 0 || cause.Accepted() && (!answer.EBI.Valid() || answer.EBI == b.connection.linkedEBI):
		g.node.Log.Warn("the MME's answer does not name a new bearer", "imsi", b.connection.ue.imsi, "ebi", answer.EBI)
		cause = gtpv2.MandatoryIEIncorrect
	}
	if !cause.Accepted() {
		g.removeBearer(b)
		return gtpv2.BearerContext{Cause: cause}
	}
	g.name(b, answer.EBI)
	g.connectENB(b, answer.ENB)
	return gtpv2.BearerContext{EBI: b.ebi, Cause: cause, S5SGW: b.s5}
}

// updateBearers is steps 3 and 11 of clause 5.4.2.1.
func (g *SGW) updateBearers(r *gtpc.Request, m *gtpv2.UpdateBearerRequest, c *connection) {
	gtpc.Call(g.control, c.ue.mme, m, func(response *gtpv2.UpdateBearerResponse, err error) {
		if err != nil {
			g.fail(r, c.pgw, err)
			return
		}
		for _, changed := range m.Bearers {
			if b := c.bearer(changed.EBI); b != nil && response.Cause.Accepted() && changed.QoS.QCI != 0 {
				b.arp = changed.QoS.ARP
			}
		}
		r.Respond(c.pgw.TEID, response)
	})
}

// deleteBearers is steps 3a and 9 of clause 5.4.4.1. The bearers go whatever the
// MME answers.
func (g *SGW) deleteBearers(r *gtpc.Request, m *gtpv2.DeleteBearerRequest, c *connection) {
	var bearers []*bearer
	for _, ebi := range append([]ident.EBI{m.LinkedEBI}, m.EBIs...) {
		if b := c.bearer(ebi); b != nil {
			bearers = append(bearers, b)
		}
	}
	done := func(response *gtpv2.DeleteBearerResponse, err error) {
		for _, b := range bearers {
			g.removeBearer(b)
		}
		if err != nil {
			g.fail(r, c.pgw, err)
			return
		}
		r.Respond(c.pgw.TEID, response)
	}
	if command := c.command; command != nil {
		c.command = nil
		gtpc.Trigger(command, c.ue.mme, m, done)
		return
	}
	gtpc.Call(g.control, c.ue.mme, m, done)
}

// relayCommand is step 3 of clause 5.4.4.2. A command covers one PDN connection.
func (g *SGW) relayCommand(r *gtpc.Request, m *gtpv2.DeleteBearerCommand, u *ue) {
	b := u.bearer(m.Bearers[0].EBI)
	if b == nil {
		r.Reject(u.mme.TEID, gtpv2.ContextNotFound)
		return
	}
	g.control.Command(b.connection.pgw, m, func(err error) {
		if refusal, ok := errors.AsType[*gtpv2.Error](err); ok {
			r.Reject(u.mme.TEID, refusal.Cause)
		} else if err != nil {
			g.fail(r, u.mme, err)
		} else {
			b.connection.command = r
		}
	})
}
