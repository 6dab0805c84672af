package credentials

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
)

// CAPEM returns the certificate that clients must trust.
func (s *Secrets) CAPEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.CACertificate})
}

// Trusting returns credentials for UEs alone, on a network whose servers run
// elsewhere. With no PEM text they trust nobody.
func Trusting(caPEM []byte) (*Set, error) {
	s := &Set{roots: x509.NewCertPool()}
	if caPEM != nil && !s.roots.AppendCertsFromPEM(caPEM) {
		return nil, errors.New("it holds no certificate in PEM form")
	}
	return s, nil
}
