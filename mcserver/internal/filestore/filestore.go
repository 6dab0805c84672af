// Package filestore is the media storage function of MCData (TS 24.282 clause 10.2).
//
// A user uploads a file to their own folder and gets a URL for it. Nobody can
// fetch that URL until the user has sent it in an FD message, and then only those
// to whom the message went. A URL is a key in a table, never a path on the host.
package filestore

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/spool"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
)

// ErrFull is the failure to store more than the configuration has room for.
var ErrFull = errors.New("the media storage has no more room for this user")

// Store holds the files, those that pass through over MSRP among them.
type Store struct {
	node   *bus.Node
	cfg    *config.Config
	dir    *directory.Directory
	tokens *idms.Server

	held      map[*File]bool
	used      int64
	shares    map[*directory.User]*share
	published map[string]*File // by the path of the URL
	uploads   int
}

// share is what one user holds. Whoever has half of the store gets no more of
// it, so that the others can still send.
type share struct {
	files  int
	octets int64
}

// File is a file that counts against the store's size until it is discarded.
type File struct {
	spool.File
	store      *Store
	owner      *directory.User
	recipients map[string]bool

	// These are of an uploaded file. It is kept until promised, which is never after deadline.
	path               string
	promised, deadline time.Time
	expiry             *clock.Timer
}

// New returns an empty store.
func New(node *bus.Node, cfg *config.Config, dir *directory.Directory, tokens *idms.Server) *Store {
	s := &Store{
		node: node, cfg: cfg, dir: dir, tokens: tokens,
		held: map[*File]bool{}, shares: map[*directory.User]*share{}, published: map[string]*File{},
	}
	node.OnClose(func() {
		for f := range s.held {
			f.Discard()
		}
	})
	return s
}

// Usage returns how many files, whole or not, and how many octets are held.
func (s *Store) Usage() (files int, octets int64) { return len(s.held), s.used }

// Create starts a user's file of about that size.
func (s *Store) Create(owner *directory.User, size int64) (*File, error) {
	if s.shares[owner] == nil {
		s.shares[owner] = new(share)
	}
	f, most := &File{store: s, owner: owner, recipients: map[string]bool{}}, s.cfg.MCData.StoreFiles
	if len(s.held) >= most || 2*s.shares[owner].files >= most || !f.hasRoom(size) {
		return nil, ErrFull
	}
	s.held[f] = true
	s.shares[owner].files++
	return f, nil
}

// hasRoom counts only the owner's other files against their half, so that one file may take the whole store.
func (f *File) hasRoom(more int64) bool {
	s, most := f.store, f.store.cfg.MCData.StoreSize
	return s.used+more <= most && 2*(s.shares[f.owner].octets-f.Size()) < most
}

func (f *File) Write(p []byte) (int, error) {
	if !f.hasRoom(int64(len(p))) {
		return 0, ErrFull
	}
	n, err := f.File.Write(p)
	f.store.used += int64(n)
	f.store.shares[f.owner].octets += int64(n)
	return n, err
}

// Discard frees the file.
func (f *File) Discard() {
	s := f.store
	if !s.held[f] {
		return
	}
	own := s.shares[f.owner]
	s.used, own.octets, own.files = s.used-f.Size(), own.octets-f.Size(), own.files-1
	delete(s.held, f)
	f.File.Discard()
}

// Limit returns the size in clear of the largest file to a group, or with nil to a user.
func (s *Store) Limit(group *directory.Group) int64 {
	if group != nil {
		return int64(min(s.cfg.MC.Data.MaxFile, group.Config.FileLimit()))
	}
	return int64(s.cfg.MC.Data.MaxFile)
}

// Find returns the file that a user has uploaded to a URL, or nil.
func (s *Store) Find(owner *directory.User, location string) *File {
	name, inFolder := strings.CutPrefix(location, s.cfg.ContentServerURI(owner.Config))
	if !inFolder {
		return nil
	}
	return s.published[s.folder(owner)+name]
}

// Allow lets a user download the file.
func (f *File) Allow(user *directory.User) { f.recipients[user.ID] = true }

func (s *Store) folder(user *directory.User) string {
	u, _ := url.Parse(s.cfg.ContentServerURI(user.Config)) // it is made from a checked name
	return u.Path
}

// Beside returns a handler that serves the store, and leaves other requests to rest.
func (s *Store) Beside(rest http.Handler) httpstack.Streamer { return front{s, rest} }

type front struct {
	*Store
	rest http.Handler
}

func (front) Streams(r *http.Request) bool {
	user, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.EscapedPath(), "/"), "/")
	return strings.HasPrefix(user, "user") && strings.HasPrefix(rest+"/", "files/")
}

func (f front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !f.Streams(r) {
		f.rest.ServeHTTP(w, r)
		return
	}
	claims, authorised := f.tokens.Authorize(w, r, mcservice.MCData.ServiceScope())
	if !authorised {
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Pragma", "no-cache")
	status, err := http.StatusMethodNotAllowed, errors.New("the method is not offered")
	switch user := f.dir.User(claims.IDs.MCData); {
	case user == nil:
		status, err = http.StatusForbidden, errors.New("the access token names no MCData user")
	case r.Method == http.MethodPost:
		status, err = f.upload(w, r, user)
	case r.Method == http.MethodGet:
		status, err = f.download(w, r, user)
	default:
		w.Header().Set("Allow", "GET, POST")
	}
	if err != nil {
		f.node.Log.Warn("file transfer refused", "user", claims.User.Name, "method", r.Method, "status", status, "cause", err)
	}
	w.WriteHeader(status)
}

// download is clause 10.2.3.2.
func (s *Store) download(w http.ResponseWriter, r *http.Request, user *directory.User) (int, error) {
	f := s.published[r.URL.Path]
	switch {
	case f == nil:
		return http.StatusNotFound, fmt.Errorf("no file at %.100q", r.URL.Path)
	case !f.recipients[user.ID]:
		return http.StatusForbidden, fmt.Errorf("the file of %s was not sent to this user", f.owner.ID)
	}
	w.Header().Set("Content-Type", octetStream)
	if err := httpstack.SendBody(w, f.Open(), f.Size()); err != nil {
		return http.StatusInternalServerError, err
	}
	return http.StatusOK, nil
}
