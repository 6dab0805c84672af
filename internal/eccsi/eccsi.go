// Package eccsi implements the identity-based signatures of RFC 6507 on NIST
// P-256 with SHA-256, as RFC 6509 profiles them.
//
// A key management server's [MasterKey] issues a [SigningKey] for an
// identifier. Whoever knows the server's [PublicKey] can then verify a
// signature against the identifier alone, with no certificate.
//
// The ephemeral values v and j are derived from the secret key and the input,
// in the manner of RFC 6979, so signing needs no source of randomness and a
// seeded run cannot leak a key by repeating one. All keys are safe for
// concurrent use.
package eccsi

import (
	"bytes"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"

	"filippo.io/nistec"
)

const (
	scalarSize = 32
	pointSize  = 1 + 2*scalarSize
)

// SignatureSize is the length of r || s || PVT.
const SignatureSize = 2*scalarSize + pointSize

// MasterKey is a key management server's secret authentication key, the KSAK.
type MasterKey struct {
	ksak   *big.Int
	public *PublicKey
}

// GenerateMasterKey draws a KSAK (RFC 6507 section 4.2).
func GenerateMasterKey(random io.Reader) (*MasterKey, error) {
	seed := make([]byte, 2*scalarSize)
	if _, err := io.ReadFull(random, seed); err != nil {
		return nil, fmt.Errorf("ECCSI master secret: %w", err)
	}
	return ParseMasterKey(nonZeroScalar(seed).Bytes())
}

// ParseMasterKey reads a KSAK written as a big-endian integer.
func ParseMasterKey(octets []byte) (*MasterKey, error) {
	ksak, err := parseScalar(octets)
	if err != nil {
		return nil, fmt.Errorf("ECCSI master secret: %w", err)
	}
	return &MasterKey{ksak, &PublicKey{timesGenerator(ksak)}}, nil
}

// Bytes returns the form that [ParseMasterKey] reads.
func (m *MasterKey) Bytes() []byte { return scalarBytes(m.ksak) }

// Public returns the KPAK.
func (m *MasterKey) Public() *PublicKey { return m.public }

// Issue returns the signing key of an identifier (section 5.1.1).
func (m *MasterKey) Issue(id []byte) *SigningKey {
	return m.issue(id, ephemeral(m.ksak, id))
}

func (m *MasterKey) issue(id []byte, v *big.Int) *SigningKey {
	pvt := timesGenerator(v).Bytes()
	hs := m.public.identityHash(id, pvt)
	ssk := new(big.Int).SetBytes(hs)
	ssk.Mul(ssk, v).Add(ssk, m.ksak).Mod(ssk, order())
	return &SigningKey{ssk, pvt, hs}
}

// PublicKey is a key management server's public authentication key, the KPAK.
type PublicKey struct{ kpak *nistec.P256Point }

// ParsePublicKey reads an uncompressed point.
func ParsePublicKey(octets []byte) (*PublicKey, error) {
	point, err := parsePoint(octets)
	if err != nil {
		return nil, fmt.Errorf("ECCSI public key: %w", err)
	}
	return &PublicKey{point}, nil
}

// Bytes returns the form that [ParsePublicKey] reads.
func (k *PublicKey) Bytes() []byte { return k.kpak.Bytes() }

// Verify checks that the holder of id signed message (section 5.2.2).
func (k *PublicKey) Verify(id, message, signature []byte) error {
	if len(signature) != SignatureSize {
		return fmt.Errorf("ECCSI signature has %d octets, want %d", len(signature), SignatureSize)
	}
	r, s, pvt := signature[:scalarSize], signature[scalarSize:2*scalarSize], signature[2*scalarSize:]
	y, hs, err := k.signerPoint(id, pvt)
	if err != nil {
		return err
	}
	j := timesGenerator(new(big.Int).SetBytes(hash(hs, r, message)))
	x, err := times(s, j.Add(j, times(r, y))).BytesX()
	if err != nil || !bytes.Equal(x, r) {
		return errors.New("ECCSI signature does not verify")
	}
	return nil
}

// identityHash returns HS.
func (k *PublicKey) identityHash(id, pvt []byte) []byte {
	return hash(nistec.NewP256Point().SetGenerator().Bytes(), k.Bytes(), id, pvt)
}

// signerPoint returns HS and Y = [HS]PVT + KPAK, which equals [SSK]G.
func (k *PublicKey) signerPoint(id, pvt []byte) (y *nistec.P256Point, hs []byte, err error) {
	token, err := parsePoint(pvt)
	if err != nil {
		return nil, nil, fmt.Errorf("ECCSI public validation token: %w", err)
	}
	hs = k.identityHash(id, pvt)
	y = times(hs, token)
	return y.Add(y, k.kpak), hs, nil
}

// SigningKey is an identifier's secret signing key (SSK) with its public
// validation token (PVT).
type SigningKey struct {
	ssk     *big.Int
	pvt, hs []byte
}

// ParseSigningKey reads an SSK and a PVT, and checks that they are a key of id
// under k (section 5.1.2).
func (k *PublicKey) ParseSigningKey(id, ssk, pvt []byte) (*SigningKey, error) {
	secret, err := parseScalar(ssk)
	if err != nil {
		return nil, fmt.Errorf("ECCSI signing key: %w", err)
	}
	y, hs, err := k.signerPoint(id, pvt)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(y.Bytes(), timesGenerator(secret).Bytes()) {
		return nil, errors.New("ECCSI signing key does not belong to this identifier and KMS")
	}
	return &SigningKey{secret, bytes.Clone(pvt), hs}, nil
}

// SSK returns the secret signing key as 32 octets.
func (k *SigningKey) SSK() []byte { return scalarBytes(k.ssk) }

// PVT returns the public validation token as an uncompressed point.
func (k *SigningKey) PVT() []byte { return bytes.Clone(k.pvt) }

// Sign returns the signature of message (section 5.2.1).
func (k *SigningKey) Sign(message []byte) []byte {
	return k.sign(message, ephemeral(k.ssk, message))
}

func (k *SigningKey) sign(message []byte, j *big.Int) []byte {
	r := timesGenerator(j).Bytes()[1 : 1+scalarSize]
	s := new(big.Int).SetBytes(r)
	s.Mul(s, k.ssk).Add(s, new(big.Int).SetBytes(hash(k.hs, r, message)))
	if s.ModInverse(s, order()) == nil {
		return k.sign(message, ephemeral(j, message))
	}
	return slices.Concat(r, scalarBytes(s.Mul(s, j).Mod(s, order())), k.pvt)
}

func order() *big.Int { return elliptic.P256().Params().N }

func hash(parts ...[]byte) []byte {
	sum := sha256.Sum256(slices.Concat(parts...))
	return sum[:]
}

func ephemeral(secret *big.Int, input []byte) *big.Int {
	mac := hmac.New(sha512.New, scalarBytes(secret))
	mac.Write(input)
	return nonZeroScalar(mac.Sum(nil))
}

// nonZeroScalar maps 64 uniform octets onto 1 to q-1.
func nonZeroScalar(seed []byte) *big.Int {
	n, one := new(big.Int).SetBytes(seed), big.NewInt(1)
	return n.Mod(n, new(big.Int).Sub(order(), one)).Add(n, one)
}

func parseScalar(octets []byte) (*big.Int, error) {
	n := new(big.Int).SetBytes(octets)
	if n.Sign() == 0 || n.Cmp(order()) >= 0 {
		return nil, errors.New("not between 1 and q-1")
	}
	return n, nil
}

func scalarBytes(n *big.Int) []byte { return n.FillBytes(make([]byte, scalarSize)) }

func parsePoint(octets []byte) (*nistec.P256Point, error) {
	if len(octets) != pointSize {
		return nil, errors.New("not an uncompressed point of 65 octets")
	}
	return nistec.NewP256Point().SetBytes(octets)
}

// times multiplies a point by a scalar of 32 octets. Another length is the only
// thing that the multiplication refuses.
func times(scalar []byte, point *nistec.P256Point) *nistec.P256Point {
	product, _ := nistec.NewP256Point().ScalarMult(point, scalar)
	return product
}

func timesGenerator(n *big.Int) *nistec.P256Point {
	product, _ := nistec.NewP256Point().ScalarBaseMult(scalarBytes(n))
	return product
}
