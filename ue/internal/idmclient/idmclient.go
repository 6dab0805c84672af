// Package idmclient logs a user in to the identity management server, by the
// OpenID Connect code flow with PKCE (TS 33.180 annex B; steps 3 to 10 of
// TS 36.579-1 Table 5.3.2.3.1-1), and keeps the access token fresh.
package idmclient

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// HTTP is what the client needs of an [httpstack.Client].
type HTTP interface {
	Do(t *clock.Task, request *http.Request, proxy *url.URL) (*httpstack.Response, error)
}

// Endpoints are the server's URLs, from the initial UE configuration.
type Endpoints struct {
	Auth, Token string
}

// Error is a refusal by the server (RFC 6749 sections 4.1.2.1 and 5.2).
type Error struct {
	Code        string `json:"error"` // such as "access_denied"
	Description string `json:"error_description"`
}

func (e *Error) Error() string {
	return fmt.Sprintf("the IdMS answered %q (%q)", e.Code, e.Description)
}

// Client is one user's identity management client.
type Client struct {
	node     *bus.Node
	settings config.IdMS
	user     *config.User
	http     HTTP
}

// New returns a client that answers the login form with the user's name and
// password.
func New(node *bus.Node, cfg *config.Config, user *config.User, transport HTTP) *Client {
	return &Client{node, cfg.MCSecurity.IdMS, user, transport}
}

// Login obtains tokens with the scopes of the services.
func (c *Client) Login(t *clock.Task, endpoints Endpoints, services ...mcservice.Service) (*Session, error) {
	verifier := base64.RawURLEncoding.EncodeToString(c.node.Rand.Bytes(32))
	state := c.node.Rand.Hex(16)
	page, err := c.authenticate(t, endpoints.Auth, state, verifier, services)
	if err != nil {
		return nil, fmt.Errorf("authentication request: %w", err)
	}
	code, err := c.submitForm(t, page, state)
	if err != nil {
		return nil, fmt.Errorf("login: %w", err)
	}
	session := &Session{client: c, endpoint: endpoints.Token}
	err = session.exchange(t, url.Values{
		"grant_type":    {"authorization_code"},
		"code":          {code},
		"redirect_uri":  {c.settings.RedirectURI},
		"code_verifier": {verifier},
	})
	if err != nil {
		return nil, fmt.Errorf("token request: %w", err)
	}
	return session, nil
}

// authenticate sends the request of Table 5.5.4.10.1-1 and returns the login page.
func (c *Client) authenticate(t *clock.Task, endpoint, state, verifier string, services []mcservice.Service) (*answer, error) {
	scopes := []string{"openid"}
	for _, service := range services {
		scopes = append(scopes, service.Scopes()...)
	}
	challenge := sha256.Sum256([]byte(verifier))
	method := http.MethodGet
	if c.user.Login.AuthByPOST {
		method = http.MethodPost
	}
	page, err := c.send(t, method, endpoint, url.Values{
		"response_type":         {"code"},
		"client_id":             {c.settings.ClientID},
		"scope":                 {strings.Join(scopes, " ")},
		"redirect_uri":          {c.settings.RedirectURI},
		"state":                 {state},
		"acr_values":            {"3gpp:acr:password"},
		"code_challenge":        {base64.RawURLEncoding.EncodeToString(challenge[:])},
		"code_challenge_method": {"S256"},
	})
	if err != nil {
		return nil, err
	}
	return page, page.expect(http.StatusOK)
}

// submitForm fills in the login page and returns the authorisation code.
func (c *Client) submitForm(t *clock.Task, page *answer, state string) (string, error) {
	action, fields, err := fillForm(page.Body, c.user.Username, c.user.Password)
	if err != nil {
		return "", err
	}
	target, err := page.url.Parse(action)
	if err != nil || target.Scheme != page.url.Scheme || target.Host != page.url.Host {
		return "", fmt.Errorf("the form would send the password to %q, which is not the IdMS", action)
	}
	redirect, err := c.send(t, http.MethodPost, target.String(), fields, page.cookies()...)
	if err != nil {
		return "", err
	}
	if err := redirect.expect(http.StatusFound); err != nil {
		return "", err
	}
	query := redirect.locationQuery()
	switch {
	case !strings.HasPrefix(redirect.location(), c.settings.RedirectURI):
		return "", fmt.Errorf("the IdMS redirected to %q, not to this client", redirect.location())
	case query.Get("state") != state:
		return "", errors.New("the response's state is not that of the request")
	case query.Get("code") == "":
		return "", errors.New("the response has no code")
	}
	return query.Get("code"), nil
}

// send sends form as the query of a GET or the body of a POST.
func (c *Client) send(t *clock.Task, method, endpoint string, form url.Values, cookies ...*http.Cookie) (*answer, error) {
	var body io.Reader
	if method == http.MethodPost {
		body = strings.NewReader(form.Encode())
	}
	request, err := http.NewRequest(method, endpoint, body)
	if err != nil {
		return nil, err
	}
	if method == http.MethodGet {
		request.URL.RawQuery = strings.TrimPrefix(request.URL.RawQuery+"&"+form.Encode(), "&")
	}
	request.Header.Set("Cache-Control", "no-cache")
	// Table 5.5.4.2-1 has this on the GET too.
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for _, cookie := range cookies {
		request.AddCookie(cookie)
	}
	response, err := c.http.Do(t, request, nil)
	if err != nil {
		return nil, err
	}
	return &answer{response, request.URL}, nil
}
