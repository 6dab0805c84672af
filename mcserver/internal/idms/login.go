package idms

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

const (
	scopeOpenID = "openid"
	acrPassword = "3gpp:acr:password"
	loginCookie = "login"
)

// loginForm is the page of Table 5.3.2.3.2-5.
const loginForm = `<!DOCTYPE html>
<html>
<body>
<form action="%s" method="post">
Username: <input type="text" name="user"><br>
Password: <input type="password" name="password"><button type="submit">Login</button>
</form>
</body>
</html>
`

// authRequest is an authentication request that waits for its user.
type authRequest struct {
	state, nonce string
	challenge    string
	scopes       []string
}

// grant is what a user has allowed the client.
type grant struct {
	user   *config.User
	scopes []string
}

// codeGrant is what an authorisation code stands for.
type codeGrant struct {
	grant
	request authRequest
}

// authenticate answers an authentication request (Table 5.5.4.10.1-1) with the
// login form.
func (s *Server) authenticate(w http.ResponseWriter, r *http.Request, form url.Values) {
	// RFC 6749 section 4.1.2.1: never redirect to a URI that is not registered.
	if form.Get("client_id") != s.settings.ClientID || form.Get("redirect_uri") != s.settings.RedirectURI {
		s.refuse(w, r, http.StatusBadRequest, refusal{invalidRequest, "client_id or redirect_uri is not registered"})
		return
	}
	request := authRequest{
		state:     form.Get("state"),
		nonce:     form.Get("nonce"),
		challenge: form.Get("code_challenge"),
		scopes:    strings.Fields(form.Get("scope")),
	}
	if problem := request.check(form); problem != nil {
		s.redirectRefusal(w, r, request, *problem)
		return
	}
	name, ok := s.logins.issue(clientHost(r), request)
	if !ok {
		s.redirectRefusal(w, r, request, refusal{temporarilyUnavailable, "too many logins are in progress"})
		return
	}
	http.SetCookie(w, &http.Cookie{Name: loginCookie, Value: name, Path: s.settings.LoginPath, HttpOnly: true, Secure: s.security.TLS})
	reply(w, http.StatusOK, "text/html", fmt.Appendf(nil, loginForm, html.EscapeString(s.settings.LoginPath)))
}

func (q authRequest) check(form url.Values) *refusal {
	challenge, err := base64.RawURLEncoding.DecodeString(q.challenge)
	switch {
	case form.Get("response_type") != "code":
		return &refusal{unsupportedResponseType, "response_type must be code"}
	case !slices.Contains(q.scopes, scopeOpenID):
		return &refusal{invalidScope, "the scope must include openid"}
	case q.state == "":
		return &refusal{invalidRequest, "state is missing"}
	case !slices.Contains(strings.Fields(form.Get("acr_values")), acrPassword):
		return &refusal{invalidRequest, "acr_values must include " + acrPassword}
	case form.Get("code_challenge_method") != "S256" || err != nil || len(challenge) != sha256.Size:
		return &refusal{invalidRequest, "a code_challenge made with the method S256 is required"}
	}
	return nil
}

// login checks a name and password, and answers with an authorisation code.
func (s *Server) login(w http.ResponseWriter, r *http.Request, form url.Values) {
	// The form has no hidden field and the tables list no cookie, so a client
	// that keeps none is known by its address.
	name := s.logins.latest(clientHost(r))
	if cookie, err := r.Cookie(loginCookie); err == nil {
		name = cookie.Value
	}
	request, ok := s.logins.take(name)
	if !ok {
		s.refuse(w, r, http.StatusBadRequest, refusal{invalidRequest, "no authentication request is pending"})
		return
	}
	user := s.byUsername[form.Get("user")]
	if user == nil || subtle.ConstantTimeCompare([]byte(form.Get("password")), []byte(user.Password)) != 1 {
		s.redirectRefusal(w, r, request, refusal{accessDenied, "wrong user name or password"})
		return
	}
	code, ok := s.codes.issue(user.Username, codeGrant{grant{user, allowedScopes(user, request.scopes)}, request})
	if !ok {
		s.redirectRefusal(w, r, request, refusal{temporarilyUnavailable, "too many codes are outstanding"})
		return
	}
	s.redirect(w, request, url.Values{"code": {code}})
}

// allowedScopes keeps, of the requested scopes, those of the user's services.
func allowedScopes(user *config.User, requested []string) []string {
	scopes := []string{scopeOpenID}
	for _, service := range mcservice.All() {
		for _, scope := range service.Scopes() {
			if user.IDs.Of(service) != "" && slices.Contains(requested, scope) {
				scopes = append(scopes, scope)
			}
		}
	}
	return scopes
}

func (s *Server) redirectRefusal(w http.ResponseWriter, r *http.Request, request authRequest, e refusal) {
	s.warn(r, e.String())
	s.redirect(w, request, url.Values{"error": {e.Code}, "error_description": {e.Description}})
}

// redirect sends an authentication response (Table 5.5.4.8-1).
func (s *Server) redirect(w http.ResponseWriter, request authRequest, query url.Values) {
	if request.state != "" {
		query.Set("state", request.state)
	}
	separator := "?"
	if strings.Contains(s.settings.RedirectURI, "?") {
		separator = "&"
	}
	w.Header().Set("Location", s.settings.RedirectURI+separator+query.Encode())
	w.WriteHeader(http.StatusFound)
}
