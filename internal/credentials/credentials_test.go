package credentials

import (
	"bytes"
	"crypto/x509"
	"encoding/json"
	"sync"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var testSecrets = sync.OnceValue(func() *Secrets { return must(Generate()) })

func verify(client, server *Set, host string) error {
	_, err := server.ServerTLS().Certificates[0].Leaf.Verify(x509.VerifyOptions{
		Roots:       client.ClientTLS().RootCAs,
		DNSName:     host,
		CurrentTime: time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC),
	})
	return err
}

func TestCertificateCoversTheServerAlone(t *testing.T) {
	cfg := config.Default()
	set := must(Load(testSecrets(), cfg))
	for _, host := range append(cfg.Names.MCServerHosts(), cfg.Addresses.MCServer.String()) {
		if err := verify(set, set, host); err != nil {
			t.Error(err)
		}
	}
	if verify(set, set, cfg.Names.PCSCF) == nil {
		t.Error("the certificate covers the P-CSCF")
	}
	if verify(must(New(cfg)), set, cfg.Names.KMS) == nil {
		t.Error("another network's client trusts the certificate")
	}
}

func TestTrustSurvivesStorageAndRenaming(t *testing.T) {
	cfg := config.Default()
	before := must(Load(testSecrets(), cfg))
	var stored Secrets
	if err := json.Unmarshal(must(json.Marshal(testSecrets())), &stored); err != nil {
		t.Fatal(err)
	}
	cfg.Names.KMS = "keys.example.test"
	after := must(Load(&stored, cfg))
	if err := verify(before, after, cfg.Names.KMS); err != nil || !after.TokenKey.Equal(before.TokenKey) {
		t.Errorf("certificate: %v; or the token key changed", err)
	}
	id := must(after.KMS.Issue(after.KMS.Domain("kms", 10, 0), "user", 7))
	if _, err := before.KMS.Domain("kms", 10, 0).ParseIdentity("user", 7, id.Decryption.Bytes(), id.Signing.SSK(), id.Signing.PVT()); err != nil {
		t.Error(err)
	}
	stored.TokenKey = stored.TokenKey[1:]
	if _, err := Load(&stored, cfg); err == nil {
		t.Error("loaded a damaged key")
	}
}

func TestConcurrentIssuesAgree(t *testing.T) {
	kms := must(loadKMS(testSecrets()))
	var (
		keys  [6][]byte
		group sync.WaitGroup
	)
	for i := range keys {
		group.Go(func() { keys[i] = must(kms.Issue(kms.Domain("kms", 10, 0), "user", uint64(i%2))).Decryption.Bytes() })
	}
	group.Wait()
	for i, key := range keys {
		if bytes.Equal(key, keys[0]) != (i%2 == 0) {
			t.Errorf("key %d: want one key for each period", i)
		}
	}
}
