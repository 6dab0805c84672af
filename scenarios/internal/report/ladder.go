// Package report writes index.html: the verdicts, and a ladder diagram of each
// run whose arrows open the decoded message. The page is one file, and needs
// neither a network nor scripts.
package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// Heading is what the page says of a run besides its steps.
type Heading struct {
	ID, Name, Title, Variant, Pcap string
	Warnings                       []string
}

// Run is one run, ready for the page.
type Run struct {
	Heading
	Verdict judge.Verdict
	Steps   []judge.Result
	// Preamble is the number of frames before the ladder's first.
	Preamble int
	Nodes    []string
	Arrows   []Arrow
}

// Arrow is a message, or a stream of speech.
type Arrow struct {
	Frame     int
	Seconds   float64 // since the capture's first frame
	From, To  string
	Interface trace.Interface
	Layer     dissect.Layer
	Label     string
	Detail    string
	Lost      bool
	// Other marks a message between the network and a UE that is not under test.
	Other bool
	// Step is the row that the message was judged as, if any.
	Step *judge.Result
	// Left and Span place the arrow, in columns.
	Left, Span int
	Leftward   bool

	packets int
}

// NewRun draws the part of a run that decided its verdict.
func NewRun(r *judge.Run, outcome judge.Outcome, heading Heading) Run {
	run := Run{Heading: heading, Verdict: outcome.Verdict, Preamble: outcome.Start}
	steps := map[int]*judge.Result{}
	for _, s := range outcome.Steps {
		if !s.Preamble || outcome.Verdict == judge.Inconclusive {
			run.Steps = append(run.Steps, s)
			steps[s.Frame] = &s
		}
	}
	frames := r.Frames()
	var fragments dissect.Fragments
	for i := outcome.Start; i < len(frames); i++ {
		f := fragments.Join(frames[i])
		m := dissect.Frame(f)
		if m.Layer == dissect.Transport || m.Layer == dissect.Speech && run.continuesSpeech(f) {
			continue
		}
		a := Arrow{
			Frame: f.Number, Seconds: f.Time.Sub(frames[0].Time).Seconds(), From: f.From, To: f.To, Interface: f.Interface,
			Layer: m.Layer, Label: m.Name, Detail: m.Detail(), Lost: f.Lost, Step: steps[f.Number], packets: 1,
		}
		if a.To == bus.Everyone {
			a.To, a.Label = r.UEName(), a.Label+" (broadcast)"
		}
		if a.From != r.UEName() && a.To != r.UEName() {
			a.Other = isUE(a.From) || isUE(a.To)
		} else if m.Layer == dissect.SIP {
			if xml := r.Content.Deciphered(frames, i); xml != "" {
				a.Detail += "\n\nThe encrypted XML in clear:\n\n" + xml
			}
		}
		run.Arrows = append(run.Arrows, a)
	}
	run.layOut()
	return run
}

// continuesSpeech counts f into the arrow of its stream, if no signalling has come since.
func (run *Run) continuesSpeech(f trace.Frame) bool {
	for i := len(run.Arrows) - 1; i >= 0 && run.Arrows[i].Layer == dissect.Speech; i-- {
		if a := &run.Arrows[i]; a.From == f.From && a.To == f.To {
			a.packets++
			a.Label = fmt.Sprintf("RTP, %d packets", a.packets)
			return true
		}
	}
	return false
}

func isUE(node string) bool { return strings.HasPrefix(node, "UE") }

// columns is the order of the network's nodes, to the right of the UEs.
var columns = []string{bus.ENB, bus.MME, bus.SGW, bus.PGW, bus.PCRF, bus.HSS, bus.PCSCF, bus.SCSCF, bus.MCServer}

func (run *Run) layOut() {
	for _, a := range run.Arrows {
		run.Nodes = append(run.Nodes, a.From, a.To)
	}
	slices.SortFunc(run.Nodes, func(a, b string) int {
		return cmp.Or(slices.Index(columns, a)-slices.Index(columns, b), strings.Compare(b, a))
	})
	run.Nodes = slices.Compact(run.Nodes)
	for i := range run.Arrows {
		a := &run.Arrows[i]
		from, to := slices.Index(run.Nodes, a.From), slices.Index(run.Nodes, a.To)
		a.Left, a.Span, a.Leftward = min(from, to), max(from-to, to-from), to < from
	}
}
