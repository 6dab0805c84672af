// Package msrp codes the Message Session Relay Protocol (RFC 4975).
//
// A request carries one chunk of a message. Nothing gives its length: it runs to
// an end-line that repeats its transaction ID. A [Framer] therefore hands a body
// over in pieces, and a receiver can refuse it on its head alone.
package msrp

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// The methods.
const (
	Send   = "SEND"
	Report = "REPORT"
)

// Status is the code of a response (clause 10). One other than [OK] is an error.
type Status int

// The status codes.
const (
	OK               Status = 200
	BadRequest       Status = 400
	Forbidden        Status = 403
	Timeout          Status = 408
	StopSending      Status = 413
	UnsupportedType  Status = 415
	NoSession        Status = 481
	UnknownMethod    Status = 501
	SessionElsewhere Status = 506
)

var comments = map[Status]string{
	OK: "OK", BadRequest: "Bad Request", Forbidden: "Forbidden", Timeout: "Timeout", StopSending: "Stop Sending",
	UnsupportedType: "Unsupported Media Type", NoSession: "No Such Session", UnknownMethod: "Unknown Method",
	SessionElsewhere: "Session Already Bound",
}

func (s Status) Error() string {
	return strings.TrimSpace(fmt.Sprintf("MSRP %d %s", int(s), comments[s]))
}

// Flag ends an end-line.
type Flag byte

// The continuation flags.
const (
	Last    Flag = '$'
	More    Flag = '+'
	Aborted Flag = '#'
)

// Unknown is the "*" of a Byte-Range.
const Unknown = -1

// Range is a Byte-Range. Octets count from 1.
type Range struct{ Start, End, Total int64 }

func (r Range) String() string {
	return fmt.Sprintf("%d-%s/%s", r.Start, bound(r.End), bound(r.Total))
}

func bound(n int64) string {
	if n == Unknown {
		return "*"
	}
	return strconv.FormatInt(n, 10)
}

var rangePattern = regexp.MustCompile(`^(\d{1,18})-(\d{1,18}|\*)/(\d{1,18}|\*)$`)

// ParseRange reads a Byte-Range. Without one, a request holds a whole message.
func ParseRange(text string) (Range, error) {
	if text == "" {
		return Range{1, Unknown, Unknown}, nil
	}
	match := rangePattern.FindStringSubmatch(text)
	if match == nil {
		return Range{}, fmt.Errorf("the Byte-Range %.60q is malformed", text)
	}
	number := func(digits string) int64 {
		if n, err := strconv.ParseInt(digits, 10, 64); err == nil {
			return n
		}
		return Unknown
	}
	return Range{number(match[1]), number(match[2]), number(match[3])}, nil
}

// Message is a request or a response. An empty string is an absent header field.
type Message struct {
	Transaction string
	Method      string // empty in a response
	Status      Status

	To, From                     string
	ID, ByteRange                string
	SuccessReport, FailureReport string
	ReportStatus                 string
	// ContentType is set if, and only if, there is a body.
	ContentType string
	Body        []byte
	Flag        Flag
}

type field struct {
	name  string
	value *string
}

// fields lists the header in the order of clause 9.
func (m *Message) fields() []field {
	return []field{
		{"To-Path", &m.To}, {"From-Path", &m.From}, {"Message-ID", &m.ID}, {"Byte-Range", &m.ByteRange},
		{"Success-Report", &m.SuccessReport}, {"Failure-Report", &m.FailureReport}, {"Status", &m.ReportStatus},
		{"Content-Type", &m.ContentType},
	}
}

const dashes = "-------"

// Encode returns the message. Its body must not hold its end-line.
func (m *Message) Encode() []byte {
	kind := m.Method
	if kind == "" {
		kind = strings.TrimPrefix(m.Status.Error(), "MSRP ")
	}
	b := fmt.Appendf(make([]byte, 0, len(m.Body)+256), "MSRP %s %s\r\n", m.Transaction, kind)
	for _, f := range m.fields() {
		if *f.value != "" {
			b = fmt.Appendf(b, "%s: %s\r\n", f.name, *f.value)
		}
	}
	if m.ContentType != "" {
		b = append(append(append(b, "\r\n"...), m.Body...), "\r\n"...)
	}
	return fmt.Appendf(b, "%s%s%c\r\n", dashes, m.Transaction, m.Flag)
}

// Decode parses one whole message.
func Decode(b []byte) (*Message, error) {
	var f Framer
	var body []byte
	f.Feed(b)
	for {
		piece, err := f.Next()
		switch {
		case err != nil:
			return nil, err
		case piece == nil:
			return nil, errors.New("msrp: the message has no end-line")
		}
		if body = append(body, piece.Data...); piece.Flag != 0 {
			piece.Head.Body, piece.Head.Flag = body, piece.Flag
			return piece.Head, nil
		}
	}
}

// URI returns the MSRP URI of a session over TCP.
func URI(at netip.AddrPort, session string) string {
	return fmt.Sprintf("msrp://%v/%s;tcp", at, session)
}

var uriPattern = regexp.MustCompile(`^(?i:msrp)://(?:[^@/ ]*@)?([^/; ]+)(?:/([^; ]+))?;(?i:tcp)(?:;\S*)?$`)

// IsURI reports whether text is one MSRP URI over TCP, and so a path without relays.
func IsURI(text string) bool { return uriPattern.MatchString(text) }

// SameURI compares as clause 6.1 does.
func SameURI(a, b string) bool {
	x, y := uriPattern.FindStringSubmatch(a), uriPattern.FindStringSubmatch(b)
	return x != nil && y != nil && strings.EqualFold(x[1], y[1]) && x[2] == y[2]
}
