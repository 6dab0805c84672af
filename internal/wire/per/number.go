package per

import "math/bits"

// Integer is any Go type that can hold an INTEGER, an ENUMERATED or a short
// BIT STRING.
type Integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Bool visits a BOOLEAN.
func (c *Codec) Bool(v *bool) { store(c, v, c.Present(*v)) }

// Int visits an INTEGER (lo..hi).
func Int[T Integer](c *Codec, v *T, lo, hi int64) {
	narrow(c, v, c.constrained(int64(*v), lo, hi))
}

// ExtInt visits an INTEGER (lo..hi, ...).
func ExtInt[T Integer](c *Codec, v *T, lo, hi int64) {
	n := int64(*v)
	if !c.Present(n < lo || n > hi) {
		Int(c, v, lo, hi)
		return
	}
	// Outside the root it is in two's complement (X.691 clause 11.8).
	size := c.octetCount(bits.Len64(uint64(max(n, ^n)))/8 + 1)
	unused := 64 - 8*size
	narrow(c, v, int64(c.field(uint64(n), 8*size))<<unused>>unused)
}

// Enum visits the index of an ENUMERATED that has n values.
func Enum[T Integer](c *Codec, v *T, n int) { Int(c, v, 0, int64(n-1)) }

// ExtEnum visits the index of an extensible ENUMERATED that has n values in
// its root. The values after the marker count on from n.
func ExtEnum[T Integer](c *Codec, v *T, n int) {
	narrow(c, v, int64(c.ExtChoice(int(*v), n)))
}

// narrow stores a decoded number, unless T is too small for it.
func narrow[T Integer](c *Codec, dst *T, n int64) {
	if int64(T(n)) != n {
		c.Failf("%d is too large for a %T", n, *dst)
		return
	}
	store(c, dst, T(n))
}

// constrained is a constrained whole number (X.691 clause 11.5).
func (c *Codec) constrained(v, lo, hi int64) int64 {
	if !c.decoding && (v < lo || v > hi) {
		c.Failf("%d is outside %d..%d", v, lo, hi)
		return lo
	}
	span, offset := uint64(hi-lo), uint64(v-lo)
	width := bits.Len64(span)
	if c.variant == Aligned && span >= 255 {
		size := octetsFor(span)
		if size > 2 {
			size = int(c.constrained(int64(octetsFor(offset)), 1, int64(size)))
		}
		width = 8 * size
		c.align()
	}
	if offset = c.field(offset, width); offset > span {
		c.Failf("%d is outside %d..%d", lo+int64(offset), lo, hi)
		return lo
	}
	return lo + int64(offset)
}

// small is a normally small non-negative whole number (X.691 clause 11.6).
func (c *Codec) small(v int) int {
	if !c.Present(v > 63) {
		return int(c.field(uint64(v), 6))
	}
	n := c.field(uint64(v), 8*c.octetCount(octetsFor(uint64(v))))
	if n > 1<<16 {
		c.Failf("extension index %d is implausible", n)
		return 0
	}
	return int(n)
}

// octetCount is the length in front of a number that has no upper bound.
func (c *Codec) octetCount(n int) int {
	n, _ = c.length(n)
	if n < 1 || n > 8 {
		c.Failf("a number of %d octets is not supported", n)
		return 1
	}
	return n
}

// fragment is the unit in which long values are cut.
const fragment = 16384

// length is an unconstrained length determinant (X.691 clause 11.9). It gives
// how many of the n items follow it, and whether another length follows them.
func (c *Codec) length(n int) (count int, more bool) {
	c.align()
	if !c.Present(n >= 128) {
		return int(c.field(uint64(n), 7)), false
	}
	if !c.Present(n >= fragment) {
		return int(c.field(uint64(n), 14)), false
	}
	units := int(c.field(uint64(min(n/fragment, 4)), 6))
	if units < 1 || units > 4 {
		c.Failf("a fragment of %d units is outside 1..4", units)
		return 0, false
	}
	return units * fragment, true
}

func octetsFor(v uint64) int { return max(1, (bits.Len64(v)+7)/8) }
