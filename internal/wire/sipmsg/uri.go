package sipmsg

import (
	"fmt"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// DefaultPort is the port of a URI or Via that names none.
const DefaultPort = 5060

// URI is a SIP URI, or another URI with all that follows its scheme in Opaque.
// Its parts keep their escapes.
type URI struct {
	Scheme  string // in lower case
	User    string // with the password, if there is one
	Host    string // an IPv6 address has no brackets
	Port    uint16 // 0 if absent
	Params  Params
	Headers string // what follows "?"
	Opaque  string
}

// HostURI returns the URI sip:host.
func HostURI(host string) URI { return URI{Scheme: "sip", Host: host} }

// AddrURI returns the URI sip:address:port.
func AddrURI(addr netip.AddrPort) URI {
	return URI{Scheme: "sip", Host: addr.Addr().String(), Port: addr.Port()}
}

// ParseURI reads a URI that has no angle brackets.
func ParseURI(s string) (URI, error) {
	scheme, rest, _ := strings.Cut(s, ":")
	forbidden := func(r rune) bool { return r <= ' ' || r == 0x7f || r == '<' || r == '>' || r == '"' }
	if !consistsOf(scheme, "+-.") || rest == "" || strings.ContainsFunc(rest, forbidden) {
		return URI{}, fmt.Errorf("%.60q is not a URI", s)
	}
	u := URI{Scheme: strings.ToLower(scheme)}
	if !u.IsSIP() {
		u.Opaque = rest
		return u, nil
	}
	// The user part may hold ";" and "?", but nothing else may hold "@".
	if user, after, found := strings.Cut(rest, "@"); found {
		if user == "" {
			return URI{}, fmt.Errorf("URI %.60q has an empty user part", s)
		}
		u.User, rest = user, after
	}
	rest, u.Headers, _ = strings.Cut(rest, "?")
	hostPort, params, _ := strings.Cut(rest, ";")
	for item := range strings.SplitSeq(params, ";") {
		if name, value, _ := strings.Cut(item, "="); name != "" {
			u.Params = append(u.Params, Param{name, value})
		}
	}
	var err error
	if u.Host, u.Port, err = parseHostPort(hostPort); err != nil {
		return URI{}, fmt.Errorf("URI %.60q: %w", s, err)
	}
	return u, nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (u *URI) UnmarshalText(text []byte) (err error) {
	*u, err = ParseURI(string(text))
	return err
}

func parseHostPort(s string) (host string, port uint16, err error) {
	host = s
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		n, err := strconv.ParseUint(trimSpace(s[i+1:]), 10, 16)
		if err != nil {
			return "", 0, fmt.Errorf("%.20q is not a port", s[i+1:])
		}
		host, port = trimSpace(s[:i]), uint16(n)
	}
	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		inner := host[1 : len(host)-1]
		if addr, err := netip.ParseAddr(inner); err == nil && addr.Is6() && addr.Zone() == "" {
			return inner, port, nil
		}
	}
	if !consistsOf(host, "-._") {
		return "", 0, fmt.Errorf("%.40q is not a host", host)
	}
	return host, port, nil
}

func formatHostPort(host string, port uint16) string {
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	if port == 0 {
		return host
	}
	return host + ":" + strconv.Itoa(int(port))
}

// IsSIP reports whether the scheme is sip or sips.
func (u URI) IsSIP() bool { return u.Scheme == "sip" || u.Scheme == "sips" }

// IsZero reports whether u is unset.
func (u URI) IsZero() bool { return u.Scheme == "" }

func (u URI) String() string {
	if u.IsZero() {
		return ""
	}
	if !u.IsSIP() {
		return u.Scheme + ":" + u.Opaque
	}
	s := u.Scheme + ":"
	if u.User != "" {
		s += u.User + "@"
	}
	s += formatHostPort(u.Host, u.Port) + u.Params.String()
	if u.Headers != "" {
		s += "?" + u.Headers
	}
	return s
}

// With returns a copy of u in which a parameter is set.
func (u URI) With(name, value string) URI {
	u.Params = u.Params.With(name, value)
	return u
}

// AOR returns u as an address of record (RFC 3261 clause 10.3): without
// parameters, its host in lower case, and with no needless escapes. Two URIs
// name the same user if their AORs are equal.
func (u URI) AOR() string {
	if user, err := url.PathUnescape(u.User); err == nil {
		u.User = EscapeUser(user)
	}
	u.Opaque, _, _ = strings.Cut(u.Opaque, ";")
	u.Host, u.Params, u.Headers = strings.ToLower(u.Host), nil, ""
	return u.String()
}

// AddrPort returns the host and port if the host is an IP address.
func (u URI) AddrPort() (netip.AddrPort, bool) {
	addr, err := netip.ParseAddr(u.Host)
	return netip.AddrPortFrom(addr, portOrDefault(u.Port)), err == nil
}

func portOrDefault(port uint16) uint16 {
	if port == 0 {
		return DefaultPort
	}
	return port
}

// EscapeUser makes text fit for [URI.User].
func EscapeUser(text string) string {
	b := make([]byte, 0, len(text))
	for _, c := range []byte(text) {
		if isAlphanumeric(c) || strings.IndexByte("-_.!~*'()&=+$,;?/", c) >= 0 {
			b = append(b, c)
		} else {
			b = fmt.Appendf(b, "%%%02X", c)
		}
	}
	return string(b)
}
