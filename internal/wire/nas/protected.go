package nas

import (
	"encoding/binary"
	"fmt"
)

// SecurityHeader is the security header type of clause 9.3.1.
type SecurityHeader uint8

// The security header types.
const (
	Plain                SecurityHeader = 0
	Integrity            SecurityHeader = 1
	IntegrityCiphered    SecurityHeader = 2
	IntegrityNew         SecurityHeader = 3 // SECURITY MODE COMMAND only
	IntegrityCipheredNew SecurityHeader = 4 // SECURITY MODE COMPLETE only
	ServiceRequestHeader SecurityHeader = 12
)

// Ciphered reports whether the message under h is ciphered.
func (h SecurityHeader) Ciphered() bool { return h == IntegrityCiphered || h == IntegrityCipheredNew }

// HeaderOf returns the security header type of a message. Whatever is not an
// EMM message is Plain.
func HeaderOf(b []byte) SecurityHeader {
	if len(b) == 0 || b[0]&0xf != protocolEMM {
		return Plain
	}
	// The unused values above 12 are read as 12.
	return min(SecurityHeader(b[0]>>4), ServiceRequestHeader)
}

// Protected is a security protected NAS message (clause 9.1).
type Protected struct {
	Header   SecurityHeader
	MAC      uint32
	Sequence uint8
	// Body is a plain message, or its ciphertext.
	Body []byte
}

// ParseProtected splits a message whose header type is 1 to 4. Body shares b.
func ParseProtected(b []byte) (Protected, error) {
	h := HeaderOf(b)
	if h == Plain || h > IntegrityCipheredNew {
		return Protected{}, fmt.Errorf("security header type %d is not that of a protected message", h)
	}
	if len(b) <= 6 {
		return Protected{}, fmt.Errorf("protected NAS message of %d octets has no body", len(b))
	}
	return Protected{Header: h, MAC: binary.BigEndian.Uint32(b[1:]), Sequence: b[5], Body: b[6:]}, nil
}

// Encode returns the octets of p.
func (p Protected) Encode() []byte {
	b := binary.BigEndian.AppendUint32([]byte{byte(p.Header)<<4 | protocolEMM}, p.MAC)
	return append(append(b, p.Sequence), p.Body...)
}
