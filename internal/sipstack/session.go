package sipstack

import (
	"errors"
	"strconv"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Cause says why a session ended.
type Cause string

// The causes.
const (
	Rejected   Cause = "rejected"     // the INVITE got a failure, at either end
	Cancelled  Cause = "cancelled"    // the caller gave up first, at either end
	HungUp     Cause = "hung up"      // this end's BYE has had its response
	PeerHungUp Cause = "peer hung up" // the peer's BYE has been answered
	Lost       Cause = "lost"         // no ACK, no refresh, or the peer forgot the dialog
)

// End describes the end of a session.
type End struct {
	Cause Cause
	// Message is the failure response, the peer's BYE or the response to ours.
	// It is nil if a timer ended the session.
	Message *sipmsg.Message
}

type sessionState uint8

const (
	inviting sessionState = iota
	active
	closing // BYE is sent
	ended
)

// Session is the dialog of an INVITE, for either role (RFC 3261 clauses 13 to
// 15). It keeps the session timer of RFC 4028 if a 2xx has Session-Expires. Any
// callback may be nil.
type Session struct {
	*Dialog

	// OnProgress gets the caller's provisional responses above 100.
	OnProgress func(resp *sipmsg.Message)
	// OnAnswer gets the caller's 2xx, after the ACK has gone.
	OnAnswer func(resp *sipmsg.Message)
	// OnAck gets the ACK of each 2xx that this end sent to an INVITE.
	OnAck func(ack *sipmsg.Message)
	// OnModify gets each re-INVITE, and each UPDATE with a body, and responds to it.
	OnModify func(*ServerTx)
	// OnRequest gets other requests in the dialog, such as INFO, and responds.
	OnRequest func(*ServerTx)
	// OnEnd is called once, however the session ends, and nothing after it.
	OnEnd func(End)

	state     sessionState
	outgoing  *clientTx // the INVITE that made the session, for the caller
	incoming  *ServerTx // the peer's latest INVITE or UPDATE
	modifying bool      // our own re-INVITE or UPDATE is under way

	unacknowledged *ServerTx // whose 2xx is being repeated
	repeat         *backoff
	ackDeadline    *clock.Timer
	sessionTimer   *clock.Timer

	rseq        uint32       // of the last reliable provisional response, sent or received
	provisional *provisional // nil unless a PRACK is awaited

	hangingUp bool
	byeFields []sipmsg.Field
}

// Invite sends req, an INVITE with a Contact, and returns the caller's session.
func (s *Stack) Invite(req *sipmsg.Message) *Session {
	session := &Session{}
	session.Dialog = s.newClientDialog(req, session)
	acks := map[string]*clientTx{} // by the answerer's tag
	session.outgoing = s.originate(req, "", func(resp *sipmsg.Message) {
		tag := resp.To().Tag()
		switch {
		case resp.IsProvisional():
			session.progressed(resp)
		case !resp.IsSuccess():
			session.failed(resp)
		case acks[tag] != nil:
			acks[tag].transmit()
		case len(acks) == 0 && session.state == inviting:
			session.establish(resp)
			acks[tag] = session.acknowledge(resp)
			session.answered(resp)
		default:
			// A forking proxy found a second answerer (clause 13.2.2.4).
			fork := *session.Dialog
			fork.establish(resp)
			acks[tag] = fork.acknowledge(resp)
			fork.Request(fork.NewRequest(sipmsg.Bye), nil)
		}
	})
	return session
}

func (s *Session) progressed(resp *sipmsg.Message) {
	if resp.To().Tag() != "" {
		s.establish(resp)
	}
	if resp.Status != sipmsg.StatusTrying && s.state == inviting && s.prack(resp) && s.OnProgress != nil && !s.hangingUp {
		s.OnProgress(resp)
	}
}

func (s *Session) answered(resp *sipmsg.Message) {
	s.state = active
	if s.hangingUp { // the answer crossed our CANCEL
		s.bye(HungUp)
		return
	}
	s.startSessionTimer(resp, "uac")
	if s.OnAnswer != nil {
		s.OnAnswer(resp)
	}
}

func (s *Session) failed(resp *sipmsg.Message) {
	if resp.Status == sipmsg.StatusRequestTerminated {
		s.end(Cancelled, resp)
	} else {
		s.end(Rejected, resp)
	}
}

func (d *Dialog) acknowledge(resp *sipmsg.Message) *clientTx {
	ack := d.NewRequest(sipmsg.Ack)
	ack.Set("CSeq", sipmsg.CSeq{Number: resp.CSeq().Number, Method: sipmsg.Ack}.String())
	return d.stack.originate(ack, d.ViaHost, nil)
}

// Incoming returns the callee's session for a new INVITE. It sends nothing: the
// session follows the responses given to tx, of which a 2xx needs a Contact.
func (s *Stack) Incoming(tx *ServerTx) *Session {
	session := &Session{}
	session.Dialog = s.newServerDialog(tx, session)
	session.follow(tx)
	return session
}

// follow watches the responses to the peer's INVITE or UPDATE.
func (s *Session) follow(tx *ServerTx) {
	initial := tx.Request.To().Tag() == ""
	s.incoming = tx
	tx.onRespond = func(resp *sipmsg.Message) {
		if !resp.IsProvisional() {
			s.provisional.stop() // a PRACK that crosses the final response is still answered
		}
		switch {
		case resp.Status >= 300 && initial:
			s.stack.node.Loop.Post(func() { s.failed(resp) })
		case resp.Status >= 300 || resp.Status == sipmsg.StatusTrying:
		case resp.IsProvisional():
			s.shareContact(resp)
		case s.state <= active:
			s.state = active
			s.shareContact(resp)
			s.retarget(tx.Request)
			s.startSessionTimer(resp, "uas")
			if tx.Request.Method == sipmsg.Invite {
				s.awaitAck(tx)
			}
		}
	}
}

// awaitAck repeats a 2xx on any transport, since a later hop may be UDP (RFC
// 3261 clause 13.3.1.4).
func (s *Session) awaitAck(tx *ServerTx) {
	s.stopAwaitingAck()
	loop := s.stack.node.Loop
	s.unacknowledged = tx
	s.repeat = startBackoff(loop, t2, tx.transmit)
	s.ackDeadline = loop.After(TransactionTimeout, func() { s.lose("no ACK came") })
}

func (s *Session) stopAwaitingAck() {
	s.unacknowledged = nil
	s.repeat.stop()
	s.ackDeadline.Stop()
}

func (s *Session) receive(tx *ServerTx) {
	switch tx.Request.Method {
	case sipmsg.Ack:
		s.receiveAck(tx.Request)
	case sipmsg.Bye:
		tx.Reply(sipmsg.StatusOK)
		s.end(PeerHungUp, tx.Request)
	case sipmsg.Invite, sipmsg.Update:
		s.receiveModification(tx)
	case sipmsg.Prack:
		s.receivePrack(tx)
	case sipmsg.Options:
		s.stack.tellCapabilities(tx)
	default:
		if s.OnRequest == nil {
			refuseMethod(tx, "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS")
			return
		}
		s.OnRequest(tx)
	}
}

func (s *Session) receiveAck(ack *sipmsg.Message) {
	if s.unacknowledged == nil || ack.CSeq().Number != s.unacknowledged.Request.CSeq().Number {
		return // a repeat
	}
	s.stopAwaitingAck()
	switch {
	case s.hangingUp:
		s.bye(HungUp)
	case s.OnAck != nil:
		s.OnAck(ack)
	}
}

// receiveModification is RFC 3261 clause 14.2 and RFC 3311 clause 5.2.
func (s *Session) receiveModification(tx *ServerTx) {
	req := tx.Request
	refreshOnly := req.Method == sipmsg.Update && len(req.Body) == 0
	switch {
	case s.state == closing:
		tx.Reply(sipmsg.StatusDoesNotExist)
	case s.incoming != nil && !s.incoming.Answered():
		tx.Refuse(sipmsg.StatusServerInternalError, errors.New("the peer's last offer is still open"),
			sipmsg.Field{Name: "Retry-After", Value: strconv.Itoa(s.stack.node.Rand.IntN(11))})
	case s.state == inviting || s.modifying && !refreshOnly:
		tx.Reply(sipmsg.StatusRequestPending)
	case !tx.TakesInterval():
	case refreshOnly:
		s.follow(tx)
		tx.Respond(refreshResponse(tx))
	case s.OnModify == nil:
		tx.Refuse(sipmsg.StatusNotAcceptableHere, errors.New("this session cannot be changed"))
	default:
		s.follow(tx)
		s.OnModify(tx)
	}
}

// Modify sends a re-INVITE or UPDATE from [Dialog.NewRequest] and gives done,
// which may be nil, the final response, after any ACK. While another change is
// under way, or the session is not up, that response is a local 491.
func (s *Session) Modify(req *sipmsg.Message, done func(resp *sipmsg.Message)) {
	done = finalOnly(done)
	if s.state != active || s.modifying || s.incoming != nil && !s.incoming.Answered() {
		s.stack.node.Loop.Post(func() { done(sipmsg.NewResponse(req, sipmsg.StatusRequestPending)) })
		return
	}
	s.modifying = true
	var ack *clientTx
	s.send(req, finalOnly(func(resp *sipmsg.Message) {
		if ack != nil {
			ack.transmit()
			return
		}
		s.modifying = false
		if resp.IsSuccess() && req.Method == sipmsg.Invite {
			ack = s.acknowledge(resp)
		}
		if resp.IsSuccess() && s.state == active {
			s.startSessionTimer(resp, "uac")
		}
		done(resp)
		if endsDialog(resp) {
			s.lose("a change got " + resp.String())
		}
	}))
}

// Hangup ends the session in whatever way its state allows: CANCEL, 603, or BYE
// with the given fields. OnEnd follows.
func (s *Session) Hangup(fields ...sipmsg.Field) {
	if s.hangingUp {
		return
	}
	s.hangingUp, s.byeFields = true, fields
	switch {
	case s.state == inviting && s.outgoing != nil:
		s.outgoing.cancel()
	case s.state == inviting:
		s.incoming.Reply(sipmsg.StatusDecline)
	case s.unacknowledged == nil: // otherwise BYE waits for the ACK (clause 15)
		s.bye(HungUp)
	}
}

func (s *Session) bye(cause Cause) {
	if s.state != active {
		return
	}
	s.state = closing
	s.stopAwaitingAck()
	s.sessionTimer.Stop()
	req := s.NewRequest(sipmsg.Bye)
	req.Header = append(req.Header, s.byeFields...)
	s.Request(req, func(resp *sipmsg.Message) { s.end(cause, resp) })
}

// lose ends the session at once, since the peer may never answer the BYE.
func (s *Session) lose(cause string) {
	if s.state == active {
		s.stack.node.Log.Warn("SIP session lost", "call", s.CallID(), "cause", cause)
		s.bye(Lost)
		s.end(Lost, nil)
	}
}

func (s *Session) abandon() { s.end(Lost, nil) }

func (s *Session) end(cause Cause, m *sipmsg.Message) {
	if s.state == ended {
		return
	}
	s.state = ended
	if s.incoming != nil {
		s.incoming.Reply(sipmsg.StatusRequestTerminated) // if it is still open (clause 15.1.2)
	}
	s.stopAwaitingAck()
	s.provisional.stop()
	s.sessionTimer.Stop()
	s.close()
	if s.OnEnd != nil {
		s.OnEnd(End{cause, m})
	}
}
