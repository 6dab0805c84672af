package credentials

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"net"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
)

// ServerTLS returns a new configuration with the MC server's certificate.
func (s *Set) ServerTLS() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{s.server}, MinVersion: tls.VersionTLS12}
}

// ClientTLS returns a new configuration that trusts the network's CA alone.
func (s *Set) ClientTLS() *tls.Config {
	return &tls.Config{RootCAs: s.roots, MinVersion: tls.VersionTLS12}
}

// template is valid at any time that a virtual clock or a test phone may show.
// Its end is the date that RFC 5280 section 4.1.2.5 sets aside for "never".
func template(name string) *x509.Certificate {
	return &x509.Certificate{
		Subject:               pkix.Name{Organization: []string{"mcxemu"}, CommonName: name},
		NotBefore:             time.Unix(0, 0),
		NotAfter:              time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC),
		BasicConstraintsValid: true,
	}
}

func selfSign(key *ecdsa.PrivateKey) ([]byte, error) {
	ca := template("mcxemu test CA")
	ca.IsCA, ca.MaxPathLenZero = true, true
	ca.KeyUsage = x509.KeyUsageCertSign
	return x509.CreateCertificate(rand.Reader, ca, ca, key.Public(), key)
}

// issueServerCertificate also names the server's address, because the initial
// configuration of Table 5.5.8.1-1 gives endpoints by address.
func issueServerCertificate(ca *x509.Certificate, caKey *ecdsa.PrivateKey, cfg *config.Config) (tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return tls.Certificate{}, err
	}
	server := template("mcxemu MC server")
	server.DNSNames = cfg.Names.MCServerHosts()
	server.IPAddresses = []net.IP{cfg.Addresses.MCServer.AsSlice()}
	if host := cfg.Serve.PlainIP.Address(); host.IsValid() {
		server.IPAddresses = append(server.IPAddresses, host.AsSlice())
	}
	server.KeyUsage = x509.KeyUsageDigitalSignature
	server.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}
	der, err := x509.CreateCertificate(rand.Reader, server, ca, key.Public(), caKey)
	if err != nil {
		return tls.Certificate{}, err
	}
	leaf, err := x509.ParseCertificate(der)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, err
}
