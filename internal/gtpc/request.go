package gtpc

import (
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

// Request is a peer's request, command or indication.
type Request struct {
	From netip.AddrPort
	// TEID is the receiver's own, from the header.
	TEID    ident.TEID
	Message gtpv2.Message

	endpoint *Endpoint
	header   gtpv2.Header
	arrived  time.Time
	response []byte
}

// Respond answers r, with the peer's TEID in the header.
func (r *Request) Respond(teid ident.TEID, response gtpv2.Message) {
	r.response = gtpv2.Encode(teid, r.header.Sequence, response)
	r.endpoint.socket.SendTo(r.From, r.response)
}

// Reject answers r with a cause alone, and logs it. The peer's TEID is 0 if it is
// not known. A message that has no reply is only logged.
func (r *Request) Reject(teid ident.TEID, cause gtpv2.Cause) {
	r.reject(teid, &gtpv2.Error{Cause: cause})
}

func (r *Request) reject(teid ident.TEID, reason *gtpv2.Error) {
	r.endpoint.node.Log.Warn("rejected a GTP-C message", "peer", r.From, "message", r.header.Type, "teid", r.TEID, "cause", reason)
	if r.header.Type.Reply() != 0 {
		r.Respond(teid, gtpv2.Rejection(r.header.Type, reason))
	}
}

func (r *Request) key() transactionKey {
	return transactionKey{r.From, r.header.Sequence, r.header.Type}
}

func (e *Endpoint) serve(r *Request, fault *gtpv2.Error) {
	r.arrived = e.node.Loop.Now()
	e.forget(r.arrived.Add(-e.timers.T3 * time.Duration(e.timers.N3+2)))
	if first := e.received[r.key()]; first != nil {
		if first.response != nil {
			e.socket.SendTo(r.From, first.response)
		}
		return
	}
	if fault != nil {
		r.reject(0, fault)
		return
	}
	e.received[r.key()], e.arrivals = r, append(e.arrivals, r)
	if r.header.Type == gtpv2.TypeDeleteBearerRequest {
		e.finish(transactionKey{r.From, r.header.Sequence, gtpv2.TypeDeleteBearerCommand}, r.Message, nil)
	}
	e.handle(r)
}

// forget drops the requests that are too old to be repeated, and makes room for one more.
func (e *Endpoint) forget(before time.Time) {
	for len(e.arrivals) >= maxTransactions || len(e.arrivals) > 0 && e.arrivals[0].arrived.Before(before) {
		delete(e.received, e.arrivals[0].key())
		e.arrivals[0], e.arrivals = nil, e.arrivals[1:]
	}
}
