package mckey

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"golang.org/x/crypto/cryptobyte"
)

// The layout of the protected payload of TS 33.180 8.5.4. All of its header is
// associated data.
const (
	algorithmOffset = 11
	ivOffset        = 12
	keyIDOffset     = 28
	headerSize      = 32

	protectedAuthenticatedData = 0xC3
	algorithmAES128GCM         = 1
	ieiPayload                 = 0x78
	contentBinary              = 2
)

// payloadCipher returns AES-GCM under the DPCK (TS 33.180 F.1.5).
func (k Key) payloadCipher(id KeyID) (cipher.AEAD, error) {
	block, err := aes.NewCipher(kdf(keySize, k.Value[:], fcPayloadCipher, id.Bytes()))
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithNonceSize(block, keyIDOffset-ivOffset)
}

// ProtectData returns an MCData protected payload under k. first is its first
// octet: a message type, or the IEI that takes the place of one.
func (k Key) ProtectData(first byte, plain []byte, now time.Time) ([]byte, error) {
	return k.ProtectPortion(first, 1, plain, now)
}

// ProtectPortion is [Key.ProtectData] for one of the portions of a file, whose
// number from 1 is the payload ID and, modulo 256, the sequence number.
func (k Key) ProtectPortion(first byte, number uint32, plain []byte, now time.Time) ([]byte, error) {
	return k.protectAs(first, number, plain, k.ID, now)
}

// OpenData is the inverse of [Key.ProtectData].
func (k Key) OpenData(protected []byte) ([]byte, error) { return k.unprotect(protected) }

// protect encrypts key parameters under the key that they describe.
func (k Key) protect(plain []byte, id KeyID, now time.Time) ([]byte, error) {
	return k.protectAs(protectedAuthenticatedData, 0, plain, id, now)
}

func (k Key) protectAs(first byte, number uint32, plain []byte, id KeyID, now time.Time) ([]byte, error) {
	aead, err := k.payloadCipher(id)
	if err != nil {
		return nil, err
	}
	var b cryptobyte.Builder
	b.AddUint8(first)
	addTime(&b, now)
	b.AddUint32(number)       // payload ID
	b.AddUint8(uint8(number)) // payload sequence number
	b.AddUint8(algorithmAES128GCM)
	// An IV made from the content repeats only when the whole message does.
	iv := mac(k.Value[:], b.BytesOrPanic(), id.Bytes(), plain)[:aead.NonceSize()]
	b.AddBytes(iv)
	b.AddBytes(id.Bytes())
	sealed := aead.Seal(nil, iv, plain, b.BytesOrPanic())
	b.AddUint8(ieiPayload)
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) {
		b.AddUint8(contentBinary)
		b.AddBytes(sealed)
	})
	return b.Bytes()
}

func (k Key) unprotect(in cryptobyte.String) ([]byte, error) {
	var (
		header []byte
		iei    uint8
		sealed cryptobyte.String
	)
	if !in.ReadBytes(&header, headerSize) || !in.ReadUint8(&iei) || !in.ReadUint16LengthPrefixed(&sealed) {
		return nil, errors.New("the protected payload is cut short")
	}
	if header[algorithmOffset] != algorithmAES128GCM {
		return nil, fmt.Errorf("payload algorithm %d is not supported", header[algorithmOffset])
	}
	// Some senders use the identifier 0 and leave the content type out.
	if iei == ieiPayload {
		sealed = bytes.TrimPrefix(sealed, []byte{contentBinary})
	}
	aead, err := k.payloadCipher(KeyID(binary.BigEndian.Uint32(header[keyIDOffset:])))
	if err != nil {
		return nil, err
	}
	return aead.Open(nil, header[ivOffset:keyIDOffset], sealed, header)
}
