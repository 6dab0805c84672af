package xdms

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/serviceauth"
)

const (
	subscriptionLifetime = 7200 * time.Second // Table 5.5.2.8-1
	maxSubscriptions     = 32                 // of one public user identity; a further one ends the oldest
	maxEntries           = 256                // in one resource list
)

// subscription is one xcap-diff dialog.
type subscription struct {
	request
	store    *store
	publicID string
	notifier *sipstack.Notifier

	pendingKeys []*directory.Group // subscribed to but not yet sent
	keyTimer    *clock.Timer
}

// request is what the latest SUBSCRIBE with a body has asked for and proved.
type request struct {
	body       []byte
	user       *directory.User
	protection mcbody.Protection
	documents  []mcxml.DocumentVersion
	keys       []*directory.Group
}

func (st *store) isAddressed(req *sipmsg.Message) bool {
	event, _ := req.Token("Event")
	return event == "xcap-diff" && strings.EqualFold(req.URI.AOR(), st.proxyURI)
}

func (s *Server) subscribe(st *store, tx *sipstack.ServerTx) error {
	publicID, err := serviceauth.Sender(tx.Request)
	if err != nil {
		return err
	}
	asked, err := s.read(st, tx.Request, publicID)
	if err != nil {
		return err
	}
	if held := s.subscriptions[publicID]; len(held) >= maxSubscriptions {
		held[0].notifier.Terminate(held[0].notifier.NewNotify(), "rejected")
	}
	sub := &subscription{request: asked, store: st, publicID: publicID, notifier: s.SIP.NewNotifier(tx)}
	sub.notifier.Limit, sub.notifier.ViaHost = subscriptionLifetime, st.host
	sub.notifier.OnEnd = func() { s.forget(sub) }
	sub.notifier.OnRefresh = mcbody.Handler(st.host, func(tx *sipstack.ServerTx) error { return s.resubscribe(sub, tx) })
	s.subscriptions[publicID] = append(s.subscriptions[publicID], sub)
	s.accept(sub, tx)
	return nil
}

// resubscribe checks a body again only if it has changed, because a client that
// merely renews repeats a token that may have expired since.
func (s *Server) resubscribe(sub *subscription, tx *sipstack.ServerTx) error {
	if body := tx.Request.Body; len(body) > 0 && !bytes.Equal(body, sub.body) {
		asked, err := s.read(sub.store, tx.Request, sub.publicID)
		if err != nil {
			return err
		}
		s.stopWaiting(sub)
		sub.request = asked
	}
	s.accept(sub, tx)
	return nil
}

// read authorises a SUBSCRIBE and finds all that its resource list names.
func (s *Server) read(st *store, req *sipmsg.Message, publicID string) (request, error) {
	grant, err := s.Checker.Check(req, publicID, st.scope)
	if err != nil {
		return request{}, err
	}
	list, err := mcbody.Decode(grant.Body, mcxml.ResourceListsType, mcxml.ParseResourceList)
	if err != nil {
		return request{}, err
	}
	if len(list) == 0 || len(list) > maxEntries {
		return request{}, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "the resource list has %d entries, want 1 to %d", len(list), maxEntries)
	}
	asked := request{body: req.Body, user: grant.User, protection: grant.Protection}
	for i, uri := range list {
		if slices.Contains(list[:i], uri) {
			continue
		}
		if err := s.addEntry(st, &asked, strings.TrimPrefix(uri, s.root(st)+"/")); err != nil {
			return request{}, err
		}
	}
	return asked, nil
}

func (s *Server) addEntry(st *store, asked *request, uri string) error {
	sel, err := mcdoc.ParseSelector(uri)
	if err != nil {
		return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "%.300s", err)
	}
	if st == s.gms && sel.AUID == mcdoc.GroupKeysAUID {
		group, err := s.groupOf(asked.user, sel)
		if err == nil && !slices.Contains(asked.keys, group) {
			asked.keys = append(asked.keys, group)
		}
		return err
	}
	doc, err := st.find(asked.user, sel)
	if err == nil {
		etag := doc.etag()
		asked.documents = append(asked.documents, mcxml.DocumentVersion{Selector: doc.selector.String(), PreviousETag: etag, NewETag: etag})
	}
	return err
}

func (s *Server) root(st *store) string { return s.cfg.MCURL(st.host, st.rootPath) }

// accept answers a SUBSCRIBE and notifies the full state: documents now, keys later.
func (s *Server) accept(sub *subscription, tx *sipstack.ServerTx) {
	sub.notifier.Accept(tx, tx.Response(sipmsg.StatusOK))
	if expires, ok := tx.Request.Number("Expires"); ok && expires == 0 {
		s.notify(sub, mcxml.XCAPDiff{Documents: sub.documents})
		return
	}
	s.awaitKeys(sub, sub.keys)
	if len(sub.documents) > 0 {
		s.notify(sub, mcxml.XCAPDiff{Documents: sub.documents})
	}
}

func (s *Server) notify(sub *subscription, diff mcxml.XCAPDiff) {
	diff.Root = s.root(sub.store)
	req := sub.notifier.NewNotify()
	if err := sub.protection.Seal(req, s.node.Rand, sipmsg.NewPart(mcxml.XCAPDiffType, diff.Marshal())); err != nil {
		s.node.Log.Error("cannot build a notification", "user", sub.user.ID, "cause", err)
		return
	}
	sub.notifier.Notify(req)
}

func (s *Server) forget(sub *subscription) {
	s.stopWaiting(sub)
	remove(s.subscriptions, sub.publicID, sub)
}

func (s *Server) drop(publicID string) {
	for _, sub := range slices.Clone(s.subscriptions[publicID]) {
		sub.notifier.Drop()
		s.forget(sub)
	}
}

func remove[K comparable](index map[K][]*subscription, key K, sub *subscription) {
	index[key] = slices.DeleteFunc(index[key], func(other *subscription) bool { return other == sub })
	if len(index[key]) == 0 {
		delete(index, key)
	}
}
