package sipmsg

import (
	"fmt"
	"slices"
	"strings"
)

// Param is a parameter as on the wire: a quoted Value has its quotes, and a
// flag such as "lr" has no Value.
type Param struct {
	Name  string
	Value string
}

func (p Param) String() string {
	if p.Value == "" {
		return p.Name
	}
	return p.Name + "=" + p.Value
}

// Params is a list of parameters. Names match without regard to case.
type Params []Param

// ParseParams reads "a=b;c", with or without a leading semicolon. On an error
// it also returns the parameters before the faulty one.
func ParseParams(s string) (Params, error) { return parseParams(s, ';') }

func parseParams(s string, separator byte) (Params, error) {
	var params Params
	for _, item := range split(s, separator) {
		name, value, _ := strings.Cut(item, "=")
		p := Param{trimSpace(name), trimSpace(value)}
		if !isToken(p.Name) || strings.Contains(p.Value, `"`) && quotedLength(p.Value) != len(p.Value) {
			return params, fmt.Errorf("%.40q is not a parameter", item)
		}
		params = append(params, p)
	}
	return params, nil
}

func (p Params) index(name string) int {
	return slices.IndexFunc(p, func(q Param) bool { return strings.EqualFold(q.Name, name) })
}

// Has reports whether a parameter is present.
func (p Params) Has(name string) bool { return p.index(name) >= 0 }

// Get returns a parameter's value without its quotes, or "".
func (p Params) Get(name string) string {
	if i := p.index(name); i >= 0 {
		return Unquote(p[i].Value)
	}
	return ""
}

// With returns a copy of p in which a parameter is set. The value goes on the
// wire as it is: pass text through [Quote].
func (p Params) With(name, value string) Params {
	p = slices.Clone(p)
	if i := p.index(name); i >= 0 {
		p[i].Value = value
		return p
	}
	return append(p, Param{name, value})
}

// Without returns a copy of p that lacks the named parameters.
func (p Params) Without(names ...string) Params {
	return slices.DeleteFunc(slices.Clone(p), func(q Param) bool {
		return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(q.Name, name) })
	})
}

// String returns the parameters, each behind a semicolon.
func (p Params) String() string {
	var b strings.Builder
	for _, q := range p {
		b.WriteByte(';')
		b.WriteString(q.String())
	}
	return b.String()
}

// Quote returns text as a quoted string.
func Quote(text string) string {
	b := append(make([]byte, 0, len(text)+2), '"')
	for _, c := range []byte(text) {
		switch {
		case c == '\r' || c == '\n':
			c = ' ' // not even a quoted pair may hold these
		case c == '"' || c == '\\' || c < ' ' || c == 0x7f:
			b = append(b, '\\')
		}
		b = append(b, c)
	}
	return string(append(b, '"'))
}

// Unquote is the inverse of [Quote]. It returns other text unchanged.
func Unquote(s string) string {
	if quotedLength(s) != len(s) {
		return s
	}
	b := make([]byte, 0, len(s))
	for i := 1; i < len(s)-1; i++ {
		if s[i] == '\\' {
			i++
		}
		b = append(b, s[i])
	}
	return string(b)
}

// quotedLength returns the length of the quoted string that starts s, or -1.
func quotedLength(s string) int {
	if !strings.HasPrefix(s, `"`) {
		return -1
	}
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return -1
}

// split cuts s at each separator outside quotes and angle brackets, trims the
// pieces and drops the empty ones.
func split(s string, separator byte) []string {
	var pieces []string
	start, quoted, bracketed := 0, false, false
	cut := func(end int) {
		if piece := trimSpace(s[start:end]); piece != "" {
			pieces = append(pieces, piece)
		}
		start = end + 1
	}
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case quoted && c == '\\':
			i++
		case c == '"' && !bracketed:
			quoted = !quoted
		case quoted:
		case c == '<' || c == '>':
			bracketed = c == '<'
		case c == separator && !bracketed:
			cut(i)
		}
	}
	cut(len(s))
	return pieces
}

func trimSpace(s string) string { return strings.Trim(s, " \t") }

func isToken(s string) bool { return consistsOf(s, "-.!%*_+`'~") }

// consistsOf reports whether s is not empty and has only letters, digits and marks.
func consistsOf(s, marks string) bool {
	for _, c := range []byte(s) {
		if !isAlphanumeric(c) && strings.IndexByte(marks, c) < 0 {
			return false
		}
	}
	return s != ""
}

func isAlphanumeric(c byte) bool { return c|0x20-'a' < 26 || c-'0' < 10 }
