// Package epscrypto holds the key hierarchy and the algorithms of TS 33.401.
//
// AKA leaves CK and IK on both sides. [DeriveKASME] binds them to the serving
// network. KASME gives the NAS keys and, at each connection, a KeNB, which gives
// the RRC and user plane keys:
//
//	CK, IK ─ KASME ┬ KNASenc, KNASint
//	               └ KeNB ─ KRRCenc, KRRCint, KUPenc
//
// A [Cipher] or an [Integrity] is an algorithm bound to one of the leaf keys.
package epscrypto

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// KASME is the root of an EPS security context.
type KASME [32]byte

// KeNB is the root of an AS security context.
type KeNB [32]byte

// Key is the key of one algorithm.
type Key = [16]byte

// KDF is the key derivation function of TS 33.220 annex B.2.
func KDF(key []byte, fc byte, parameters ...[]byte) [32]byte {
	s := []byte{fc}
	for _, p := range parameters {
		s = binary.BigEndian.AppendUint16(append(s, p...), uint16(len(p)))
	}
	mac := hmac.New(sha256.New, key)
	mac.Write(s)
	return [32]byte(mac.Sum(nil))
}

// DeriveKASME is annex A.2. It takes SQN xor AK from the challenge's AUTN.
func DeriveKASME(ck, ik Key, serving ident.PLMN, autn [16]byte) KASME {
	network := serving.Octets()
	return KDF(append(ck[:], ik[:]...), 0x10, network[:], autn[:6])
}

// KeNB is annex A.3.
func (k KASME) KeNB(uplinkNASCount uint32) KeNB {
	return KDF(k[:], 0x11, binary.BigEndian.AppendUint32(nil, uplinkNASCount))
}

// The algorithm type distinguishers of Table A.7-1.
const (
	nasEnc byte = iota + 1
	nasInt
	rrcEnc
	rrcInt
	upEnc
)

// algorithmKey is annex A.7.
func algorithmKey(parent [32]byte, distinguisher, algorithm byte) Key {
	key := KDF(parent[:], 0x15, []byte{distinguisher}, []byte{algorithm})
	return Key(key[16:])
}

// NASCipher returns alg keyed with KNASenc.
func (k KASME) NASCipher(alg EEA) (*Cipher, error) {
	return NewCipher(alg, algorithmKey(k, nasEnc, byte(alg)))
}

// NASIntegrity returns alg keyed with KNASint.
func (k KASME) NASIntegrity(alg EIA) (*Integrity, error) {
	return NewIntegrity(alg, algorithmKey(k, nasInt, byte(alg)))
}

// RRCCipher returns alg keyed with KRRCenc.
func (k KeNB) RRCCipher(alg EEA) (*Cipher, error) {
	return NewCipher(alg, algorithmKey(k, rrcEnc, byte(alg)))
}

// RRCIntegrity returns alg keyed with KRRCint.
func (k KeNB) RRCIntegrity(alg EIA) (*Integrity, error) {
	return NewIntegrity(alg, algorithmKey(k, rrcInt, byte(alg)))
}

// UserPlaneCipher returns alg keyed with KUPenc.
func (k KeNB) UserPlaneCipher(alg EEA) (*Cipher, error) {
	return NewCipher(alg, algorithmKey(k, upEnc, byte(alg)))
}
