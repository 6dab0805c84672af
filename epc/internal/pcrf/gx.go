package pcrf

import (
	"net/netip"
	"reflect"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

// connection is a PDN connection, which TS 29.212 calls an IP-CAN session.
type connection struct {
	session  string
	pgw      *diampeer.Peer
	prefixes []netip.Prefix // an IPv4 address, an IPv6 /64, or both
	calls    []*call
}

// prefixesOf returns the keys under which a UE's connection is found.
func prefixesOf(ue diameter.UEAddress) (prefixes []netip.Prefix) {
	for _, addr := range []netip.Addr{ue.IPv4, ue.IPv6.Addr()} {
		if addr.IsValid() {
			prefixes = append(prefixes, config.UEPrefix(addr))
		}
	}
	return prefixes
}

func (p *PCRF) serveGx(r *diampeer.Request) {
	m, ok := r.Body.(*diameter.CCR)
	if !ok {
		r.Unsupported()
		return
	}
	if m.Type == diameter.CCInitial {
		p.open(r, m)
		return
	}
	c := p.connections[r.Session]
	if c == nil {
		r.Refuse(diameter.UnknownSessionID, "no PDN connection has this session")
		return
	}
	r.Answer(&diameter.CCA{Type: m.Type, Number: m.Number})
	if m.Type == diameter.CCTermination {
		p.close(c)
		return
	}
	for _, report := range m.Reports {
		if !report.Active {
			for _, call := range slices.Clone(c.calls) {
				p.rulesLost(call, report.Names)
			}
		}
	}
}

// open authorises the subscribed QoS as it is (clause 4.5.1). There is one
// connection for each address of the pools at most, which bounds the tables.
func (p *PCRF) open(r *diampeer.Request, m *diameter.CCR) {
	c := &connection{session: r.Session, pgw: r.Peer, prefixes: prefixesOf(m.UE)}
	pdn, known := p.cfg.PDNs.Find(m.APN)
	foreign := func(prefix netip.Prefix) bool { return !p.cfg.InPDN(pdn, prefix.Addr()) }
	if !known || len(c.prefixes) == 0 || slices.ContainsFunc(c.prefixes, foreign) {
		r.Refuse(diameter.InitialParameters, "the UE's address is not in the pool of its APN")
		return
	}
	// The PGW has evidently forgotten an older holder of either key.
	p.close(p.connections[r.Session])
	for _, prefix := range c.prefixes {
		p.close(p.byAddress[prefix])
		p.byAddress[prefix] = c
	}
	p.connections[c.session] = c
	r.Answer(&diameter.CCA{Type: m.Type, Number: m.Number, AMBR: m.AMBR, DefaultQoS: m.DefaultQoS})
}

// close ends a connection, if there is one, and with it its calls.
func (p *PCRF) close(c *connection) {
	if c == nil {
		return
	}
	delete(p.connections, c.session)
	for _, prefix := range c.prefixes {
		delete(p.byAddress, prefix)
	}
	for _, call := range slices.Clone(c.calls) {
		p.abort(call)
	}
}

// provision makes rules the call's rules at the PGW (clause 4.5.2). If the PGW
// refuses, the call keeps those that it had.
func (p *PCRF) provision(c *call, rules []diameter.Rule, done func(error)) {
	var change diameter.GxRAR
	for _, held := range c.rules {
		if !slices.ContainsFunc(rules, func(r diameter.Rule) bool { return r.Name == held.Name }) {
			change.Remove = append(change.Remove, held.Name)
		}
	}
	for _, r := range rules {
		if !slices.ContainsFunc(c.rules, func(held diameter.Rule) bool { return reflect.DeepEqual(r, held) }) {
			change.Install = append(change.Install, r)
		}
	}
	if len(change.Remove)+len(change.Install) == 0 {
		done(nil)
		return
	}
	before := c.rules
	c.rules = rules
	diampeer.Call(c.connection.pgw, c.connection.session, &change, func(_ *diameter.GxRAA, err error) {
		if err != nil {
			c.rules = before
		}
		done(err)
	})
}
