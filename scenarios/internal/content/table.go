package content

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

// table is one table of default message contents.
type table struct {
	number string
	// service is set on a table that exists once for each service.
	service Condition
	// others are the like of an MCPTT table in the other services. One without rows
	// has the same.
	others map[Condition]*table
	// repeats is set on a table that describes many elements of one body, so
	// that a finding has to say which.
	repeats bool
	rows    []row
}

// renumbered is the others of a table whose rows serve all three services.
func renumbered(video, data string) map[Condition]*table {
	return map[Condition]*table{MCVideo: {number: video}, MCData: {number: data}}
}

// row is a line of a table and the lines indented under it. Of the rows that
// have the same path and whose conditions hold, the last one counts, as in the
// specification.
type row struct {
	path       string
	want       expectation
	conditions []predicate
	// rows and table apply to the element if it is present.
	rows  []row
	table *table
	// anyOrder lets any element of the path's name satisfy the row.
	anyOrder bool
	// source is the table that changes this row of the default table.
	source string
	// expand stands for rows that have no element in common.
	expand func(*scene) []row
}

// at is a row for one element.
func at(path string, want expectation, rows ...row) row {
	return row{path: path, want: want, rows: rows}
}

// group is a row for an element that must be present and has rows of its own.
func group(path string, rows ...row) row { return at(path, present, rows...) }

// some is a group that any one of the elements of a name may satisfy.
func some(name string, rows ...row) row {
	r := group(name, rows...)
	r.anyOrder = true
	return r
}

// described is a row for an element that another table describes.
func described(path string, t *table, rows ...row) row {
	r := at(path, anything("as described in Table "+t.number), rows...)
	r.table = t
	return r
}

// together joins rows, so that tables can share them or they can share a
// condition.
func together(rows ...row) row {
	return generated(func(*scene) []row { return rows })
}

// generated stands for rows whose number depends on the configuration or the
// message, such as one for each member of a group.
func generated(expand func(*scene) []row) row { return row{expand: expand} }

// each gives the elements at several paths the same expectation.
func each(want expectation, paths ...string) row {
	rows := make([]row, len(paths))
	for i, p := range paths {
		rows[i] = at(p, want)
	}
	return together(rows...)
}

// optional lets the element of a row be left out.
func optional(r row) row {
	r.want = ifPresent(r.want)
	return r
}

// when restricts r to where all the conditions hold.
func (r row) when(conditions ...predicate) row {
	r.conditions = slices.Concat(r.conditions, conditions)
	return r
}

// from marks r as a row of a procedure's specific message contents.
func (r row) from(number string) row {
	r.source = number
	return r
}

// outline turns an indented list of XML elements into rows, for the documents
// whose tables are hundreds of plain values. A line is a path, alone for an
// element that must be present, or followed by " = " and a value or by " -"
// for "not present". Each tab is one level.
func outline(text string) row {
	return together(outlineRows(strings.Split(strings.Trim(text, "\n"), "\n"))...)
}

func outlineRows(lines []string) []row {
	depth := func(line string) int { return len(line) - len(strings.TrimLeft(line, "\t")) }
	var rows []row
	for len(lines) > 0 {
		end := 1
		for end < len(lines) && depth(lines[end]) > depth(lines[0]) {
			end++
		}
		line := strings.TrimSpace(lines[0])
		if name, value, ok := strings.Cut(line, " = "); ok {
			rows = append(rows, at(name, isValue(value), outlineRows(lines[1:end])...))
		} else if name, ok := strings.CutSuffix(line, " -"); ok {
			rows = append(rows, at(name, absent))
		} else if line != "" {
			rows = append(rows, group(line, outlineRows(lines[1:end])...))
		}
		lines = lines[end:]
	}
	return rows
}

// place is where rows are being applied.
type place struct {
	table  string
	label  string // the path from the table's top
	parent *element
}

// applicable returns the rows that count, with the terms in their paths replaced.
func (s *scene) applicable(rows []row) []row {
	var counted []row
	var collect func([]row)
	collect = func(rows []row) {
		for _, r := range rows {
			if !and(r.conditions...).holds(s) {
				continue
			}
			if r.expand != nil {
				collect(r.expand(s))
				continue
			}
			r.path, _ = s.expand(r.path)
			i := slices.IndexFunc(counted, func(earlier row) bool { return earlier.path == r.path })
			if i < 0 || r.anyOrder {
				counted = append(counted, r)
			} else {
				counted[i] = r
			}
		}
	}
	collect(rows)
	return counted
}

// judgeTable applies a table to the element that it describes.
func (s *scene) judgeTable(t *table, top *element) []Finding {
	if other := t.others[s.service()]; other != nil && other.rows != nil {
		t = other
	} else if other != nil {
		t = &table{number: other.number, rows: t.rows}
	}
	if t.service != "" && !t.service.holds(s) {
		return []Finding{{t.number, top.name, "content for " + string(t.service), "content for " + string(s.service())}}
	}
	inner := *s
	inner.top = top
	return inner.judgeRows(t.rows, place{table: t.number, parent: top})
}

func (s *scene) judgeRows(rows []row, p place) []Finding {
	var findings []Finding
	for _, r := range s.applicable(rows) {
		here := place{cmp.Or(r.source, p.table), path.Join(p.label, r.path), p.parent}
		if s.visit != nil {
			s.visit(here, r)
		}
		best := s.judgeRow(r, here, p.parent.find(r.path))
		if r.anyOrder {
			for _, candidate := range p.parent.all(r.path) {
				if found := s.judgeRow(r, here, candidate); len(found) < len(best) {
					best = found
				}
			}
		}
		findings = append(findings, best...)
	}
	return findings
}

func (s *scene) judgeRow(r row, p place, e *element) []Finding {
	if want, met := r.want.judge(s, e); !met {
		got := e.String()
		if list := p.parent.find(path.Dir(r.path)); e == nil && list != nil && list.value != "" {
			got += " in " + list.value
		}
		return []Finding{{p.table, p.label, shorten(want), shorten(got)}}
	}
	if e == nil {
		return nil
	}
	findings := s.judgeRows(r.rows, place{p.table, p.label, e})
	if r.table != nil {
		inner := s.judgeTable(r.table, e)
		if r.table.repeats {
			for i := range inner {
				inner[i].Element = path.Join(p.label, inner[i].Element)
			}
		}
		findings = append(findings, inner...)
	}
	return findings
}

// shorten keeps a token or a key from filling the screen. It keeps both ends,
// since either may be where two values differ.
func shorten(text string) string {
	const keep = 120
	runes := []rune(text)
	if len(runes) <= 2*keep {
		return string(runes)
	}
	return string(runes[:keep]) + "…" + string(runes[len(runes)-keep:])
}
