package xmlsec

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"
)

const (
	semiblock  = 8
	wrapRounds = 6
	// wrapCheck is the initial value of RFC 3394 section 2.2.3.1.
	wrapCheck = "\xa6\xa6\xa6\xa6\xa6\xa6\xa6\xa6"
)

func (k Key) wrapAlgorithm() string {
	return fmt.Sprintf("%skw-aes%d", namespaceEncryption, 8*len(k.Cipher))
}

// WrapKey adds to parent an <EncryptedKey> that holds secret, of at least 8
// octets, under AES key wrap (TS 33.180 9.3.4.2).
//
// RFC 3394 takes only multiples of 8 octets, which the points of SAKKE and
// ECCSI are not, and TS 33.180 names no padding. So secret is always padded as
// XML Encryption pads for block ciphers: with 1 to 8 octets, the last of which
// is their number.
func WrapKey(parent *etree.Element, secret []byte, key Key) error {
	block, err := aes.NewCipher(key.Cipher)
	if err != nil {
		return err
	}
	padding := make([]byte, semiblock-len(secret)%semiblock)
	padding[len(padding)-1] = byte(len(padding))
	addEncrypted(parent, "EncryptedKey", key.wrapAlgorithm(), key, wrap(block, slices.Concat(secret, padding)))
	return nil
}

// UnwrapKey undoes [WrapKey].
func UnwrapKey(parent *etree.Element, key Key) ([]byte, error) {
	secret, err := unwrapKey(parent, key)
	return secret, because(ErrDecrypt, err)
}

func unwrapKey(parent *etree.Element, key Key) ([]byte, error) {
	wrapped, err := cipherValue(parent, "EncryptedKey", key.wrapAlgorithm(), key)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key.Cipher)
	if err != nil {
		return nil, err
	}
	padded, err := unwrap(block, wrapped)
	if err != nil {
		return nil, err
	}
	padding := int(padded[len(padded)-1])
	if padding < 1 || padding > semiblock {
		return nil, errors.New("the wrapped key is not padded")
	}
	return padded[:len(padded)-padding], nil
}

// wrap is RFC 3394 section 2.2.1.
func wrap(block cipher.Block, plain []byte) []byte {
	out := append([]byte(wrapCheck), plain...)
	n := len(plain) / semiblock
	for step := range wrapRounds * n {
		applyCipher(block.Encrypt, out, step%n)
		mixCounter(out, step+1)
	}
	return out
}

// unwrap is RFC 3394 section 2.2.2.
func unwrap(block cipher.Block, wrapped []byte) ([]byte, error) {
	if len(wrapped) < 3*semiblock || len(wrapped)%semiblock != 0 {
		return nil, fmt.Errorf("a wrapped key cannot have %d octets", len(wrapped))
	}
	out := bytes.Clone(wrapped)
	n := len(out)/semiblock - 1
	for step := wrapRounds*n - 1; step >= 0; step-- {
		mixCounter(out, step+1)
		applyCipher(block.Decrypt, out, step%n)
	}
	if subtle.ConstantTimeCompare(out[:semiblock], []byte(wrapCheck)) != 1 {
		return nil, errors.New("the wrapped key is damaged or under another key")
	}
	return out[semiblock:], nil
}

// applyCipher transforms the register at the start of state together with one
// of the semiblocks that follow it.
func applyCipher(transform func(dst, src []byte), state []byte, index int) {
	register, half := state[:semiblock], state[semiblock*(index+1):][:semiblock]
	block := slices.Concat(register, half)
	transform(block, block)
	copy(register, block)
	copy(half, block[semiblock:])
}

func mixCounter(state []byte, counter int) {
	binary.BigEndian.PutUint64(state, binary.BigEndian.Uint64(state)^uint64(counter))
}
