package idms

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

const signingKeyID = "jws-rsa"

// verifierPattern is the code verifier of RFC 7636 section 4.1.
var verifierPattern = regexp.MustCompile(`^[\w.~-]{43,128}$`)

// tokenResponse is Table 5.5.4.10.4-1.
type tokenResponse struct {
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
	IDToken      string `json:"id_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	Scope        string `json:"scope,omitempty"`
}

// serviceClaims are the user's MC service IDs, which both tokens carry.
type serviceClaims struct {
	MCPTT   string `json:"mcptt_id,omitempty"`
	MCVideo string `json:"mcvideo_id,omitempty"`
	MCData  string `json:"mcdata_id,omitempty"`
}

type accessClaims struct {
	serviceClaims
	Scope    string          `json:"scope"`
	Expiry   jwt.NumericDate `json:"exp"`
	ClientID string          `json:"client_id"`
}

type idClaims struct {
	serviceClaims
	jwt.Claims
	Nonce string `json:"nonce,omitempty"`
}

// exchange is the token endpoint.
func (s *Server) exchange(w http.ResponseWriter, r *http.Request, form url.Values) {
	var (
		granted codeGrant
		problem *refusal
	)
	switch form.Get("grant_type") {
	case "authorization_code":
		granted, problem = s.redeemCode(form)
	case "refresh_token":
		granted, problem = s.redeemRefreshToken(form)
	default:
		problem = &refusal{unsupportedGrantType, "grant_type must be authorization_code or refresh_token"}
	}
	if problem != nil {
		s.refuse(w, r, http.StatusBadRequest, *problem)
		return
	}
	response, err := s.sign(granted)
	if err != nil {
		s.refuse(w, r, http.StatusInternalServerError, refusal{serverError, err.Error()})
		return
	}
	var ok bool
	if response.RefreshToken, ok = s.refresh.issue(granted.user.Username, granted.grant); !ok {
		s.refuse(w, r, http.StatusServiceUnavailable, refusal{temporarilyUnavailable, "too many users are logged in"})
		return
	}
	replyJSON(w, http.StatusOK, response)
}

// redeemCode spends the code even if the request is wrong, so that a verifier
// cannot be guessed at.
func (s *Server) redeemCode(form url.Values) (codeGrant, *refusal) {
	granted, ok := s.codes.take(form.Get("code"))
	verifier := form.Get("code_verifier")
	digest := sha256.Sum256([]byte(verifier))
	switch {
	case form.Get("client_id") != s.settings.ClientID:
		return granted, &refusal{invalidClient, "client_id is not registered"}
	case !ok:
		return granted, &refusal{invalidGrant, "the code is unknown, used or expired"}
	case form.Get("redirect_uri") != s.settings.RedirectURI:
		return granted, &refusal{invalidGrant, "redirect_uri differs from that of the authentication request"}
	case !verifierPattern.MatchString(verifier) || base64.RawURLEncoding.EncodeToString(digest[:]) != granted.request.challenge:
		return granted, &refusal{invalidGrant, "code_verifier does not match code_challenge"}
	}
	return granted, nil
}

// redeemRefreshToken is RFC 6749 section 6. Each token serves once. A client may
// ask for fewer scopes, and keeps only those.
func (s *Server) redeemRefreshToken(form url.Values) (codeGrant, *refusal) {
	name := form.Get("refresh_token")
	held, ok := s.refresh.get(name)
	requested := strings.Fields(form.Get("scope"))
	switch {
	case form.Has("client_id") && form.Get("client_id") != s.settings.ClientID:
		return codeGrant{}, &refusal{invalidClient, "client_id is not registered"}
	case !ok:
		return codeGrant{}, &refusal{invalidGrant, "the refresh token is unknown, used or expired"}
	case len(requested) == 0:
		requested = held.scopes
	}
	scopes := allowedScopes(held.user, requested)
	if slices.ContainsFunc(scopes, func(scope string) bool { return !slices.Contains(held.scopes, scope) }) {
		return codeGrant{}, &refusal{invalidScope, "the scope exceeds what was granted"}
	}
	s.refresh.remove(name)
	return codeGrant{grant{held.user, scopes}, authRequest{scopes: requested}}, nil
}

// sign makes the access token and the ID token of a grant.
func (s *Server) sign(granted codeGrant) (tokenResponse, error) {
	key := jose.JSONWebKey{Key: s.key, KeyID: signingKeyID}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key}, nil)
	if err != nil {
		return tokenResponse{}, err
	}
	now, scope := s.node.Loop.Now(), strings.Join(granted.scopes, " ")
	expiry := jwt.NewNumericDate(now.Add(s.settings.TokenLifetime))
	ids := serviceClaims{granted.id(mcservice.MCPTT), granted.id(mcservice.MCVideo), granted.id(mcservice.MCData)}
	response := tokenResponse{TokenType: "Bearer", ExpiresIn: int64(s.settings.TokenLifetime / time.Second)}
	if len(granted.scopes) != len(granted.request.scopes) {
		response.Scope = scope // RFC 6749 section 5.1
	}
	response.AccessToken, err = jwt.Signed(signer).Claims(accessClaims{ids, scope, *expiry, s.settings.ClientID}).Serialize()
	if err != nil {
		return tokenResponse{}, err
	}
	response.IDToken, err = jwt.Signed(signer).Claims(idClaims{ids, jwt.Claims{
		Subject:  granted.user.MCID,
		Audience: jwt.Audience{s.settings.ClientID},
		Issuer:   s.settings.TokenPath, // a path and not a URL, as the table has it
		Expiry:   expiry,
		IssuedAt: jwt.NewNumericDate(now),
	}, granted.request.nonce}).Serialize()
	return response, err
}

// id returns the user's ID in a service, if the grant has a scope of it.
func (g grant) id(service mcservice.Service) string {
	for _, scope := range service.Scopes() {
		if slices.Contains(g.scopes, scope) {
			return g.user.IDs.Of(service)
		}
	}
	return ""
}

func replyJSON[B refusal | tokenResponse](w http.ResponseWriter, status int, body B) {
	data, _ := json.Marshal(body) // strings and numbers always encode
	reply(w, status, "application/json; charset=UTF-8", data)
}
