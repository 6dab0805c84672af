package gtpc

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

// The ways in which a request can end without a response.
var (
	ErrTimeout = errors.New("the GTP-C peer did not respond")
	ErrBusy    = errors.New("too many GTP-C requests are unanswered")
)

type transaction struct {
	timer *clock.Timer
	done  func(gtpv2.Message, error)
}

// Call sends a request to the peer's tunnel end, and calls done once, never
// before it returns. A response that rejects the request is no error: its Cause
// is for the caller to read.
func Call[Response gtpv2.Message](e *Endpoint, to gtpv2.FTEID, request gtpv2.Message, done func(Response, error)) {
	e.start(to, e.nextSequence(), request, typed(done))
}

// Trigger is [Call] for the request that carries out a command, and thereby answers it.
func Trigger[Response gtpv2.Message](command *Request, to gtpv2.FTEID, request gtpv2.Message, done func(Response, error)) {
	command.endpoint.start(to, command.header.Sequence, request, typed(done))
}

// Command sends a command. If the peer obeys, done gets nil, and then the handler
// gets the request that the command triggered. If it refuses, the error is a
// *[gtpv2.Error].
func (e *Endpoint) Command(to gtpv2.FTEID, command *gtpv2.DeleteBearerCommand, done func(error)) {
	e.start(to, e.nextSequence()|gtpv2.CommandBit, command, func(m gtpv2.Message, err error) {
		if failure, ok := m.(*gtpv2.DeleteBearerFailureIndication); ok {
			err = &gtpv2.Error{Cause: failure.Cause}
		}
		done(err)
	})
}

// Notify sends, once, an indication that has no reply.
func (e *Endpoint) Notify(to gtpv2.FTEID, indication gtpv2.Message) {
	e.socket.SendTo(netip.AddrPortFrom(to.Addr, gtpv2.Port), gtpv2.Encode(to.TEID, e.nextSequence(), indication))
}

func typed[Response gtpv2.Message](done func(Response, error)) func(gtpv2.Message, error) {
	return func(m gtpv2.Message, err error) {
		response, ok := m.(Response)
		if err == nil && !ok {
			err = fmt.Errorf("unexpected %v", m.Type())
		}
		done(response, err)
	}
}

func (e *Endpoint) nextSequence() uint32 {
	e.sequence = (e.sequence + 1) % gtpv2.CommandBit
	return e.sequence
}

func (e *Endpoint) start(to gtpv2.FTEID, sequence uint32, m gtpv2.Message, done func(gtpv2.Message, error)) {
	key := transactionKey{netip.AddrPortFrom(to.Addr, gtpv2.Port), sequence, m.Type()}
	if len(e.sent) >= maxTransactions || e.sent[key] != nil {
		e.node.Loop.Post(func() { done(nil, ErrBusy) })
		return
	}
	t, data, left := &transaction{done: done}, gtpv2.Encode(to.TEID, sequence, m), e.timers.N3
	e.sent[key] = t
	var transmit func()
	transmit = func() {
		if left < 0 {
			e.finish(key, nil, ErrTimeout)
			return
		}
		left--
		e.socket.SendTo(key.peer, data)
		t.timer = e.node.Loop.After(e.timers.T3, transmit)
	}
	transmit()
}

// finish reports whether there was such a transaction.
func (e *Endpoint) finish(key transactionKey, m gtpv2.Message, err error) bool {
	t := e.sent[key]
	if t != nil {
		delete(e.sent, key)
		t.timer.Stop()
		t.done(m, err)
	}
	return t != nil
}

func (e *Endpoint) conclude(from netip.AddrPort, h gtpv2.Header, m gtpv2.Message, decodeErr error) {
	if decodeErr != nil {
		decodeErr = fmt.Errorf("undecodable %v: %w", h.Type, decodeErr)
	}
	// Every reply is numbered one above its request.
	if !e.finish(transactionKey{from, h.Sequence, h.Type - 1}, m, decodeErr) {
		// A request that was repeated is rightly answered twice.
		e.node.Log.Info("dropped a GTP-C reply that matches no request", "peer", from, "message", h.Type)
	}
}
