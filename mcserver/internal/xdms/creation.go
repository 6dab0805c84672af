package xdms

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// maxRequestSize bounds the document with which a user makes a group.
const maxRequestSize = 256 << 10

// isCreation reports whether a request makes or removes a group (TS 24.481 clause 6.3).
func (s *Server) isCreation(r *http.Request) (mcdoc.Selector, bool) {
	st, uri := s.route(r.URL.EscapedPath())
	sel, _ := mcdoc.ParseSelector(uri)
	return sel, st == s.gms && sel == mcdoc.CreationSelector(s.cfg.MC.GroupCreationXUI, sel.Path) &&
		slices.Contains([]string{http.MethodPut, http.MethodPost, http.MethodDelete}, r.Method)
}

// manage serves such a request. The service is that of the group.
func (f Front) manage(w http.ResponseWriter, r *http.Request, sel mcdoc.Selector) error {
	if r.Method == http.MethodDelete {
		s := f.first(func(s *Server) bool { return s.documentNamed(sel.Path) != nil })
		return s.asUser(w, r, s.gms, func(user *directory.User) error { return s.tearDown(w, user, sel) })
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestSize))
	if err != nil {
		return mcservice.Refuse(http.StatusRequestEntityTooLarge, 0, "%w", err)
	}
	parse := mcdoc.ParseGroup
	if r.Method == http.MethodPost {
		parse = mcdoc.ParseRegroup
	}
	doc, err := parse(body)
	if err != nil {
		return mcservice.Refuse(http.StatusBadRequest, 0, "%.300s", err)
	}
	s := f.first(func(s *Server) bool { return s.Directory.Service == doc.Service })
	return s.asUser(w, r, s.gms, func(user *directory.User) error {
		if slices.ContainsFunc(f, func(s *Server) bool { return s.Directory.Group(doc.URI) != nil || s.documentNamed(sel.Path) != nil }) {
			return mcservice.Refuse(http.StatusConflict, 0, "%.80q or its document's name is in use", doc.URI)
		}
		return s.create(w, user, sel, doc, r.Method == http.MethodPost)
	})
}

func (s *Server) documentNamed(name string) *directory.Group {
	for _, g := range s.Directory.Groups() {
		if g.Charter != nil && g.Charter.Preconfigured == "" && g.Charter.Document == name {
			return g
		}
	}
	return nil
}

func (s *Server) create(w http.ResponseWriter, user *directory.User, sel mcdoc.Selector, doc mcdoc.Group, temporary bool) error {
	charter := directory.Charter{ID: doc.URI, DisplayName: doc.DisplayName, Creator: user.ID, Document: sel.Path}
	if temporary {
		charter.Constituents = doc.Constituents
	} else {
		for _, m := range doc.Members {
			charter.Members = append(charter.Members, m.URI)
		}
	}
	group, err := s.Directory.Create(charter)
	if err != nil {
		return err
	}
	record, _ := json.Marshal(charter) // strings always encode
	if err := s.node.Store.Put(s.storeKey(group.ID), record); err != nil {
		s.Directory.Remove(group)
		return fmt.Errorf("cannot keep the group: %w", err)
	}
	if s.cfg.MC.ImplicitAffiliation && !temporary {
		for _, m := range group.Members {
			for _, c := range m.Clients() {
				c.Affiliate(group)
			}
		}
	}
	s.node.Loop.Post(func() { s.changed(group) })
	etag := document{body: s.groupDocument(group).Marshal()}.etag()
	w.Header().Set("ETag", strconv.Quote(etag))
	if temporary {
		write(w, mcdoc.GMOPType, mcdoc.RegroupResponse{ETag: etag}.Marshal())
		return nil
	}
	w.Header().Set("Location", s.root(s.gms)+"/"+mcdoc.GroupSelector(group.ID).String())
	respond(w, http.StatusCreated)
	return nil
}

func (s *Server) tearDown(w http.ResponseWriter, user *directory.User, sel mcdoc.Selector) error {
	group := s.documentNamed(sel.Path)
	if group == nil {
		return notFound(sel)
	}
	if err := group.MayRemove(user); err != nil {
		return err
	}
	if err := s.node.Store.Delete(s.storeKey(group.ID)); err != nil {
		return fmt.Errorf("cannot remove the group: %w", err)
	}
	s.Directory.Remove(group)
	s.node.Loop.Post(func() { s.changed(group) })
	respond(w, http.StatusOK)
	return nil
}

func (s *Server) storeKey(groupID string) string {
	return "group/" + s.Directory.Service.String() + "/" + groupID
}

// restore makes the stored groups again, with new keys. The temporary ones come
// last, since they may be made of the others.
func (s *Server) restore() {
	var charters []directory.Charter
	for _, key := range s.node.Store.Keys(s.storeKey("")) {
		var c directory.Charter
		if err := json.Unmarshal(s.node.Store.Get(key), &c); err != nil {
			s.node.Log.Warn("a stored group is unreadable", "key", key, "cause", err)
			continue
		}
		charters = append(charters, c)
	}
	slices.SortStableFunc(charters, func(a, b directory.Charter) int { return len(a.Constituents) - len(b.Constituents) })
	for _, c := range charters {
		if _, err := s.Directory.Create(c); err != nil {
			s.node.Log.Warn("a stored group no longer fits the configuration", "group", c.ID, "cause", err)
		}
	}
}

// changed notifies the members of a group that has come or gone of the documents
// that differ now, and then of the keys of its constituents (Table 5.3.22.3-1).
func (s *Server) changed(group *directory.Group) {
	for _, sub := range s.subscriptionsOf(group) {
		sub.keys = slices.DeleteFunc(sub.keys, func(g *directory.Group) bool { return s.Directory.Group(g.ID) != g })
		rekeyed := slices.DeleteFunc(slices.Clone(sub.keys), func(g *directory.Group) bool {
			return !slices.Contains(group.Constituents, g) && !slices.Contains(sub.pendingKeys, g)
		})
		s.awaitKeys(sub, rekeyed)
		if news := s.revise(sub); len(news) > 0 {
			s.notify(sub, mcxml.XCAPDiff{Documents: news})
		}
	}
}

// revise brings the versions of a subscription up to date, and returns those that
// have changed. Table 5.5.3.12-2 gives both entity tags the new value.
func (s *Server) revise(sub *subscription) (news []mcxml.DocumentVersion) {
	var kept []mcxml.DocumentVersion
	for _, held := range sub.documents {
		sel, _ := mcdoc.ParseSelector(held.Selector) // it was written from one
		doc, err := sub.store.find(sub.user, sel)
		if err != nil {
			news = append(news, mcxml.DocumentVersion{Selector: held.Selector, PreviousETag: held.NewETag})
			continue
		}
		if etag := doc.etag(); etag != held.NewETag {
			held.PreviousETag, held.NewETag = etag, etag
			news = append(news, held)
		}
		kept = append(kept, held)
	}
	sub.documents = kept
	return news
}

// subscriptionsOf lists those of a group's members, in an order that a seed replays.
func (s *Server) subscriptionsOf(group *directory.Group) (subs []*subscription) {
	for _, publicID := range slices.Sorted(maps.Keys(s.subscriptions)) {
		for _, sub := range s.subscriptions[publicID] {
			if _, ok := group.Member(sub.user.ID); ok {
				subs = append(subs, sub)
			}
		}
	}
	return subs
}

// RenewKey draws a new GMK for a group, and sends it to those who have subscribed to it.
func (s *Server) RenewKey(group *directory.Group) {
	s.Directory.Rekey(group)
	for _, sub := range s.subscriptionsOf(group) {
		for _, g := range sub.keys {
			if g == group || g.Regrouped == group {
				s.sendKey(sub, g)
			}
		}
	}
}

// UseKey protects a client's notifications with the CSK that it has now.
func (s *Server) UseKey(client *directory.Client) {
	for _, sub := range s.subscriptions[client.PublicID] {
		sub.protection.Key = client.Protection.Key
	}
}
