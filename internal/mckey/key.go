// Package mckey is the key management of Mission Critical services
// (TS 33.180): which keys there are, how they travel, and what is derived from
// them.
//
// A key management server (KMS) runs a security [Domain] and gives each user and
// server an [Identity]. With it, one party wraps a [Key] for another in a signed
// MIKEY-SAKKE I_MESSAGE ([Identity.Seal]), which only that party can open
// ([Identity.Open]). Three keys matter most:
//
//   - A client sends a CSK to its server. It protects XML in SIP bodies
//     ([Key.XPK]) and floor control ([Key.SRTP]).
//   - The group management server sends a GMK to each member of a group. It
//     protects the group's media ([Key.GroupSRTP]).
//   - A caller sends a PCK to the callee. It protects a private call's media
//     ([Key.SRTP]).
package mckey

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
)

// Purpose is the tag in the top four bits of a key's ID (TS 33.180 annex G).
type Purpose uint8

// The purpose tags.
const (
	GMK   Purpose = iota // group master key
	PCK                  // private call key
	CSK                  // client-server key
	SPK                  // signalling protection key, between servers
	MKFC                 // multicast key for floor control
	MSCCK                // MBMS subchannel control key
	MuSiK                // multicast signalling key
)

func (p Purpose) String() string {
	if names := [...]string{"GMK", "PCK", "CSK", "SPK", "MKFC", "MSCCK", "MuSiK"}; int(p) < len(names) {
		return names[p]
	}
	return fmt.Sprintf("purpose %d", uint8(p))
}

// KeyID identifies a key: a purpose tag above 28 random bits.
type KeyID uint32

const (
	randomBits = 28
	randomMask = 1<<randomBits - 1
	keySize    = 16
	randSize   = 16
)

// Purpose returns the ID's tag.
func (id KeyID) Purpose() Purpose { return Purpose(id >> randomBits) }

// Bytes returns the ID's four octets, which are also its form in an MKI.
func (id KeyID) Bytes() []byte { return binary.BigEndian.AppendUint32(nil, uint32(id)) }

func (id KeyID) String() string { return fmt.Sprintf("%08x", uint32(id)) }

// Key is a CSK, GMK, PCK or the like.
type Key struct {
	ID    KeyID
	Value [keySize]byte
	// RAND travels with the key and enters the derivation of SRTP keys, so all
	// members of a group must receive the same.
	RAND []byte
}

// NewKey draws a key, its ID and its RAND.
func NewKey(purpose Purpose, random rand.Source) Key {
	var octets []byte
	for len(octets) < keySize+randSize {
		octets = binary.BigEndian.AppendUint64(octets, random.Uint64())
	}
	return Key{
		ID:    KeyID(purpose)<<randomBits | KeyID(random.Uint64()&randomMask),
		Value: [keySize]byte(octets),
		RAND:  octets[keySize:],
	}
}

// String names the key and keeps its value out of logs.
func (k Key) String() string { return fmt.Sprintf("%v %v", k.ID.Purpose(), k.ID) }
