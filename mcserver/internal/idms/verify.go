package idms

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

var errScope = errors.New("the access token lacks the scope")

// Claims is what a valid access token says.
type Claims struct {
	User   *config.User
	IDs    config.ServiceIDs // only of the services that the token is for
	Scopes []string
	Expiry time.Time
}

// Verify checks an access token, and that it has at least one of the scopes.
func (s *Server) Verify(token string, scopes ...string) (Claims, error) {
	parsed, err := jwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.RS256})
	if err != nil {
		return Claims{}, fmt.Errorf("the access token is not a JWT signed by RS256: %w", err)
	}
	var read accessClaims
	if s.security.OIDC {
		err = parsed.Claims(&s.key.PublicKey, &read)
	} else {
		err = parsed.UnsafeClaimsWithoutVerification(&read)
	}
	if err != nil {
		return Claims{}, fmt.Errorf("the access token does not verify: %w", err)
	}
	claims := Claims{IDs: config.ServiceIDs(read.serviceClaims), Scopes: strings.Fields(read.Scope), Expiry: read.Expiry.Time()}
	for _, service := range mcservice.All() {
		if claims.User == nil {
			claims.User = s.byID[serviceID{service, claims.IDs.Of(service)}]
		}
	}
	switch {
	case !s.node.Loop.Now().Before(claims.Expiry):
		return Claims{}, fmt.Errorf("the access token expired at %s", claims.Expiry.UTC().Format(time.RFC3339))
	case !slices.ContainsFunc(scopes, func(scope string) bool { return slices.Contains(claims.Scopes, scope) }):
		return Claims{}, fmt.Errorf("%w %s", errScope, strings.Join(scopes, " or "))
	case claims.User == nil:
		return Claims{}, errors.New("the access token names no known user")
	}
	return claims, nil
}

// Authorize is [Server.Verify] for the bearer token of an HTTP request. If it
// returns false, it has logged the cause and answered as RFC 6750 section 3 asks.
func (s *Server) Authorize(w http.ResponseWriter, r *http.Request, scopes ...string) (Claims, bool) {
	status, challenge, cause := http.StatusUnauthorized, "Bearer", "there is no bearer token"
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		claims, err := s.Verify(strings.TrimSpace(token), scopes...)
		if err == nil {
			return claims, true
		}
		code := invalidToken
		if errors.Is(err, errScope) {
			status, code = http.StatusForbidden, insufficientScope
		}
		challenge, cause = fmt.Sprintf("Bearer error=%q", code), err.Error()
	}
	s.warn(r, cause)
	w.Header().Set("WWW-Authenticate", challenge)
	w.WriteHeader(status)
	return Claims{}, false
}
