package xdms

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

func (s *Server) get(w http.ResponseWriter, r *http.Request) error {
	st, uri := s.route(r.URL.EscapedPath())
	switch initial := r.URL.Path == s.cfg.MC.InitialConfigPath; {
	case st == nil && !initial:
		return mcservice.Refuse(http.StatusNotFound, 0, "the path is under no XCAP root")
	case r.Method != http.MethodGet:
		w.Header().Set("Allow", http.MethodGet)
		return mcservice.Refuse(http.StatusMethodNotAllowed, 0, "the method is %.20s", r.Method)
	case initial: // fetched before login, so without a token
		send(w, r, document{contentType: mcdoc.InitialConfigType, body: s.cfg.InitialConfig().Marshal()})
		return nil
	}
	return s.asUser(w, r, st, func(reader *directory.User) error { return s.fetch(w, r, st, reader, uri) })
}

// asUser serves a request for the user of its access token, if that is good for the store.
func (s *Server) asUser(w http.ResponseWriter, r *http.Request, st *store, serve func(*directory.User) error) error {
	claims, ok := s.IdMS.Authorize(w, r, st.scope)
	if !ok {
		return nil
	}
	reader := s.Directory.User(claims.IDs.Of(s.Directory.Service))
	if reader == nil {
		return mcservice.Refuse(http.StatusForbidden, 0, "the access token names no user of the service")
	}
	return serve(reader)
}

func (s *Server) fetch(w http.ResponseWriter, r *http.Request, st *store, reader *directory.User, uri string) error {
	sel, err := mcdoc.ParseSelector(uri)
	if err != nil {
		return mcservice.Refuse(http.StatusNotFound, 0, "%.300s", err)
	}
	doc, err := st.find(reader, sel)
	if err != nil {
		return err
	}
	if doc.selector != sel { // a folder
		return notFound(sel)
	}
	send(w, r, doc)
	if id, ok := sel.GroupID(); ok {
		s.node.Loop.Post(func() { s.groupFetched(reader, s.Directory.Group(id)) })
	}
	return nil
}

// route returns the store with the longest root above path, and the rest of the path.
func (s *Server) route(path string) (found *store, uri string) {
	for _, st := range s.stores() {
		if rest, ok := strings.CutPrefix(path, st.rootPath+"/"); ok && (found == nil || len(rest) < len(uri)) {
			found, uri = st, rest
		}
	}
	return found, uri
}

func send(w http.ResponseWriter, r *http.Request, doc document) {
	etag := strconv.Quote(doc.etag())
	w.Header().Set("ETag", etag)
	if held := r.Header.Get("If-None-Match"); held == "*" || strings.Contains(held, etag) {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	write(w, doc.contentType, doc.body)
}

func respond(w http.ResponseWriter, status int) {
	w.Header().Set("Content-Length", "0")
	w.WriteHeader(status)
}

func write(w http.ResponseWriter, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // a client that has gone needs no answer
}
