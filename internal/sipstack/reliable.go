package sipstack

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Reliable is the option tag of reliable provisional responses (RFC 3262).
const Reliable = "100rel"

// provisional is a callee's reliable response that awaits its PRACK.
type provisional struct {
	rack     string
	repeat   *backoff
	deadline *clock.Timer
}

func (p *provisional) stop() {
	if p != nil {
		p.repeat.stop()
		p.deadline.Stop()
	}
}

// Progress sends resp, a response above 100 and without SDP, to the INVITE that
// made the session. It goes reliably if the caller requires that, or supports it
// and reliably is set. Nothing is sent while an earlier one is unacknowledged
// (RFC 3262 clause 3).
func (s *Session) Progress(resp *sipmsg.Message, reliably bool) {
	tx := s.incoming
	if tx.Answered() || s.provisional != nil {
		return
	}
	if req := tx.Request; req.HasToken("Require", Reliable) || reliably && req.HasToken("Supported", Reliable) {
		if s.rseq == 0 {
			s.rseq = s.stack.node.Rand.Uint32() >> 2
		}
		s.rseq++
		resp.Add("Require", Reliable)
		resp.Add("RSeq", strconv.FormatUint(uint64(s.rseq), 10))
		loop := s.stack.node.Loop
		s.provisional = &provisional{
			rack:   rack(s.rseq, req),
			repeat: startBackoff(loop, TransactionTimeout, tx.transmit),
			deadline: loop.After(TransactionTimeout, func() {
				tx.Refuse(sipmsg.StatusServerTimeout, errors.New("no PRACK came"))
			}),
		}
	}
	tx.Respond(resp)
}

func rack(rseq uint32, m *sipmsg.Message) string { return fmt.Sprintf("%d %v", rseq, m.CSeq()) }

func (s *Session) receivePrack(tx *ServerTx) {
	if s.provisional == nil || strings.Join(strings.Fields(tx.Request.Get("RAck")), " ") != s.provisional.rack {
		tx.Refuse(sipmsg.StatusDoesNotExist, errors.New("RAck names no unacknowledged response"))
		return
	}
	s.provisional.stop()
	s.provisional = nil
	tx.Reply(sipmsg.StatusOK)
}

// prack acknowledges a provisional response that asks for it. It reports false
// for one that is repeated or out of order (RFC 3262 clause 4).
func (s *Session) prack(resp *sipmsg.Message) bool {
	rseq, numbered := resp.Number("RSeq")
	if !numbered || !resp.HasToken("Require", Reliable) {
		return true
	}
	if s.rseq != 0 && rseq != s.rseq+1 {
		return false
	}
	s.rseq = rseq
	req := s.NewRequest(sipmsg.Prack)
	req.Add("RAck", rack(rseq, resp))
	s.Request(req, nil)
	return true
}
