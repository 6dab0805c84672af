package judge

import (
	"fmt"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
)

// Message is what a step expects on the bus.
type Message interface {
	// Name is the message as its table has it, such as "SIP INVITE".
	Name() string
	Layer() dissect.Layer
	FromUE() bool
	// Matches recognises the message in the frame with index i, right or wrong.
	Matches(r *Run, i int) bool
	// Check returns what is wrong with it. A finding without a table is of the step's own.
	Check(r *Run, i int) []content.Finding
}

// Expect is a row at which the UE or the SS sends a message.
func Expect(step string, m Message) Step {
	return ExpectAfter(step, 0, m)
}

// ExpectAfter is like Expect, but the message must not come before a pause is over.
func ExpectAfter(step string, pause time.Duration, m Message) Step {
	return stepFunc{first: []Message{m}, do: func(r *Run, in scope, at *cursor) bool {
		result := in.result(step, m.Name())
		i, found := r.Find(at.frame, at.time.Add(pause+guard), func(i int) bool { return r.offers(i, m) })
		r.waits = append(r.waits, wait{result: result, message: m, from: at.frame, until: i})
		if !found {
			result.Reason = unexpected(result, m, fmt.Sprintf("nothing in %v", guard))
			r.fail(entry{Result: result, at: at.frame, silent: true, ofUE: m.FromUE()})
			return false
		}
		frame := r.Lab.Frames[i]
		r.claimed[i], result.Frame = true, frame.Number
		findings := m.Check(r, i)
		if waited := frame.Time.Sub(at.time); waited < pause {
			findings = append(findings, content.Finding{Element: "wait before " + m.Name(), Want: pause.String(), Got: waited.String()})
		}
		*at = cursor{i + 1, frame.Time}
		if len(findings) == 0 {
			return r.pass(in, result, at)
		}
		lines := make([]string, len(findings))
		for n, f := range findings {
			if f.Table == "" {
				f.Table = in.table
			}
			lines[n] = mismatch(f)
		}
		result.Reason = strings.Join(lines, "\n")
		r.fail(entry{Result: result, at: i})
		return false
	}}
}

// offers reports whether the frame with index i is m, and no other step's.
func (r *Run) offers(i int, m Message) bool {
	return !r.claimed[i] && !r.Lab.Frames[i].Lost && m.Matches(r, i)
}

func unexpected(result Result, m Message, got string) string {
	sender := "the SS"
	if m.FromUE() {
		sender = "the UE"
	}
	return mismatch(content.Finding{Table: result.Table, Element: "step " + result.Step, Want: m.Name() + " from " + sender, Got: got})
}

// Rule is the message that a content rule of clause 5.5 describes.
func Rule(rule content.Rule) Message {
	return RuleBy(rule, func(*Run) []content.Condition { return nil })
}

// RuleBy is like Rule, with conditions that depend on the run.
func RuleBy(rule content.Rule, conditions func(*Run) []content.Condition) Message {
	return ruled{rule, conditions}
}

type ruled struct {
	rule       content.Rule
	conditions func(*Run) []content.Condition
}

func (m ruled) Name() string { return m.rule.Message() }
func (m ruled) FromUE() bool { return m.rule.FromUE() }

func (m ruled) Layer() dissect.Layer {
	switch protocol, _, _ := strings.Cut(m.Name(), " "); protocol {
	case "SIP":
		return dissect.SIP
	case "MSRP":
		return dissect.MSRP
	case "HTTP":
		return dissect.HTTP
	}
	return dissect.Floor
}

func (m ruled) Matches(r *Run, i int) bool {
	return r.Lab.Frames[i].Clear && r.Content.Matches(r.Lab.Frames, i, m.rule)
}

func (m ruled) Check(r *Run, i int) []content.Finding {
	return r.Content.Check(r.Lab.Frames, i, m.rule.With(m.conditions(r)...))
}
