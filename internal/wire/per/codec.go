// Package per is the run time for the Packed Encoding Rules of ITU-T X.691,
// aligned (S1AP) and unaligned (RRC).
//
// It is symmetric. An ASN.1 type is described by one function that visits its
// components in order, passing a pointer to each. Under [Encode] the [Codec]
// reads through those pointers, and under [Decode] it writes through them, so
// the two directions cannot disagree. The type
//
//	Pair ::= SEQUENCE { a INTEGER (0..7), b OCTET STRING OPTIONAL, ... }
//
// becomes
//
//	c.Extensible(func() {
//		hasB := c.Present(p.B != nil)
//		per.Int(c, &p.A, 0, 7)
//		if hasB {
//			c.Octets(&p.B)
//		}
//	})
//
// The first error sticks, and from then on every read gives the lowest legal
// value, so descriptions need no error checks. Encoding never changes the
// value, and a decoded value shares no memory with the input.
package per

import (
	"errors"
	"fmt"
)

// Variant says whether fields are padded to octet boundaries.
type Variant bool

// The two variants of PER.
const (
	Aligned   Variant = true
	Unaligned Variant = false
)

// ErrTruncated means that the input ended inside a value.
var ErrTruncated = errors.New("the encoding ends inside a value")

// Codec is one pass over an encoding, in either direction.
type Codec struct {
	variant  Variant
	decoding bool
	buf      []byte
	pos      int // in bits
	err      error
}

// Encode returns the complete encoding of what describe visits.
func Encode(v Variant, describe func(*Codec)) ([]byte, error) {
	c := &Codec{variant: v, buf: make([]byte, 0, 64)}
	describe(c)
	if c.err != nil {
		return nil, c.err
	}
	return c.complete(), nil
}

// Decode fills in what describe visits. Bits after the value are ignored,
// which is how RRC skips the non-critical extensions of later releases.
func Decode(v Variant, b []byte, describe func(*Codec)) error {
	c := &Codec{variant: v, decoding: true, buf: b}
	describe(c)
	return c.err
}

// complete returns the output, which is never empty (X.691 clause 11.1).
func (c *Codec) complete() []byte {
	if len(c.buf) == 0 {
		return []byte{0}
	}
	return c.buf
}

// Decoding reports the direction, for the few types whose Go form has to be
// converted.
func (c *Codec) Decoding() bool { return c.decoding }

// Err returns the first error so far.
func (c *Codec) Err() error { return c.err }

// Failf records an error, unless there is one already.
func (c *Codec) Failf(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

// has reports whether n more bits can be read, and fails if not.
func (c *Codec) has(n int) bool {
	if c.err == nil && n > len(c.buf)*8-c.pos {
		c.err = ErrTruncated
	}
	return c.err == nil
}

// field writes the low n bits of v and returns v, or reads n bits and returns
// them. The other primitives follow the same convention.
func (c *Codec) field(v uint64, n int) uint64 {
	if c.decoding {
		return c.read(n)
	}
	for n > 0 {
		if c.pos%8 == 0 {
			c.buf = append(c.buf, 0)
		}
		free := 8 - c.pos%8
		take := min(free, n)
		n -= take
		c.buf[c.pos/8] |= byte(v>>n&(1<<take-1)) << (free - take)
		c.pos += take
	}
	return v
}

func (c *Codec) read(n int) (v uint64) {
	if !c.has(n) {
		return 0
	}
	for n > 0 {
		left := 8 - c.pos%8
		take := min(left, n)
		v = v<<take | uint64(c.buf[c.pos/8]>>(left-take))&(1<<take-1)
		c.pos += take
		n -= take
	}
	return v
}

// octets is field for a run of octets, which need not be aligned.
func (c *Codec) octets(b []byte) {
	switch {
	case c.decoding && !c.has(8*len(b)):
	case c.pos%8 != 0:
		for i := range b {
			store(c, &b[i], byte(c.field(uint64(b[i]), 8)))
		}
	case c.decoding:
		c.pos += 8 * copy(b, c.buf[c.pos/8:])
	default:
		c.buf = append(c.buf, b...)
		c.pos += 8 * len(b)
	}
}

func (c *Codec) align() {
	if c.variant == Aligned {
		c.pos = (c.pos + 7) &^ 7
	}
}

func store[T any](c *Codec, dst *T, v T) {
	if c.decoding {
		*dst = v
	}
}
