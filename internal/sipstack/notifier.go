package sipstack

import (
	"fmt"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// defaultExpires is granted, in seconds, to a SUBSCRIBE that has no Expires.
const defaultExpires = 3600

// Notifier is the notifier of RFC 6665 clause 4.2, for one subscription. Its
// owner answers each SUBSCRIBE with [Notifier.Accept] and then [Notifier.Notify].
type Notifier struct {
	*Dialog

	// Limit, if set, shortens the subscription in NOTIFY, whatever the 2xx granted.
	Limit time.Duration
	// OnRefresh gets each later SUBSCRIBE, also one with Expires 0, and accepts or
	// refuses it. If it is nil, each is accepted and gets a NOTIFY without a body.
	OnRefresh func(*ServerTx)
	// OnEnd, if set, is called once, when nothing more can be notified.
	OnEnd func()

	subscribe *sipmsg.Message
	expiry    time.Time
	granted   time.Time // the end of what the SUBSCRIBE was answered with
	timer     *clock.Timer
	ended     bool
}

// NewNotifier returns the notifier for a new SUBSCRIBE that is to be accepted.
func (s *Stack) NewNotifier(tx *ServerTx) *Notifier {
	n := &Notifier{subscribe: tx.Request}
	n.Dialog = s.newServerDialog(tx, n)
	return n
}

// Accept sends resp, a 2xx from [ServerTx.Response]. Unless resp has its own, it
// gets the request's Expires, and a Contact: the last one or the Request-URI.
func (n *Notifier) Accept(tx *ServerTx, resp *sipmsg.Message) {
	granted, ok := resp.Number("Expires")
	if !ok {
		if granted, ok = tx.Request.Number("Expires"); !ok {
			granted = defaultExpires
		}
		resp.Set("Expires", strconv.FormatUint(uint64(granted), 10))
	}
	if n.contact == "" {
		n.contact = tx.Request.URI.Bracketed()
	}
	n.shareContact(resp)
	n.retarget(tx.Request)
	tx.Respond(resp)

	n.granted = n.stack.node.Loop.Now().Add(seconds(granted))
	n.extend()
}

// extend lets the subscription run for what is left of the grant, up to the limit.
// Each notification does so, since its expires parameter is what counts for the
// subscriber (RFC 6665 clause 4.1.3).
func (n *Notifier) extend() {
	lifetime := n.granted.Sub(n.stack.node.Loop.Now())
	if n.Limit > 0 {
		lifetime = min(lifetime, n.Limit)
	}
	loop := n.stack.node.Loop
	n.expiry = loop.Now().Add(lifetime)
	n.timer.Stop()
	n.timer = loop.After(lifetime, func() { n.Notify(n.NewNotify()) })
}

// NewNotify returns a NOTIFY that lacks only its body.
func (n *Notifier) NewNotify() *sipmsg.Message {
	req := n.NewRequest(sipmsg.Notify)
	event, params := n.subscribe.Token("Event")
	if params.Has("id") {
		event += ";id=" + params.Get("id")
	}
	req.Add("Event", event)
	return req
}

// Notify sends req with its Subscription-State. If the subscription has run out,
// as after Expires 0, this NOTIFY is the last.
func (n *Notifier) Notify(req *sipmsg.Message) {
	left := n.expiry.Sub(n.stack.node.Loop.Now())
	if left <= 0 {
		n.Terminate(req, "timeout")
		return
	}
	n.extend()
	left = n.expiry.Sub(n.stack.node.Loop.Now())
	n.notify(req, fmt.Sprintf("active;expires=%d", (left+time.Second-1)/time.Second))
}

// Terminate sends req as the last NOTIFY, with a reason such as "noresource".
func (n *Notifier) Terminate(req *sipmsg.Message, reason string) {
	n.notify(req, "terminated;reason="+reason)
	n.end()
}

// Drop forgets the subscription without a message or a call of OnEnd, for when
// the subscriber cannot be reached any more.
func (n *Notifier) Drop() {
	n.OnEnd = nil
	n.end()
}

func (n *Notifier) abandon() { n.Drop() }

func (n *Notifier) notify(req *sipmsg.Message, state string) {
	if n.ended {
		return
	}
	req.Set("Subscription-State", state)
	n.Request(req, func(resp *sipmsg.Message) {
		if endsDialog(resp) || resp.Status == sipmsg.StatusNotFound ||
			resp.Status == sipmsg.StatusTemporarilyUnavailable || resp.Status == sipmsg.StatusBadEvent {
			n.end()
		}
	})
}

func (n *Notifier) receive(tx *ServerTx) {
	switch {
	case tx.Request.Method != sipmsg.Subscribe:
		refuseMethod(tx, "SUBSCRIBE")
	case !sameEvent(tx, n.subscribe):
	case n.OnRefresh != nil:
		n.OnRefresh(tx)
	default:
		n.Accept(tx, tx.Response(sipmsg.StatusOK))
		n.Notify(n.NewNotify())
	}
}

func (n *Notifier) end() {
	if n.ended {
		return
	}
	n.ended = true
	n.timer.Stop()
	n.close()
	if n.OnEnd != nil {
		n.OnEnd()
	}
}
