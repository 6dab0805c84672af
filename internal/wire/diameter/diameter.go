// Package diameter codes the Diameter base protocol (RFC 6733) and the four
// applications of the core: S6a, Cx, Gx and Rx.
//
// A [Message] is the envelope that every command shares, around a typed [Body].
// Each body has an avps method that reads like the command's grammar, and serves
// both to encode and to decode. An optional field at its zero value is absent.
// AVPs that no field names are skipped even if their M bit is set: the structs
// hold what the network acts on, not all that a release defines.
//
// The codec is written here because go-diameter parses all its dictionaries
// into global state when a program starts, and has none for Cx.
package diameter

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Application identifies a set of commands.
type Application uint32

// The applications.
const (
	Base Application = 0
	Cx   Application = 16777216
	Rx   Application = 16777236
	Gx   Application = 16777238
	S6a  Application = 16777251
	// Relay is what an agent that forwards every application advertises.
	Relay Application = 0xffffffff
)

// Command is an application's command code, which a request and its answer share.
type Command struct {
	Application Application
	Code        uint32
}

func (c Command) String() string {
	if kind, ok := commands[c]; ok {
		return kind.name
	}
	return fmt.Sprintf("command %d of application %d", c.Code, c.Application)
}

// Body is a pointer to one of this package's request or answer structs.
type Body interface {
	// Command returns the body's command, and whether it is the request.
	Command() (c Command, request bool)
	avps(*coder)
}

// Identity names a Diameter node.
type Identity struct {
	Host, Realm string
}

// InRealm returns the identity of the host name.realm.
func InRealm(name, realm string) Identity { return Identity{Host: name + "." + realm, Realm: realm} }

// Message is a request or an answer.
type Message struct {
	Command            Command
	Request            bool
	HopByHop, EndToEnd uint32

	Session string
	Origin  Identity
	// Destination is for requests. Its Host is optional.
	Destination Identity

	// Result, Reason and FailedAVP are for answers.
	Result    Result
	Reason    string
	FailedAVP []byte

	// Body is nil in an answer that reports a failure.
	Body Body
}

// NewRequest returns the request that carries body.
func NewRequest(body Body) *Message {
	command, _ := body.Command()
	return &Message{Command: command, Request: true, Body: body}
}

// Answer returns an answer to m from origin.
func (m *Message) Answer(origin Identity, result Result, body Body) *Message {
	return &Message{
		Command: m.Command, HopByHop: m.HopByHop, EndToEnd: m.EndToEnd,
		Session: m.Session, Origin: origin, Result: result, Body: body,
	}
}

const (
	headerLength  = 20
	version       = 1
	flagRequest   = 0x80
	flagProxiable = 0x40
	flagError     = 0x20
)

// Encode returns m as it goes on the wire.
func (m *Message) Encode() []byte {
	var flags uint32
	if m.Request {
		flags |= flagRequest
	} else if m.Result.protocolError() {
		flags |= flagError
	}
	if m.Command.Application != Base {
		flags |= flagProxiable
	}
	c := coder{out: make([]byte, 4, 512)}
	for _, word := range []uint32{flags<<24 | m.Command.Code, uint32(m.Command.Application), m.HopByHop, m.EndToEnd} {
		c.out = binary.BigEndian.AppendUint32(c.out, word)
	}
	m.avps(&c)
	if m.Body != nil {
		m.Body.avps(&c)
	}
	binary.BigEndian.PutUint32(c.out, version<<24|uint32(len(c.out)))
	return c.out
}

// ErrShort means that there is not even a header to answer.
var ErrShort = errors.New("too short for a Diameter header")

// Decode reads one message. The error is [ErrShort], or an *[Error] that comes
// with as much of the envelope as could be read, so that it can be answered.
func Decode(b []byte) (*Message, error) {
	if len(b) < headerLength {
		return nil, ErrShort
	}
	word := func(i int) uint32 { return binary.BigEndian.Uint32(b[4*i:]) }
	m := &Message{
		Command: Command{Application: Application(word(2)), Code: word(1) & 0xffffff},
		Request: b[4]&flagRequest != 0, HopByHop: word(3), EndToEnd: word(4),
	}
	switch {
	case b[0] != version:
		return m, &Error{Result: UnsupportedVersion}
	case int(word(0)&0xffffff) != len(b) || len(b)%4 != 0:
		return m, &Error{Result: InvalidMessageLength}
	case m.Request && b[4]&flagError != 0:
		return m, &Error{Result: InvalidHeaderBits}
	}
	c := newDecoder(b[headerLength:])
	m.avps(c)
	kind, known := commands[m.Command]
	switch {
	case !m.Request && !m.Result.Success():
	case !known:
		return m, &Error{Result: CommandUnsupported}
	default:
		m.Body = kind.newBody(m.Request)
		m.Body.avps(c)
	}
	return m, c.err
}

// avps lists the envelope.
func (m *Message) avps(c *coder) {
	app := m.Command.Application
	if m.Request && app != Base {
		required(c, sessionID, &m.Session)
	} else {
		optional(c, sessionID, &m.Session)
	}
	switch app {
	case S6a, Cx:
		constant(c, vendorSpecificApplicationID, vendorApplication{vendor3GPP, app})
		constant(c, authSessionState, noStateMaintained)
	case Gx, Rx:
		constant(c, authApplicationID, app)
	}
	required(c, originHost, &m.Origin.Host)
	required(c, originRealm, &m.Origin.Realm)
	switch {
	case !m.Request:
		m.Result.avps(c)
		optional(c, errorMessage, &m.Reason)
		optional(c, failedAVP, &m.FailedAVP)
	case app != Base:
		optional(c, destinationHost, &m.Destination.Host)
		required(c, destinationRealm, &m.Destination.Realm)
	}
}
