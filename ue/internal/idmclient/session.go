package idmclient

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
)

// Session is a user's login.
type Session struct {
	// IDs are the user's MC service IDs, from the ID token.
	IDs config.ServiceIDs

	client   *Client
	endpoint string
	access   string
	refresh  string
	renewAt  time.Time // zero if the server gave no lifetime
	// waiting holds the tasks that need the renewal under way: a refresh token
	// serves only once.
	waiting []func(string, error)
}

// Token returns the latest access token, however old.
func (s *Session) Token() string { return s.access }

// RenewAt returns the time from which [Session.FreshToken] renews the token, or
// zero if it never does.
func (s *Session) RenewAt() time.Time { return s.renewAt }

// FreshToken returns the access token. In the last tenth of the token's life it
// first gets a new one with the refresh token.
func (s *Session) FreshToken(t *clock.Task) (string, error) {
	if s.renewAt.IsZero() || t.Loop().Now().Before(s.renewAt) {
		return s.access, nil
	}
	return clock.Await(t, func(done func(string, error)) {
		if s.waiting = append(s.waiting, done); len(s.waiting) == 1 {
			t.Loop().Go(s.renew)
		}
	})
}

func (s *Session) renew(t *clock.Task) {
	err := s.exchange(t, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {s.refresh}})
	if err != nil {
		err = fmt.Errorf("token refresh: %w", err)
	}
	waiting := s.waiting
	s.waiting = nil
	for _, done := range waiting {
		done(s.access, err)
	}
}

// exchange sends a token request and takes in the response
// (Table 5.5.4.10.4-1).
func (s *Session) exchange(t *clock.Task, form url.Values) error {
	form.Set("client_id", s.client.settings.ClientID)
	answer, err := s.client.send(t, http.MethodPost, s.endpoint, form)
	if err != nil {
		return err
	}
	if err := answer.expect(http.StatusOK); err != nil {
		return err
	}
	var tokens struct {
		Access  string `json:"access_token"`
		Refresh string `json:"refresh_token"`
		ID      string `json:"id_token"`
		Type    string `json:"token_type"`
		// The table puts the number in quotes; this reads it either way.
		Lifetime json.Number `json:"expires_in"`
	}
	if err := json.Unmarshal(answer.Body, &tokens); err != nil {
		return err
	}
	if tokens.Access == "" || !strings.EqualFold(tokens.Type, "Bearer") {
		return errors.New("the response has no bearer token")
	}
	now := t.Loop().Now()
	// Only the first response must have an ID token.
	if s.access == "" {
		if err := s.readIDToken(tokens.ID, now); err != nil {
			return fmt.Errorf("ID token: %w", err)
		}
	}
	s.access, s.refresh, s.renewAt = tokens.Access, cmp.Or(tokens.Refresh, s.refresh), time.Time{}
	if lifetime, err := time.ParseDuration(tokens.Lifetime.String() + "s"); err == nil && lifetime > 0 {
		s.renewAt = now.Add(lifetime - lifetime/10)
	}
	return nil
}

// readIDToken does not check the signature. The token came straight from the
// server that TLS authenticated, which OpenID Connect Core 3.1.3.7 accepts instead.
func (s *Session) readIDToken(token string, now time.Time) error {
	parsed, err := jwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.RS256, jose.ES256})
	if err != nil {
		return err
	}
	var (
		claims jwt.Claims
		ids    struct {
			MCPTT   string `json:"mcptt_id"`
			MCVideo string `json:"mcvideo_id"`
			MCData  string `json:"mcdata_id"`
		}
	)
	if err := parsed.UnsafeClaimsWithoutVerification(&claims, &ids); err != nil {
		return err
	}
	s.IDs = config.ServiceIDs(ids)
	return claims.Validate(jwt.Expected{AnyAudience: jwt.Audience{s.client.settings.ClientID}, Time: now})
}
