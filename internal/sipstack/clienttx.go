package sipstack

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// clientKey matches a response with its transaction (RFC 3261 clause 17.1.3).
type clientKey struct {
	branch string
	method sipmsg.Method
}

// clientTx is the client transaction of RFC 3261 clause 17.1.
type clientTx struct {
	stack      *Stack
	request    *sipmsg.Message
	encoded    []byte
	flow       Flow
	fallback   *Flow
	key        clientKey
	onResponse func(*sipmsg.Message)

	state     txState
	resend    *backoff
	deadline  *clock.Timer
	cancelled bool
}

// newClientTx puts this node's Via on req.
func (s *Stack) newClientTx(req *sipmsg.Message, hop Hop, onResponse func(*sipmsg.Message)) *clientTx {
	key := clientKey{sipmsg.BranchCookie + s.node.Rand.Hex(8), req.Method}
	via := sipmsg.Via{
		Transport: hop.Transport, Host: hop.ViaHost, Port: hop.ViaPort,
		Params: sipmsg.Params{{Name: "branch", Value: key.branch}},
	}
	req.Prepend("Via", via.String())
	return &clientTx{stack: s, request: req, flow: hop.Flow, fallback: hop.Fallback, key: key, onResponse: onResponse}
}

func (tx *clientTx) isInvite() bool { return tx.request.Method == sipmsg.Invite }

func (tx *clientTx) start() {
	tx.encoded = tx.request.Bytes()
	if tx.request.Method != sipmsg.Ack {
		tx.stack.clients[tx.key] = tx
		tx.expireAfter(TransactionTimeout)
		if tx.flow.Transport == sipmsg.UDP {
			ceiling := t2
			if tx.isInvite() {
				ceiling = TransactionTimeout
			}
			tx.resend = startBackoff(tx.stack.node.Loop, ceiling, tx.transmit)
		}
	}
	tx.transmit()
}

func (tx *clientTx) transmit() {
	if tx.encoded != nil { // an ACK that could not be routed has no bytes to repeat
		tx.send(tx.encoded)
	}
}

func (tx *clientTx) send(data []byte) {
	st, err := tx.stack.send(tx.flow, data)
	if err != nil {
		tx.transportFailed(err)
	}
	if st != nil && tx.request.Method != sipmsg.Ack {
		st.waiting = append(slices.DeleteFunc(st.waiting, func(other *clientTx) bool { return other.state != trying }), tx)
	}
}

func (tx *clientTx) transportFailed(cause error) {
	tx.stack.node.Loop.Post(func() {
		switch {
		case tx.state == trying && tx.fallback != nil && !tx.stack.closed:
			tx.fallBack()
		case tx.state == trying || tx.state == proceeding && tx.stack.closed:
			tx.fail(sipmsg.StatusServiceUnavailable, cause)
		}
	})
}

// fallBack sends the request again on the other transport.
func (tx *clientTx) fallBack() {
	tx.flow, tx.fallback = *tx.fallback, nil
	via := tx.request.Via()
	via.Transport = tx.flow.Transport
	tx.request.DelFirst("Via")
	tx.request.Prepend("Via", via.String())
	tx.start()
}

// expireAfter ends the transaction after d: as a time-out if it then still has
// no final response.
func (tx *clientTx) expireAfter(d time.Duration) {
	tx.deadline.Stop()
	tx.deadline = tx.stack.node.Loop.After(d, func() {
		if tx.state <= proceeding {
			tx.fail(sipmsg.StatusRequestTimeout, errors.New("no final response in time"))
		}
		tx.terminate()
	})
}

func (tx *clientTx) fail(status int, cause error) {
	tx.terminate()
	if !tx.stack.closed {
		tx.stack.node.Log.Warn("SIP request failed", "request", tx.request.String(), "cause", cause)
	}
	if tx.onResponse != nil {
		tx.onResponse(sipmsg.NewResponse(tx.request, status))
	}
}

func (tx *clientTx) terminate() {
	tx.state = terminated
	tx.resend.stop()
	tx.deadline.Stop()
	delete(tx.stack.clients, tx.key)
}

func (s *Stack) receiveResponse(flow Flow, resp *sipmsg.Message) {
	tx := s.clients[clientKey{resp.Via().Branch(), resp.CSeq().Method}]
	if tx == nil || tx.flow.Remote.Addr() != flow.Remote.Addr() {
		s.drop(flow, fmt.Errorf("%.60s answers no request", resp))
		return
	}
	switch {
	case tx.state == accepted && resp.IsSuccess():
		tx.onResponse(resp)
	case tx.state == completed && tx.isInvite() && resp.Status >= 300:
		tx.acknowledge(resp)
	case tx.state > proceeding:
	case resp.IsProvisional():
		tx.proceed()
		tx.onResponse(resp)
	default:
		tx.complete(resp)
		tx.onResponse(resp)
	}
}

func (tx *clientTx) proceed() {
	if tx.state != trying {
		return
	}
	tx.state = proceeding
	switch {
	case tx.isInvite():
		tx.resend.stop()
		tx.deadline.Stop()
		if tx.cancelled {
			tx.sendCancel()
		}
	case tx.resend != nil:
		tx.resend.interval = t2
	}
}

func (tx *clientTx) complete(resp *sipmsg.Message) {
	tx.resend.stop()
	tx.state = completed
	linger := t4
	if tx.isInvite() {
		linger = TransactionTimeout
		if resp.IsSuccess() {
			tx.state = accepted
		} else {
			tx.acknowledge(resp)
		}
	}
	if tx.state == completed && tx.flow.Transport != sipmsg.UDP {
		linger = 0
	}
	tx.expireAfter(linger)
}

// acknowledge sends the ACK of a failure (RFC 3261 clause 17.1.1.3).
func (tx *clientTx) acknowledge(resp *sipmsg.Message) {
	ack := tx.sibling(sipmsg.Ack)
	ack.Set("To", resp.Get("To"))
	tx.send(ack.Bytes())
}

// cancel sends CANCEL, as soon as RFC 3261 clause 9.1 allows.
func (tx *clientTx) cancel() {
	if tx.cancelled {
		return
	}
	tx.cancelled = true
	if tx.state == proceeding {
		tx.sendCancel()
	}
}

func (tx *clientTx) sendCancel() {
	cancel := &clientTx{
		stack: tx.stack, request: tx.sibling(sipmsg.Cancel), flow: tx.flow,
		key: clientKey{tx.key.branch, sipmsg.Cancel}, onResponse: finalOnly(nil),
	}
	cancel.start()
	tx.expireAfter(TransactionTimeout)
}

// sibling returns a request that goes the same single hop as the INVITE.
func (tx *clientTx) sibling(method sipmsg.Method) *sipmsg.Message {
	req := &sipmsg.Message{Method: method, URI: tx.request.URI}
	req.Add("Via", tx.request.List("Via")[0])
	req.Add("Max-Forwards", initialMaxForwards)
	req.CopyFrom(tx.request.Header, "Route", "From", "To", "Call-ID")
	req.Add("CSeq", sipmsg.CSeq{Number: tx.request.CSeq().Number, Method: method}.String())
	return req
}
