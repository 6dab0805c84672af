package sipmsg

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Field is one header line, unfolded.
type Field struct {
	Name  string
	Value string
}

// Header is the fields of a message or a body part, in order. Its methods match
// names without regard to case, and match a compact form with its long form.
type Header []Field

func parseHeader(text string) (Header, error) {
	h := make(Header, 0, strings.Count(text, crlf)+1)
	var firstErr error
	for text != "" {
		var line string
		line, text = cutUnfolded(text)
		name, value, found := strings.Cut(line, ":")
		name = trimSpace(name)
		if found && isToken(name) && !strings.ContainsAny(value, crlf) {
			h = append(h, Field{name, trimSpace(value)})
		} else if firstErr == nil {
			firstErr = fmt.Errorf("%.40q is not a header field", line)
		}
	}
	return h, firstErr
}

// cutUnfolded returns the first line of text, joined with its continuation lines.
func cutUnfolded(text string) (line, rest string) {
	line, rest, _ = strings.Cut(text, crlf)
	if !continues(rest) {
		return line, rest
	}
	pieces := []string{trimSpace(line)}
	for continues(rest) {
		line, rest, _ = strings.Cut(rest, crlf)
		pieces = append(pieces, trimSpace(line))
	}
	return strings.Join(pieces, " "), rest
}

func continues(text string) bool { return text != "" && (text[0] == ' ' || text[0] == '\t') }

// compactForms is indexed by letter (IANA's registry of SIP header fields).
var compactForms = [...]string{
	'a': "Accept-Contact", 'b': "Referred-By", 'c': "Content-Type",
	'd': "Request-Disposition", 'e': "Content-Encoding", 'f': "From",
	'i': "Call-ID", 'j': "Reject-Contact", 'k': "Supported",
	'l': "Content-Length", 'm': "Contact", 'o': "Event",
	'r': "Refer-To", 's': "Subject", 't': "To", 'u': "Allow-Events",
	'v': "Via", 'x': "Session-Expires", 'y': "Identity",
}

func longName(name string) string {
	if len(name) == 1 {
		if letter := int(name[0] | 0x20); letter < len(compactForms) && compactForms[letter] != "" {
			return compactForms[letter]
		}
	}
	return name
}

func sameName(a, b string) bool {
	a, b = longName(a), longName(b)
	return len(a) == len(b) && strings.EqualFold(a, b)
}

func (h Header) index(name string) int {
	return slices.IndexFunc(h, func(f Field) bool { return sameName(f.Name, name) })
}

// Has reports whether a field is present.
func (h Header) Has(name string) bool { return h.index(name) >= 0 }

// Get returns the value of the first field of a name, or "".
func (h Header) Get(name string) string {
	if i := h.index(name); i >= 0 {
		return h[i].Value
	}
	return ""
}

// Values returns the value of each field of a name.
func (h Header) Values(name string) []string {
	var values []string
	for _, f := range h {
		if sameName(f.Name, name) {
			values = append(values, f.Value)
		}
	}
	return values
}

// List returns the elements of a comma-separated header, however they are
// spread over fields.
func (h Header) List(name string) []string {
	var list []string
	for _, value := range h.Values(name) {
		list = append(list, split(value, ',')...)
	}
	return list
}

// HasToken reports whether a list such as Supported holds token, with or
// without parameters.
func (h Header) HasToken(name, token string) bool {
	return slices.ContainsFunc(h.List(name), func(element string) bool {
		value, _, _ := strings.Cut(element, ";")
		return strings.EqualFold(trimSpace(value), token)
	})
}

// Token splits a field of the form "value;parameters", such as Event,
// Subscription-State or Session-Expires. The value is returned in lower case.
// Malformed parameters are left out.
func (h Header) Token(name string) (string, Params) {
	value, rest, _ := strings.Cut(h.Get(name), ";")
	params, _ := ParseParams(rest)
	return strings.ToLower(trimSpace(value)), params
}

// Number returns the number that starts a field such as Expires.
func (h Header) Number(name string) (uint32, bool) {
	value, _ := h.Token(name)
	return ParseNumber(value)
}

// ParseNumber reads decimal digits. A value beyond 32 bits counts as the
// largest (RFC 3261 clause 10.2.1).
func ParseNumber(s string) (uint32, bool) {
	n, err := strconv.ParseUint(s, 10, 32)
	if errors.Is(err, strconv.ErrRange) {
		return math.MaxUint32, true
	}
	return uint32(n), err == nil
}

// Add appends a field.
func (h *Header) Add(name, value string) { *h = append(*h, Field{name, value}) }

// AddToken adds token to a list such as Supported, unless it is there.
func (h *Header) AddToken(name, token string) {
	switch i := h.index(name); {
	case h.HasToken(name, token):
	case i < 0 || (*h)[i].Value == "":
		h.Set(name, token)
	default:
		(*h)[i].Value += ", " + token
	}
}

// Prepend puts a field above the others of its name. The first of a name goes
// below the Via fields, where proxies look for what they need.
func (h *Header) Prepend(name, value string) {
	i := h.index(name)
	if i < 0 {
		for i = 0; i < len(*h) && sameName((*h)[i].Name, "Via"); {
			i++
		}
	}
	*h = slices.Insert(*h, i, Field{name, value})
}

// Set replaces all fields of a name with one, in the place of the first.
func (h *Header) Set(name, value string) {
	i := h.index(name)
	if i < 0 {
		i = len(*h)
	}
	h.Del(name)
	*h = slices.Insert(*h, i, Field{name, value})
}

// SetList replaces all fields of a name with one that lists the elements, or
// with none if there are none.
func (h *Header) SetList(name string, elements []string) {
	if len(elements) == 0 {
		h.Del(name)
		return
	}
	h.Set(name, strings.Join(elements, ", "))
}

// Del removes all fields of the given names.
func (h *Header) Del(names ...string) {
	for _, name := range names {
		*h = slices.DeleteFunc(*h, func(f Field) bool { return sameName(f.Name, name) })
	}
}

// DelToken removes token from a list such as Require.
func (h *Header) DelToken(name, token string) {
	h.SetList(name, slices.DeleteFunc(h.List(name), func(t string) bool { return strings.EqualFold(t, token) }))
}

// DelFirst removes the first element of a list such as Via or Route.
func (h *Header) DelFirst(name string) {
	i := h.index(name)
	if i < 0 {
		return
	}
	if elements := split((*h)[i].Value, ','); len(elements) > 1 {
		(*h)[i].Value = strings.Join(elements[1:], ", ")
		return
	}
	*h = slices.Delete(*h, i, i+1)
}

// CopyFrom appends the fields of src that have the given names.
func (h *Header) CopyFrom(src Header, names ...string) {
	for _, name := range names {
		for _, value := range src.Values(name) {
			h.Add(name, value)
		}
	}
}

// CallID returns the Call-ID.
func (h Header) CallID() string { return h.Get("Call-ID") }

func (h Header) contentLength() (length int, present bool, err error) {
	for _, value := range h.Values("Content-Length") {
		n, ok := ParseNumber(value)
		if !ok || n > MaxSize {
			return 0, true, fmt.Errorf("%.20q in Content-Length is not a number up to %d", value, MaxSize)
		}
		if present && int(n) != length {
			return 0, true, errors.New("two Content-Length fields differ")
		}
		length, present = int(n), true
	}
	return length, present, nil
}

// CSeq is the value of the CSeq field.
type CSeq struct {
	Number uint32
	Method Method
}

// ParseCSeq reads the form "1 INVITE".
func ParseCSeq(s string) (CSeq, error) {
	if words := strings.Fields(s); len(words) == 2 && isToken(words[1]) {
		if n, err := strconv.ParseUint(words[0], 10, 32); err == nil {
			return CSeq{uint32(n), Method(words[1])}, nil
		}
	}
	return CSeq{}, fmt.Errorf("CSeq %.40q is not a 32-bit number and a method", s)
}

func (c CSeq) String() string {
	return strconv.FormatUint(uint64(c.Number), 10) + " " + string(c.Method)
}

// CSeq returns the CSeq.
func (h Header) CSeq() CSeq {
	cseq, _ := ParseCSeq(h.Get("CSeq"))
	return cseq
}
