// Package sipmsg reads and writes SIP messages (RFC 3261).
//
// A [Message] keeps its header fields as text, in the order and spelling in
// which they were sent, so a proxy forwards what it does not understand and a
// judge sees what was on the wire. A field is parsed when it is asked for.
//
// Reading has two stages. [Parse] only splits a message into start line, fields
// and body. [Message.Validate] then checks the fields that every message needs.
// In between, a server still has enough of a bad request to answer it with 400.
// After Validate, accessors such as [Message.From] cannot fail; before, they
// return a zero value for a field that is missing or malformed.
//
// sipgo's parser does not serve here: it changes the case of a method, and stops
// at the first faulty line. The tests compare the two on well-formed messages.
package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Method is a request method. Methods are case-sensitive.
type Method string

// The methods that IMS uses.
const (
	Ack       Method = "ACK"
	Bye       Method = "BYE"
	Cancel    Method = "CANCEL"
	Info      Method = "INFO"
	Invite    Method = "INVITE"
	Instant   Method = "MESSAGE"
	Notify    Method = "NOTIFY"
	Options   Method = "OPTIONS"
	Prack     Method = "PRACK"
	Publish   Method = "PUBLISH"
	Refer     Method = "REFER"
	Register  Method = "REGISTER"
	Subscribe Method = "SUBSCRIBE"
	Update    Method = "UPDATE"
)

const (
	version = "SIP/2.0"
	crlf    = "\r\n"

	// MaxSize bounds a message. An INVITE with MIKEY and signed XML is about 10 KiB.
	MaxSize = 256 << 10
)

// ErrVersion means that a message is of a SIP version other than 2.0.
var ErrVersion = errors.New("SIP version is not 2.0")

// Message is a request if it has a Method, and otherwise a response.
type Message struct {
	Method Method
	URI    URI

	Status int
	Reason string

	Header
	Body []byte
}

// NewResponse returns a response to req with the fields that RFC 3261 clause
// 8.2.6.2 has copied. It adds no To tag.
func NewResponse(req *Message, status int) *Message {
	resp := &Message{Status: status, Reason: StatusText(status)}
	resp.CopyFrom(req.Header, "Via", "From", "To", "Call-ID", "CSeq")
	return resp
}

// IsRequest reports whether m is a request.
func (m *Message) IsRequest() bool { return m.Method != "" }

// IsProvisional reports whether m is a 1xx response.
func (m *Message) IsProvisional() bool { return m.Status/100 == 1 }

// IsSuccess reports whether m is a 2xx response.
func (m *Message) IsSuccess() bool { return m.Status/100 == 2 }

// Clone returns a copy of m that shares nothing with it.
func (m *Message) Clone() *Message {
	c := *m
	c.URI.Params = slices.Clone(m.URI.Params)
	c.Header = slices.Clone(m.Header)
	c.Body = bytes.Clone(m.Body)
	return &c
}

// String names m for a log line: "INVITE sip:a@b" or "404 Not Found".
func (m *Message) String() string {
	if m.IsRequest() {
		return string(m.Method) + " " + m.URI.String()
	}
	return strconv.Itoa(m.Status) + " " + m.Reason
}

// Bytes encodes m. It writes a true Content-Length as the last field, and turns
// line breaks inside a field into spaces so that no value can start a new field.
func (m *Message) Bytes() []byte {
	b := make([]byte, 0, 80*len(m.Header)+len(m.Body)+128)
	if m.IsRequest() {
		b = appendLine(b, m.String(), " ", version)
	} else {
		b = appendLine(b, version, " ", m.String())
	}
	for _, f := range m.Header {
		if !sameName(f.Name, "Content-Length") {
			b = appendLine(b, f.Name, ": ", f.Value)
		}
	}
	b = appendLine(b, "Content-Length: ", strconv.Itoa(len(m.Body)))
	return append(appendLine(b), m.Body...)
}

func appendLine(b []byte, pieces ...string) []byte {
	start := len(b)
	for _, p := range pieces {
		b = append(b, p...)
	}
	for i := start; i < len(b); i++ {
		if b[i] == '\r' || b[i] == '\n' {
			b[i] = ' '
		}
	}
	return append(b, crlf...)
}

// Parse splits one datagram, or one message from a [Framer]. Octets beyond
// Content-Length are ignored (RFC 3261 clause 18.3). If the data is recognisably
// SIP but faulty, Parse returns what it could read along with the error.
func Parse(data []byte) (*Message, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("message of %d octets is longer than %d", len(data), MaxSize)
	}
	head, body, complete := bytes.Cut(bytes.TrimLeft(data, crlf), []byte(crlf+crlf))
	start, fields, _ := strings.Cut(string(head), crlf)
	m, startErr := parseStartLine(start)
	if m == nil {
		return nil, startErr
	}
	var headerErr error
	m.Header, headerErr = parseHeader(fields)
	if err := errors.Join(startErr, headerErr); err != nil {
		return m, err
	}
	if !complete {
		return m, errors.New("no empty line ends the header")
	}
	length, present, err := m.contentLength()
	switch {
	case err != nil:
		return m, err
	case length > len(body):
		return m, fmt.Errorf("body has %d octets, Content-Length says %d", len(body), length)
	case present:
		body = body[:length]
	}
	if len(body) > 0 {
		m.Body = bytes.Clone(body)
	}
	return m, nil
}

func parseStartLine(line string) (*Message, error) {
	first, rest, _ := strings.Cut(line, " ")
	if strings.EqualFold(first, version) {
		code, reason, _ := strings.Cut(rest, " ")
		status, err := strconv.Atoi(code)
		if err != nil || len(code) != 3 || status < 100 || status > 699 {
			return nil, fmt.Errorf("status code %.20q is not from 100 to 699", code)
		}
		return &Message{Status: status, Reason: reason}, nil
	}
	last := strings.LastIndexByte(rest, ' ')
	if !isToken(first) || last < 0 || !strings.HasPrefix(strings.ToUpper(rest[last+1:]), "SIP/") {
		return nil, fmt.Errorf("%.40q does not start a SIP message", line)
	}
	m := &Message{Method: Method(first)}
	if !strings.EqualFold(rest[last+1:], version) {
		return m, ErrVersion
	}
	var err error
	if m.URI, err = ParseURI(rest[:last]); err != nil {
		return m, fmt.Errorf("request line: %w", err)
	}
	return m, nil
}

// Validate checks the fields that transactions, dialogs and routing rely on
// (RFC 3261 clauses 8.1.1 and 16.3).
func (m *Message) Validate() error {
	for _, name := range []string{"From", "To", "Call-ID", "CSeq"} {
		if values := m.Values(name); len(values) != 1 || values[0] == "" {
			return fmt.Errorf("%s must appear once, with a value", name)
		}
	}
	vias, err := m.Vias()
	if err != nil {
		return err
	}
	if len(vias) == 0 {
		return errors.New("no Via")
	}
	for _, name := range []string{"From", "To"} {
		if _, err := ParseAddress(m.Get(name)); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	for _, name := range []string{"Route", "Record-Route", "Contact"} {
		if name == "Contact" && m.Method == Register && m.Get(name) == "*" {
			continue
		}
		if _, err := m.Addresses(name); err != nil {
			return err
		}
	}
	cseq, err := ParseCSeq(m.Get("CSeq"))
	if err != nil {
		return err
	}
	if m.IsRequest() && cseq.Method != m.Method {
		return fmt.Errorf("CSeq names %.20s in a request of method %.20s", cseq.Method, m.Method)
	}
	if _, ok := m.Number("Max-Forwards"); !ok && m.Has("Max-Forwards") {
		return fmt.Errorf("%.20q in Max-Forwards is not a number", m.Get("Max-Forwards"))
	}
	return nil
}
