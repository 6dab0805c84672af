package kmsclient

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/kmsxml"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const testHost, testID = "kms.test", "sip:a@mc.test"

// fakeKMS answers correctly, but for what spoil does.
type fakeKMS struct {
	identity *mckey.Identity
	keys     *kmsxml.Keys
	spoil    func(*kmsxml.Response)
	signed   int // requests that verified
}

func (f *fakeKMS) Do(t *clock.Task, request *http.Request, proxy *url.URL) (*httpstack.Response, error) {
	if request.Header.Get("Authorization") != "Bearer token" || proxy == nil {
		return &httpstack.Response{Status: http.StatusUnauthorized}, nil
	}
	if q, err := kmsxml.DecodeRequest(must(io.ReadAll(request.Body)), f.keys); err == nil && q.URL == request.URL.String() {
		f.signed++
	}
	id, domain := f.identity, f.identity.Domain
	response := kmsxml.Response{Header: kmsxml.Header{Time: t.Loop().Now(), URL: request.URL.String()}}
	cert := &kmsxml.Certificate{
		KMSURI: testHost, KeyPeriod: domain.KeyPeriod,
		EncryptionKey: domain.Encryption.Bytes(), AuthenticationKey: domain.Authentication.Bytes(),
	}
	response.Certificate, response.KeySets = cert, []kmsxml.KeySet{{
		UserURI: testID, UID: []byte{1}, Period: id.Period, RSK: id.Decryption.Bytes(), SSK: id.Signing.SSK(), PVT: id.Signing.PVT(),
	}}
	f.spoil(&response)
	if request.URL.Path == kmsxml.PathProvision {
		response.Certificate = nil
	}
	return &httpstack.Response{Status: http.StatusOK, Body: must(response.Encode(f.keys))}, nil
}

func TestProvision(t *testing.T) {
	cfg, now := config.Default(), time.Unix(2e9, 0)
	user, master := cfg.User("A"), must(credentials.New(cfg)).KMS
	domain := master.Domain(testHost, 3600, 0)
	identity := must(master.Issue(domain, testID, domain.PeriodAt(now)))
	other := must(master.Issue(domain, "sip:b@mc.test", identity.Period))
	provision := func(token string, spoil func(*kmsxml.Response)) (signed int, err error) {
		server := &fakeKMS{identity: identity, keys: cfg.MCSecurity.KMS.Keys(cfg.User("B"), testID), spoil: spoil}
		loop := clock.NewVirtual(now)
		defer loop.Close()
		loop.Go(func(task *clock.Task) {
			var got *mckey.Identity
			if got, err = New(cfg, user, server).Provision(task, &url.URL{}, testHost, token, testID); err == nil && got.UID() != identity.UID() {
				t.Errorf("got the keys of %s", got.URI)
			}
		})
		loop.RunFor(0)
		return server.signed, err
	}
	refused := func(want, token string, spoil func(*kmsxml.Response)) {
		t.Helper()
		if _, err := provision(token, spoil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	sound := func(*kmsxml.Response) {}
	for sign, want := range map[bool]int{false: 0, true: 2} {
		user.Login.SignKMSRequests = sign
		if signed, err := provision("token", sound); err != nil || signed != want {
			t.Errorf("%d signed requests, want %d: %v", signed, want, err)
		}
	}
	for want, spoil := range map[string]func(*kmsxml.Response){
		"KMS error 403: no":            func(r *kmsxml.Response) { r.Error = &kmsxml.Error{Code: 403, Message: "no"} },
		"is stale":                     func(r *kmsxml.Response) { r.Time = now.Add(-time.Hour) },
		"is to a request for":          func(r *kmsxml.Response) { r.URL += "x" },
		"no valid certificate":         func(r *kmsxml.Response) { r.Certificate.Revoked = true },
		"SAKKE public key":             func(r *kmsxml.Response) { r.Certificate.EncryptionKey[9] ^= 1 },
		"ECCSI public key":             func(r *kmsxml.Response) { r.Certificate.AuthenticationKey[9] ^= 1 },
		"no valid key set":             func(r *kmsxml.Response) { r.KeySets[0].Period-- },
		"receiver key does not belong": func(r *kmsxml.Response) { r.KeySets[0].RSK = other.Decryption.Bytes() },
		"signing key does not belong":  func(r *kmsxml.Response) { r.KeySets[0].SSK = other.Signing.SSK() },
	} {
		refused(want, "token", spoil)
	}
	refused("KMS error 401", "wrong", sound)
	user.Login.InK = &config.PresharedKey{ID: cfg.MCSecurity.KMS.InK.ID, Key: make([]byte, 32)}
	refused("integrity protection check failed", "token", sound)
}
