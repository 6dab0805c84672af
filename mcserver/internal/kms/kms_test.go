package kms

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/sakke"
	"github.com/mcxemu/mcxemu/internal/wire/kmsxml"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const (
	userA, userB = "sip:mcptt-user-a@mcxemu.test", "sip:mcptt-user-b@mcxemu.test"
	origin       = "https://kms.mcxemu.test"
	keyScope     = "3gpp:mc:ptt_key_management_service"
)

var testCredentials = sync.OnceValue(func() *credentials.Set { return must(credentials.New(config.Default())) })

// rig is a server, and User A speaking to it by hand.
type rig struct {
	*Server
	t     *testing.T
	log   bytes.Buffer
	token string
	keys  *kmsxml.Keys
}

func newRig(t *testing.T, settings string) *rig {
	r, cfg := &rig{t: t, token: tokenWith(keyScope)}, must(config.Parse("test", []byte(settings)))
	b := bus.New(clock.NewVirtual(time.Unix(2e9, 0)), bus.Options{Log: slog.New(slog.NewTextHandler(&r.log, nil))})
	t.Cleanup(b.Close)
	node := b.Node("MC server")
	r.Server = New(node, cfg, testCredentials(), idms.New(node, cfg, testCredentials()))
	r.keys = cfg.MCSecurity.KMS.Keys(cfg.User("A"), userA)
	return r
}

func tokenWith(scope string) string {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: testCredentials().TokenKey}, nil))
	return must(must(signer.Sign(fmt.Appendf(nil, `{"mcptt_id":%q,"scope":%q,"exp":3000000000}`, userA, scope))).CompactSerialize())
}

func (r *rig) send(method, path string, body []byte) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(method, origin+path, bytes.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Authorization", "Bearer "+r.token)
	r.ServeHTTP(response, request)
	return response
}

func (r *rig) fetch(path string, body []byte) *kmsxml.Response {
	r.t.Helper()
	answer := r.send(http.MethodPost, path, body)
	response, err := kmsxml.DecodeResponse(answer.Body.Bytes(), r.keys)
	if err != nil || answer.Code != http.StatusOK || response.URL != origin+path || r.log.Len() > 0 {
		r.t.Fatalf("%v: %d %s\n%s", err, answer.Code, answer.Body, &r.log)
	}
	return response
}

// signed returns a signed request for the certificate, after change.
func (r *rig) signed(keys *kmsxml.Keys, change func(*kmsxml.Header)) []byte {
	header := kmsxml.Header{UserURI: userA, KMSURI: r.cfg.Names.KMS, Time: r.node.Loop.Now(), URL: origin + kmsxml.PathInit}
	change(&header)
	return must(kmsxml.Request{Header: header}.Encode(keys))
}

func unchanged(*kmsxml.Header) {}

func (r *rig) timed(ahead time.Duration) string {
	return fmt.Sprintf("%s/%s/%016X", kmsxml.PathProvision, url.QueryEscape(userA), mikey.TimestampOf(r.node.Loop.Now().Add(ahead)))
}

func TestProvisionedKeysWork(t *testing.T) {
	for _, settings := range []string{"", "mc_security: {kms: {protect: false}}"} {
		r := newRig(t, settings)
		now := r.node.Loop.Now()
		cert := r.fetch(kmsxml.PathInit, r.signed(r.keys, unchanged)).Certificate
		if cert.KeyPeriod != 2592000 || cert.KeyOffset != (2_000_000_000+2_208_988_800)%2592000 {
			t.Errorf("period %d, offset %d", cert.KeyPeriod, cert.KeyOffset)
		}
		domain := mckey.Domain{
			KMSURI: cert.KMSURI, KeyPeriod: cert.KeyPeriod, KeyOffset: cert.KeyOffset,
			Encryption:     must(sakke.ParsePublicKey(cert.EncryptionKey)),
			Authentication: must(eccsi.ParsePublicKey(cert.AuthenticationKey)),
		}
		set := r.fetch(kmsxml.PathProvision, nil).KeySets[0]
		user := must(domain.ParseIdentity(userA, set.Period, set.RSK, set.SSK, set.PVT))
		csk := mckey.NewKey(mckey.CSK, r.node.Rand)
		got, err := must(r.Identity("sip:server")).Open(must(user.Seal(csk, "sip:server", now)))
		if err != nil || got.Key.Value != csk.Value || mckey.UID(set.UID) != user.UID() {
			t.Errorf("the server opened %v, %v", got, err)
		}
	}
}

func TestKeyPeriods(t *testing.T) {
	r := newRig(t, "mc_security: {kms: {key_period: 1h}}")
	period := func(path string) uint64 { return r.fetch(path, nil).KeySets[0].Period }
	first, ahead := period(kmsxml.PathProvision), period(r.timed(time.Hour))
	r.node.Loop.RunFor(time.Hour - time.Second)
	last := period(kmsxml.PathProvision + "/" + userA)
	r.node.Loop.RunFor(time.Second)
	if next := period(kmsxml.PathProvision); last != first || next != first+1 || ahead != next || must(r.Identity("x")).Period != next {
		t.Errorf("periods %d, %d, %d and %d", first, last, next, ahead)
	}
}

func TestUsersOwnKeysReplaceTheCommonOnes(t *testing.T) {
	r := newRig(t, "")
	user, settings := r.cfg.User("A"), &r.cfg.MCSecurity.KMS
	user.Login.TrK = &config.PresharedKey{ID: settings.TrK.ID, Key: make([]byte, 32)}
	if _, err := kmsxml.DecodeResponse(r.send(http.MethodPost, kmsxml.PathProvision, nil).Body.Bytes(), r.keys); err == nil {
		t.Error("the common TrK unwraps the user's keys")
	}
	r.keys = settings.Keys(user, userA)
	r.fetch(kmsxml.PathProvision, nil)
}

func TestRefusals(t *testing.T) {
	r := newRig(t, "")
	anothersKeys := r.cfg.MCSecurity.KMS.Keys(r.cfg.User("B"), userB)
	const post, init, provision = http.MethodPost, kmsxml.PathInit, kmsxml.PathProvision
	for _, c := range []struct {
		method, path string
		body         []byte
		status       int
		cause        string
	}{
		{http.MethodGet, init, nil, 405, "must be POST"},
		{post, provision + "s", nil, 404, "no such resource"},
		{post, provision + "/" + url.QueryEscape(userB), nil, 403, "token is not for"},
		{post, provision + "/" + userA + "/soon", nil, 400, "not an NTP time"},
		{post, r.timed(2 * r.cfg.MCSecurity.KMS.KeyPeriod), nil, 403, "one period ahead"},
		{post, init, []byte("<"), 400, "XML syntax error"},
		{post, init, make([]byte, maxRequestSize+1), 413, "too large"},
		{post, init, r.signed(nil, unchanged), 403, "is not signed"},
		{post, init, r.signed(anothersKeys, unchanged), 403, "value is wrong"},
		{post, provision, r.signed(r.keys, unchanged), 400, "was signed for"},
		{post, init, r.signed(r.keys, func(h *kmsxml.Header) { h.UserURI = userB }), 403, "access token is not"},
		{post, init, r.signed(r.keys, func(h *kmsxml.Header) { h.KMSURI = "other" }), 400, "for the KMS"},
		{post, init, r.signed(r.keys, func(h *kmsxml.Header) { h.Time = h.Time.Add(-time.Hour) }), 403, "more than 5m"},
	} {
		answer := r.send(c.method, c.path, c.body)
		response, err := kmsxml.DecodeResponse(answer.Body.Bytes(), r.keys)
		if err != nil || response.Error == nil || answer.Code != c.status || !strings.Contains(r.log.String(), c.cause) {
			t.Errorf("want %d %q, got %d, %v and the log %q", c.status, c.cause, answer.Code, err, &r.log)
		}
		r.log.Reset()
	}
	for token, status := range map[string]int{"": 401, r.token + "A": 401, tokenWith("3gpp:mc:ptt_service"): 403} {
		r.token = token
		if answer := r.send(post, provision, nil); answer.Code != status || answer.Body.Len() > 0 {
			t.Errorf("token %q: got %d %s, want %d", token, answer.Code, answer.Body, status)
		}
	}
}
