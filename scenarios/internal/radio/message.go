// Package radio describes the RRC and NAS messages of TS 36.579-1 clause 5.4
// for the judge: how each is recognised, and what it must hold.
//
// The expected values come from the step tables, from clause 5.4.1A, and from
// what TS 36.331 and TS 24.301 make a message repeat of an earlier one.
package radio

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// Message is an RRC message, with the NAS message that it carries.
type Message struct {
	name   string // of the RRC message
	nas    []nas.Type
	fromUE bool
	// picks, if set, tells this UE's message from others of its kind.
	picks  func(*exam) bool
	checks []func(*exam)
}

// of describes an RRC message of the type M.
func of[M rrc.Message](check func(*exam, M)) Message {
	var none M
	channel := rrc.ChannelOf(none)
	m := Message{name: none.Name(), fromUE: channel == rrc.UplinkCCCH || channel == rrc.UplinkDCCH}
	if check != nil {
		m.checks = append(m.checks, func(e *exam) { check(e, e.run.RRC(e.index).(M)) })
	}
	return m
}

// carrying adds a NAS message of the type N to m. A second one is piggybacked in the first.
func carrying[N nas.Message](m Message, check func(*exam, N)) Message {
	var none N
	depth := len(m.nas)
	m.nas = append(slices.Clip(m.nas), none.Type())
	m.checks = append(slices.Clip(m.checks), func(e *exam) {
		carried := e.run.CarriedNAS(e.index)[0].Message
		if depth > 0 {
			carried = nas.Piggybacked(carried)
		}
		if n, ok := carried.(N); ok {
			check(e, n)
		} else {
			e.report("ESM message container", none.Type().String(), "another message, or none")
		}
	})
	return m
}

// Name implements judge.Message.
func (m Message) Name() string {
	parts := []string{"RRC: " + m.name}
	for _, t := range m.nas {
		parts = append(parts, "NAS: "+t.String())
	}
	return strings.Join(parts, " ")
}

// Layer implements judge.Message.
func (Message) Layer() dissect.Layer { return dissect.RRC }

// FromUE implements judge.Message.
func (m Message) FromUE() bool { return m.fromUE }

// Matches implements judge.Message.
func (m Message) Matches(r *judge.Run, i int) bool {
	if seen := r.RRC(i); seen == nil || seen.Name() != m.name {
		return false
	}
	if len(m.nas) > 0 {
		carried := r.CarriedNAS(i)
		if len(carried) == 0 || carried[0].Err != nil || carried[0].Message.Type() != m.nas[0] {
			return false
		}
	}
	return m.picks == nil || m.picks(&exam{run: r, index: i})
}

// Check implements judge.Message.
func (m Message) Check(r *judge.Run, i int) []content.Finding {
	e := &exam{run: r, index: i}
	for _, check := range m.checks {
		check(e)
	}
	return e.findings
}

// exam is the check of one frame.
type exam struct {
	run      *judge.Run
	index    int
	findings []content.Finding
}

func (e *exam) report(element, want, got string) {
	e.findings = append(e.findings, content.Finding{Element: element, Want: want, Got: got})
}

// equal reports the element unless it has one of the wanted values.
func equal[T comparable](e *exam, element string, got T, want ...T) {
	if !slices.Contains(want, got) {
		texts := make([]string, len(want))
		for i, w := range want {
			texts[i] = fmt.Sprint(w)
		}
		e.report(element, strings.Join(texts, " or "), fmt.Sprint(got))
	}
}

// present reports the element if it is missing.
func (e *exam) present(element string, is bool) {
	if !is {
		e.report(element, "present", "not present")
	}
}

// lastRRC returns the UE's latest RRC message of the type M before the frame
// being checked, or an empty one.
func lastRRC[M any, P interface {
	*M
	rrc.Message
}](e *exam) P {
	for i := e.index - 1; i >= 0; i-- {
		if m, ok := e.run.RRC(i).(P); ok {
			return m
		}
	}
	return new(M)
}

// allNAS returns the UE's NAS messages of the type N before the frame being
// checked, piggybacked ones included.
func allNAS[N nas.Message](e *exam) (found []N) {
	for i := range e.index {
		for _, carried := range e.run.CarriedNAS(i) {
			if carried.Err != nil {
				continue
			}
			if n, ok := carried.Message.(N); ok {
				found = append(found, n)
			} else if n, ok := nas.Piggybacked(carried.Message).(N); ok {
				found = append(found, n)
			}
		}
	}
	return found
}

// lastNAS returns the latest of allNAS, or an empty message.
func lastNAS[N any, P interface {
	*N
	nas.Message
}](e *exam) P {
	if all := allNAS[P](e); len(all) > 0 {
		return all[len(all)-1]
	}
	return new(N)
}

// sofar examines the run so far, for a condition.
func sofar(r *judge.Run) *exam { return &exam{run: r, index: r.Reached()} }
