// Package presence keeps the affiliations and functional aliases of clients
// (TS 24.379 clauses 9 and 9A).
//
// Both use the presence event. A client publishes the whole set that it wants, and
// learns the outcome from the notifications of a subscription.
package presence

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

const (
	subscriptionLifetime = 7200 * time.Second // Table 5.5.2.8-1
	maxWatches           = 16                 // of one client
)

// server is the presence function of one service.
type server struct {
	node    *bus.Node
	sip     *sipstack.Stack
	dir     *directory.Directory
	watches map[*directory.User][]*watch // by the user being watched
	held    map[*directory.Client][]*watch
}

// watch is one subscription.
type watch struct {
	watcher  *directory.Client
	user     *directory.User
	aliases  bool
	only     mcxml.ClientFilter
	notifier *sipstack.Notifier
}

// Serve takes from sip the presence requests to self.
func Serve(node *bus.Node, sip *sipstack.Stack, dir *directory.Directory, self sipmsg.URI) {
	s := &server{node, sip, dir, map[*directory.User][]*watch{}, map[*directory.Client][]*watch{}}
	addressed := func(req *sipmsg.Message) bool {
		event, _ := req.Token("Event")
		return event == "presence" && req.URI.AOR() == self.AOR()
	}
	sip.HandleIf(sipmsg.Subscribe, addressed, mcbody.Handler(self.Host, s.subscribe))
	sip.HandleIf(sipmsg.Publish, addressed, mcbody.Handler(self.Host, s.publish))
	dir.OnLeave(s.clientLeft)
}

// open returns a request and the user whom it is about.
func (s *server) open(tx *sipstack.ServerTx) (*message.Request, *directory.User, error) {
	req, err := message.Open(s.dir, tx)
	if err != nil {
		return nil, nil, err
	}
	user := s.dir.User(req.Info.RequestURI)
	if user == nil {
		return nil, nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.UserUnknown, "no user %.80q", req.Info.RequestURI)
	}
	return req, user, nil
}

func (s *server) subscribe(tx *sipstack.ServerTx) error {
	req, user, err := s.open(tx)
	if err != nil {
		return err
	}
	w := &watch{watcher: req.Client, user: user}
	w.aliases = cmp.Or(req.Info.RequestType, string(req.Info.SessionType)) == mcxml.AliasStatusRequest
	if user != req.Client.User && !w.aliases {
		err = req.Client.User.Require(mcservice.AffiliateOthers)
	}
	if err == nil && req.Body.Find(mcxml.FilterType) != nil {
		w.only, err = mcbody.Decode(req.Body, mcxml.FilterType, mcxml.ParseClientFilter)
	}
	if err != nil {
		return err
	}
	if len(s.held[w.watcher]) >= maxWatches {
		return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.FunctionNotAllowed, "the client has %d subscriptions", maxWatches)
	}
	accept := func(tx *sipstack.ServerTx) {
		w.notifier.Accept(tx, tx.Response(sipmsg.StatusOK))
		s.notify(w, "", nil)
	}
	w.notifier = s.sip.NewNotifier(tx)
	w.notifier.Limit, w.notifier.OnRefresh, w.notifier.OnEnd = subscriptionLifetime, accept, func() { s.forget(w) }
	s.watches[user], s.held[w.watcher] = append(s.watches[user], w), append(s.held[w.watcher], w)
	accept(tx)
	return nil
}

func (s *server) forget(w *watch) {
	same := func(other *watch) bool { return other == w }
	s.watches[w.user] = slices.DeleteFunc(slices.Clone(s.watches[w.user]), same)
	if s.held[w.watcher] = slices.DeleteFunc(slices.Clone(s.held[w.watcher]), same); len(s.held[w.watcher]) == 0 {
		delete(s.held, w.watcher)
	}
}

func (s *server) clientLeft(c *directory.Client) {
	for _, w := range s.held[c] {
		w.notifier.Drop()
		s.forget(w)
	}
	for _, w := range s.watches[c.User] {
		s.notify(w, "", nil)
	}
}

// change is the affiliations of a client that are on their way in or out.
type change struct {
	client *directory.Client
	states map[*directory.Group]string
}

func (s *server) announce(user *directory.User, aliases bool, publicationID string, pending *change) {
	for _, w := range s.watches[user] {
		if w.aliases == aliases {
			s.notify(w, publicationID, pending)
		}
	}
}

func (s *server) notify(w *watch, publicationID string, pending *change) {
	body := mcxml.Presence{Aliases: w.aliases, User: w.user.ID, PublicationID: publicationID}
	for _, c := range w.user.Clients() {
		if w.only == "" || string(w.only) == c.ClientID {
			body.Clients = append(body.Clients, mcxml.ClientStatus{ClientID: c.ClientID, Items: items(c, w.aliases, pending)})
		}
	}
	req := w.notifier.NewNotify()
	if err := w.watcher.Protection.Seal(req, s.node.Rand, sipmsg.NewPart(mcxml.PresenceType, body.Marshal(s.dir.Service))); err != nil {
		s.node.Log.Error("cannot build a notification", "user", w.user.ID, "cause", err)
		return
	}
	w.notifier.Notify(req)
}

func items(c *directory.Client, aliases bool, pending *change) (list []mcxml.Item) {
	if aliases {
		for _, alias := range c.Aliases {
			list = append(list, mcxml.Item{ID: alias, State: mcxml.Activated})
		}
		return list
	}
	for _, g := range c.User.Groups {
		if pending != nil && pending.client == c && pending.states[g] != "" {
			list = append(list, mcxml.Item{ID: g.ID, State: pending.states[g]})
		} else if c.IsAffiliated(g) && !g.Temporary() {
			list = append(list, mcxml.Item{ID: g.ID, State: mcxml.Affiliated})
		}
	}
	return list
}
