package diampeer

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

// The ways in which a request can end without an answer.
var (
	ErrTimeout      = errors.New("the Diameter peer did not answer")
	ErrDisconnected = errors.New("no connection to the Diameter peer")
	ErrBusy         = errors.New("too many Diameter requests are unanswered")
)

const maxPending = 1 << 16

// state is what remains of clause 5.6 when only one side ever dials.
type state uint8

const (
	closed state = iota
	waitCEA
	waitCER
	open
)

// Peer is the node at the other end of a connection.
type Peer struct {
	node     *Node
	name     string
	dials    bool
	assoc    *bus.Assoc
	state    state
	identity diameter.Identity
	pending  map[uint32]*transaction // by Hop-by-Hop Identifier
}

type transaction struct {
	request *diameter.Message
	timer   *clock.Timer
	done    func(diameter.Body, error)
}

// Call sends a request, and calls done once, never before it returns. An answer
// that reports a failure becomes a *[diameter.Error], in which errors.Is finds
// the [diameter.Result]. An empty session stands for a new one, as each request
// of S6a and Cx has.
func Call[Answer diameter.Body](p *Peer, session string, request diameter.Body, done func(Answer, error)) {
	m := diameter.NewRequest(request)
	if m.Session = session; session == "" {
		m.Session = p.node.NewSession()
	}
	finish := func(body diameter.Body, err error) {
		answer, ok := body.(Answer)
		if err == nil && !ok {
			err = fmt.Errorf("%v was answered with %T, not %T", m.Command, body, answer)
		}
		done(answer, err)
	}
	if err := p.ready(); err != nil {
		p.node.bus.Loop.Post(func() { finish(nil, err) })
		return
	}
	if p.track(m, finish); p.state == open {
		p.send(m)
	}
}

// ready returns nil if a request can be sent now or once the connection is open.
func (p *Peer) ready() error {
	switch {
	case len(p.pending) >= maxPending:
		return ErrBusy
	case p.state != closed:
		return nil
	case !p.dials:
		return ErrDisconnected
	}
	assoc, err := p.node.bus.Dial(p.node.options.Interface, p.name)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDisconnected, err)
	}
	p.attach(assoc, waitCEA)
	cer := diameter.NewRequest(&diameter.CER{Capabilities: p.node.capabilities()})
	p.track(cer, p.opened)
	p.send(cer)
	return nil
}

func (p *Peer) attach(a *bus.Assoc, s state) {
	p.assoc, p.state, p.pending = a, s, map[uint32]*transaction{}
	a.OnMessage = func(m bus.Message) { p.receive(m.Data) }
	a.OnClose = func() { p.close(ErrDisconnected) }
}

// opened ends the exchange of capabilities, and sends the requests that waited for it.
func (p *Peer) opened(body diameter.Body, err error) {
	if cea, ok := body.(*diameter.CEA); ok && !p.node.sharesApplication(cea.Capabilities) {
		err = diameter.NoCommonApplication
	}
	if err != nil {
		p.close(fmt.Errorf("%w: %w", ErrDisconnected, err))
		return
	}
	p.state = open
	for _, id := range slices.Sorted(maps.Keys(p.pending)) {
		p.send(p.pending[id].request)
	}
}

func (p *Peer) close(cause error) {
	if p.state == closed {
		return
	}
	p.assoc.Close()
	p.state = closed
	for _, id := range slices.Sorted(maps.Keys(p.pending)) {
		t := p.pending[id]
		t.timer.Stop()
		p.node.bus.Loop.Post(func() { t.done(nil, cause) })
	}
	clear(p.pending)
}

func (p *Peer) track(m *diameter.Message, done func(diameter.Body, error)) {
	p.node.lastID++
	m.HopByHop, m.EndToEnd, m.Origin = p.node.lastID, p.node.lastID, p.node.options.Identity
	t := &transaction{request: m, done: done}
	t.timer = p.node.bus.Loop.After(p.node.options.Timeout, func() {
		delete(p.pending, m.HopByHop)
		done(nil, ErrTimeout)
	})
	p.pending[m.HopByHop] = t
}

func (p *Peer) send(m *diameter.Message) {
	m.Destination = p.identity
	p.assoc.Send(bus.Message{Data: m.Encode()})
}

func (p *Peer) receive(data []byte) {
	m, err := diameter.Decode(data)
	switch {
	case m == nil:
		p.warn("dropped a Diameter message", "cause", err)
	case m.Request:
		p.serve(&Request{Message: m, Peer: p}, err)
	default:
		p.conclude(m, err)
	}
}

func (p *Peer) serve(r *Request, decodeErr error) {
	if app := r.Command.Application; app != diameter.Base && app != p.node.options.Application {
		r.Refuse(diameter.ApplicationUnsupported, "")
		return
	}
	if fault, ok := errors.AsType[*diameter.Error](decodeErr); ok {
		r.refuse(fault)
		return
	}
	switch body := r.Body.(type) {
	case *diameter.CER:
		if !p.node.sharesApplication(body.Capabilities) {
			r.Refuse(diameter.NoCommonApplication, "")
			p.close(ErrDisconnected)
			return
		}
		if p.state == waitCER {
			p.identity, p.state = r.Origin, open
		}
		r.Answer(&diameter.CEA{Capabilities: p.node.capabilities()})
	case *diameter.DWR:
		r.Answer(&diameter.DWA{})
	case *diameter.DPR:
		r.Answer(&diameter.DPA{})
		p.close(ErrDisconnected)
	default:
		if p.state != open {
			r.Refuse(diameter.UnknownPeer, "capabilities have not been exchanged")
			return
		}
		p.node.options.Handle(r)
	}
}

func (p *Peer) conclude(m *diameter.Message, decodeErr error) {
	t := p.pending[m.HopByHop]
	if t == nil || t.request.Command != m.Command {
		p.warn("dropped a Diameter answer", "command", m.Command, "cause", "it matches no request")
		return
	}
	delete(p.pending, m.HopByHop)
	t.timer.Stop()
	switch {
	case decodeErr != nil:
		t.done(nil, fmt.Errorf("undecodable %v answer: %w", m.Command, decodeErr))
	case !m.Result.Success():
		t.done(nil, &diameter.Error{Result: m.Result, Reason: m.Reason, AVP: m.FailedAVP})
	default:
		if p.state == waitCEA {
			p.identity = m.Origin
		}
		t.done(m.Body, nil)
	}
}

func (p *Peer) warn(what string, args ...any) {
	p.node.bus.Log.Warn(what, append([]any{"interface", p.node.options.Interface, "peer", p.name}, args...)...)
}
