package call

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// minSubscription is the shortest subscription, in seconds, that is not a fetch.
const minSubscription = 60

// maxSubscription is the time left in the NOTIFY of TS 36.579-1 Table 5.5.2.8-1.
const maxSubscription = 2 * time.Hour

// watcher is a participant's subscription to the conference event package.
type watcher struct {
	client   *directory.Client
	notifier *sipstack.Notifier
}

func (s *Server) isForConference(req *sipmsg.Message) bool {
	event, _ := req.Token("Event")
	return strings.EqualFold(event, "conference") && strings.HasPrefix(req.URI.User, s.identityPrefix())
}

// subscribe is TS 24.379 clause 10.1.3.4.1.
func (s *Server) subscribe(tx *sipstack.ServerTx) error {
	a, err := s.receive(tx)
	if err != nil {
		return err
	}
	c := s.callOf[s.directory.Group(a.info.RequestURI)]
	switch {
	case c == nil || c.identity.AOR() != tx.Request.URI.AOR():
		return mcservice.Refuse(sipmsg.StatusNotFound, 0, "%.80q has no such call", a.info.RequestURI)
	case c.broadcast():
		return forbid(mcservice.BroadcastHasNoState, "the call of %v is a broadcast", c)
	case !c.has(a.client) || !c.group.Config.Allows(mcservice.ConferenceState):
		return forbid(mcservice.ConferenceNotAllowed, "%s may not see who is in the call of %v", a.client.User.ID, c)
	}
	if expires, _ := tx.Request.Number("Expires"); expires > 0 && expires < minSubscription {
		tx.Refuse(sipmsg.StatusIntervalTooBrief, errors.New("the subscription is too short"),
			sipmsg.Field{Name: "Min-Expires", Value: fmt.Sprint(minSubscription)})
		return nil
	}
	// One subscription for each client keeps their number bounded.
	for _, old := range slices.Clone(c.watchers) {
		if old.client == a.client {
			old.notifier.Terminate(old.notifier.NewNotify(), "rejected")
		}
	}
	w := &watcher{a.client, s.sip.NewNotifier(tx)}
	w.notifier.Limit = maxSubscription
	c.watchers = append(c.watchers, w)
	w.notifier.OnEnd = func() { c.watchers = slices.DeleteFunc(c.watchers, func(other *watcher) bool { return other == w }) }
	w.notifier.OnRefresh = func(tx *sipstack.ServerTx) {
		w.notifier.Accept(tx, tx.Response(sipmsg.StatusOK))
		c.notify(w)
	}
	w.notifier.OnRefresh(tx)
	return nil
}

func (c *call) has(client *directory.Client) bool {
	l := c.legOf(client)
	return l != nil && l.state == connected
}

// rosterChanged tells the watchers who is in the call, for as long as they are.
func (c *call) rosterChanged() {
	for _, w := range slices.Clone(c.watchers) {
		if c.released || !c.has(w.client) {
			w.notifier.Terminate(w.notifier.NewNotify(), "noresource")
		} else {
			c.notify(w)
		}
	}
}

// notify is clause 6.3.3.4.
func (c *call) notify(w *watcher) {
	state := mcxml.Conference{Group: c.group.ID}
	for _, l := range c.legsIn(connected) {
		state.Endpoints = append(state.Endpoints, mcxml.Endpoint{UserID: l.member.ID, PublicID: l.client.PublicID})
	}
	req := w.notifier.NewNotify()
	req.Add("P-Asserted-Identity", c.psi.Bracketed())
	err := w.client.Protection.Seal(req, c.node.Rand,
		w.client.Info(mcxml.Info{CallingGroupID: c.group.ID}), sipmsg.NewPart(mcxml.ConferenceType, state.Marshal()))
	if err != nil {
		c.node.Log.Warn("conference state not sent", "user", w.client.User.ID, "cause", err)
		return
	}
	w.notifier.Notify(req)
}
