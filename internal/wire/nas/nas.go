// Package nas codes the EPS mobility management (EMM) and session management
// (ESM) messages of TS 24.301.
//
// A message is a struct that lists its information elements once, in the
// order and format of its table in clause 8; [Encode] and [Decode] both work
// from that list. An optional element is absent when its field is nil or zero.
// As clause 7 asks of a receiver, Decode skips optional elements that it does
// not know, takes the first of a repeated one, and treats a damaged one as
// absent.
//
// Encode and Decode handle plain messages and SERVICE REQUEST. The security
// header around the others is a [Protected]; package nassec has the keys.
// Protocol configuration options and traffic flow templates stay bytes here,
// for packages pco and tft.
package nas

import (
	"bytes"
	"fmt"
)

// Direction is the way a message travels. Its values are those of the
// DIRECTION input of the security algorithms.
type Direction uint8

// The two directions.
const (
	Uplink Direction = iota
	Downlink
)

// Protocol discriminators of TS 24.007 clause 11.2.3.1.1.
const (
	protocolESM = 2
	protocolEMM = 7
)

// Message is a pointer to one of this package's message structs.
type Message interface {
	// Type returns the message type, which prints as the specification's
	// name for the message, such as "ATTACH REQUEST".
	Type() Type
	layout() layout
}

// ESMMessage is a session management message.
type ESMMessage interface {
	Message
	Header() *ESMHeader
}

// Piggybacked returns the ESM message that m carries, or nil.
func Piggybacked(m Message) ESMMessage {
	switch m := m.(type) {
	case *AttachRequest:
		return m.ESM
	case *AttachAccept:
		return m.ESM
	case *AttachComplete:
		return m.ESM
	case *AttachReject:
		return m.ESM
	}
	return nil
}

// Fault is what is wrong with a message. Its values are the EMM and the ESM
// cause with which clause 7 has the receiver answer.
type Fault uint8

// The faults that Decode finds.
const (
	// Unreadable messages are too short to have a type, or not plain EPS
	// NAS. They get no answer.
	Unreadable       Fault = 0
	InvalidMandatory Fault = 96
	UnknownType      Fault = 97
)

// Error is the error of [Decode]. It holds what a STATUS message needs.
type Error struct {
	Fault Fault
	Type  Type       // zero if the message is Unreadable
	ESM   *ESMHeader // nil unless it is an ESM message
	Err   error
}

func (e *Error) Error() string {
	if e.Fault == Unreadable {
		return "NAS message: " + e.Err.Error()
	}
	return fmt.Sprintf("%v: %v", e.Type, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Status returns the EMM STATUS or ESM STATUS that answers the message, or nil
// if it must go unanswered.
func (e *Error) Status() Message {
	switch {
	case e.Fault == Unreadable || e.Type == TypeEMMStatus || e.Type == TypeESMStatus:
		return nil
	case e.ESM != nil:
		return &ESMStatus{ESMHeader: *e.ESM, Cause: ESMCause(e.Fault)}
	}
	return &EMMStatus{Cause: EMMCause(e.Fault)}
}

// Encode returns the octets of m. It fails if a mandatory element is missing
// or a value does not fit its element.
func Encode(m Message) ([]byte, error) {
	var b []byte
	switch m := m.(type) {
	case *ServiceRequest:
		b = []byte{byte(ServiceRequestHeader)<<4 | protocolEMM}
	case ESMMessage:
		h := m.Header()
		b = []byte{byte(h.EBI)<<4 | protocolESM, byte(h.PTI), byte(m.Type())}
	default:
		b = []byte{protocolEMM, byte(m.Type())}
	}
	b, err := m.layout().encode(b)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", m.Type(), err)
	}
	return b, nil
}

// Decode reads a plain message or a SERVICE REQUEST. The direction tells the
// two forms of DETACH REQUEST apart. The error is always an [*Error].
func Decode(b []byte, dir Direction) (Message, error) {
	failure, body := readHeader(bytes.Clone(b))
	if failure.Err != nil {
		return nil, &failure
	}
	m := newMessage(failure.Type, dir)
	esm, isESM := m.(ESMMessage)
	if m == nil || isESM != (failure.ESM != nil) {
		failure.Fault, failure.Err = UnknownType, errUnknownType
		return nil, &failure
	}
	if isESM {
		*esm.Header() = *failure.ESM
	}
	if failure.Err = m.layout().decode(body); failure.Err != nil {
		failure.Fault = InvalidMandatory
		return nil, &failure
	}
	return m, nil
}

// readHeader returns the header in the form that an error about the rest of
// the message would take, and that rest.
func readHeader(b []byte) (Error, []byte) {
	switch {
	case HeaderOf(b) == ServiceRequestHeader:
		return Error{Type: TypeServiceRequest}, b[1:]
	case HeaderOf(b) != Plain:
		return Error{Err: errProtected}, nil
	case len(b) >= 2 && b[0] == protocolEMM:
		return Error{Type: Type(b[1])}, b[2:]
	case len(b) >= 3 && b[0]&0xf == protocolESM:
		return Error{Type: Type(b[2]), ESM: parseESMHeader(b)}, b[3:]
	}
	return Error{Err: errNotNAS}, nil
}
