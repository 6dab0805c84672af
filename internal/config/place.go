package config

import (
	"cmp"
	"fmt"
	"strings"
)

// report collects the problems of one load.
type report struct {
	file     string // the one being decoded
	origins  map[string]origin
	problems []error
	visited  int
}

// origin is where a key was last given.
type origin struct {
	file string
	line int
}

// place is a key of the configuration, such as users[0].imsi.
type place struct {
	report *report
	path   string
}

func (p place) key(name string) place {
	return place{p.report, strings.TrimPrefix(p.path+"."+name, ".")}
}

func (p place) index(i int) place { return place{p.report, fmt.Sprintf("%s[%d]", p.path, i)} }

// origin returns where the key stands or, if it is missing, its nearest parent.
func (p place) origin() origin {
	path := p.path
	for path != "" && p.report.origins[path] == (origin{}) {
		path = path[:max(strings.LastIndexAny(path, ".["), 0)]
	}
	return p.report.origins[path]
}

// failf records a problem. Its text follows the key: "is 0, want 1 to 15".
func (p place) failf(format string, args ...any) {
	o := p.origin()
	problem := fmt.Errorf("%s:%d: %s %s", o.file, o.line, cmp.Or(p.path, "the file"), fmt.Sprintf(format, args...))
	p.report.problems = append(p.report.problems, problem)
}

// clash records a problem between two keys, at the one that the user wrote.
func (p place) clash(other place, relation string) {
	if p.origin().file == defaultsName && other.origin().file != defaultsName {
		other.failf("does not fit: %s %s it", p.path, relation)
		return
	}
	p.failf("%s %s", relation, other.path)
}

// unique finds values that are given twice. Empty ones do not count.
type unique map[string]place

func (u unique) add(at place, value string) {
	if first, ok := u[value]; ok && value != "" {
		at.clash(first, "is the same as")
		return
	}
	u[value] = at
}
