// Package sdp reads and writes session descriptions (RFC 4566).
//
// It takes any transport and format in an m= line, because the Mission
// Critical services use ones that are not RTP, such as
// "m=application 49153 udp MCPTT". It knows the syntax only: what an offer or
// an answer should hold is the business of its callers.
//
// The lines that mean nothing to a SIP session (u=, e=, p=, r=, z=, k=) are
// accepted and dropped.
package sdp

import (
	"net/netip"
	"strconv"
	"strings"
)

// ContentType is the MIME type of a session description.
const ContentType = "application/sdp"

// Session is one session description. Its version line is always "v=0".
type Session struct {
	Origin      Origin
	Name        string
	Title       string  // i=
	Connection  Address // zero when there is no c= line at session level
	Bandwidths  Bandwidths
	Start, Stop uint64 // the first t= line
	Attributes  Attributes
	Media       []Media
}

// Origin is the o= line.
type Origin struct {
	Username string
	// ID is a string of digits. Peers send more of them than 64 bits hold.
	ID      string
	Version uint64
	Address Address
}

// Address is a network address in an o= or c= line.
type Address struct {
	NetType  string // "IN"
	AddrType string // "IP4" or "IP6"
	Host     string // an IP address or a domain name, as written
}

// AddressOf returns the SDP form of an IP address.
func AddressOf(ip netip.Addr) Address {
	if ip = ip.Unmap(); ip.Is4() {
		return Address{"IN", "IP4", ip.String()}
	}
	return Address{"IN", "IP6", ip.String()}
}

// IsZero reports whether the address is absent.
func (a Address) IsZero() bool { return a == Address{} }

// IP returns the address as an IP address, without the TTL and count that may
// follow a multicast one. It reports false for a domain name.
func (a Address) IP() (netip.Addr, bool) {
	host, _, _ := strings.Cut(a.Host, "/")
	ip, err := netip.ParseAddr(host)
	return ip, err == nil
}

func (a Address) String() string { return a.NetType + " " + a.AddrType + " " + a.Host }

// Media is an m= line and the lines under it.
type Media struct {
	Type       string // "audio", "video", "application", "message"
	Port       uint16 // 0 refuses or removes the stream
	PortCount  int    // the "/n" after the port, or 0
	Proto      string // "RTP/SAVP", "udp"
	Formats    []string
	Title      string  // i=
	Connection Address // zero when the session's applies
	Bandwidths Bandwidths
	Attributes Attributes
}

// Find returns the first media description of a type, or nil.
func (s *Session) Find(mediaType string) *Media {
	for i := range s.Media {
		if s.Media[i].Type == mediaType {
			return &s.Media[i]
		}
	}
	return nil
}

// Endpoint returns where the author of s receives the stream m. It reports
// false if neither level has a c= line with an IP address.
func (s *Session) Endpoint(m *Media) (netip.AddrPort, bool) {
	address := m.Connection
	if address.IsZero() {
		address = s.Connection
	}
	ip, ok := address.IP()
	return netip.AddrPortFrom(ip, m.Port), ok
}

// Direction says which way a stream flows, seen from the description's author.
type Direction string

// The direction attributes of RFC 3264.
const (
	SendRecv Direction = "sendrecv"
	SendOnly Direction = "sendonly"
	RecvOnly Direction = "recvonly"
	Inactive Direction = "inactive"
)

// Direction returns the direction of the stream m: its own, else the
// session's, else [SendRecv].
func (s *Session) Direction(m *Media) Direction {
	for _, level := range []Attributes{m.Attributes, s.Attributes} {
		for _, d := range []Direction{SendRecv, SendOnly, RecvOnly, Inactive} {
			if level.Has(string(d)) {
				return d
			}
		}
	}
	return SendRecv
}

// Bandwidth is a b= line. "AS" counts kbit/s; "RS" and "RR" count bit/s.
type Bandwidth struct {
	Type  string
	Value uint64
}

// Bandwidths are the b= lines of one level.
type Bandwidths []Bandwidth

// Get returns the value of the first line of a type.
func (bs Bandwidths) Get(bandwidthType string) (uint64, bool) {
	for _, b := range bs {
		if b.Type == bandwidthType {
			return b.Value, true
		}
	}
	return 0, false
}

// Attribute is an a= line. A flag such as "a=sendrecv" has an empty Value.
type Attribute struct {
	Name, Value string
}

// Attributes are the a= lines of one level, in order.
type Attributes []Attribute

// Get returns the value of the first attribute with a name.
func (as Attributes) Get(name string) (string, bool) {
	for _, a := range as {
		if a.Name == name {
			return a.Value, true
		}
	}
	return "", false
}

// Has reports whether an attribute is present.
func (as Attributes) Has(name string) bool {
	_, ok := as.Get(name)
	return ok
}

// All returns the values of every attribute with a name.
func (as Attributes) All(name string) []string {
	var values []string
	for _, a := range as {
		if a.Name == name {
			values = append(values, a.Value)
		}
	}
	return values
}

// ofFormat returns what follows the format in "a=name:format rest".
func (m *Media) ofFormat(name, format string) (string, bool) {
	for _, value := range m.Attributes.All(name) {
		if f, rest, _ := strings.Cut(value, " "); f == format {
			return strings.TrimSpace(rest), true
		}
	}
	return "", false
}

// Codec is the content of an rtpmap attribute.
type Codec struct {
	Name      string
	ClockRate int
	Channels  int // 0 when not stated
}

// RTPMap returns the codec behind a payload type. It reports false if the
// attribute is missing or malformed.
func (m *Media) RTPMap(format string) (Codec, bool) {
	value, _ := m.ofFormat("rtpmap", format)
	parts := strings.Split(value, "/")
	if len(parts) < 2 || len(parts) > 3 {
		return Codec{}, false
	}
	codec := Codec{Name: parts[0]}
	var err error
	if codec.ClockRate, err = strconv.Atoi(parts[1]); err == nil && len(parts) == 3 {
		codec.Channels, err = strconv.Atoi(parts[2])
	}
	return codec, err == nil
}

// Params are the parameters of an fmtp attribute: names with optional values.
type Params = Attributes

// FMTP returns the parameters of a format, with their names in lower case, and
// whether the format has an fmtp attribute.
func (m *Media) FMTP(format string) (Params, bool) {
	list, ok := m.ofFormat("fmtp", format)
	var params Params
	for param := range strings.SplitSeq(list, ";") {
		name, value, _ := strings.Cut(param, "=")
		if name = strings.TrimSpace(name); name != "" {
			params = append(params, Attribute{strings.ToLower(name), strings.TrimSpace(value)})
		}
	}
	return params, ok
}

// FMTP builds the fmtp attribute of a format.
func FMTP(format string, params Params) Attribute {
	list := make([]string, len(params))
	for i, p := range params {
		list[i] = p.Name
		if p.Value != "" {
			list[i] += "=" + p.Value
		}
	}
	return Attribute{"fmtp", strings.TrimSpace(format + " " + strings.Join(list, ";"))}
}
