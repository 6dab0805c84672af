package scenarios

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// resultsFormat is the version of results.json. Fields may be added within one.
const resultsFormat = 1

// Verdict is the outcome of a run or a step.
type Verdict string

// The verdicts. A run is inconclusive if its preamble failed.
const (
	Pass         Verdict = "pass"
	Fail         Verdict = "fail"
	Inconclusive Verdict = "inconclusive"
)

// Results is the content of results.json.
type Results struct {
	Format int      `json:"format"`
	Seed   uint64   `json:"seed"`
	Fault  string   `json:"fault,omitempty"`
	Runs   []Result `json:"runs"`
}

// Passed reports whether every run passed.
func (r *Results) Passed() bool {
	return !slices.ContainsFunc(r.Runs, func(run Result) bool { return run.Verdict != Pass })
}

// Result is the outcome of one variant of one procedure, for one service.
type Result struct {
	Procedure string  `json:"procedure"`
	Service   string  `json:"service"`
	Variant   string  `json:"variant"`
	Title     string  `json:"title"`
	Verdict   Verdict `json:"verdict"`
	// Pcap is the name of the capture in the output folder.
	Pcap string `json:"pcap"`
	// Steps are the rows of the tables, in the order in which they happened.
	// Whatever kept the run from passing is the last, even if it is in the
	// preamble or in no table.
	Steps []Step `json:"steps"`
	// Checks are those that passed and are in no table, such as of speech.
	Checks []Step `json:"checks,omitempty"`
	// Warnings are what the nodes logged about bad input and failures.
	Warnings []string `json:"warnings,omitempty"`
}

// Step is the outcome of one row of a table.
type Step struct {
	Table   string  `json:"table"`
	Step    string  `json:"step"`
	Message string  `json:"message"`
	Verdict Verdict `json:"verdict"`
	// Frame is the number of the message's frame in the capture, from 1.
	Frame int `json:"frame,omitempty"`
	// Reason has a line for each thing that was expected, by which table, and what was seen.
	Reason string `json:"reason,omitempty"`
}

// String returns the verdict line of a run and, if it did not pass, the reason below it.
func (r Result) String() string {
	line := strings.ToUpper(string(r.Verdict)) + " " + r.name()
	if r.Verdict == Pass || len(r.Steps) == 0 {
		return line
	}
	last := r.Steps[len(r.Steps)-1]
	return line + " " + r.place(last) + "\n     " + strings.ReplaceAll(last.Reason, "\n", "\n     ")
}

func (r Result) name() string {
	return strings.TrimSuffix(r.Procedure+"/"+r.Variant, "/") + " " + r.Service
}

// place names a step, with its table if that is another procedure's.
func (r Result) place(s Step) string {
	place := s.Message
	switch {
	case s.Step != "" && s.Table == r.Procedure+".3-1":
		place = fmt.Sprintf("step %s, %s", s.Step, place)
	case s.Step != "":
		place = fmt.Sprintf("Table %s step %s, %s", s.Table, s.Step, place)
	default:
		place = "at: " + place
	}
	if s.Frame > 0 {
		place += fmt.Sprintf(" (frame %d)", s.Frame)
	}
	if r.Verdict == Inconclusive {
		place = "in the preamble, " + place
	}
	return place
}

func (r *Result) add(outcome judge.Outcome) {
	r.Verdict, r.Steps = Verdict(outcome.Verdict), []Step{}
	for _, s := range outcome.Steps {
		step := Step{Table: s.Table, Step: s.Step, Message: s.Message, Verdict: Verdict(s.Verdict), Frame: s.Frame, Reason: s.Reason}
		switch {
		case s.Verdict == judge.Pass && s.Preamble:
		case s.Verdict == judge.Pass && s.Step == "":
			r.Checks = append(r.Checks, step)
		default:
			r.Steps = append(r.Steps, step)
		}
	}
}
