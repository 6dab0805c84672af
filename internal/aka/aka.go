// Package aka is the authentication and key agreement of TS 33.102 clause 6.3,
// which EPS AKA and IMS AKA both run.
//
// The network and the USIM share an [Algorithm] keyed with the subscriber's K.
// The network draws a RAND and sends it with the AUTN of [NewVector]. A [Card]
// checks the AUTN and answers with RES. If the card finds the sequence number
// stale it answers with an AUTS, from which [Resynchronise] tells the network
// where the card's count stands.
package aka

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"
)

// Key is K, OP, OPc, CK or IK.
type Key = [16]byte

// RAND is the network's challenge.
type RAND = [16]byte

// AUTN proves the network to the card: SQN xor AK, AMF, MAC-A.
type AUTN = [16]byte

// AUTS is the card's request to resynchronise: its SQN xor AK, MAC-S.
type AUTS = [14]byte

// AMF is the authentication management field.
type AMF uint16

// SeparationBit marks a vector as made for E-UTRAN (TS 33.401 clause 6.1.1).
const SeparationBit AMF = 0x8000

// SQN is a 48-bit sequence number: SEQ above a 5-bit index (TS 33.102 annex C.3).
type SQN uint64

const (
	indexBits = 5
	indexes   = 1 << indexBits
	sqnMask   = 1<<48 - 1
	// maxJump limits how far one challenge can move SEQ, so that the count
	// cannot be driven to wrap (annex C.2.1).
	maxJump = 1 << 28
)

// Next returns the number with the following SEQ and the given index. A card
// orders challenges only within an index, so the HSS uses one for the MME and
// another for the S-CSCF, whose vectors may be used out of order.
func (s SQN) Next(index uint8) SQN {
	return ((s.seq()+1)<<indexBits | SQN(index%indexes)) & sqnMask
}

func (s SQN) seq() SQN { return s >> indexBits }

func (s SQN) octets() [6]byte {
	return [6]byte(binary.BigEndian.AppendUint64(nil, uint64(s))[2:])
}

func (s SQN) conceal(ak [6]byte) []byte {
	b := s.octets()
	subtle.XORBytes(b[:], b[:], ak[:])
	return b[:]
}

func revealSQN(concealed []byte, ak [6]byte) SQN {
	var b [8]byte
	subtle.XORBytes(b[2:], concealed, ak[:])
	return SQN(binary.BigEndian.Uint64(b[:]))
}

// Response is what both sides derive from a challenge.
type Response struct {
	RES    []byte
	CK, IK Key
}

// Algorithm is the functions f1 to f5* under one subscriber's key: [Milenage] or [XOR].
type Algorithm interface {
	// macs is f1 and f1*.
	macs(rand RAND, sqn SQN, amf AMF) (macA, macS [8]byte)
	// respond is f2, f3 and f4.
	respond(rand RAND) Response
	// anonymityKeys is f5 and f5*.
	anonymityKeys(rand RAND) (ak, resyncAK [6]byte)
}

// Vector is an authentication vector. Its RES is the expected one.
type Vector struct {
	RAND RAND
	AUTN AUTN
	Response
}

// NewVector makes the vector for one challenge (clause 6.3.2).
func NewVector(alg Algorithm, rand RAND, sqn SQN, amf AMF) Vector {
	ak, _ := alg.anonymityKeys(rand)
	mac, _ := alg.macs(rand, sqn, amf)
	autn := append(binary.BigEndian.AppendUint16(sqn.conceal(ak), uint16(amf)), mac[:]...)
	return Vector{RAND: rand, AUTN: AUTN(autn), Response: alg.respond(rand)}
}

// AMFOf returns the management field of autn.
func AMFOf(autn AUTN) AMF { return AMF(binary.BigEndian.Uint16(autn[6:])) }

// ErrMAC means that an AUTN or AUTS was not made with this subscriber's key.
var ErrMAC = errors.New("AKA MAC is wrong: the USIM and the network hold different keys")

// SyncError means that a challenge is authentic but its sequence number is not fresh.
type SyncError struct {
	AUTS AUTS
}

func (*SyncError) Error() string { return "AKA sequence number is out of range" }

// Resynchronise returns the card's highest sequence number, given the challenge
// that it refused and its answer (clause 6.3.5). The error is [ErrMAC].
func Resynchronise(alg Algorithm, rand RAND, auts AUTS) (SQN, error) {
	_, ak := alg.anonymityKeys(rand)
	sqn := revealSQN(auts[:6], ak)
	if _, mac := alg.macs(rand, sqn, 0); subtle.ConstantTimeCompare(mac[:], auts[6:]) != 1 {
		return 0, ErrMAC
	}
	return sqn, nil
}

// Card is the USIM's or ISIM's side of the exchange.
type Card struct {
	alg     Algorithm
	highest SQN
	seen    [indexes]SQN // the highest SEQ accepted under each index
}

// NewCard returns a card that has accepted every sequence number up to sqn.
func NewCard(alg Algorithm, sqn SQN) *Card {
	c := &Card{alg: alg, highest: sqn}
	for i := range c.seen {
		c.seen[i] = sqn.seq()
	}
	return c
}

// Authenticate checks and answers a challenge (clause 6.3.3). The error is
// [ErrMAC] or a *[SyncError].
func (c *Card) Authenticate(rand RAND, autn AUTN) (Response, error) {
	ak, resyncAK := c.alg.anonymityKeys(rand)
	sqn := revealSQN(autn[:6], ak)
	if mac, _ := c.alg.macs(rand, sqn, AMFOf(autn)); subtle.ConstantTimeCompare(mac[:], autn[8:]) != 1 {
		return Response{}, ErrMAC
	}
	seen := &c.seen[sqn%indexes]
	if sqn.seq() <= *seen || sqn.seq() > c.highest.seq()+maxJump {
		_, mac := c.alg.macs(rand, c.highest, 0)
		return Response{}, &SyncError{AUTS: AUTS(append(c.highest.conceal(resyncAK), mac[:]...))}
	}
	*seen, c.highest = sqn.seq(), max(c.highest, sqn)
	return c.alg.respond(rand), nil
}

func xor(a, b [16]byte) [16]byte {
	subtle.XORBytes(a[:], a[:], b[:])
	return a
}

// rotate moves b cyclically towards its most significant end by whole octets.
func rotate(b [16]byte, octets int) (out [16]byte) {
	copy(out[copy(out[:], b[octets:]):], b[:octets])
	return out
}

func sqnAndAMF(sqn SQN, amf AMF) []byte {
	return binary.BigEndian.AppendUint64(nil, uint64(sqn)<<16|uint64(amf))
}
