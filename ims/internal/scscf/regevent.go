package scscf

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/reginfo"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const maxWatchers = 8 // of one registration

// watcher is one subscription to a user's registration state.
type watcher struct {
	*sipstack.Notifier
	version uint32
}

// subscribe is TS 24.229 clause 5.4.2.1.1, for a SUBSCRIBE that user has sent.
func (s *SCSCF) subscribe(tx *sipstack.ServerTx, user *registration) {
	if s.find(tx.Request.URI) != user {
		tx.Refuse(sipmsg.StatusForbidden, errors.New("a user may watch only its own registration"))
		return
	}
	if len(user.watchers) >= maxWatchers {
		tx.Refuse(sipmsg.StatusForbidden, fmt.Errorf("the registration has %d watchers already", maxWatchers))
		return
	}
	w := &watcher{Notifier: s.sip.NewNotifier(tx)}
	user.watchers = append(user.watchers, w)
	w.OnEnd = func() {
		user.watchers = slices.DeleteFunc(user.watchers, func(other *watcher) bool { return other == w })
	}
	w.OnRefresh = func(tx *sipstack.ServerTx) {
		resp := tx.Response(sipmsg.StatusOK)
		resp.Add("Contact", s.uri.Bracketed())
		w.Accept(tx, resp)
		w.Notify(s.report(w, user, reginfo.Active))
	}
	w.OnRefresh(tx)
}

// report returns the NOTIFY of TS 24.229 clause 5.4.2.1.2.
func (s *SCSCF) report(w *watcher, user *registration, state reginfo.State) *sipmsg.Message {
	contact := reginfo.Contact{State: state, Change: user.change, URI: user.contact.URI.String()}
	if state == reginfo.Active {
		contact.Expires = uint32(user.expiry.Sub(s.node.Loop.Now()) / time.Second)
	}
	for _, p := range user.contact.Params.Without("expires", "q") {
		contact.Params = append(contact.Params, reginfo.Param(p))
	}
	doc := reginfo.Document{Version: w.version, Extent: "full"}
	w.version++
	for i, id := range user.identities {
		contact.ID = fmt.Sprint("contact-", i)
		doc.Registrations = append(doc.Registrations, reginfo.Registration{
			AOR: id.AOR(), ID: fmt.Sprint("identity-", i), State: state, Contacts: []reginfo.Contact{contact},
		})
	}
	req := w.NewNotify()
	req.SetBody(reginfo.ContentType, doc.Encode())
	return req
}
