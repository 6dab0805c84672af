package pgw

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

const maxRules = 128

// rule is a PCC rule in the form that the gateway enforces.
type rule struct {
	name string
	qos  ident.BearerQoS
	// filters have no ID yet, and the rule's precedence, which need not be free.
	filters []tft.Filter
	open    tft.Direction // the ways in which the gate is open
}

func newRule(r diameter.Rule) rule {
	result := rule{name: r.Name, qos: r.QoS}
	switch r.Status {
	case diameter.FlowEnabledUplink:
		result.open = tft.Uplink
	case diameter.FlowEnabledDownlink:
		result.open = tft.Downlink
	case diameter.FlowEnabled, 0:
		result.open = tft.Bidirectional
	}
	for _, f := range r.Flows {
		// The UE's address is left out: it is the connection's only one, and a
		// UE from before Release 11 refuses a filter that has it.
		ue, remote := f.Flow.Ends()
		result.filters = append(result.filters, tft.Filter{
			Direction:   cmp.Or(tft.Direction(f.Direction)&tft.Bidirectional, tft.Bidirectional),
			Precedence:  uint8(min(r.Precedence, math.MaxUint8)),
			Protocol:    f.Flow.Protocol,
			Remote:      remote.Prefix,
			RemotePorts: tft.PortRange{Low: remote.LowPort, High: remote.HighPort},
			LocalPorts:  tft.PortRange{Low: ue.LowPort, High: ue.HighPort},
		})
	}
	return result
}

// serveGx takes a change of rules (TS 29.212 clause 4.5.2). The answer does not
// wait for the bearers; a failure to set one up is reported afterwards.
func (g *PGW) serveGx(r *diampeer.Request) {
	m, ok := r.Body.(*diameter.GxRAR)
	if !ok {
		r.Unsupported()
		return
	}
	s := g.byGx[r.Session]
	if s == nil {
		r.Refuse(diameter.UnknownSessionID, "no PDN connection has this session")
		return
	}
	rules := slices.DeleteFunc(slices.Clone(s.rules), func(held rule) bool { return slices.Contains(m.Remove, held.name) })
	for _, installed := range m.Install {
		if installed.QoS.QCI == 0 || len(installed.Flows) == 0 {
			r.Refuse(diameter.UnableToComply, fmt.Sprintf("rule %q lacks its QoS or its flows", installed.Name))
			return
		}
		if i := slices.IndexFunc(rules, func(held rule) bool { return held.name == installed.Name }); i >= 0 {
			rules[i] = newRule(installed)
		} else if rules = append(rules, newRule(installed)); len(rules) > maxRules {
			r.Refuse(diameter.ResourcesExceeded, fmt.Sprintf("a PDN connection holds at most %d rules", maxRules))
			return
		}
	}
	s.rules = rules
	r.Answer(&diameter.GxRAA{})
	s.reconcile()
}

// askPCRF sends the session's next request. If that fails, done gets nil.
func (s *session) askPCRF(m *diameter.CCR, done func(*diameter.CCA)) {
	m.Number = s.gxRequests
	s.gxRequests++
	diampeer.Call(s.gateway.pcrf, s.gxSession, m, func(answer *diameter.CCA, err error) {
		if err != nil {
			s.warn("a request to the PCRF failed", err)
		}
		done(answer)
	})
}

// withdraw removes the rules that cannot have their bearer, and tells the PCRF
// (clause 4.5.12).
func (s *session) withdraw(failed func(rule) bool) {
	report := diameter.RuleReport{Failure: diameter.ResourceAllocationFailure}
	for _, r := range s.rules {
		if failed(r) {
			report.Names = append(report.Names, r.name)
		}
	}
	if len(report.Names) > 0 {
		s.rules = slices.DeleteFunc(s.rules, failed)
		s.askPCRF(&diameter.CCR{Type: diameter.CCUpdate, Reports: []diameter.RuleReport{report}}, func(*diameter.CCA) {})
	}
}
