// Package credentials holds the long-lived keys that an operator provisions: a
// certificate authority for TLS, the key with which the IdMS signs tokens, and
// the master secrets of the KMS.
//
// Making them takes a noticeable time, so a process makes one [Set] and every
// network in it shares that. [Secrets] is the form for storage.
package credentials

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/sakke"
)

const tokenKeyBits = 2048

// Secrets is all that must be kept for clients to go on trusting a network
// after it restarts.
type Secrets struct {
	CACertificate []byte `json:"ca_certificate"` // DER
	CAKey         []byte `json:"ca_key"`         // SEC 1
	TokenKey      []byte `json:"token_key"`      // PKCS #1
	SAKKEMaster   []byte `json:"sakke_master"`
	ECCSIMaster   []byte `json:"eccsi_master"`
}

// Generate draws new secrets from the operating system, never from a run's seed.
func Generate() (*Secrets, error) {
	caKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	tokenKey, err := rsa.GenerateKey(rand.Reader, tokenKeyBits)
	if err != nil {
		return nil, err
	}
	encryption, err := sakke.GenerateMasterKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	authentication, err := eccsi.GenerateMasterKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	s := &Secrets{
		TokenKey:    x509.MarshalPKCS1PrivateKey(tokenKey),
		SAKKEMaster: encryption.Bytes(),
		ECCSIMaster: authentication.Bytes(),
	}
	if s.CACertificate, err = selfSign(caKey); err != nil {
		return nil, err
	}
	if s.CAKey, err = x509.MarshalECPrivateKey(caKey); err != nil {
		return nil, err
	}
	return s, nil
}

// Set is a network's credentials, ready for use. It is safe for concurrent use.
type Set struct {
	TokenKey *rsa.PrivateKey // the IdMS signs with it by RS256
	KMS      *KMS

	roots  *x509.CertPool
	server tls.Certificate
}

// New makes fresh credentials for the host names in cfg.
func New(cfg *config.Config) (*Set, error) {
	secrets, err := Generate()
	if err != nil {
		return nil, fmt.Errorf("cannot make credentials: %w", err)
	}
	return Load(secrets, cfg)
}

// Load readies secrets for use. It issues the server's certificate anew, so the
// names and address in cfg may differ from one start to the next.
func Load(secrets *Secrets, cfg *config.Config) (*Set, error) {
	ca, err := x509.ParseCertificate(secrets.CACertificate)
	if err != nil {
		return nil, fmt.Errorf("CA certificate: %w", err)
	}
	caKey, err := x509.ParseECPrivateKey(secrets.CAKey)
	if err != nil {
		return nil, fmt.Errorf("CA key: %w", err)
	}
	s := &Set{roots: x509.NewCertPool()}
	s.roots.AddCert(ca)
	if s.server, err = issueServerCertificate(ca, caKey, cfg); err != nil {
		return nil, fmt.Errorf("server certificate: %w", err)
	}
	if s.TokenKey, err = x509.ParsePKCS1PrivateKey(secrets.TokenKey); err != nil {
		return nil, fmt.Errorf("token key: %w", err)
	}
	if s.KMS, err = loadKMS(secrets); err != nil {
		return nil, err
	}
	return s, nil
}
