package idms

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const (
	// The example of RFC 7636 appendix B.
	testVerifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	testChallenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"

	pttScope  = "3gpp:mc:ptt_service"
	keyScope  = "3gpp:mc:ptt_key_management_service"
	allScopes = "openid " + pttScope + " " + keyScope
	testState = "a b&c=<d>"
)

var testCredentials = sync.OnceValue(func() *credentials.Set { return must(credentials.New(config.Default())) })

// rig is a server and a client that speaks to it by hand.
type rig struct {
	*Server
	t      *testing.T
	log    bytes.Buffer
	from   string
	cookie *http.Cookie
	config *config.Config
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, from: "10.0.0.1:1000", config: config.Default()}
	b := bus.New(clock.NewVirtual(time.Unix(2e9, 0)), bus.Options{Log: slog.New(slog.NewTextHandler(&r.log, nil))})
	t.Cleanup(b.Close)
	r.Server = New(b.Node("MC server"), r.config, testCredentials())
	return r
}

func (r *rig) send(method, target, body string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(method, target, strings.NewReader(body)), httptest.NewRecorder()
	request.RemoteAddr = r.from
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if r.cookie != nil {
		request.AddCookie(r.cookie)
	}
	r.ServeHTTP(response, request)
	return response
}

// with returns form, changed by a query string, as a query string.
func with(form url.Values, changes string) string {
	maps.Copy(form, must(url.ParseQuery(changes)))
	return form.Encode()
}

func (r *rig) authQuery(changes string) string {
	return with(url.Values{
		"response_type": {"code"}, "client_id": {r.settings.ClientID}, "scope": {allScopes},
		"redirect_uri": {r.settings.RedirectURI}, "state": {testState}, "acr_values": {"3gpp:acr:password"},
		"code_challenge": {testChallenge}, "code_challenge_method": {"S256"},
	}, changes)
}

func (r *rig) ask(changes string) *httptest.ResponseRecorder {
	return r.send(http.MethodGet, r.settings.AuthPath+"?"+r.authQuery(changes), "")
}

func (r *rig) answer(changes string) *httptest.ResponseRecorder {
	return r.send(http.MethodPost, r.settings.LoginPath, with(url.Values{"user": {"user-a"}, "password": {"password-a"}}, changes))
}

func redirected(response *httptest.ResponseRecorder) url.Values {
	return must(url.Parse(response.Header().Get("Location"))).Query()
}

func (r *rig) code(changes string) string {
	r.ask(changes)
	return redirected(r.answer("")).Get("code")
}

func (r *rig) redeem(code, changes string) *httptest.ResponseRecorder {
	return r.send(http.MethodPost, r.settings.TokenPath, with(url.Values{
		"grant_type": {"authorization_code"}, "code": {code}, "client_id": {r.settings.ClientID},
		"redirect_uri": {r.settings.RedirectURI}, "code_verifier": {testVerifier},
	}, changes))
}

func (r *rig) renew(token, changes string) *httptest.ResponseRecorder {
	return r.send(http.MethodPost, r.settings.TokenPath, with(url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}}, changes))
}

func (r *rig) tokens(response *httptest.ResponseRecorder) (tokens tokenResponse) {
	r.t.Helper()
	if err := json.Unmarshal(response.Body.Bytes(), &tokens); err != nil || response.Code != http.StatusOK {
		r.t.Fatalf("%d %s: %v", response.Code, response.Body, err)
	}
	return tokens
}

// wantError checks a refusal's status and code, and that it was logged.
func (r *rig) wantError(response *httptest.ResponseRecorder, status int, code string) {
	r.t.Helper()
	got := refusal{Code: redirected(response).Get("error")}
	_ = json.Unmarshal(response.Body.Bytes(), &got)
	if response.Code != status || got.Code != code || !strings.Contains(r.log.String(), code) {
		r.t.Errorf("got %d %v and the log %q, want %d %s", response.Code, got, &r.log, status, code)
	}
	r.log.Reset()
}

// readJWT checks a token with crypto/rsa alone, and returns its header and claims.
func readJWT(t *testing.T, token string) string {
	t.Helper()
	parts := strings.Split(token, ".")
	part := func(i int) []byte { return must(base64.RawURLEncoding.DecodeString(parts[i])) }
	digest := sha256.Sum256([]byte(parts[0] + "." + parts[1]))
	if err := rsa.VerifyPKCS1v15(&testCredentials().TokenKey.PublicKey, crypto.SHA256, digest[:], part(2)); err != nil {
		t.Error(err)
	}
	return string(part(0)) + string(part(1))
}

func TestCodeFlow(t *testing.T) {
	r := newRig(t)
	for _, page := range []*httptest.ResponseRecorder{r.ask(""), r.send(http.MethodPost, r.settings.AuthPath, r.authQuery("nonce=n1"))} {
		if page.Code != http.StatusOK || !strings.Contains(page.Body.String(), `<form action="/idms/userauth" method="post">`) {
			t.Fatalf("%d %s", page.Code, page.Body)
		}
	}
	found := r.answer("")
	if found.Code != http.StatusFound || redirected(found).Get("state") != testState {
		t.Fatalf("%d %v", found.Code, found.Header())
	}
	tokens := r.tokens(r.redeem(redirected(found).Get("code"), ""))
	const header, id = `{"alg":"RS256","kid":"jws-rsa"}`, `"mcptt_id":"sip:mcptt-user-a@mcxemu.test"`
	for got, want := range map[string]string{
		readJWT(t, tokens.AccessToken): header + `{"client_id":"mcxemu-client","exp":2000007199,` + id + `,"scope":"` + allScopes + `"}`,
		readJWT(t, tokens.IDToken): header + `{"aud":"mcxemu-client","exp":2000007199,"iat":2000000000,"iss":"/idms/token",` +
			id + `,"nonce":"n1","sub":"user-a@mcxemu.test"}`,
		fmt.Sprintf("%s %d%s%s", tokens.TokenType, tokens.ExpiresIn, tokens.Scope, &r.log): "Bearer 7199",
	} {
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestScopesOfOtherServicesAreWithheld(t *testing.T) {
	r := newRig(t)
	r.config.Users[0].IDs.MCVideo = ""
	if got := r.tokens(r.redeem(r.code("scope=openid+3gpp:mc:video_service+"+pttScope), "")).Scope; got != "openid "+pttScope {
		t.Errorf("scope %q", got)
	}
}

func TestAuthenticationRefusals(t *testing.T) {
	r := newRig(t)
	for changes, code := range map[string]string{
		"response_type=token":         unsupportedResponseType,
		"scope=" + pttScope:           invalidScope,
		"state=":                      invalidRequest,
		"acr_values=other":            invalidRequest,
		"code_challenge=short":        invalidRequest,
		"code_challenge_method=plain": invalidRequest,
	} {
		r.wantError(r.ask(changes), http.StatusFound, code)
	}
	for _, changes := range []string{"client_id=other", "redirect_uri=https://other.test/", "state=1&state=2", "state=" + strings.Repeat("x", maxFormSize)} {
		r.wantError(r.ask(changes), http.StatusBadRequest, invalidRequest)
	}
	r.wantError(r.send(http.MethodGet, r.settings.TokenPath, ""), http.StatusMethodNotAllowed, invalidRequest)
	r.wantError(r.send(http.MethodPost, "/other", ""), http.StatusNotFound, invalidRequest)
}

func TestLoginRefusals(t *testing.T) {
	r := newRig(t)
	for _, changes := range []string{"password=password-b", "password=", "user=nobody"} {
		r.ask("")
		r.wantError(r.answer(changes), http.StatusFound, accessDenied)
	}
	r.wantError(r.answer(""), http.StatusBadRequest, invalidRequest)
	r.ask("")
	r.node.Loop.RunFor(loginLifetime)
	r.wantError(r.answer(""), http.StatusBadRequest, invalidRequest)
}

func TestLoginsDoNotMix(t *testing.T) {
	r := newRig(t)
	first := must(http.ParseSetCookie(r.ask("state=first").Header().Get("Set-Cookie")))
	r.ask("state=second")
	r.from = "10.0.0.2:1000"
	for range 10 * maxTicketsPerOwner {
		r.ask("state=flood")
	}
	if got := len(r.logins.byName); got != 2+maxTicketsPerOwner {
		t.Errorf("%d logins are pending", got)
	}
	r.from, r.cookie = "10.0.0.1:2000", first
	byCookie := redirected(r.answer("")).Get("state")
	r.cookie = nil
	if byAddress := redirected(r.answer("")).Get("state"); byCookie != "first" || byAddress != "second" {
		t.Errorf("states %q and %q", byCookie, byAddress)
	}
}

func TestFullTableRecoversWhenTicketsExpire(t *testing.T) {
	r := newRig(t)
	for i := range maxOwners {
		r.logins.issue(strconv.Itoa(i), authRequest{})
	}
	r.wantError(r.ask(""), http.StatusFound, temporarilyUnavailable)
	r.node.Loop.RunFor(loginLifetime)
	if page := r.ask(""); page.Code != http.StatusOK || len(r.logins.byName) != 1 {
		t.Errorf("status %d with %d logins pending", page.Code, len(r.logins.byName))
	}
}

func TestTokenRefusals(t *testing.T) {
	r := newRig(t)
	for changes, want := range map[string]string{
		"code_verifier=" + testChallenge:   invalidGrant,
		"code_verifier=":                   invalidGrant,
		"redirect_uri=https://other.test/": invalidGrant,
		"client_id=other":                  invalidClient,
		"":                                 "",
	} {
		code := r.code("")
		if response := r.redeem(code, changes); want != "" {
			r.wantError(response, http.StatusBadRequest, want)
		}
		r.wantError(r.redeem(code, ""), http.StatusBadRequest, invalidGrant)
	}
	code := r.code("")
	r.wantError(r.redeem(code, "grant_type=password"), http.StatusBadRequest, unsupportedGrantType)
	r.node.Loop.RunFor(codeLifetime)
	r.wantError(r.redeem(code, ""), http.StatusBadRequest, invalidGrant)
}

func TestRefresh(t *testing.T) {
	r := newRig(t)
	first := r.tokens(r.redeem(r.code(""), ""))
	r.node.Loop.RunFor(r.settings.TokenLifetime)
	r.wantError(r.renew(first.RefreshToken, "scope=3gpp:mc:ptt_group_management_service"), http.StatusBadRequest, invalidScope)
	r.wantError(r.renew(first.RefreshToken, "client_id=other"), http.StatusBadRequest, invalidClient)
	second := r.tokens(r.renew(first.RefreshToken, ""))
	if claims, err := r.Verify(second.AccessToken, keyScope); err != nil || claims.User.Name != "A" {
		t.Errorf("the new token: %+v, %v", claims, err)
	}
	r.wantError(r.renew(first.RefreshToken, ""), http.StatusBadRequest, invalidGrant)
	r.node.Loop.RunFor(r.settings.RefreshLifetime)
	r.wantError(r.renew(second.RefreshToken, ""), http.StatusBadRequest, invalidGrant)
}

func TestAuthorize(t *testing.T) {
	r := newRig(t)
	tokens := r.tokens(r.redeem(r.code(""), ""))
	parts := strings.Split(tokens.AccessToken, ".")
	encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	asUserB := parts[0] + "." + encode(strings.Replace(string(must(base64.RawURLEncoding.DecodeString(parts[1]))), "user-a", "user-b", 1)) + "." + parts[2]
	check := func(authorization, scope, want string) {
		t.Helper()
		request, response := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
		request.Header.Set("Authorization", authorization)
		claims, ok := r.Authorize(response, request, scope)
		got := fmt.Sprint(response.Code, " ", response.Header().Get("WWW-Authenticate"))
		if ok {
			got = claims.User.Name
		}
		if got != want || ok != (r.log.Len() == 0) {
			t.Errorf("got %s and the log %q, want %s", got, &r.log, want)
		}
		r.log.Reset()
	}
	const invalid, tooNarrow = `401 Bearer error="invalid_token"`, `403 Bearer error="insufficient_scope"`
	check("bearer "+tokens.AccessToken, pttScope, "A")
	check("", pttScope, "401 Bearer")
	check("Bearer nonsense", pttScope, invalid)
	check("Bearer "+asUserB, pttScope, invalid)
	check("Bearer "+encode(`{"alg":"none"}`)+"."+parts[1]+".", pttScope, invalid)
	check("Bearer "+tokens.IDToken, pttScope, tooNarrow)
	check("Bearer "+tokens.AccessToken, "3gpp:mc:video_service", tooNarrow)
	r.security.OIDC = false
	check("Bearer "+asUserB, pttScope, "B")
	r.node.Loop.RunFor(r.settings.TokenLifetime)
	check("Bearer "+tokens.AccessToken, pttScope, invalid)
}
