package sipstack

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// watch is Alice's subscription to Bob, who limits it to two hours.
type watch struct {
	*network
	subscription *Subscription
	notifier     *Notifier
	told         []string
}

func (n *network) watch() *watch {
	w := &watch{network: n}
	n.bob.Handle(sipmsg.Subscribe, func(tx *ServerTx) {
		w.notifier = n.bob.NewNotifier(tx)
		w.notifier.Limit = 2 * time.Hour
		w.notifier.Accept(tx, tx.Response(200))
		w.notifier.Notify(w.notifier.NewNotify())
	})
	w.subscription = n.alice.Subscribe(n.request(sipmsg.Subscribe,
		sipmsg.Field{Name: "Event", Value: "presence"}, sipmsg.Field{Name: "Expires", Value: "4294967295"}))
	w.subscription.OnNotify = func(tx *ServerTx) { w.told = append(w.told, tx.Request.Get("Subscription-State")) }
	w.subscription.OnEnd = func(err error) {
		if err != nil {
			w.told = append(w.told, err.Error())
		}
	}
	n.RunFor(time.Second)
	return w
}

func (w *watch) wantTold(want ...string) {
	w.Helper()
	w.wantRest()
	if diff := cmp.Diff(want, w.told); diff != "" {
		w.Error(diff)
	}
}

const twoHours = "active;expires=7200"

func TestSubscriptionIsRenewedAndEnded(t *testing.T) {
	eachTransport(t, func(n *network) {
		w := n.watch()
		n.RunFor(4 * time.Hour)
		w.subscription.Unsubscribe()
		w.wantTold(twoHours, twoHours, twoHours, "terminated;reason=timeout")
	})
}

func TestNotifyBeforeResponse(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	n.bob.lose(1, "SIP/2.0 200")
	w := n.watch()
	n.wantSent(n.bob, "NOTIFY 200")
	n.RunFor(2 * time.Hour) // renewed by the NOTIFY's expiry, not the later 200's
	if refresh := n.alice.sent[len(n.alice.sent)-2]; refresh.Get("Route") == "" || refresh.Get("Event") != "presence" {
		t.Errorf("refresh:\n%s", refresh.Bytes())
	}
	w.notifier.Terminate(w.notifier.NewNotify(), "noresource")
	w.wantTold(twoHours, twoHours, "terminated;reason=noresource", `the notifier ended it, with reason "noresource"`)
}

func TestNoNotify(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	n.bob.lose(99, "NOTIFY")
	w := n.watch()
	n.RunFor(time.Minute)
	n.wantLogged("no final response")
	w.wantTold("no NOTIFY followed SUBSCRIBE")
}

func TestNotifierForgetsALostSubscriber(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	w := n.watch()
	w.subscription.Drop()
	w.notifier.Notify(w.notifier.NewNotify())
	n.RunFor(time.Second)
	n.wantLogged("no such dialog")
	w.wantTold(twoHours)
}
