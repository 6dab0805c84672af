package content

import (
	"maps"
	"path"
	"slices"
	"strings"
	"testing"
)

// applied is one row as it was applied to a message, at one or more elements.
type applied struct {
	table, label string
	row          row
	parents      []*element
}

// appliedRows returns the rows that judging a message goes through.
func appliedRows(s *scene, rule Rule) []*applied {
	var rows []*applied
	watched := *s
	watched.visit = func(p place, r row) {
		i := slices.IndexFunc(rows, func(a *applied) bool {
			return a.table == p.table && a.label == p.label && a.row.want.text == r.want.text
		})
		if i < 0 {
			i, rows = len(rows), append(rows, &applied{table: p.table, label: p.label, row: r})
		}
		rows[i].parents = append(rows[i].parents, p.parent)
	}
	watched.judge(rule)
	return rows
}

// editor changes a message's elements, and can undo that.
type editor struct{ undo []func() }

func (ed *editor) touch(e *element) *element {
	before := *e.opened()
	e.children = slices.Clone(e.children)
	ed.undo = append(ed.undo, func() { *e = before })
	return e
}

func (ed *editor) restore() {
	for _, undo := range slices.Backward(ed.undo) {
		undo()
	}
}

func withoutIndex(step string) string {
	name, _, _ := strings.Cut(step, "[")
	return name
}

// drop removes the element at a path, and its namesakes that would take its place.
func (ed *editor) drop(parent *element, at string) {
	if holder := parent.find(strings.TrimSuffix(at, path.Base(at))); holder != nil {
		target, reached := holder.find(path.Base(at)), false
		kept := slices.DeleteFunc(slices.Clone(holder.children), func(e *element) bool {
			reached = reached || e == target || strings.HasSuffix(at, "[last]")
			return reached && e.name == withoutIndex(path.Base(at))
		})
		ed.touch(holder).children = kept
	}
}

// put gives the element at a path a value, and makes it if it is not there.
func (ed *editor) put(parent *element, at, value string) {
	for step := range strings.SplitSeq(at, "/") {
		for parent.find(step) == nil {
			ed.touch(parent).add(withoutIndex(step), "")
		}
		parent = parent.find(step)
	}
	ed.touch(parent).value = value
}

// mutations returns every way of breaking a row that its kind must notice.
func (a *applied) mutations() map[string]func(*editor, *element) {
	want, at := a.row.want, a.row.path
	ways := map[string]func(*editor, *element){}
	if want.forbidden {
		ways["added"] = func(ed *editor, parent *element) { ed.put(parent, at, "1") }
		return ways
	}
	if !want.optional {
		ways["dropped"] = func(ed *editor, parent *element) { ed.drop(parent, at) }
	}
	if want.test != nil {
		wrong := "wrong~"
		if want.text == anyValue.text || strings.HasPrefix(want.text, "a value other than") {
			wrong = ""
		}
		ways["changed"] = func(ed *editor, parent *element) { ed.put(parent, at, wrong) }
	}
	return ways
}

// TestEveryRowCanFail breaks, one at a time, each element that a row checks in
// the messages of real runs.
func TestEveryRowCanFail(t *testing.T) {
	rowsOf := map[string]map[string]bool{}
	done, mutations := map[string]bool{}, 0
	for _, r := range allRuns(t) {
		checker := r.checker()
		for _, step := range r.steps(checker) {
			s := checker.scene(checker.message(r.frames, step.index), step.rule.conditions)
			for _, a := range appliedRows(s, step.rule) {
				key := strings.Join([]string{step.name, a.table, a.label, a.row.want.text}, "|")
				if done[key] {
					continue
				}
				done[key] = true
				for way, mutate := range a.mutations() {
					var ed editor
					for _, parent := range a.parents {
						mutate(&ed, parent)
					}
					findings := s.judge(step.rule)
					ed.restore()
					if !slices.ContainsFunc(findings, a.isNamedBy) {
						t.Errorf("%s, %s: Table %s, %s was %s, and the findings are %v", r.name, step.name, a.table, a.label, way, findings)
					}
					if rowsOf[a.table] == nil {
						rowsOf[a.table] = map[string]bool{}
					}
					rowsOf[a.table][a.label+"|"+a.row.want.text] = true
					mutations++
				}
			}
			if findings := s.judge(step.rule); len(findings) > 0 {
				t.Errorf("%s, %s: the unchanged message has the findings %v", r.name, step.name, findings)
			}
		}
	}
	if got := slices.Sorted(maps.Keys(rowsOf)); !slices.Equal(got, slices.Sorted(slices.Values(tablesInUse))) {
		t.Errorf("the runs reach the tables %v, want %v", got, tablesInUse)
	}
	rows := 0
	for _, labels := range rowsOf {
		rows += len(labels)
	}
	t.Logf("%d mutations of %d rows in %d tables", mutations, rows, len(rowsOf))
}

func (a *applied) isNamedBy(f Finding) bool {
	return f.Table == a.table && (f.Element == a.label || strings.HasSuffix(f.Element, "/"+a.label))
}

var tablesInUse = strings.Fields(`
	5.3.2.2.2-2 5.3.2.3.2-5
	5.5.2.1.1-1 5.5.2.1.2-1 5.5.2.2.1-1 5.5.2.2.2-1 5.5.2.5.1-1 5.5.2.5.2-1 5.5.2.7.2-1 5.5.2.8-1 5.5.2.11-1
	5.5.2.13-1 5.5.2.14-1 5.5.2.16.1-1 5.5.2.17.1.1-1 5.5.2.17.1.2-1 5.5.2.19.7-1
	5.5.3.1.1-1 5.5.3.1.2-1 5.5.3.2.1-1 5.5.3.2.2-1 5.5.3.3.1A-1 5.5.3.4.2-1 5.5.3.11.1-1 5.5.3.12-1 5.5.3.12-2 5.5.3.14-1
	5.5.4.2-1 5.5.4.3-1 5.5.4.6-1 5.5.4.8-1
	5.5.4.10.1-1 5.5.4.10.2-1 5.5.4.10.3-1 5.5.4.10.4-1 5.5.4.10.6-1 5.5.4.10.8-1 5.5.4.10.9-1
	5.5.6.2-1 5.5.6.3-1 5.5.6.5-1 5.5.6.6-1 5.5.6.11-1
	5.5.7.1-1 5.5.8.1-1 5.5.8.2-1 5.5.8.3-1 5.5.8.4-1 5.5.9.1-1 5.5.9.1-3
	5.5.13.1-1 5.5.13.1-2 5.5.13.2-1 5.5.13.2-2 5.5.13.3-1`)
