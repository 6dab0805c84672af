package pgw

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

// need is the dedicated bearer that some rules call for.
type need struct {
	qos     ident.BearerQoS
	filters []tft.Filter
}

// sameClass is the test of bearer binding (TS 23.203 clause 6.1.1.4): rules
// share a bearer if they have the same QCI and ARP.
func sameClass(a, b ident.BearerQoS) bool { return a.QCI == b.QCI && a.ARP == b.ARP }

// sameFlow ignores the numbers that a filter gets when it is put on a bearer.
func sameFlow(a tft.Filter) func(tft.Filter) bool {
	return func(b tft.Filter) bool {
		b.ID, b.Precedence = a.ID, a.Precedence
		return a == b
	}
}

// without returns the filters of a whose flows are not in b.
func without(a, b []tft.Filter) []tft.Filter {
	return slices.DeleteFunc(slices.Clone(a), func(f tft.Filter) bool { return slices.ContainsFunc(b, sameFlow(f)) })
}

func add(a, b ident.BitRates) ident.BitRates {
	return ident.BitRates{Uplink: a.Uplink + b.Uplink, Downlink: a.Downlink + b.Downlink}
}

// needs binds the rules. Those of the default bearer's class need nothing.
func (s *session) needs() []need {
	var needs []need
	for _, r := range s.rules {
		if sameClass(r.qos, s.defaultBearer.qos) {
			continue
		}
		i := slices.IndexFunc(needs, func(n need) bool { return sameClass(n.qos, r.qos) })
		if i < 0 {
			i, needs = len(needs), append(needs, need{qos: ident.BearerQoS{QCI: r.qos.QCI, ARP: r.qos.ARP}})
		}
		n := &needs[i]
		n.filters = append(n.filters, without(r.filters, n.filters)...)
		if r.qos.QCI.GBR() {
			n.qos.MBR, n.qos.GBR = add(n.qos.MBR, r.qos.MBR), add(n.qos.GBR, r.qos.GBR)
		}
	}
	return needs
}

// reconcile starts the next procedure that brings the bearers closer to what the
// rules need. Each procedure calls it again when it ends.
func (s *session) reconcile() {
	if s.closed || s.procedures > 0 {
		return
	}
	needs := s.needs()
	spare := slices.DeleteFunc(slices.Clone(s.dedicated), func(b *bearer) bool {
		return slices.ContainsFunc(needs, func(n need) bool { return sameClass(n.qos, b.qos) })
	})
	for _, n := range needs {
		b := find(s.dedicated, func(b *bearer) bool { return sameClass(b.qos, n.qos) })
		if b == nil {
			// A call whose priority has changed keeps its bearer.
			b = find(spare, func(b *bearer) bool { return b.qos.QCI == n.qos.QCI })
		}
		if b == nil {
			s.createBearer(n)
			return
		}
		if b.qos != n.qos || len(without(n.filters, b.filters))+len(without(b.filters, n.filters)) > 0 {
			s.updateBearer(b, n)
			return
		}
	}
	if len(spare) > 0 {
		s.deleteBearers(spare, nil)
	}
}

func find(bearers []*bearer, match func(*bearer) bool) *bearer {
	if i := slices.IndexFunc(bearers, match); i >= 0 {
		return bearers[i]
	}
	return nil
}

// filtersPerOperation is how many of the longest filters that a rule can give, 24
// octets for IPv4 and 48 for IPv6, fit in one TFT. Any more are added by a further procedure.
func filtersPerOperation(filters []tft.Filter) int {
	if slices.ContainsFunc(filters, func(f tft.Filter) bool { return f.Remote.Addr().Is6() }) {
		return 5
	}
	return 10
}

var errNoRoom = errors.New("the bearer has no room for more packet filters")

// nextOperation returns the next step from b's filters towards those wanted.
// Filters are added before any is deleted, as a dedicated bearer must never be
// without one.
func (s *session) nextOperation(b *bearer, wanted []tft.Filter) (tft.TFT, error) {
	missing, stale := without(wanted, b.filters), without(b.filters, wanted)
	room := min(tft.MaxFilters-len(b.filters), filtersPerOperation(missing))
	switch {
	case len(missing) > 0 && len(b.filters) == 0:
		return s.number(tft.Create, b, missing[:min(len(missing), room)]), nil
	case len(missing) > 0 && room > 0:
		return s.number(tft.AddFilters, b, missing[:min(len(missing), room)]), nil
	case len(stale) > 0:
		return tft.TFT{Operation: tft.DeleteFilters, Filters: stale[:min(len(stale), len(b.filters)-1)]}, nil
	case len(missing) > 0:
		return tft.TFT{}, errNoRoom
	}
	return tft.TFT{Operation: tft.NoOperation}, nil
}

// number gives each new filter an ID that is free in its bearer, and the first
// precedence from its rule's on that is free in the connection. There always is
// one: ten bearers hold 150 filters.
func (s *session) number(operation tft.Operation, b *bearer, filters []tft.Filter) tft.TFT {
	var ids, precedences [256]bool
	for _, other := range s.dedicated {
		for _, f := range other.filters {
			precedences[f.Precedence] = true
			ids[f.ID] = ids[f.ID] || other == b
		}
	}
	for i := range filters {
		f := &filters[i]
		for ids[f.ID] {
			f.ID++
		}
		for precedences[f.Precedence] {
			f.Precedence++
		}
		ids[f.ID], precedences[f.Precedence] = true, true
	}
	return tft.TFT{Operation: operation, Filters: filters}
}
