package sipstack

import (
	"errors"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// timerC limits ringing. RFC 3261 clause 16.6 wants more than three minutes.
const timerC = 3*time.Minute + time.Second

// Onward makes the checks of RFC 3261 clause 16.3 and returns the copy of the
// request that a proxy edits and forwards: with one hop less to go, and without
// the top Route if isOwn picks it. It returns nil if it has refused the request.
func (tx *ServerTx) Onward(isOwn func(sipmsg.URI) bool) *sipmsg.Message {
	hops, counted := tx.Request.Number("Max-Forwards")
	if counted && hops == 0 {
		tx.Refuse(sipmsg.StatusTooManyHops, errors.New("no hops are left in Max-Forwards"))
		return nil
	}
	if !tx.Supports("Proxy-Require") {
		return nil
	}
	req := tx.Request.Clone()
	req.Set("Max-Forwards", initialMaxForwards)
	if counted {
		req.Set("Max-Forwards", strconv.Itoa(int(min(hops, 255))-1))
	}
	if route, ok := req.Address("Route"); ok && isOwn(route.URI) {
		req.DelFirst("Route")
	}
	return req
}

// RecordsRoute reports whether a proxy that stays in dialogs adds Record-Route to
// a request of a method. A NOTIFY can make a dialog too (RFC 6665 clause 4.3).
func RecordsRoute(method sipmsg.Method) bool { return MakesDialog(method) || method == sipmsg.Notify }

// Forward sends req to the next hop as a stateful proxy, and relays CANCEL and
// the responses. edit, if not nil, may change each response before it goes back.
// It also sees the repeats of a 2xx to INVITE, which travel end to end.
func (tx *ServerTx) Forward(req *sipmsg.Message, hop Hop, edit func(resp *sipmsg.Message)) {
	var (
		client  *clientTx
		ringing *clock.Timer
	)
	relay := func(resp *sipmsg.Message) {
		ringing.Stop()
		if resp.IsProvisional() && client.isInvite() {
			ringing = tx.stack.node.Loop.After(timerC, client.cancel)
		}
		if resp.Status == sipmsg.StatusTrying {
			return
		}
		if resp.Status == sipmsg.StatusServiceUnavailable {
			// Passed on, it would say that this proxy is out of service (clause 16.7).
			resp.Status, resp.Reason = sipmsg.StatusServerInternalError, sipmsg.StatusText(sipmsg.StatusServerInternalError)
		}
		// The request's own Vias go back, whatever the next hop made of them.
		resp.Del("Via")
		var header sipmsg.Header
		header.CopyFrom(tx.Request.Header, "Via")
		header = append(header, resp.Header...)
		resp.Header = header
		if edit != nil {
			edit(resp)
		}
		if tx.state == accepted {
			tx.last = resp.Bytes()
			tx.transmit()
			return
		}
		tx.Respond(resp)
	}
	if req.Method == sipmsg.Ack {
		relay = nil
	}
	client = tx.stack.newClientTx(req, hop, relay)
	tx.onCancel = client.cancel
	client.start()
}
