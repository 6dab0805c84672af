package judge

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/ue"
)

// Step is a row of a table, or several of them.
type Step interface {
	// run judges the step from at on, moves at past it, and reports whether it passed.
	run(r *Run, in scope, at *cursor) bool
	// opens returns the messages with which the step can begin.
	opens() []Message
}

// scope is where a step stands.
type scope struct {
	table string
	// row, if set, is the one row that stands for the steps inside it.
	row *Result
	// next is the step that follows, by which an optional one is known to be absent.
	next Step
}

// result returns the passing result of a row in this scope.
func (in scope) result(step, message string) Result {
	if in.row != nil {
		return *in.row
	}
	return Result{Table: in.table, Step: step, Message: message, Verdict: Pass}
}

// stepFunc is a step made of its two methods.
type stepFunc struct {
	do    func(r *Run, in scope, at *cursor) bool
	first []Message
}

func (s stepFunc) run(r *Run, in scope, at *cursor) bool { return s.do(r, in, at) }
func (s stepFunc) opens() []Message                      { return s.first }

// Sequence is steps that happen one after another.
type Sequence []Step

func (s Sequence) run(r *Run, in scope, at *cursor) bool {
	for i, step := range s {
		inner := in
		if i+1 < len(s) {
			inner.next = s[i+1]
		}
		if !step.run(r, inner, at) {
			return false
		}
	}
	return true
}

func (s Sequence) opens() []Message {
	if len(s) == 0 {
		return nil
	}
	return s[0].opens()
}

// Table is the steps of the table with that number.
func Table(number string, steps ...Step) Step {
	return stepFunc{first: Sequence(steps).opens(), do: func(r *Run, in scope, at *cursor) bool {
		in.table = number
		return Sequence(steps).run(r, in, at)
	}}
}

// Calls is a row that stands for another table, whose steps are listed under their own.
func Calls(step, title string, called Step) Step {
	return stepFunc{first: called.opens(), do: func(r *Run, in scope, at *cursor) bool {
		return called.run(r, in, at) && r.pass(in, in.result(step, title), at)
	}}
}

// Row is a row without a message of its own that holds only if its steps do.
// They are not listed.
func Row(step, title string, steps ...Step) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool {
		inner := in
		inner.row = new(in.result(step, title))
		return Sequence(steps).run(r, inner, at) && r.pass(in, *inner.row, at)
	}}
}

// pass lists a step that ended just before at.
func (r *Run) pass(in scope, result Result, at *cursor) bool {
	if in.row == nil {
		r.results = append(r.results, entry{Result: result, at: at.frame - 1})
	}
	return true
}

// Parallel is branches that happen at the same time. It ends with the last of them.
func Parallel(branches ...Step) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool {
		start, passed := *at, true
		for _, branch := range branches {
			end := start
			passed = branch.run(r, in, &end) && passed
			if end.frame > at.frame {
				*at = end
			}
		}
		return passed
	}}
}

// If is steps that happen only if a condition holds when they are reached.
func If(condition func(*Run) bool, steps ...Step) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool {
		r.reached = at.frame
		return !condition(r) || Sequence(steps).run(r, in, at)
	}}
}

// Took is the condition that a step has passed.
func Took(table, step string) func(*Run) bool {
	return func(r *Run) bool {
		return slices.ContainsFunc(r.results, func(e entry) bool { return e.Table == table && e.Step == step })
	}
}

// OneOf is lettered branches, of which the one whose first message comes first is taken.
func OneOf(branches ...Step) Step {
	var first []Message
	for _, branch := range branches {
		first = append(first, branch.opens()...)
	}
	return stepFunc{first: first, do: func(r *Run, in scope, at *cursor) bool {
		return branches[max(r.choose(*at, guard, branches), 0)].run(r, in, at)
	}}
}

// Optional is steps that happen if their first message comes before that of the next step.
func Optional(steps ...Step) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool {
		return r.choose(*at, guard, []Step{Sequence(steps), in.next}) != 0 || Sequence(steps).run(r, in, at)
	}}
}

// Within is steps that happen if their first message comes before a timer
// expires. Otherwise the step expired happens.
func Within(timer time.Duration, expired Step, steps ...Step) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool {
		if r.choose(*at, timer, []Step{Sequence(steps)}) != 0 {
			return expired.run(r, in, at)
		}
		return Sequence(steps).run(r, in, at)
	}}
}

// choose returns the index of the branch that begins first, or -1 if none does in time.
func (r *Run) choose(at cursor, limit time.Duration, branches []Step) int {
	chosen := -1
	r.Find(at.frame, at.time.Add(limit), func(i int) bool {
		chosen = slices.IndexFunc(branches, func(branch Step) bool {
			return branch != nil && slices.ContainsFunc(branch.opens(), func(m Message) bool { return r.offers(i, m) })
		})
		return chosen >= 0
	})
	return chosen
}

// reaction is the pause before an action, in which what is under way arrives.
const reaction = 200 * time.Millisecond

// Act does something that a user or an operator would. It is listed if it is a
// row of the table, or fails. It cannot stand in a parallel branch.
func Act(step, title string, action func(*Run) error) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool {
		r.RunFor(reaction)
		*at = r.now()
		if !r.verify(in, in.result(step, title), action(r), at) {
			return false
		}
		return step == "" || r.pass(in, in.result(step, title), at)
	}}
}

// Verify is a check of something other than a message. It may drive the lab.
func Verify(step, title string, check func(*Run) error) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool {
		r.reached = at.frame
		err := check(r)
		*at = r.now()
		return r.verify(in, in.result(step, title), err, at) && r.pass(in, in.result(step, title), at)
	}}
}

func (r *Run) verify(in scope, result Result, err error, at *cursor) bool {
	if err != nil {
		if result.Reason = err.Error(); result.Step != "" {
			result.Reason = fmt.Sprintf("Table %s, step %s: %v", in.table, result.Step, err)
		}
		r.fail(entry{Result: result, at: at.frame, silent: true})
	}
	return err == nil
}

// Note is a row at which there is nothing to do or to see, such as the start of a timer.
func Note(step, title string) Step {
	return stepFunc{do: func(r *Run, in scope, at *cursor) bool { return r.pass(in, in.result(step, title), at) }}
}

// UserIsTold checks that the UE has notified its user during the procedure.
func UserIsTold(step string, kind ue.EventKind) Step {
	return Verify(step, fmt.Sprintf("The user is told %q", kind), func(r *Run) error {
		from := len(r.UE.Notices)
		for from > 0 && r.UE.Notices[from-1].Frames > r.start {
			from--
		}
		if r.Lab.Await(r.UE, kind, from, guard) {
			return nil
		}
		return fmt.Errorf("want the notice %q, got %s", kind, r.UE.Told(from))
	})
}
