package mcclient

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/idmclient"
	"github.com/mcxemu/mcxemu/ue/internal/kmsclient"
)

// minRenewalInterval paces the client if a token cannot be renewed, or is very short-lived.
const minRenewalInterval = 30 * time.Second

// configure is steps 1a1 and 1a2 of Table 5.3.2.3.1-1.
func (l *login) configure() (err error) {
	c := l.client
	if c.user.MCClient.Preconfigured {
		l.Initial = c.cfg.InitialConfig()
	} else {
		document, err := l.get(c.cfg.InitialConfigURL(), "")
		if err != nil {
			return err
		}
		if l.Initial, err = mcdoc.ParseInitialConfig(document); err != nil {
			return err
		}
	}
	if l.proxy, err = url.Parse(l.Initial.Servers.HTTPProxy); err != nil {
		return fmt.Errorf("http-proxy: %w", err)
	}
	for _, s := range l.sessions {
		if s.Server, err = sipmsg.ParseURI(l.Initial.ServerURI(s.Service)); err != nil {
			return fmt.Errorf("the Server-URI of %s: %w", s.Service.Title(), err)
		}
	}
	return nil
}

// get fetches a document: through the HTTP proxy once that is known, and with the
// access token if there is one.
func (l *login) get(address, token string) ([]byte, error) {
	return l.exchange(http.MethodGet, address, token, "", nil)
}

// errGone is the cause when a document is not there.
var errGone = errors.New("404 Not Found")

func (l *login) exchange(method, address, token, contentType string, body []byte) ([]byte, error) {
	req, err := http.NewRequest(method, address, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if contentType != "" {
		req.Header.Set("Content-Type", contentType)
	}
	req.Header.Set("Cache-Control", "no-cache")
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := l.client.HTTP.Do(l.task, req, l.proxy)
	if err != nil {
		return nil, err
	}
	if resp.Status == http.StatusNotFound {
		return nil, fmt.Errorf("%s %s got %w", method, address, errGone)
	}
	if resp.Status != http.StatusOK && resp.Status != http.StatusCreated {
		return nil, fmt.Errorf("%s %s got %d %s", method, address, resp.Status, http.StatusText(resp.Status))
	}
	return resp.Body, nil
}

// authenticate is steps 3 to 10.
func (l *login) authenticate() (err error) {
	c := l.client
	endpoints := idmclient.Endpoints{Auth: l.Initial.Servers.AuthEndpoint, Token: l.Initial.Servers.TokenEndpoint}
	if l.tokens, err = idmclient.New(c.node, c.cfg, c.user, c.HTTP).Login(l.task, endpoints, c.user.ServiceList()...); err != nil {
		return err
	}
	for _, s := range l.sessions {
		if s.UserID = l.tokens.IDs.Of(s.Service); s.UserID == "" {
			return fmt.Errorf("the user has no %s ID", s.Service.Title())
		}
	}
	return nil
}

// keepTokenFresh renews the access token if that is due, and wakes the task when it
// next is. A refresh token that lay unused until the client needed it could have expired.
func (l *login) keepTokenFresh() error {
	if _, err := l.tokens.FreshToken(l.task); err != nil {
		return err
	}
	loop := l.client.node.Loop
	l.tokenTimer = loop.After(max(l.tokens.RenewAt().Sub(loop.Now()), minRenewalInterval), l.wake)
	return nil
}

// makeKeys is steps 11 to 14, and then draws the CSK and wraps it for the server
// (TS 33.180 clause 5.4).
func (s *Session) makeKeys() error {
	c := s.client
	if !c.cfg.Security.MIKEY {
		return nil
	}
	if err := s.provision(); err != nil {
		return err
	}
	return s.useCSK(mckey.NewKey(mckey.CSK, c.node.Rand))
}

func (s *Session) useCSK(csk mckey.Key) error {
	c := s.client
	message, err := s.Identity.Seal(csk, s.Server.String(), c.node.Loop.Now())
	if err != nil {
		return err
	}
	s.CSK, s.cskBody = &csk, message
	willing := !c.user.MCClient.Unprotected
	s.Protection = mcbody.Protection{
		Key:     csk.XPK(s.UserID),
		Encrypt: willing && s.Initial.Confidentiality,
		Sign:    willing && s.Initial.Integrity,
	}
	return nil
}

// provision fetches the user's identity keys, unless it has those of the current key period.
func (s *Session) provision() error {
	c := s.client
	if id := s.Identity; id != nil && id.Period == id.Domain.PeriodAt(c.node.Loop.Now()) {
		return nil
	}
	token, err := s.tokens.FreshToken(s.task)
	if err != nil {
		return err
	}
	kms := kmsclient.New(c.cfg, c.user, c.HTTP)
	kms.FirstID = s.sessions[0].UserID
	identity, err := kms.Provision(s.task, s.proxy, s.Initial.Servers.KMS, token, s.UserID)
	s.Identity = cmp.Or(identity, s.Identity)
	return err
}
