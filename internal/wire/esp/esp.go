// Package esp is the codec of the Encapsulating Security Payload (RFC 4303)
// with the algorithms of TS 33.203.
package esp

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// Integrity is an integrity algorithm, named as in a Security-Client header.
type Integrity string

// The integrity algorithms.
const (
	HMACSHA1 Integrity = "hmac-sha-1-96"
	HMACMD5  Integrity = "hmac-md5-96"
)

// Cipher is an encryption algorithm, named as in a Security-Client header.
type Cipher string

// The encryption algorithms.
const (
	AESCBC    Cipher = "aes-cbc"
	TripleDES Cipher = "des-ede3-cbc"
	Null      Cipher = "null"
)

const (
	headerLen = 8
	icvLen    = 12

	// MaxOverhead is the most that Seal adds to a payload.
	MaxOverhead = headerLen + aes.BlockSize + aes.BlockSize + 1 + icvLen
)

// Keys are the algorithms and keys of a security association.
type Keys struct {
	Integrity    Integrity
	IntegrityKey []byte
	Cipher       Cipher
	CipherKey    []byte
}

// KeysFromAKA expands the keys of IMS AKA as TS 33.203 annex I does.
func KeysFromAKA(integrity Integrity, encryption Cipher, ik, ck [16]byte) Keys {
	k := Keys{Integrity: integrity, IntegrityKey: ik[:], Cipher: encryption}
	if integrity == HMACSHA1 {
		k.IntegrityKey = append(ik[:], 0, 0, 0, 0)
	}
	switch encryption {
	case AESCBC:
		k.CipherKey = ck[:]
	case TripleDES:
		k.CipherKey = append(ck[:], ck[:8]...)
	}
	return k
}

// Transform protects and opens packets with one set of keys.
type Transform struct {
	mac   hash.Hash
	block cipher.Block // nil for Null
}

// NewTransform checks the algorithms and the keys' lengths.
func NewTransform(k Keys) (t *Transform, err error) {
	t = new(Transform)
	switch k.Integrity {
	case HMACSHA1:
		t.mac = hmac.New(sha1.New, k.IntegrityKey)
	case HMACMD5:
		t.mac = hmac.New(md5.New, k.IntegrityKey)
	default:
		return nil, fmt.Errorf("ESP integrity algorithm %q is not supported", k.Integrity)
	}
	switch k.Cipher {
	case AESCBC:
		t.block, err = aes.NewCipher(k.CipherKey)
	case TripleDES:
		t.block, err = des.NewTripleDESCipher(k.CipherKey)
	case Null:
	default:
		err = fmt.Errorf("ESP encryption algorithm %q is not supported", k.Cipher)
	}
	return t, err
}

// Header is the clear start of an ESP packet.
type Header struct {
	SPI      uint32
	Sequence uint32
}

// ParseHeader reads the header, which says which keys open the rest.
func ParseHeader(b []byte) (Header, error) {
	if len(b) < headerLen+icvLen {
		return Header{}, errors.New("ESP packet is too short")
	}
	return Header{SPI: binary.BigEndian.Uint32(b), Sequence: binary.BigEndian.Uint32(b[4:])}, nil
}

// sizes returns the length of the IV, and the unit that the payload is padded to.
func (t *Transform) sizes() (iv, unit int) {
	if t.block == nil {
		return 0, 4
	}
	return t.block.BlockSize(), t.block.BlockSize()
}

// Seal protects a payload of the protocol next. The IV is read from random.
func (t *Transform) Seal(random io.Reader, h Header, next ip.Protocol, payload []byte) ([]byte, error) {
	ivLen, unit := t.sizes()
	b := make([]byte, headerLen+ivLen, len(payload)+MaxOverhead+sha1.Size)
	binary.BigEndian.PutUint32(b, h.SPI)
	binary.BigEndian.PutUint32(b[4:], h.Sequence)
	if _, err := io.ReadFull(random, b[headerLen:]); err != nil {
		return nil, err
	}
	b = append(b, payload...)
	padding := -(len(payload) + 2) & (unit - 1)
	for i := range padding {
		b = append(b, byte(i+1))
	}
	b = append(b, byte(padding), byte(next))
	if t.block != nil {
		text := b[headerLen+ivLen:]
		cipher.NewCBCEncrypter(t.block, b[headerLen:][:ivLen]).CryptBlocks(text, text)
	}
	return append(b, t.icv(b)...), nil
}

// Open verifies and deciphers a packet.
func (t *Transform) Open(b []byte) (next ip.Protocol, payload []byte, err error) {
	ivLen, unit := t.sizes()
	length := len(b) - headerLen - ivLen - icvLen
	if length < unit || length%unit != 0 {
		return 0, nil, errors.New("ESP payload is not whole blocks")
	}
	covered, icv := b[:len(b)-icvLen], b[len(b)-icvLen:]
	if !hmac.Equal(icv, t.icv(covered)) {
		return 0, nil, errors.New("ESP integrity check failed")
	}
	text := covered[headerLen+ivLen:]
	if t.block != nil {
		plain := make([]byte, length)
		cipher.NewCBCDecrypter(t.block, b[headerLen:][:ivLen]).CryptBlocks(plain, text)
		text = plain
	}
	end := length - 2 - int(text[length-2])
	if end < 0 {
		return 0, nil, errors.New("ESP padding is longer than the payload")
	}
	return ip.Protocol(text[length-1]), text[:end], nil
}

func (t *Transform) icv(covered []byte) []byte {
	t.mac.Reset()
	t.mac.Write(covered)
	return t.mac.Sum(nil)[:icvLen]
}
