package sipstack

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Subscription is the subscriber of RFC 6665 clause 4.1. It renews itself by
// repeating its latest accepted SUBSCRIBE. Any callback may be nil.
type Subscription struct {
	*Dialog

	// OnAccept gets the 2xx to the first SUBSCRIBE. A NOTIFY may come before it.
	OnAccept func(resp *sipmsg.Message)
	// OnNotify gets each NOTIFY. Unless it responds, 200 is sent when it returns.
	OnNotify func(*ServerTx)
	// OnEnd is called once: with nil after Unsubscribe, and otherwise with the cause.
	OnEnd func(error)

	latest  *sipmsg.Message
	renewal *clock.Timer
	timerN  *clock.Timer

	notified, leaving, left, ended bool
}

// Subscribe sends req, a SUBSCRIBE with Contact, Event and Expires.
func (s *Stack) Subscribe(req *sipmsg.Message) *Subscription {
	sub := &Subscription{latest: req}
	sub.Dialog = s.newClientDialog(req, sub)
	s.Request(req, func(resp *sipmsg.Message) {
		if !resp.IsSuccess() {
			sub.end(refusal("SUBSCRIBE", resp))
			return
		}
		if !sub.established {
			sub.establish(resp)
		}
		sub.granted(resp)
		if sub.OnAccept != nil && !sub.ended {
			sub.OnAccept(resp)
		}
		if sub.leaving {
			sub.leave()
		}
	})
	return sub
}

// refusal describes a failure with its Warning, which is where a server says why.
func refusal(what string, resp *sipmsg.Message) error {
	if resp.Has("Warning") {
		return fmt.Errorf("%s got %s (%.200s)", what, resp, resp.Get("Warning"))
	}
	return fmt.Errorf("%s got %s", what, resp)
}

// NewRefresh returns a SUBSCRIBE in the dialog with the fields and body of the
// latest one, to be changed and passed to [Subscription.Refresh].
func (s *Subscription) NewRefresh() *sipmsg.Message {
	req := s.NewRequest(sipmsg.Subscribe)
	own := slices.Clone(s.latest.Header)
	own.Del("Max-Forwards", "Route", "From", "To", "Call-ID", "CSeq", "Contact")
	req.Header, req.Body = append(req.Header, own...), s.latest.Body
	return req
}

// Refresh sends req and gives done, which may be nil, the final response.
func (s *Subscription) Refresh(req *sipmsg.Message, done func(resp *sipmsg.Message)) {
	s.notified = false
	s.Request(req, func(resp *sipmsg.Message) {
		if resp.IsSuccess() {
			s.latest = req
			s.granted(resp)
		}
		finalOnly(done)(resp)
		if endsDialog(resp) {
			s.end(refusal("refresh", resp))
		}
	})
}

// Unsubscribe ends the subscription. OnEnd follows the last NOTIFY.
func (s *Subscription) Unsubscribe() {
	s.leaving = true
	if s.established {
		s.leave()
	}
}

func (s *Subscription) leave() {
	if s.left || s.ended {
		return
	}
	s.left = true
	s.renewal.Stop()
	req := s.NewRefresh()
	req.Set("Expires", "0")
	s.Refresh(req, func(resp *sipmsg.Message) {
		if !resp.IsSuccess() {
			s.end(nil)
		}
	})
}

// Drop forgets the subscription without a message or a call of OnEnd, for when
// the registration under it has gone.
func (s *Subscription) Drop() {
	s.OnEnd = nil
	s.end(nil)
}

func (s *Subscription) abandon() { s.Drop() }

// granted follows a 2xx. A NOTIFY that came first has the last word on expiry.
func (s *Subscription) granted(resp *sipmsg.Message) {
	if s.notified || s.ended {
		return
	}
	if lifetime, ok := resp.Number("Expires"); ok {
		s.renewWithin(seconds(lifetime))
	}
	s.timerN.Stop()
	s.timerN = s.stack.node.Loop.After(TransactionTimeout, func() { s.end(errors.New("no NOTIFY followed SUBSCRIBE")) })
}

func (s *Subscription) renewWithin(lifetime time.Duration) {
	s.renewal.Stop()
	if lifetime == 0 || s.leaving {
		return
	}
	s.renewal = s.stack.node.Loop.After(RefreshAfter(lifetime), func() {
		s.Refresh(s.NewRefresh(), func(resp *sipmsg.Message) {
			if !resp.IsSuccess() {
				s.end(refusal("renewal", resp))
			}
		})
	})
}

func (s *Subscription) receive(tx *ServerTx) {
	req := tx.Request
	state, params := req.Token("Subscription-State")
	switch {
	case req.Method != sipmsg.Notify:
		refuseMethod(tx, "NOTIFY")
		return
	case !sameEvent(tx, s.latest):
		return
	case state == "":
		tx.Refuse(sipmsg.StatusBadRequest, errors.New("no Subscription-State"))
		return
	case !s.established:
		s.establish(req)
	}
	s.retarget(req)
	s.notified = true
	s.timerN.Stop()
	if lifetime, ok := sipmsg.ParseNumber(params.Get("expires")); ok {
		s.renewWithin(seconds(lifetime))
	}
	if s.OnNotify != nil {
		s.OnNotify(tx)
	}
	tx.Reply(sipmsg.StatusOK)
	if state == "terminated" {
		s.end(fmt.Errorf("the notifier ended it, with reason %q", params.Get("reason")))
	}
}

// sameEvent refuses a request that is not for the package of subscribe.
func sameEvent(tx *ServerTx, subscribe *sipmsg.Message) bool {
	got, _ := tx.Request.Token("Event")
	want, _ := subscribe.Token("Event")
	if got != want {
		tx.Refuse(sipmsg.StatusBadEvent, fmt.Errorf("event %.40q in a subscription to %q", got, want))
	}
	return got == want
}

func (s *Subscription) end(cause error) {
	if s.ended {
		return
	}
	s.ended = true
	s.renewal.Stop()
	s.timerN.Stop()
	s.close()
	if s.leaving {
		cause = nil
	}
	if s.OnEnd != nil {
		s.OnEnd(cause)
	}
}
