package sdp

import (
	"fmt"
	"strconv"
	"strings"
)

// Encode writes the description with its lines in the order of RFC 4566
// clause 5. A line break inside a value becomes a space, so that no text can
// add a line.
func (s *Session) Encode() []byte {
	var e encoder
	e.line('v', "0")
	e.line('o', fmt.Sprintf("%s %s %d %s", s.Origin.Username, s.Origin.ID, s.Origin.Version, s.Origin.Address))
	e.line('s', s.Name)
	e.preamble(s.Title, s.Connection, s.Bandwidths)
	e.line('t', fmt.Sprintf("%d %d", s.Start, s.Stop))
	e.attributes(s.Attributes)
	for _, m := range s.Media {
		port := strconv.Itoa(int(m.Port))
		if m.PortCount > 0 {
			port += "/" + strconv.Itoa(m.PortCount)
		}
		e.line('m', strings.Join(append([]string{m.Type, port, m.Proto}, m.Formats...), " "))
		e.preamble(m.Title, m.Connection, m.Bandwidths)
		e.attributes(m.Attributes)
	}
	return e
}

type encoder []byte

func (e *encoder) line(letter byte, value string) {
	*e = append(*e, letter, '=')
	for _, c := range []byte(value) {
		if c == '\r' || c == '\n' || c == 0 {
			c = ' '
		}
		*e = append(*e, c)
	}
	*e = append(*e, '\r', '\n')
}

func (e *encoder) preamble(title string, connection Address, bandwidths Bandwidths) {
	if title != "" {
		e.line('i', title)
	}
	if !connection.IsZero() {
		e.line('c', connection.String())
	}
	for _, b := range bandwidths {
		e.line('b', fmt.Sprintf("%s:%d", b.Type, b.Value))
	}
}

func (e *encoder) attributes(attributes Attributes) {
	for _, a := range attributes {
		if a.Value == "" {
			e.line('a', a.Name)
		} else {
			e.line('a', a.Name+":"+a.Value)
		}
	}
}
