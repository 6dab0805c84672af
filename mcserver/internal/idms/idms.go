// Package idms is the identity management server: an OpenID Connect provider
// with the profile of TS 33.180 annex B.
//
// A login takes three requests (TS 36.579-1 Table 5.3.2.3.1-1). The
// authentication request is answered with a form. The user's name and password
// are answered with a redirection that carries a code. The code and its PKCE
// verifier are answered with tokens. The other servers then learn who a client is
// by passing its access token to [Server.Verify].
package idms

import (
	"crypto/rsa"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

const (
	loginLifetime = 10 * time.Minute // for a person to fill in the form
	codeLifetime  = time.Minute
	maxFormSize   = 16 << 10
)

// Server is the IdMS. It is an [http.Handler] for its [Server.Paths].
type Server struct {
	node     *bus.Node
	settings config.IdMS
	security config.Security
	key      *rsa.PrivateKey

	byUsername map[string]*config.User
	byID       map[serviceID]*config.User

	logins  *tickets[authRequest]
	codes   *tickets[codeGrant]
	refresh *tickets[grant]
}

type serviceID struct {
	service mcservice.Service
	uri     string
}

// New returns an IdMS for the users in cfg.
func New(node *bus.Node, cfg *config.Config, creds *credentials.Set) *Server {
	s := &Server{
		node:       node,
		settings:   cfg.MCSecurity.IdMS,
		security:   cfg.Security,
		key:        creds.TokenKey,
		byUsername: map[string]*config.User{},
		byID:       map[serviceID]*config.User{},
		logins:     newTickets[authRequest](node, loginLifetime),
		codes:      newTickets[codeGrant](node, codeLifetime),
		refresh:    newTickets[grant](node, cfg.MCSecurity.IdMS.RefreshLifetime),
	}
	for i := range cfg.Users {
		user := &cfg.Users[i]
		s.byUsername[user.Username] = user
		for _, service := range mcservice.All() {
			if uri := user.IDs.Of(service); uri != "" {
				s.byID[serviceID{service, uri}] = user
			}
		}
	}
	return s
}

// Paths returns the paths at which the server must be mounted.
func (s *Server) Paths() []string {
	return []string{s.settings.AuthPath, s.settings.LoginPath, s.settings.TokenPath}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Pragma", "no-cache")
	var serve func(http.ResponseWriter, *http.Request, url.Values)
	allowed := http.MethodPost
	switch r.URL.Path {
	case s.settings.AuthPath:
		serve, allowed = s.authenticate, "GET, POST"
	case s.settings.LoginPath:
		serve = s.login
	case s.settings.TokenPath:
		serve = s.exchange
	default:
		s.refuse(w, r, http.StatusNotFound, refusal{invalidRequest, "no such endpoint"})
		return
	}
	if r.Method != http.MethodPost && (r.Method != http.MethodGet || allowed == http.MethodPost) {
		w.Header().Set("Allow", allowed)
		s.refuse(w, r, http.StatusMethodNotAllowed, refusal{invalidRequest, "the method must be one of: " + allowed})
		return
	}
	form, problem := readForm(w, r)
	if problem != nil {
		s.refuse(w, r, http.StatusBadRequest, *problem)
		return
	}
	serve(w, r, form)
}

// readForm returns the parameters of a GET's query or of a POST's body.
func readForm(w http.ResponseWriter, r *http.Request) (url.Values, *refusal) {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
	if len(r.URL.RawQuery) > maxFormSize || r.ParseForm() != nil {
		return nil, &refusal{invalidRequest, "the parameters are too long or not form-encoded"}
	}
	form := r.PostForm
	if r.Method == http.MethodGet {
		form = r.Form
	}
	for _, values := range form {
		if len(values) > 1 {
			return nil, &refusal{invalidRequest, "a parameter is repeated"}
		}
	}
	return form, nil
}

// The error codes of RFC 6749 and RFC 6750.
const (
	invalidRequest          = "invalid_request"
	invalidClient           = "invalid_client"
	invalidGrant            = "invalid_grant"
	invalidScope            = "invalid_scope"
	invalidToken            = "invalid_token"
	insufficientScope       = "insufficient_scope"
	accessDenied            = "access_denied"
	unsupportedGrantType    = "unsupported_grant_type"
	unsupportedResponseType = "unsupported_response_type"
	temporarilyUnavailable  = "temporarily_unavailable"
	serverError             = "server_error"
)

// refusal is an OAuth error. Its description never holds a client's text.
type refusal struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func (e refusal) String() string { return fmt.Sprintf("%s: %s", e.Code, e.Description) }

func (s *Server) warn(r *http.Request, cause string) {
	s.node.Log.Warn("IdMS refused a request", "path", r.URL.Path, "from", r.RemoteAddr, "cause", cause)
}

func (s *Server) refuse(w http.ResponseWriter, r *http.Request, status int, e refusal) {
	s.warn(r, e.String())
	replyJSON(w, status, e)
}

func reply(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone needs no answer
}

// clientHost returns the address of a client without its port, which changes
// with each connection.
func clientHost(r *http.Request) string {
	if addr, err := netip.ParseAddrPort(r.RemoteAddr); err == nil {
		return addr.Addr().String()
	}
	return r.RemoteAddr
}
