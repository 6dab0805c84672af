// Package nassec is the EPS NAS security context of TS 24.301 clause 4.4, for
// the UE and the MME alike.
//
// A [Context] holds the keys that come from one run of AKA, and a NAS COUNT for
// each direction. Only the low bits of a COUNT travel. The receiver takes the
// first COUNT with those bits that it has not yet passed, so lost messages do
// no harm, while a replayed one is checked under a later COUNT and fails.
package nassec

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"errors"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

// ErrIntegrity means that a message was changed, replayed or made with other keys.
var ErrIntegrity = errors.New("NAS integrity check failed")

const (
	sequenceBits      = 8
	shortSequenceBits = 5
	// renewAt leaves room for the signalling that replaces a context before
	// its 24-bit COUNT wraps (clause 4.4.3.5).
	renewAt = 1<<24 - 1<<10
)

// Root is what AKA leaves behind: a partial context, without algorithms.
type Root struct {
	KSI   nas.KSI
	KASME epscrypto.KASME
}

// Algorithms are those that a SECURITY MODE COMMAND selects.
type Algorithms struct {
	EEA epscrypto.EEA
	EIA epscrypto.EIA
}

// Context is one end's copy of a full security context.
type Context struct {
	Root
	cipher    *epscrypto.Cipher
	integrity *epscrypto.Integrity
	sends     epscrypto.Direction
	// next is the lowest unused COUNT of each direction.
	next [2]uint32
}

// New returns a context with both COUNTs at zero, for the end that sends in
// the given direction. It fails if an algorithm is unknown.
func New(root Root, algorithms Algorithms, sends nas.Direction) (*Context, error) {
	return (&Context{Root: root, sends: epscrypto.Direction(sends)}).With(algorithms)
}

// With returns a copy of c that uses other algorithms. Its COUNTs go on from
// those of c, because the root key is the same.
func (c *Context) With(algorithms Algorithms) (*Context, error) {
	cipher, err := c.KASME.NASCipher(algorithms.EEA)
	if err != nil {
		return nil, err
	}
	integrity, err := c.KASME.NASIntegrity(algorithms.EIA)
	if err != nil {
		return nil, err
	}
	return &Context{Root: c.Root, cipher: cipher, integrity: integrity, sends: c.sends, next: c.next}, nil
}

// Protect puts a plain message under a security header of type 1 to 4.
func (c *Context) Protect(header nas.SecurityHeader, plain []byte) []byte {
	count := c.take()
	p := nas.Protected{Header: header, Sequence: uint8(count), Body: bytes.Clone(plain)}
	if header.Ciphered() {
		c.cipher.Apply(count, 0, c.sends, p.Body)
	}
	mac := c.mac(count, c.sends, p)
	p.MAC = binary.BigEndian.Uint32(mac[:])
	return p.Encode()
}

// Open checks a message from the other end and returns it plain. The error is
// [ErrIntegrity], and leaves c as it was.
func (c *Context) Open(p nas.Protected) ([]byte, error) {
	dir := c.sends.Reverse()
	count := c.estimate(p.Sequence, sequenceBits)
	if mac := c.mac(count, dir, p); subtle.ConstantTimeCompare(mac[:], binary.BigEndian.AppendUint32(nil, p.MAC)) != 1 {
		return nil, ErrIntegrity
	}
	c.next[dir] = count + 1
	plain := bytes.Clone(p.Body)
	if p.Header.Ciphered() {
		c.cipher.Apply(count, 0, dir, plain)
	}
	return plain, nil
}

// ServiceRequest returns the UE's next SERVICE REQUEST.
func (c *Context) ServiceRequest() *nas.ServiceRequest {
	count := c.take()
	m := &nas.ServiceRequest{KSI: c.KSI, Sequence: uint8(count % (1 << shortSequenceBits))}
	m.ShortMAC = c.shortMAC(count, m)
	return m
}

// CheckServiceRequest is [Context.Open] for a SERVICE REQUEST.
func (c *Context) CheckServiceRequest(m *nas.ServiceRequest) error {
	count := c.estimate(m.Sequence, shortSequenceBits)
	if mac := c.shortMAC(count, m); m.KSI != c.KSI || subtle.ConstantTimeCompare(mac[:], m.ShortMAC[:]) != 1 {
		return ErrIntegrity
	}
	c.next[epscrypto.Uplink] = count + 1
	return nil
}

// KeNB returns the key that belongs to the last uplink message. Both ends take
// it at the message that opens a connection, or at a later SECURITY MODE
// COMPLETE (TS 33.401 clause 7.2.6).
func (c *Context) KeNB() epscrypto.KeNB { return c.KASME.KeNB(c.next[epscrypto.Uplink] - 1) }

// Worn reports whether a COUNT is so near its end that AKA must be run again.
func (c *Context) Worn() bool { return max(c.next[0], c.next[1]) >= renewAt }

func (c *Context) take() uint32 {
	c.next[c.sends]++
	return c.next[c.sends] - 1
}

// estimate returns the COUNT of a received message, given its low bits.
func (c *Context) estimate(sequence uint8, bits int) uint32 {
	next := c.next[c.sends.Reverse()]
	return next + (uint32(sequence)-next)%(1<<bits)
}

func (c *Context) mac(count uint32, dir epscrypto.Direction, p nas.Protected) [4]byte {
	return c.integrity.MAC(count, 0, dir, append([]byte{p.Sequence}, p.Body...))
}

// shortMAC covers the first two octets of the message (clause 9.9.3.28).
func (c *Context) shortMAC(count uint32, m *nas.ServiceRequest) [2]byte {
	mac := c.integrity.MAC(count, 0, epscrypto.Uplink, m.Covered())
	return [2]byte(mac[2:])
}
