package epscrypto

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/free5gc/nas/security/snow3g"
	"github.com/free5gc/nas/security/zuc"
)

// EIA identifies an integrity algorithm by its number.
type EIA uint8

// The algorithms of clause 5.1.4.2: null, SNOW 3G, AES and ZUC.
const (
	EIA0 EIA = iota
	EIA1
	EIA2
	EIA3
)

func (a EIA) String() string { return fmt.Sprintf("EIA%d", uint8(a)) }

// Integrity is an integrity algorithm with its key.
//
// Only the keystream generators come from free5gc: its own EIA1 panics on an
// empty message, and its EIA2 takes whole octets, which the test sets are not.
type Integrity struct {
	alg EIA
	key Key
	aes cipher.Block
}

// NewIntegrity fails only if alg is not EIA0 to EIA3.
func NewIntegrity(alg EIA, key Key) (*Integrity, error) {
	if alg > EIA3 {
		return nil, fmt.Errorf("%v is not supported: use EIA0 to EIA3", alg)
	}
	block, err := aes.NewCipher(key[:])
	return &Integrity{alg: alg, key: key, aes: block}, err
}

// MAC returns the MAC-I or NAS-MAC of message. That of EIA0 is zero. Bearer is
// as in [Cipher.Apply].
func (g *Integrity) MAC(count uint32, bearer uint8, dir Direction, message []byte) (mac [4]byte) {
	binary.BigEndian.PutUint32(mac[:], g.sum(count, bearer, dir, message, 8*len(message)))
	return mac
}

// sum covers the first bits of message. Any later bits of its last octet are zero.
func (g *Integrity) sum(count uint32, bearer uint8, dir Direction, message []byte, bits int) uint32 {
	switch g.alg {
	case EIA1:
		fresh, d := uint32(bearer)<<27, uint32(dir&1)
		iv := [4]uint32{fresh ^ d<<15, count ^ d<<31, fresh, count}
		return polynomialMAC(snow3g.GetKeyStream(snowKey(g.key), iv, 5), message, bits)
	case EIA2:
		return cmac(g.aes, append(prefix(count, bearer, dir), message...), 64+bits)
	case EIA3:
		iv := slices.Repeat(prefix(count, bearer, Uplink), 2)
		iv[8] ^= byte(dir) << 7
		iv[14] ^= byte(dir) << 7
		return windowMAC(zuc.Zuc(g.key[:], iv, uint32((bits+31)/32+2)), message, bits)
	}
	return 0
}

// polynomialMAC is the evaluation step of UIA2 (TS 35.215 clause 4.4).
func polynomialMAC(z []uint32, message []byte, bits int) uint32 {
	p, q := uint64(z[0])<<32|uint64(z[1]), uint64(z[2])<<32|uint64(z[3])
	var eval uint64
	for chunk := range slices.Chunk(message, 8) {
		var block [8]byte
		copy(block[:], chunk)
		eval = multiply(eval^binary.BigEndian.Uint64(block[:]), p)
	}
	return uint32(multiply(eval^uint64(bits), q)>>32) ^ z[4]
}

// multiply works in GF(2^64) modulo x^64 + x^4 + x^3 + x + 1.
func multiply(a, b uint64) (product uint64) {
	for range 64 {
		product ^= a * (b & 1)
		a, b = a<<1^0x1b*(a>>63), b>>1
	}
	return product
}

// windowMAC is the sum of TS 35.221 clause 4.5: for each set bit of the message,
// the 32 bits of keystream that start at its position.
func windowMAC(z []uint32, message []byte, bits int) uint32 {
	window := func(i int) uint32 { return z[i/32]<<(i%32) | z[i/32+1]>>(32-i%32) }
	sum := window(bits) ^ z[len(z)-1]
	for i := range bits {
		sum ^= window(i) * uint32(message[i/8]>>(7-i%8)&1)
	}
	return sum
}

// cmac is NIST SP 800-38B over at least one bit, cut to 32 bits. It overwrites message.
func cmac(block cipher.Block, message []byte, bits int) uint32 {
	const size = aes.BlockSize
	var subkey, state [size]byte
	block.Encrypt(subkey[:], subkey[:])
	double(&subkey)
	if bits%(8*size) != 0 {
		double(&subkey)
		message = append(message, make([]byte, (bits/(8*size)+1)*size-len(message))...)
		message[bits/8] |= 0x80 >> (bits % 8)
	}
	last := message[len(message)-size:]
	subtle.XORBytes(last, last, subkey[:])
	for chunk := range slices.Chunk(message, size) {
		subtle.XORBytes(state[:], state[:], chunk)
		block.Encrypt(state[:], state[:])
	}
	return binary.BigEndian.Uint32(state[:])
}

// double multiplies by x in GF(2^128).
func double(b *[aes.BlockSize]byte) {
	high, low := binary.BigEndian.Uint64(b[:]), binary.BigEndian.Uint64(b[8:])
	binary.BigEndian.PutUint64(b[:], high<<1|low>>63)
	binary.BigEndian.PutUint64(b[8:], low<<1^0x87*(high>>63))
}
