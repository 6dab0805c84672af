// Package sidelink describes the PC5 messages of TS 36.579-1 clause 5.4 for the
// judge: how each is recognised, and what it must hold.
//
// A sender shows each message in clear beside the bytes that it sent. That is
// not taken on trust: the rules derive the keys again, from the provisioned
// secrets and the earlier messages, and check that those bytes are that message.
package sidelink

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// Message is a message on PC5. It is from the SS unless [Message.ByUE] says otherwise.
type Message struct {
	name   string
	layer  dissect.Layer
	fromUE bool
	is     func(trace.Frame) bool
	checks []func(*exam)
}

// ByUE returns m as the UE under test sends it.
func (m Message) ByUE() Message {
	m.fromUE = true
	return m
}

// with adds the rows of a table.
func (m Message) with(table string, check func(*exam)) Message {
	m.checks = append(slices.Clip(m.checks), func(e *exam) {
		e.table = table
		check(e)
	})
	return m
}

// Name implements judge.Message.
func (m Message) Name() string { return m.name }

// Layer implements judge.Message.
func (m Message) Layer() dissect.Layer { return m.layer }

// FromUE implements judge.Message.
func (m Message) FromUE() bool { return m.fromUE }

// Matches implements judge.Message.
func (m Message) Matches(r *judge.Run, i int) bool {
	f := r.Frames()[i]
	return f.Interface == trace.PC5 && f.Clear && (f.From == r.UEName()) == m.fromUE && m.is(f)
}

// Check implements judge.Message.
func (m Message) Check(r *judge.Run, i int) []content.Finding {
	e := &exam{run: r, cfg: r.Lab.Config, index: i, frame: r.Frames()[i], fromUE: m.fromUE}
	e.sender = e.userOf(e.frame.From)
	for _, check := range m.checks {
		check(e)
	}
	return e.findings
}

// exam is the check of one frame.
type exam struct {
	run    *judge.Run
	cfg    *config.Config
	index  int
	frame  trace.Frame
	sender *config.User
	fromUE bool

	table    string
	findings []content.Finding
}

// userOf returns the user of a node, or an empty one.
func (e *exam) userOf(node string) *config.User {
	if i := slices.IndexFunc(e.cfg.Users, func(u config.User) bool { return bus.UEName(u.Name) == node }); i >= 0 {
		return &e.cfg.Users[i]
	}
	return new(config.User)
}

// group returns the first group of the user under test: the specification's Group A.
func (e *exam) group() config.ProSeGroup {
	i := slices.IndexFunc(e.cfg.Groups, func(g config.Group) bool { return slices.Contains(g.Members, e.run.UE.Config.Name) })
	return e.cfg.ProSeGroup(max(i, 0))
}

// earlier returns the latest clear frame that match picks, up to the one being checked.
func (e *exam) earlier(match func(trace.Frame) bool) trace.Frame {
	for _, f := range slices.Backward(e.run.Frames()[:e.index+1]) {
		if f.Interface == trace.PC5 && f.Clear && match(f) {
			return f
		}
	}
	return trace.Frame{}
}

func (e *exam) report(element, want string, got any) {
	e.findings = append(e.findings, content.Finding{Table: e.table, Element: element, Want: want, Got: fmt.Sprint(got)})
}

func (e *exam) expect(element string, holds bool, want string, got any) {
	if !holds {
		e.report(element, want, got)
	}
}

func equal[T comparable](e *exam, element string, got, want T) {
	e.expect(element, got == want, fmt.Sprint(want), got)
}

func (e *exam) present(element string, is bool) { e.expect(element, is, "present", "not present") }
func (e *exam) absent(element string, is bool)  { e.expect(element, !is, "not present", "present") }

// sentAs checks that the bytes on the air are the wanted ones.
func (e *exam) sentAs(how string, got, want []byte) {
	e.expect("protection", bytes.Equal(got, want), how, "other octets")
}
