package sipstack

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const (
	tryingDelay = 200 * time.Millisecond // RFC 3261 clause 17.2.1
	// unansweredLimit frees a transaction that its handler has forgotten. It is
	// longer than timer C and the CANCEL that follows it.
	unansweredLimit = 5 * time.Minute
)

// serverKey matches a request with its transaction (RFC 3261 clause 17.2.3).
// Call-ID and CSeq tell apart the requests of peers whose branches are not
// unique; the address keeps one peer out of another's transactions.
type serverKey struct {
	peer           netip.Addr
	branch, sentBy string
	callID         string
	cseq           sipmsg.CSeq
}

func newServerKey(flow Flow, req *sipmsg.Message, method sipmsg.Method) serverKey {
	via := req.Via()
	return serverKey{flow.Remote.Addr(), via.Branch(), via.SentBy(), req.CallID(), sipmsg.CSeq{Number: req.CSeq().Number, Method: method}}
}

// ServerTx is a received request with its server transaction (RFC 3261 clause 17.2).
type ServerTx struct {
	Request *sipmsg.Message
	Flow    Flow // on which the request came

	stack     *Stack
	key       serverKey
	stateless bool
	replyFlow Flow
	localTag  string

	state    txState
	last     []byte // the latest response
	resend   *backoff
	deadline *clock.Timer
	hundred  *clock.Timer

	onRespond func(*sipmsg.Message) // lets a dialog follow the responses
	onCancel  func()                // replaces the 487 that a user agent sends
}

func (s *Stack) receiveRequest(flow Flow, req *sipmsg.Message) {
	if req.Method == sipmsg.Ack {
		if invite := s.servers[newServerKey(flow, req, sipmsg.Invite)]; invite != nil && invite.state >= completed {
			invite.acknowledged()
		} else {
			s.dispatch(s.statelessTx(flow, req))
		}
		return
	}
	key := newServerKey(flow, req, req.Method)
	if tx := s.servers[key]; tx != nil {
		if tx.state == proceeding || tx.state == completed {
			tx.transmit()
		}
		return
	}
	tx := s.statelessTx(flow, req)
	if len(s.servers) >= maxTransactions || s.isUntrusted(key.peer) && s.peerTransactions[key.peer] >= maxPeerTransactions {
		tx.Refuse(sipmsg.StatusServiceUnavailable, errors.New("too many transactions"))
		return
	}
	tx.key, tx.stateless = key, false
	s.servers[key] = tx
	s.peerTransactions[key.peer]++
	tx.deadline = s.node.Loop.After(unansweredLimit, tx.giveUp)

	switch {
	case req.Method == sipmsg.Cancel:
		s.receiveCancel(tx)
		return
	case req.Method == sipmsg.Invite && s.Trying:
		tx.Reply(sipmsg.StatusTrying)
	case req.Method == sipmsg.Invite:
		tx.hundred = s.node.Loop.After(tryingDelay, func() { tx.Reply(sipmsg.StatusTrying) })
	}
	s.dispatch(tx)
}

// statelessTx notes in the top Via where req really came from (RFC 3261 clause
// 18.2.1, RFC 3581).
func (s *Stack) statelessTx(flow Flow, req *sipmsg.Message) *ServerTx {
	via := req.Via()
	symmetric := via.Params.Has("rport")
	if host, _ := netip.ParseAddr(via.Host); symmetric || host != flow.Remote.Addr() {
		via.Params = via.Params.With("received", flow.Remote.Addr().String())
		if symmetric {
			via.Params = via.Params.With("rport", strconv.Itoa(int(flow.Remote.Port())))
		}
		req.DelFirst("Via")
		req.Prepend("Via", via.String())
	}
	tx := &ServerTx{Request: req, Flow: flow, stack: s, stateless: true, replyFlow: flow}
	if flow.Transport == sipmsg.UDP {
		tx.replyFlow = s.replyTo(flow, via)
	}
	return tx
}

// replyTo returns the flow for a response that has no connection to go back on.
func (s *Stack) replyTo(received Flow, via sipmsg.Via) Flow {
	if s.ReplyFlow != nil {
		if flow, ok := s.ReplyFlow(received); ok {
			return flow
		}
	}
	if received.Transport == sipmsg.UDP && via.Params.Has("rport") {
		return received
	}
	return PlainHop(received.Transport, received.Local, netip.AddrPortFrom(received.Remote.Addr(), via.ResponsePort())).Flow
}

// receiveCancel is RFC 3261 clauses 9.2 and 16.10.
func (s *Stack) receiveCancel(cancel *ServerTx) {
	invite := s.servers[newServerKey(cancel.Flow, cancel.Request, sipmsg.Invite)]
	if invite == nil {
		cancel.Refuse(sipmsg.StatusDoesNotExist, errors.New("no such INVITE"))
		return
	}
	cancel.localTag = invite.tag()
	cancel.Reply(sipmsg.StatusOK)
	switch {
	case invite.Answered():
	case invite.onCancel != nil:
		invite.onCancel()
	default:
		invite.Reply(sipmsg.StatusRequestTerminated)
	}
}

// tag returns this node's tag in the dialog that the request is in or would make.
func (tx *ServerTx) tag() string {
	if tx.localTag == "" {
		tx.localTag = tx.Request.To().Tag()
	}
	if tx.localTag == "" {
		tx.localTag = tx.stack.newTag()
	}
	return tx.localTag
}

// Response returns a response to fill in and pass to [ServerTx.Respond]. It has
// a To tag, and Record-Route if it can make a dialog.
func (tx *ServerTx) Response(status int) *sipmsg.Message {
	req := tx.Request
	resp := sipmsg.NewResponse(req, status)
	if status == sipmsg.StatusTrying {
		return resp
	}
	if req.Has("To") && req.To().Tag() == "" {
		resp.Set("To", req.Get("To")+";tag="+tx.tag())
	}
	if status < 300 && MakesDialog(req.Method) {
		resp.CopyFrom(req.Header, "Record-Route")
	}
	return resp
}

// MakesDialog reports whether a request of a method can start a dialog.
func MakesDialog(method sipmsg.Method) bool {
	return method == sipmsg.Invite || method == sipmsg.Subscribe || method == sipmsg.Refer
}

// Reply sends a response that has only a status and the given fields.
func (tx *ServerTx) Reply(status int, fields ...sipmsg.Field) {
	resp := tx.Response(status)
	resp.Header = append(resp.Header, fields...)
	tx.Respond(resp)
}

// Refuse is [ServerTx.Reply] for a bad or unexpected request: it logs the cause.
func (tx *ServerTx) Refuse(status int, cause error, fields ...sipmsg.Field) {
	tx.stack.node.Log.Warn("SIP request refused", "request", fmt.Sprintf("%.120s", tx.Request),
		"from", tx.Flow.Remote, "status", status, "cause", cause)
	tx.Reply(status, fields...)
}

// Supports refuses the request with 420, and reports false, if a header such as
// Require names an option that is not among [Stack.Extensions].
func (tx *ServerTx) Supports(header string) bool {
	unknown := slices.DeleteFunc(tx.Request.List(header), func(tag string) bool {
		return slices.Contains(tx.stack.Extensions, strings.ToLower(tag))
	})
	if len(unknown) == 0 {
		return true
	}
	list := strings.Join(unknown, ", ")
	tx.Refuse(sipmsg.StatusBadExtension, fmt.Errorf("%s names %.60s", header, list), sipmsg.Field{Name: "Unsupported", Value: list})
	return false
}

// Answered reports whether the request has had its final response.
func (tx *ServerTx) Answered() bool { return tx.state > proceeding }

// Respond sends a response. It does nothing after a final one, or for an ACK.
func (tx *ServerTx) Respond(resp *sipmsg.Message) {
	if tx.Answered() || tx.Request.Method == sipmsg.Ack {
		return
	}
	if tx.stack.Complete != nil {
		tx.stack.Complete(resp)
	}
	tx.hundred.Stop()
	tx.advance(resp)
	if tx.onRespond != nil {
		tx.onRespond(resp)
	}
	tx.last = resp.Bytes()
	tx.transmit()
}

func (tx *ServerTx) advance(resp *sipmsg.Message) {
	invite, unreliable := tx.Request.Method == sipmsg.Invite, tx.Flow.Transport == sipmsg.UDP
	switch {
	case resp.IsProvisional():
		tx.state = proceeding
	case tx.stateless:
		tx.state = terminated
	case invite && resp.IsSuccess():
		tx.enter(accepted, TransactionTimeout)
	case invite && unreliable:
		tx.resend = startBackoff(tx.stack.node.Loop, t2, tx.transmit)
		fallthrough
	case invite || unreliable:
		tx.enter(completed, TransactionTimeout)
	default:
		tx.enter(completed, 0)
	}
}

func (tx *ServerTx) acknowledged() {
	if tx.state == completed {
		tx.resend.stop()
		tx.enter(confirmed, t4)
	}
}

// enter moves to a state in which the transaction only absorbs repeats.
func (tx *ServerTx) enter(state txState, linger time.Duration) {
	tx.state = state
	tx.deadline.Stop()
	tx.deadline = tx.stack.node.Loop.After(linger, tx.terminate)
}

func (tx *ServerTx) terminate() {
	tx.state = terminated
	tx.resend.stop()
	tx.deadline.Stop()
	delete(tx.stack.servers, tx.key)
	held := tx.stack.peerTransactions
	if held[tx.key.peer]--; held[tx.key.peer] == 0 {
		delete(held, tx.key.peer)
	}
}

func (tx *ServerTx) giveUp() {
	tx.Refuse(sipmsg.StatusTemporarilyUnavailable, errors.New("nobody answered"))
}

func (tx *ServerTx) transmit() {
	flow := tx.replyFlow
	if flow.Transport == sipmsg.TCP && tx.stack.streams[flow] == nil {
		// The connection has gone: open one to where Via says (clause 18.2.2).
		flow = tx.stack.replyTo(tx.Flow, tx.Request.Via())
	}
	if _, err := tx.stack.send(flow, tx.last); err != nil && !tx.stack.closed {
		tx.stack.node.Log.Warn("SIP response not sent", "to", flow.Remote, "cause", err)
	}
}
