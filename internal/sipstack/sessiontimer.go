package sipstack

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// minSessionInterval is the least Session-Expires of RFC 4028, in seconds.
const minSessionInterval = 90

// TakesInterval refuses a request with 422, and reports false, if its
// Session-Expires is too short (RFC 4028 clause 9).
func (tx *ServerTx) TakesInterval() bool {
	interval, timed := tx.Request.Number("Session-Expires")
	if !timed || interval >= minSessionInterval || !tx.Request.HasToken("Supported", "timer") {
		return true
	}
	tx.Refuse(sipmsg.StatusSessionIntervalTooSmall, fmt.Errorf("a session interval of %d s", interval),
		sipmsg.Field{Name: "Min-SE", Value: fmt.Sprint(minSessionInterval)})
	return false
}

// startSessionTimer follows a 2xx to INVITE or UPDATE (RFC 4028 clause 10). role
// is this end's in that transaction: "uac" or "uas".
func (s *Session) startSessionTimer(resp *sipmsg.Message, role string) {
	s.sessionTimer.Stop()
	interval, timed := resp.Number("Session-Expires")
	if !timed {
		return
	}
	interval = max(interval, minSessionInterval)
	_, params := resp.Token("Session-Expires")
	if strings.EqualFold(cmp.Or(params.Get("refresher"), "uac"), role) {
		s.refreshLater(interval)
		return
	}
	lifetime := seconds(interval)
	s.sessionTimer = s.stack.node.Loop.After(lifetime-min(TransactionTimeout, lifetime/3), func() {
		s.lose("the peer did not refresh it")
	})
}

func (s *Session) refreshLater(interval uint32) {
	s.sessionTimer = s.stack.node.Loop.After(seconds(interval)/2, func() {
		// In case this refresh is refused. A 2xx sets the timer anew.
		s.refreshLater(interval)
		req := s.NewRequest(sipmsg.Update)
		req.Add("Supported", "timer")
		req.Add("Session-Expires", fmt.Sprintf("%d;refresher=uac", interval))
		s.Modify(req, nil)
	})
}

// refreshResponse accepts an UPDATE that changes nothing (RFC 4028 clause 9).
func refreshResponse(tx *ServerTx) *sipmsg.Message {
	resp := tx.Response(sipmsg.StatusOK)
	if interval, timed := tx.Request.Number("Session-Expires"); timed {
		_, params := tx.Request.Token("Session-Expires")
		resp.Add("Require", "timer")
		resp.Add("Session-Expires", fmt.Sprintf("%d;refresher=%s", interval, cmp.Or(params.Get("refresher"), "uac")))
	}
	return resp
}
