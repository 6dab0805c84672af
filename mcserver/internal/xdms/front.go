package xdms

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/serviceauth"
)

// Front is the one CMS and one GMS that clients see. It hands each request to the
// Server of the service that the request is about.
type Front []*Server

// NewFront takes the xcap-diff subscriptions of sip. The first server gets, and
// refuses, what belongs to none.
func NewFront(sip *sipstack.Stack, servers ...*Server) Front {
	f := Front(servers)
	for i, st := range f[0].stores() {
		sip.HandleIf(sipmsg.Subscribe, st.isAddressed, mcbody.Handler(st.host, func(tx *sipstack.ServerTx) error {
			s := f.subscribedTo(tx.Request)
			return s.subscribe(s.stores()[i], tx)
		}))
	}
	return f
}

// Drop silently ends the subscriptions of a public user identity that is no longer registered.
func (f Front) Drop(publicID string) {
	for _, s := range f {
		s.drop(publicID)
	}
}

// first returns the first server that passes the first test that any passes.
func (f Front) first(tests ...func(*Server) bool) *Server {
	for _, test := range tests {
		if i := slices.IndexFunc(f, test); i >= 0 {
			return f[i]
		}
	}
	return f[0]
}

// subscribedTo cannot go by the header or the info part, which Table 5.5.2.14-1
// makes those of MCPTT in every service. An encrypted list is for the service to
// which the CSK is addressed, or has been sent before.
func (f Front) subscribedTo(req *sipmsg.Message) *Server {
	body, _ := mcbody.Split(req) // a server refuses what is unreadable
	list, _ := mcxml.ParseResourceList(body.Find(mcxml.ResourceListsType))
	publicID, _ := serviceauth.Sender(req)
	return f.first(
		func(s *Server) bool {
			return len(list) > 0 && s.holds(strings.TrimPrefix(strings.TrimPrefix(list[0], s.root(s.cms)+"/"), s.root(s.gms)+"/"))
		},
		func(s *Server) bool { return s.Checker.IsRecipient(body) },
		func(s *Server) bool { return s.Checker.HasCSK(publicID) },
	)
}

// ServeHTTP serves the initial configuration and the two XCAP roots.
func (f Front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Pragma", "no-cache")
	var err error
	if sel, ok := f[0].isCreation(r); ok {
		err = f.manage(w, r, sel)
	} else {
		_, uri := f[0].route(r.URL.EscapedPath())
		err = f.first(func(s *Server) bool { return s.holds(uri) }).get(w, r)
	}
	if err == nil {
		return
	}
	status := http.StatusInternalServerError
	if refusal, ok := errors.AsType[*mcservice.Refusal](err); ok {
		status = refusal.Status
	}
	f[0].node.Log.Warn("XCAP request refused", "path", fmt.Sprintf("%.200s", r.URL.Path), "from", r.RemoteAddr, "status", status, "cause", err)
	respond(w, status)
}

// holds reports whether an XCAP URI is of a document of this service.
func (s *Server) holds(uri string) bool {
	sel, _ := mcdoc.ParseSelector(uri)
	if id, ok := sel.GroupID(); ok {
		return s.Directory.Group(id) != nil
	}
	return strings.HasPrefix(sel.AUID, s.Directory.Service.AUID(""))
}
