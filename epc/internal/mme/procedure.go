package mme

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

var (
	errReleased  = errors.New("the S1 connection was released")
	errSilentUE  = errors.New("the UE does not answer")
	errSilentENB = errors.New("the eNB does not answer")
)

// usualTries is how often a request is sent: its timer gives up at the fifth expiry.
const usualTries = 5

// procedure is one flow running on a connection.
type procedure struct {
	*connection
	task *clock.Task
	// aborted, once set, is the result of every wait for the UE or the eNB.
	aborted error

	asked *question
	// outcome is where the eNB's answer goes, while one is awaited.
	outcome *s1ap.UEMessage

	// attaching is the latest request, if the procedure is an attach.
	attaching *nas.AttachRequest
	// awaitedRES answers the last challenge, and staleRES the one before it,
	// which a UE that has restarted its attach may still be answering.
	awaitedRES, staleRES []byte
}

// start runs flow as the connection's procedure.
func (c *connection) start(name string, flow func(*procedure) error) {
	p := &procedure{connection: c}
	c.running = p
	c.mme.node.Loop.Go(func(t *clock.Task) {
		p.task = t
		switch err := flow(p); {
		case errors.Is(err, clock.ErrClosed):
			return
		case errors.Is(err, errReleased):
			c.info(name+" abandoned", "cause", err)
		case err != nil:
			c.warn(name+" failed", "cause", err)
		}
		c.running = nil
		if c.ue != nil {
			c.ue.dispatch()
		}
	})
}

// abort may be called on nil, as may wake and the two take methods.
func (p *procedure) abort(reason error) {
	if p != nil {
		p.aborted = reason
		p.wake()
	}
}

func (p *procedure) wake() {
	if p != nil && p.task != nil {
		p.task.Wake()
	}
}

// wait suspends the procedure until done reports true, which it returns, or
// until the deadline.
func (p *procedure) wait(done func() bool, deadline time.Time) (bool, error) {
	timer := p.mme.node.Loop.At(deadline, p.wake)
	defer timer.Stop()
	for !done() && p.aborted == nil && timer.Running() {
		if err := p.task.Park(); err != nil {
			return false, err
		}
	}
	if done() {
		return true, nil
	}
	return false, p.aborted
}

// question is a NAS request that is repeated until the UE answers.
type question struct {
	request nas.Message
	answers []nas.Type
	timer   time.Duration
	tries   int // zero for usualTries

	deadline time.Time
	answer   nas.Message
}

// answeredBy also accepts the ESM STATUS with which a UE refuses an ESM
// request (TS 24.301 clause 6.7).
func (q *question) answeredBy(msg nas.Message) bool {
	listed := slices.Contains(q.answers, msg.Type())
	request, isESM := q.request.(nas.ESMMessage)
	reply, isESMReply := msg.(nas.ESMMessage)
	switch {
	case !isESM || !isESMReply:
		return listed
	case !listed && msg.Type() != nas.TypeESMStatus:
		return false
	case request.Header().EBI.Valid():
		return reply.Header().EBI == request.Header().EBI
	}
	return reply.Header().PTI == request.Header().PTI
}

func (p *procedure) takeAnswer(msg nas.Message) bool {
	if p == nil || p.asked == nil || p.asked.answer != nil || !p.asked.answeredBy(msg) {
		return false
	}
	if response, ok := msg.(*nas.AuthenticationResponse); ok && p.staleRES != nil && bytes.Equal(response.RES, p.staleRES) {
		return true
	}
	p.asked.answer = msg
	p.wake()
	return true
}

func (p *procedure) takeOutcome(msg s1ap.UEMessage) bool {
	if p == nil || p.outcome == nil {
		return false
	}
	*p.outcome, p.outcome = msg, nil
	p.wake()
	return true
}

// ask sends q in a DOWNLINK NAS TRANSPORT and returns the UE's answer.
func (p *procedure) ask(q question) (nas.Message, error) {
	pdu, err := p.pose(&q)
	if err != nil {
		return nil, err
	}
	p.enb.send(p.downlinkTransport(pdu))
	return p.awaitAnswer()
}

// pose starts the timer of q, and returns its request for the caller to send.
func (p *procedure) pose(q *question) ([]byte, error) {
	if p.aborted != nil {
		return nil, p.aborted
	}
	if q.tries == 0 {
		q.tries = usualTries
	}
	p.asked, q.deadline = q, p.mme.node.Loop.Now().Add(q.timer)
	return p.protect(q.request)
}

// awaitAnswer waits for the answer to the question posed last.
func (p *procedure) awaitAnswer() (nas.Message, error) {
	q := p.asked
	defer func() { p.asked = nil }()
	for sent := 1; ; sent++ {
		if answered, err := p.wait(func() bool { return q.answer != nil }, q.deadline); answered || err != nil {
			return q.answer, err
		}
		if sent == q.tries {
			return nil, fmt.Errorf("%v: %w", q.request.Type(), errSilentUE)
		}
		p.info("NAS request repeated", "message", q.request.Type())
		q.deadline = p.mme.node.Loop.Now().Add(q.timer)
		p.sendNAS(q.request)
	}
}

// askENB sends an S1AP request and returns its successful outcome. An eNB that
// gives none has an unknown state, so the connection is released.
func askENB[Response s1ap.UEMessage](p *procedure, request s1ap.UEMessage) (response Response, err error) {
	outcome, err := p.exchange(request)
	if err != nil {
		return response, err
	}
	switch outcome := outcome.(type) {
	case nil:
		err = errSilentENB
	case *s1ap.InitialContextSetupFailure:
		err = contextRefusal(outcome.Cause)
	case Response:
		return outcome, nil
	default:
		err = fmt.Errorf("the eNB answers with %s", s1ap.Name(outcome))
	}
	p.release(s1ap.CauseUnspecified)
	return response, fmt.Errorf("%s: %w", s1ap.Name(request), err)
}

// exchange returns the eNB's answer to request, or nil if there is none in
// time. A request that meets a handover is made again after it.
func (p *procedure) exchange(request s1ap.UEMessage) (s1ap.UEMessage, error) {
	loop, limit := p.mme.node.Loop, p.mme.settings.ENBTimeout
	for giveUp := loop.Now().Add(limit); ; {
		// Each of a handover's two phases has that limit.
		_, err := p.wait(func() bool { return p.handover == nil && !p.switching }, loop.Now().Add(2*limit))
		if err = cmp.Or(err, p.aborted); err != nil {
			return nil, err
		}
		var outcome s1ap.UEMessage
		moves := p.moves
		moved := func() bool { return p.moves != moves }
		p.outcome = &outcome
		request.SetIDs(p.ids)
		p.enb.send(request)
		ended, err := p.wait(func() bool { return outcome != nil || moved() }, loop.Now().Add(limit))
		p.outcome = nil
		if !ended || outcome != nil && !putOff(outcome) || loop.Now().After(giveUp) {
			return outcome, err
		}
		if _, err := p.wait(moved, loop.Now().Add(handoverPause)); err != nil {
			return nil, err
		}
	}
}
