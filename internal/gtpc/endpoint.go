// Package gtpc makes GTPv2-C reliable over a bus UDP socket (TS 29.274 clause 7.6).
//
// [Call] repeats a request every T3 until it is answered or has been sent again
// N3 times. An [Endpoint] gives each request that it receives to its handler
// once, and answers a repetition with the stored response. Echoes and messages
// that cannot be decoded are dealt with here, and never reach the handler.
package gtpc

import (
	"cmp"
	"errors"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

// Timers govern retransmission. The zero value stands for 3 s and 4 times, which
// outlasts the paging that a bearer request may cause.
type Timers struct {
	T3 time.Duration
	N3 int
}

// maxTransactions bounds each of an endpoint's two tables.
const maxTransactions = 1 << 18

// Endpoint is one node's GTP-C socket.
type Endpoint struct {
	node   *bus.Node
	socket *bus.UDPSocket
	timers Timers
	handle func(*Request)

	sequence uint32
	sent     map[transactionKey]*transaction
	received map[transactionKey]*Request
	arrivals []*Request // the values of received, oldest first
}

// transactionKey has the type of the initial message, since a triggered request
// takes its sequence number from the other side's count.
type transactionKey struct {
	peer     netip.AddrPort
	sequence uint32
	kind     gtpv2.MessageType
}

// Listen opens port 2123 of addr. The handler gets each request, command and
// indication, and must answer a request, now or later.
func Listen(node *bus.Node, addr netip.Addr, timers Timers, handle func(*Request)) (*Endpoint, error) {
	e := &Endpoint{
		node: node, handle: handle, timers: cmp.Or(timers, Timers{T3: 3 * time.Second, N3: 4}),
		sent: map[transactionKey]*transaction{}, received: map[transactionKey]*Request{},
	}
	var err error
	e.socket, err = node.BindUDP(netip.AddrPortFrom(addr, gtpv2.Port), e.receive)
	return e, err
}

// Addr returns the address to put in the node's own F-TEIDs.
func (e *Endpoint) Addr() netip.Addr { return e.socket.Addr().Addr() }

func (e *Endpoint) receive(from netip.AddrPort, data []byte) {
	h, m, err := gtpv2.Decode(data)
	fault, faulty := errors.AsType[*gtpv2.Error](err)
	switch {
	case errors.Is(err, gtpv2.ErrVersion):
		e.drop(from, err)
		// The same type in another version is not answered, or the two would never stop.
		if gtpv2.MessageType(data[1]) != gtpv2.TypeVersionNotSupported {
			e.socket.SendTo(from, gtpv2.Encode(0, 0, &gtpv2.VersionNotSupported{}))
		}
	case err != nil && !faulty:
		e.drop(from, err)
	case h.Type.IsReply():
		e.conclude(from, h, m, err)
	case h.Type == gtpv2.TypeEchoRequest:
		e.socket.SendTo(from, gtpv2.Encode(0, h.Sequence, &gtpv2.EchoResponse{}))
	default:
		e.serve(&Request{From: from, TEID: h.TEID, Message: m, endpoint: e, header: h}, fault)
	}
}

func (e *Endpoint) drop(from netip.AddrPort, cause error) {
	e.node.Log.Warn("dropped a GTP-C message", "peer", from, "cause", cause)
}
