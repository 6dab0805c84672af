// Package sipstack is SIP above the message: transports, transactions, dialogs,
// sessions, subscriptions and stateful forwarding, on a node's loop and IP stack.
//
// A user agent starts something with [Stack.Request], [Stack.Invite] or
// [Stack.Subscribe], and takes requests with [Stack.Handle], where it may make a
// session with [Stack.Incoming] or a subscription with [Stack.NewNotifier]. The
// stack writes Via, retransmits, acknowledges, refreshes, and itself refuses what
// is malformed or belongs to nothing. A proxy sets [Stack.Proxy] and calls
// [ServerTx.Forward].
//
// Every request ends in a response: a time-out is reported as 408 and a transport
// failure as 503 (RFC 3261 clause 8.1.3.1). No callback runs inside the call that
// starts a request, so callbacks can be set on the value that it returns.
package sipstack

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// The timers of RFC 3261 table 4.
const (
	t1 = 500 * time.Millisecond
	t2 = 4 * time.Second
	t4 = 5 * time.Second

	// TransactionTimeout is timers B, D, F, H, J, L and M.
	TransactionTimeout = 64 * t1
)

// What peers can make a stack hold.
const (
	maxTransactions     = 1 << 18
	maxPeerTransactions = 256
	maxPeerConnections  = 16
	maxDialogs          = 1 << 18
)

// Stack is one SIP node. Its exported fields are set before it listens.
type Stack struct {
	// Route picks the next hop of a request that this node originates.
	Route func(req *sipmsg.Message) (Hop, error)
	// ReplyFlow, if set, may name the flow for responses that have no connection
	// to go back on, in place of the one that Via asks for.
	ReplyFlow func(received Flow) (Flow, bool)
	// Complete, if set, adds to each message that this node originates what the
	// access requires. It does not see CANCEL or the ACK of a failure.
	Complete func(*sipmsg.Message)
	// Admit, if set, has whatever arrives on a flow dropped by returning an error.
	Admit func(Flow, *sipmsg.Message) error
	// Proxy, if set, gets each request that is in none of this node's own dialogs,
	// in place of the handlers. That includes the ACK of a 2xx.
	Proxy func(*ServerTx)
	// Untrusted, if set, picks the peers that get only a small share of the stack.
	Untrusted func(netip.Addr) bool
	// Extensions are the option tags that a request may require.
	Extensions []string
	// Trying makes the stack answer each INVITE with 100 at once, and not only
	// when no other response has gone within 200 ms.
	Trying bool

	// Observe, if set, sees each message just after it arrives or before it leaves.
	Observe func(Flow, bus.Direction, []byte)
	// Tamper, if set, replaces each encoded message. Nothing is sent for nil.
	Tamper func([]byte) []byte

	node     *bus.Node
	ip       *ipstack.Stack
	second   *ipstack.Stack // nil, or of the other IP version
	ports    map[uint16]*port
	streams  map[Flow]*stream
	clients  map[clientKey]*clientTx
	servers  map[serverKey]*ServerTx
	dialogs  map[dialogKey]*Dialog
	handlers map[sipmsg.Method][]handler

	peerTransactions map[netip.Addr]int
	peerStreams      map[netip.Addr][]*stream // oldest first
	closed           bool
}

type handler struct {
	match  func(*sipmsg.Message) bool
	handle func(*ServerTx)
}

// New returns a stack that listens nowhere and has no Route.
func New(node *bus.Node, ip *ipstack.Stack) *Stack {
	return &Stack{
		Extensions:       []string{"timer", Reliable},
		node:             node,
		ip:               ip,
		ports:            map[uint16]*port{},
		streams:          map[Flow]*stream{},
		clients:          map[clientKey]*clientTx{},
		servers:          map[serverKey]*ServerTx{},
		dialogs:          map[dialogKey]*Dialog{},
		handlers:         map[sipmsg.Method][]handler{},
		peerTransactions: map[netip.Addr]int{},
		peerStreams:      map[netip.Addr][]*stream{},
	}
}

// NewApplicationServer returns the stack of a server on the ISC interface. It
// listens on the default port of addr and names host in Via. It talks only to
// the S-CSCF, so its handlers can believe P-Asserted-Identity.
func NewApplicationServer(node *bus.Node, ip *ipstack.Stack, addr netip.Addr, host string, scscf netip.Addr) (*Stack, error) {
	s := New(node, ip)
	flow := Flow{sipmsg.UDP, netip.AddrPortFrom(addr, sipmsg.DefaultPort), netip.AddrPortFrom(scscf, sipmsg.DefaultPort)}
	s.Route = func(*sipmsg.Message) (Hop, error) { return Hop{Flow: flow, ViaHost: host}, nil }
	s.Admit = func(from Flow, _ *sipmsg.Message) error {
		if from.Remote.Addr() != scscf {
			return errors.New("the sender is not the S-CSCF")
		}
		return nil
	}
	return s, s.Listen(sipmsg.DefaultPort)
}

// Handle gives h the requests of a method that are outside a dialog and that no
// earlier handler takes. h must see to it that each gets a final response.
func (s *Stack) Handle(method sipmsg.Method, h func(*ServerTx)) {
	s.HandleIf(method, func(*sipmsg.Message) bool { return true }, h)
}

// HandleIf is like [Stack.Handle] for the requests that match picks, so that
// several services can share a method.
func (s *Stack) HandleIf(method sipmsg.Method, match func(*sipmsg.Message) bool, h func(*ServerTx)) {
	s.handlers[method] = append(s.handlers[method], handler{match, h})
}

// NewRequest returns a request outside any dialog, from one identity to another,
// with a new Call-ID and From tag.
func (s *Stack) NewRequest(method sipmsg.Method, from, to sipmsg.URI) *sipmsg.Message {
	req := &sipmsg.Message{Method: method, URI: to}
	req.Add("Max-Forwards", initialMaxForwards)
	req.Add("From", sipmsg.Address{URI: from}.With("tag", s.newTag()).String())
	req.Add("To", to.Bracketed())
	req.Add("Call-ID", s.node.Rand.Hex(12))
	req.Add("CSeq", sipmsg.CSeq{Number: 1, Method: method}.String())
	return req
}

const initialMaxForwards = "70"

// Request sends a request that makes no dialog, such as MESSAGE or PUBLISH, and
// gives done, which may be nil, the final response.
func (s *Stack) Request(req *sipmsg.Message, done func(resp *sipmsg.Message)) {
	s.originate(req, "", finalOnly(done))
}

func finalOnly(done func(*sipmsg.Message)) func(*sipmsg.Message) {
	return func(resp *sipmsg.Message) {
		if done != nil && !resp.IsProvisional() {
			done(resp)
		}
	}
}

// originate completes and routes a copy of req. An ACK gets no transaction.
func (s *Stack) originate(req *sipmsg.Message, viaHost string, onResponse func(*sipmsg.Message)) *clientTx {
	req = req.Clone()
	if s.Complete != nil {
		s.Complete(req)
	}
	hop, err := s.Route(req)
	if viaHost != "" {
		hop.ViaHost = viaHost
	}
	tx := s.newClientTx(req, hop, onResponse)
	if err != nil {
		tx.transportFailed(err)
	} else {
		tx.start()
	}
	return tx
}

func (s *Stack) newTag() string { return s.node.Rand.Hex(6) }

// receive takes one datagram or one framed message.
func (s *Stack) receive(flow Flow, data []byte) {
	if s.Observe != nil {
		s.Observe(flow, bus.Received, data)
	}
	m, fault := sipmsg.Parse(data)
	if m == nil {
		s.drop(flow, fault)
		return
	}
	if s.Admit != nil {
		if err := s.Admit(flow, m); err != nil {
			s.drop(flow, fmt.Errorf("%.80s: %w", m, err))
			return
		}
	}
	if fault == nil {
		fault = m.Validate()
	}
	switch {
	case fault == nil && m.IsRequest():
		s.receiveRequest(flow, m)
	case fault == nil:
		s.receiveResponse(flow, m)
	case !m.IsRequest() || m.Method == sipmsg.Ack || m.Via().Host == "":
		s.drop(flow, fault)
	case errors.Is(fault, sipmsg.ErrVersion):
		s.statelessTx(flow, m).Refuse(sipmsg.StatusVersionNotSupported, fault)
	default:
		s.statelessTx(flow, m).Refuse(sipmsg.StatusBadRequest, fault)
	}
}

func (s *Stack) drop(flow Flow, cause error) {
	s.node.Log.Warn("SIP message dropped", "from", flow.Remote, "cause", cause)
}

func (s *Stack) isUntrusted(peer netip.Addr) bool { return s.Untrusted != nil && s.Untrusted(peer) }

// dispatch hands a new request to its dialog, the proxy or a handler.
func (s *Stack) dispatch(tx *ServerTx) {
	req := tx.Request
	dialog := s.findDialog(req)
	switch {
	case dialog == nil && s.Proxy != nil:
		s.Proxy(tx)
	case req.Method != sipmsg.Ack && !tx.Supports("Require"):
	case dialog != nil:
		dialog.receive(tx)
	case req.To().Tag() != "" || req.Method == sipmsg.Ack:
		tx.Refuse(sipmsg.StatusDoesNotExist, errors.New("no such dialog"))
	case len(s.dialogs) >= maxDialogs:
		tx.Refuse(sipmsg.StatusServiceUnavailable, errors.New("too many dialogs"))
	default:
		s.handle(tx)
	}
}

func (s *Stack) handle(tx *ServerTx) {
	req := tx.Request
	handlers := s.handlers[req.Method]
	for _, h := range handlers {
		if h.match(req) {
			h.handle(tx)
			return
		}
	}
	switch {
	case req.Method == sipmsg.Options:
		s.tellCapabilities(tx)
	case len(handlers) == 0:
		tx.Refuse(sipmsg.StatusMethodNotAllowed, errors.New("nothing here takes this method"),
			sipmsg.Field{Name: "Allow", Value: s.allow()})
	case req.Method == sipmsg.Subscribe || req.Method == sipmsg.Publish:
		tx.Refuse(sipmsg.StatusBadEvent, fmt.Errorf("nothing here takes event %.40q", req.Get("Event")))
	default:
		tx.Refuse(sipmsg.StatusForbidden, errors.New("no service here takes this request"))
	}
}

// tellCapabilities answers OPTIONS, inside a dialog as outside (RFC 3261 clause 11.2).
func (s *Stack) tellCapabilities(tx *ServerTx) {
	resp := tx.Response(sipmsg.StatusOK)
	resp.Add("Allow", s.allow())
	resp.SetList("Supported", s.Extensions)
	tx.Respond(resp)
}

// allow lists the methods that have a handler and those the stack takes itself.
func (s *Stack) allow() string {
	methods := []string{"ACK", "BYE", "CANCEL", "NOTIFY", "OPTIONS", "PRACK", "UPDATE"}
	for method := range s.handlers {
		methods = append(methods, string(method))
	}
	slices.Sort(methods)
	return strings.Join(slices.Compact(methods), ", ")
}

func seconds(n uint32) time.Duration { return time.Duration(n) * time.Second }

// RefreshAfter returns when to renew a registration, subscription or publication
// that lasts for lifetime (TS 24.229 clauses 5.1.1.3 and 5.1.1.4.1).
func RefreshAfter(lifetime time.Duration) time.Duration {
	if lifetime > 1200*time.Second {
		return lifetime - 600*time.Second
	}
	return lifetime / 2
}
