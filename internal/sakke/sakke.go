// Package sakke implements Sakai-Kasahara key encryption (RFC 6508) with
// parameter set 1 of RFC 6509.
//
// SAKKE is identity-based: whoever knows a key management server's
// [PublicKey] can wrap a 128-bit secret for any identifier, and only the
// holder of the [ReceiverKey] that the server's [MasterKey] issued for that
// identifier can unwrap it.
//
// All keys are safe for concurrent use. The arithmetic does not run in
// constant time: it is made for a test network, not for guarding real secrets.
package sakke

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"sync"
)

// SSV is the shared secret value that SAKKE carries.
type SSV = [ssvSize]byte

const (
	ssvSize          = 16
	encapsulatedSize = pointSize + ssvSize
)

// MasterKey is a key management server's master secret z_T.
type MasterKey struct {
	z      *big.Int
	public *PublicKey
}

// GenerateMasterKey draws a master secret (RFC 6508 section 6.1).
func GenerateMasterKey(random io.Reader) (*MasterKey, error) {
	// The extra octets make the bias of the reduction negligible.
	seed := make([]byte, elementSize+16)
	if _, err := io.ReadFull(random, seed); err != nil {
		return nil, fmt.Errorf("SAKKE master secret: %w", err)
	}
	z := new(big.Int).SetBytes(seed)
	return ParseMasterKey(z.Mod(z, q).Bytes())
}

// ParseMasterKey reads a master secret written as a big-endian integer.
func ParseMasterKey(octets []byte) (*MasterKey, error) {
	z := new(big.Int).SetBytes(octets)
	if z.Cmp(big.NewInt(2)) < 0 || z.Cmp(q) >= 0 {
		return nil, errors.New("SAKKE master secret is not between 2 and q-1")
	}
	point := sumOf(term{z, generatorComb()})
	return &MasterKey{z, newPublicKey(point.affine())}, nil
}

// Bytes returns the form that [ParseMasterKey] reads.
func (m *MasterKey) Bytes() []byte { return m.z.FillBytes(make([]byte, elementSize)) }

// Public returns Z_T.
func (m *MasterKey) Public() *PublicKey { return m.public }

// Issue returns the receiver secret key of an identifier (section 6.1.1).
func (m *MasterKey) Issue(id []byte) (*ReceiverKey, error) {
	n := scalarOf(id)
	if n.ModInverse(n.Add(n, m.z), q) == nil {
		return nil, errors.New("SAKKE has no key for this identifier")
	}
	point := sumOf(term{n, generatorComb()})
	return &ReceiverKey{m.public, bytes.Clone(id), point.affine()}, nil
}

// PublicKey is a key management server's public key Z_T.
type PublicKey struct {
	point affine
	comb  func() *comb
}

func newPublicKey(point affine) *PublicKey {
	return &PublicKey{point, sync.OnceValue(func() *comb { return newComb(&point) })}
}

// ParsePublicKey reads an uncompressed point.
func ParsePublicKey(octets []byte) (*PublicKey, error) {
	point, err := parsePoint(octets)
	if err != nil {
		return nil, fmt.Errorf("SAKKE public key: %w", err)
	}
	return newPublicKey(point), nil
}

// Bytes returns the form that [ParsePublicKey] reads.
func (k *PublicKey) Bytes() []byte { return k.point.bytes() }

// Encapsulate wraps ssv for the holder of an identifier (section 6.2.1).
func (k *PublicKey) Encapsulate(id []byte, ssv SSV) []byte {
	r := ephemeral(ssv, id)
	point, w := k.commit(id, r), powerOfG(r)
	hint := mask(ssv, &w)
	return append(point.bytes(), hint[:]...)
}

// commit returns [r]([b]P + Z), as [rb]P + [r]Z so that both bases are fixed.
func (k *PublicKey) commit(id []byte, r *big.Int) affine {
	rb := scalarOf(id)
	rb.Mul(rb, r).Mod(rb, q)
	sum := sumOf(term{rb, generatorComb()}, term{r, k.comb()})
	return sum.affine()
}

// ReceiverKey is the receiver secret key (RSK) of one identifier.
type ReceiverKey struct {
	public *PublicKey
	id     []byte
	point  affine
}

// ParseReceiverKey reads an uncompressed point, and checks that it is the key
// of id under k (section 6.1.2).
func (k *PublicKey) ParseReceiverKey(id, octets []byte) (*ReceiverKey, error) {
	point, err := parsePoint(octets)
	if err != nil {
		return nil, fmt.Errorf("SAKKE receiver key: %w", err)
	}
	sum := sumOf(term{scalarOf(id), generatorComb()})
	sum.add(&k.point)
	if identity := sum.affine(); pair(&identity, &point) != g {
		return nil, errors.New("SAKKE receiver key does not belong to this identifier and KMS")
	}
	return &ReceiverKey{k, bytes.Clone(id), point}, nil
}

// Bytes returns the form that [PublicKey.ParseReceiverKey] reads.
func (k *ReceiverKey) Bytes() []byte { return k.point.bytes() }

// Decapsulate unwraps a secret (section 6.2.2). It fails if the data was
// altered or is meant for another identifier.
func (k *ReceiverKey) Decapsulate(data []byte) (SSV, error) {
	if len(data) != encapsulatedSize {
		return SSV{}, fmt.Errorf("SAKKE data has %d octets, want %d", len(data), encapsulatedSize)
	}
	point, err := parsePoint(data[:pointSize])
	if err != nil {
		return SSV{}, fmt.Errorf("SAKKE data: %w", err)
	}
	w := pair(&point, &k.point)
	ssv := mask(SSV(data[pointSize:]), &w)
	if k.public.commit(k.id, ephemeral(ssv, k.id)) != point {
		return SSV{}, errors.New("SAKKE data is damaged or meant for another identifier")
	}
	return ssv, nil
}

func scalarOf(octets []byte) *big.Int {
	n := new(big.Int).SetBytes(octets)
	return n.Mod(n, q)
}

// ephemeral returns r = HashToIntegerRange(SSV || b, q).
func ephemeral(ssv SSV, id []byte) *big.Int {
	return scalarOf(expand(slices.Concat(ssv[:], id), elementSize/sha256.Size))
}

// mask returns value XOR HashToIntegerRange(w, 2¹²⁸).
func mask(value SSV, w *element) SSV {
	subtle.XORBytes(value[:], value[:], expand(w.bytes(), 1)[sha256.Size-ssvSize:])
	return value
}

// expand is HashToIntegerRange (section 5.1) short of its final reduction.
func expand(s []byte, blocks int) []byte {
	var (
		chain [sha256.Size]byte
		out   []byte
	)
	digest := sha256.Sum256(s)
	for range blocks {
		chain = sha256.Sum256(chain[:])
		block := sha256.Sum256(slices.Concat(chain[:], digest[:]))
		out = append(out, block[:]...)
	}
	return out
}
