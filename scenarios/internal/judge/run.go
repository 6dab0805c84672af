// Package judge runs the steps of a procedure on a lab, and gives the verdict.
//
// It only acts as a user or an operator would, and watches the bus. A step
// that awaits a message reads the recorded frames from where the step before
// it ended, and drives the lab when it has read them all. Steps that happen in
// parallel can therefore be judged one branch after another.
package judge

import (
	"bytes"
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
)

// guard is how long a step waits for its message.
const guard = 10 * time.Second

// Verdict is the outcome of a step or a run.
type Verdict string

// The verdicts. A run is inconclusive if its preamble failed.
const (
	Pass         Verdict = "pass"
	Fail         Verdict = "fail"
	Inconclusive Verdict = "inconclusive"
)

// Result is the outcome of one step. Step is empty for a check that is in no table.
type Result struct {
	Table   string
	Step    string
	Message string
	Verdict Verdict
	Frame   int // 0 if the step has no message, or none came
	Reason  string
	// Preamble marks a step that brought the UE to the initial conditions.
	Preamble bool
}

// Outcome is the verdict of a run, and the steps up to the one that decided it.
type Outcome struct {
	Verdict Verdict
	Steps   []Result
	// Start is the index of the first frame of the part that decided it.
	Start int
}

// Run is one procedure being run.
type Run struct {
	Lab     *lab.Lab
	Service mcservice.Service
	// UE is the one under test: that of the first configured user.
	UE      *lab.User
	Content *content.Checker

	ctx     context.Context
	start   int // the first frame of the part being judged
	reached int
	claimed map[int]bool
	waits   []wait
	results []entry
	failure *entry
	crashed bool // a node or a step has panicked, so the lab is not driven again
}

// cursor is how far a branch has got.
type cursor struct {
	frame int // the index of the next frame to read
	time  time.Time
}

// entry is a result, and its place in the run.
type entry struct {
	Result
	at int
	// silent marks a failure for which no frame is to blame.
	silent bool
	// ofUE marks a silence in which the UE should have sent.
	ofUE bool
}

// NewRun prepares to judge the first user's UE. Ending ctx stops the lab.
func NewRun(ctx context.Context, l *lab.Lab, service mcservice.Service) *Run {
	ue := l.User(l.Config.Users[0].Name)
	return &Run{
		Lab: l, Service: service, UE: ue, Content: content.NewChecker(l.Config, ue.Config, l.Credentials),
		ctx: ctx, claimed: map[int]bool{},
	}
}

// Judge runs the preamble and then, if that passed, the procedure.
func (r *Run) Judge(preamble, procedure Step) Outcome {
	outcome := r.judge(preamble, procedure)
	if r.crashed {
		return outcome
	}
	// The capture should show the last message arrive.
	if r.contain(func() { r.RunFor(reaction) }); r.crashed && outcome.Verdict == Pass {
		outcome.Verdict, outcome.Steps = Fail, append(outcome.Steps, r.failure.Result)
	}
	return outcome
}

// contain makes a panic in f the run's failure.
func (r *Run) contain(f func()) {
	defer func() {
		if value := recover(); value != nil {
			r.crashed, r.failure = true, &entry{Result: Crash(value), at: len(r.Lab.Frames), silent: true}
		}
	}()
	f()
}

// Crash is the result of a panic. It is called where the panic is recovered.
func Crash(value any) Result {
	return Result{
		Message: "The emulator", Verdict: Fail,
		Reason: fmt.Sprintf("a bug in mcxemu, to be reported with the seed: panic: %v\n%s", value, bytes.TrimSpace(debug.Stack())),
	}
}

func (r *Run) judge(preamble, procedure Step) Outcome {
	at := &cursor{time: r.Lab.Loop.Now()}
	steps, passed := r.part(preamble, at)
	for i := range steps {
		steps[i].Preamble = true
	}
	if r.crashed {
		return Outcome{Fail, steps, r.start}
	}
	if !passed {
		steps[len(steps)-1].Verdict = Inconclusive
		return Outcome{Inconclusive, steps, r.start}
	}
	own, passed := r.part(procedure, at)
	if steps = append(steps, own...); !passed {
		return Outcome{Fail, steps, r.start}
	}
	return Outcome{Pass, steps, r.start}
}

// part returns the results in the order in which things happened. A failure is the last.
func (r *Run) part(s Step, at *cursor) (results []Result, passed bool) {
	r.start, r.waits, r.results = at.frame, nil, nil
	r.contain(func() {
		s.run(r, scope{}, at)
		r.blameStrays()
	})
	slices.SortStableFunc(r.results, func(a, b entry) int { return a.at - b.at })
	for _, e := range r.results {
		if f := r.failure; f == nil || e.at < f.at || f.silent && e.at == f.at {
			results = append(results, e.Result)
		}
	}
	if r.failure != nil {
		results = append(results, r.failure.Result)
	}
	return results, r.failure == nil
}

// fail records a failure, and keeps the one that is the cause of the others.
// That is the first wrong frame. If there is none, it is a silence of the UE
// rather than of the SS, in the branch that had got furthest.
func (r *Run) fail(e entry) {
	e.Verdict = Fail
	old := r.failure
	switch {
	case old == nil, old.silent && !e.silent, !e.silent && e.at < old.at:
		r.failure = &e
	case old.silent && (e.ofUE && !old.ofUE || e.ofUE == old.ofUE && e.at > old.at):
		r.failure = &e
	}
}

// UEName returns the node name of the UE under test.
func (r *Run) UEName() string { return bus.UEName(r.UE.Config.Name) }

// Frames returns the frames so far.
func (r *Run) Frames() []trace.Frame { return r.Lab.Frames }

// Reached returns how many frames lie before the condition or check being made.
func (r *Run) Reached() int { return r.reached }

// RunUntil drives the lab until done reports true, or limit has passed.
func (r *Run) RunUntil(done func() bool, limit time.Duration) bool {
	r.Lab.Loop.RunUntil(func() bool { return done() || r.ctx.Err() != nil }, limit)
	return done()
}

// RunFor drives the lab for d.
func (r *Run) RunFor(d time.Duration) { r.RunUntil(func() bool { return false }, d) }

// Find returns the index of the first frame from the index from on that match
// picks, driving the lab up to the deadline if need be. Otherwise it returns
// the index of the first frame after the deadline.
func (r *Run) Find(from int, deadline time.Time, match func(i int) bool) (int, bool) {
	for i := from; ; i++ {
		exists := func() bool { return i < len(r.Lab.Frames) }
		if !r.RunUntil(exists, deadline.Sub(r.Lab.Loop.Now())) || r.Lab.Frames[i].Time.After(deadline) {
			return i, false
		}
		if match(i) {
			return i, true
		}
	}
}

// now returns a cursor at the present.
func (r *Run) now() cursor { return cursor{len(r.Lab.Frames), r.Lab.Loop.Now()} }

func mismatch(f content.Finding) string {
	return fmt.Sprintf("Table %s, %s: want %s, got %s", f.Table, f.Element, f.Want, f.Got)
}
