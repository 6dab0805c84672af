package epscrypto

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/free5gc/nas/security/snow3g"
	"github.com/free5gc/nas/security/zuc"
)

// EEA identifies a ciphering algorithm by its number.
type EEA uint8

// The algorithms of clause 5.1.3.2: null, SNOW 3G, AES and ZUC.
const (
	EEA0 EEA = iota
	EEA1
	EEA2
	EEA3
)

func (a EEA) String() string { return fmt.Sprintf("EEA%d", uint8(a)) }

// Direction is the DIRECTION input of the algorithms.
type Direction uint8

// The two directions.
const (
	Uplink   Direction = 0
	Downlink Direction = 1
)

// Reverse returns the other direction.
func (d Direction) Reverse() Direction { return d ^ 1 }

// Cipher is a ciphering algorithm with its key.
type Cipher struct {
	alg EEA
	key Key
	aes cipher.Block
}

// NewCipher fails only if alg is not EEA0 to EEA3.
func NewCipher(alg EEA, key Key) (*Cipher, error) {
	if alg > EEA3 {
		return nil, fmt.Errorf("%v is not supported: use EEA0 to EEA3", alg)
	}
	block, err := aes.NewCipher(key[:])
	return &Cipher{alg: alg, key: key, aes: block}, err
}

// Apply ciphers or deciphers data in place. Bearer is the 5-bit BEARER input:
// 0 for NAS, and the radio bearer identity less one for PDCP.
func (c *Cipher) Apply(count uint32, bearer uint8, dir Direction, data []byte) {
	words := (len(data) + 3) / 4
	iv := prefix(count, bearer, dir)
	switch c.alg {
	case EEA1:
		low := binary.BigEndian.Uint32(iv[4:])
		xorWords(data, snow3g.GetKeyStream(snowKey(c.key), [4]uint32{low, count, low, count}, words))
	case EEA2:
		cipher.NewCTR(c.aes, append(iv, make([]byte, 8)...)).XORKeyStream(data, data)
	case EEA3:
		xorWords(data, zuc.Zuc(c.key[:], slices.Repeat(iv, 2), uint32(words)))
	}
}

// prefix is COUNT, BEARER, DIRECTION and 26 zero bits.
func prefix(count uint32, bearer uint8, dir Direction) []byte {
	return append(binary.BigEndian.AppendUint32(make([]byte, 0, 16), count), bearer<<3|byte(dir&1)<<2, 0, 0, 0)
}

// snowKey orders the key as SNOW 3G numbers it, last word first.
func snowKey(key Key) (words [4]uint32) {
	for i := range words {
		words[3-i] = binary.BigEndian.Uint32(key[4*i:])
	}
	return words
}

func xorWords(data []byte, keystream []uint32) {
	for i := range data {
		data[i] ^= byte(keystream[i/4] >> (24 - 8*(i%4)))
	}
}
