package sipmsg

import (
	"fmt"
	"strings"
)

// Transport is a transport protocol as Via names it.
type Transport string

// The transports of Gm.
const (
	UDP Transport = "UDP"
	TCP Transport = "TCP"
)

// BranchCookie starts every branch made under RFC 3261.
const BranchCookie = "z9hG4bK"

// Via is one hop of a request's path.
type Via struct {
	Transport Transport // in upper case
	Host      string
	Port      uint16 // 0 if absent
	Params    Params
}

// ParseVia reads one element of a Via field.
func ParseVia(s string) (Via, error) {
	hop, params, _ := strings.Cut(s, ";")
	protocol := strings.SplitN(hop, "/", 3)
	if len(protocol) != 3 || !strings.EqualFold(trimSpace(protocol[0])+"/"+trimSpace(protocol[1]), version) {
		return Via{}, fmt.Errorf("%.60q does not start with %s", s, version)
	}
	words := strings.Fields(protocol[2])
	if len(words) < 2 || !isToken(words[0]) {
		return Via{}, fmt.Errorf("%.60q lacks a transport or a host", s)
	}
	v := Via{Transport: Transport(strings.ToUpper(words[0]))}
	var err error
	if v.Host, v.Port, err = parseHostPort(strings.Join(words[1:], " ")); err != nil {
		return Via{}, err
	}
	if v.Params, err = ParseParams(params); err != nil {
		return Via{}, err
	}
	return v, nil
}

func (v Via) String() string {
	return version + "/" + string(v.Transport) + " " + v.SentBy() + v.Params.String()
}

// SentBy returns the host and, if there is one, the port.
func (v Via) SentBy() string { return formatHostPort(v.Host, v.Port) }

// ResponsePort returns the port on which the sender takes responses.
func (v Via) ResponsePort() uint16 { return portOrDefault(v.Port) }

// Branch returns the branch parameter.
func (v Via) Branch() string { return v.Params.Get("branch") }

// Vias parses every Via, topmost first.
func (h Header) Vias() ([]Via, error) { return parseList(h, "Via", ParseVia) }

// Via returns the topmost Via.
func (h Header) Via() Via {
	var v Via
	if elements := split(h.Get("Via"), ','); len(elements) > 0 {
		v, _ = ParseVia(elements[0])
	}
	return v
}
