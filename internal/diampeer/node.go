// Package diampeer runs Diameter connections (RFC 6733 clause 5) over bus
// associations.
//
// A [Node] is one network element's end of one reference point. A server calls
// [Node.Listen]. A client calls [Node.Connect], whose [Peer] dials when it is
// first used and again after the connection is lost, so that nodes can start in
// any order. Either side sends requests with [Call] and gets the other's in its
// handler. Capabilities, watchdogs, disconnection and undecodable messages are
// dealt with here, and never reach the handler.
package diampeer

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

// DefaultTimeout is how long a request waits unless the options say otherwise.
const DefaultTimeout = 5 * time.Second

// Options describe a [Node].
type Options struct {
	Interface   trace.Interface
	Application diameter.Application
	Identity    diameter.Identity
	// Address is advertised in the exchange of capabilities. The default is the
	// loopback address, since an association on the bus has none.
	Address netip.Addr
	Timeout time.Duration
	// Handle gets each request of the application, and must answer it, now or
	// later. If it is nil, every request is refused as unsupported.
	Handle func(*Request)
}

// Node is a Diameter node that speaks one application.
type Node struct {
	bus     *bus.Node
	options Options
	epoch   uint32 // keeps session identifiers apart across restarts
	counter uint32 // of sessions
	lastID  uint32 // of requests
}

// New returns a node without connections.
func New(node *bus.Node, options Options) *Node {
	options.Timeout = cmp.Or(options.Timeout, DefaultTimeout)
	options.Address = cmp.Or(options.Address, netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	if options.Handle == nil {
		options.Handle = (*Request).Unsupported
	}
	return &Node{bus: node, options: options, epoch: node.Rand.Uint32(), lastID: node.Rand.Uint32()}
}

// Listen accepts connections from any peer that has the application.
func (n *Node) Listen() {
	n.bus.Listen(n.options.Interface, func(a *bus.Assoc) {
		(&Peer{node: n, name: a.Peer()}).attach(a, waitCER)
	})
}

// Connect returns the peer that is the bus node of that name.
func (n *Node) Connect(name string) *Peer { return &Peer{node: n, name: name, dials: true} }

// NewSession returns a Session-Id that has not been used (clause 8.8).
func (n *Node) NewSession() string {
	n.counter++
	return fmt.Sprintf("%s;%d;%d", n.options.Identity.Host, n.epoch, n.counter)
}

func (n *Node) capabilities() diameter.Capabilities {
	return diameter.Capabilities{
		Addresses:    []netip.Addr{n.options.Address},
		Product:      "mcxemu",
		Applications: []diameter.Application{n.options.Application},
	}
}

func (n *Node) sharesApplication(c diameter.Capabilities) bool {
	return slices.Contains(c.Applications, n.options.Application) || slices.Contains(c.Applications, diameter.Relay)
}

// Request is a peer's request, waiting for its answer.
type Request struct {
	*diameter.Message
	Peer *Peer
}

// Answer reports success.
func (r *Request) Answer(body diameter.Body) { r.AnswerWith(diameter.Success, body) }

// AnswerWith reports a particular kind of success.
func (r *Request) AnswerWith(result diameter.Result, body diameter.Body) {
	r.Peer.send(r.Message.Answer(r.Peer.node.options.Identity, result, body))
}

// Refuse reports a failure, and logs it. The reason is sent as the Error-Message.
func (r *Request) Refuse(result diameter.Result, reason string) {
	r.refuse(&diameter.Error{Result: result, Reason: reason})
}

// Unsupported refuses a command that the node does not serve.
func (r *Request) Unsupported() { r.Refuse(diameter.CommandUnsupported, "") }

func (r *Request) refuse(e *diameter.Error) {
	r.Peer.warn("refused a Diameter request", "command", r.Command, "cause", e)
	answer := r.Message.Answer(r.Peer.node.options.Identity, e.Result, nil)
	answer.Reason, answer.FailedAVP = e.Reason, e.AVP
	r.Peer.send(answer)
}
