package mckey

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// The FC values of TS 33.180 annex F.
const (
	fcUID           = 0x00
	fcUserSalt      = 0x50
	fcXMLCipher     = 0x51
	fcXMLIntegrity  = 0x52
	fcPayloadCipher = 0x53
)

// kdfInput builds the string S of TS 33.220 B.2.
func kdfInput(fc byte, parameters ...[]byte) []byte {
	s := []byte{fc}
	for _, parameter := range parameters {
		s = binary.BigEndian.AppendUint16(append(s, parameter...), uint16(len(parameter)))
	}
	return s
}

// kdf returns the last size octets of the key derivation function's output.
func kdf(size int, key []byte, fc byte, parameters ...[]byte) []byte {
	return mac(key, kdfInput(fc, parameters...))[sha256.Size-size:]
}

func mac(key []byte, parts ...[]byte) []byte {
	h := hmac.New(sha256.New, key)
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

// GUKID returns a member's group user key identifier under the GMK k
// (TS 33.180 5.2.3). user is the member's MC service ID.
func (k Key) GUKID(user string) KeyID {
	salt := binary.BigEndian.Uint32(kdf(4, k.Value[:], fcUserSalt, []byte(user)))
	return k.ID ^ KeyID(salt&randomMask)
}

// XPK returns the keys that protect XML between a user and the server, given
// their CSK k and the user's MC service ID.
func (k Key) XPK(user string) xmlsec.Key { return XPK(k.Value[:], k.ID, user) }

// XPK derives the XML cipher and integrity keys (TS 33.180 F.1.4) from a CSK,
// TrK or InK of at most 32 octets. They are as long as that key.
func XPK(key []byte, id KeyID, user string) xmlsec.Key {
	return xmlsec.Key{
		ID:        uint32(id),
		Cipher:    kdf(len(key), key, fcXMLCipher, []byte(user), id.Bytes()),
		Integrity: kdf(len(key), key, fcXMLIntegrity, []byte(user), id.Bytes()),
	}
}

// CSID numbers a crypto session, which tells apart the streams that one key
// protects (TS 33.180 E.1.3).
type CSID uint8

// The crypto sessions.
const (
	MCPTTInitiator          CSID = iota // PCK: what the caller sends
	MCPTTReceiver                       // PCK: what the callee sends
	MCVideoInitiator                    // PCK
	MCVideoReceiver                     // PCK
	MCPTTGroup                          // GMK: group media
	MCVideoGroup                        // GMK
	MCPTTControl                        // CSK: unicast floor control, both ways
	MCPTTMulticastControl               // MuSiK
	MCVideoControl                      // CSK: unicast transmission control
	MCVideoMulticastControl             // MuSiK
)

// SRTPKey is the master key of an SRTP or SRTCP stream under
// AEAD_AES_128_GCM, with the identifier that its packets carry.
type SRTPKey struct {
	Key  []byte // 16 octets
	Salt []byte // 12 octets
	MKI  []byte // 4 octets, or 8 for group media
}

// SRTP derives the master key of a stream that a CSK, PCK or MuSiK protects.
// Its MKI is the key's ID.
func (k Key) SRTP(session CSID) SRTPKey { return k.master(session, k.ID, k.ID.Bytes()) }

// GroupSRTP derives from a GMK the master key of what one member sends. The
// sender passes its own [Key.GUKID], and a receiver the one in the packet: the
// MKI is the GMK-ID followed by the GUK-ID.
func (k Key) GroupSRTP(session CSID, sender KeyID) SRTPKey {
	return k.master(session, sender, append(k.ID.Bytes(), sender.Bytes()...))
}

// master is the derivation of RFC 3830 section 4.1.3 with PRF-HMAC-SHA-256.
// One block of output is enough for either value.
func (k Key) master(session CSID, bundle KeyID, mki []byte) SRTPKey {
	const (
		keyConstant  = 0x2AD01C64
		saltConstant = 0x39A2C14B
		saltSize     = 12
	)
	prf := func(constant uint32, size int) []byte {
		label := slices.Concat(binary.BigEndian.AppendUint32(nil, constant), []byte{byte(session)}, bundle.Bytes(), k.RAND)
		return mac(k.Value[:], mac(k.Value[:], label), label)[:size:size]
	}
	return SRTPKey{prf(keyConstant, keySize), prf(saltConstant, saltSize), mki}
}
