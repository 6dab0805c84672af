package sipmsg

import (
	"fmt"
	"strings"
	"time"
)

// Address is the value of From, To, Contact, Route and their like.
type Address struct {
	Name   string // the display name, as plain text
	URI    URI
	Params Params
}

// ParseAddress reads a name-addr or an addr-spec, and the parameters after it.
func ParseAddress(s string) (Address, error) {
	var a Address
	rest := trimSpace(s)
	if n := quotedLength(rest); n > 0 {
		a.Name, rest = Unquote(rest[:n]), trimSpace(rest[n:])
	} else if i := strings.IndexAny(rest, `<:"`); i > 0 && rest[i] == '<' {
		a.Name, rest = trimSpace(rest[:i]), rest[i:]
	}
	var uri, params string
	if inner, bracketed := strings.CutPrefix(rest, "<"); bracketed {
		var closed bool
		uri, params, closed = strings.Cut(inner, ">")
		if params = trimSpace(params); !closed || params != "" && params[0] != ';' {
			return Address{}, fmt.Errorf("%.60q is not an address", s)
		}
	} else {
		// Without brackets the parameters are the field's (RFC 3261 clause 20.10).
		uri, params, _ = strings.Cut(rest, ";")
	}
	var err error
	if a.URI, err = ParseURI(trimSpace(uri)); err != nil {
		return Address{}, err
	}
	if a.Params, err = ParseParams(params); err != nil {
		return Address{}, err
	}
	return a, nil
}

func (a Address) String() string {
	s := "<" + a.URI.String() + ">" + a.Params.String()
	if a.Name != "" {
		return Quote(a.Name) + " " + s
	}
	return s
}

// Tag returns the tag parameter.
func (a Address) Tag() string { return a.Params.Get("tag") }

// With returns a copy of a in which a parameter is set.
func (a Address) With(name, value string) Address {
	a.Params = a.Params.With(name, value)
	return a
}

// Bracketed returns u in angle brackets, as a field's value.
func (u URI) Bracketed() string { return Address{URI: u}.String() }

// Addresses parses every element of a list such as Contact or Route.
func (h Header) Addresses(name string) ([]Address, error) {
	return parseList(h, name, ParseAddress)
}

// Address returns the first element of a list such as Contact or
// P-Asserted-Identity, and whether there is a well-formed one.
func (h Header) Address(name string) (Address, bool) {
	elements := split(h.Get(name), ',')
	if len(elements) == 0 {
		return Address{}, false
	}
	a, err := ParseAddress(elements[0])
	return a, err == nil
}

// From returns the From field.
func (h Header) From() Address {
	a, _ := ParseAddress(h.Get("From"))
	return a
}

// To returns the To field.
func (h Header) To() Address {
	a, _ := ParseAddress(h.Get("To"))
	return a
}

// Expires returns how long a contact is to stay registered: by its own expires
// parameter, or else by the Expires field.
func (h Header) Expires(contact Address) (time.Duration, bool) {
	seconds, ok := ParseNumber(contact.Params.Get("expires"))
	if !ok {
		seconds, ok = h.Number("Expires")
	}
	return time.Duration(seconds) * time.Second, ok
}

func parseList[T any](h Header, name string, parse func(string) (T, error)) ([]T, error) {
	var list []T
	for _, element := range h.List(name) {
		value, err := parse(element)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		list = append(list, value)
	}
	return list, nil
}
