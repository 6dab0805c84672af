package per

import "math/bits"

// Bits visits a BIT STRING (SIZE (n)) of at most 64 bits as a number, the
// first bit highest. A short OCTET STRING of fixed size has the same encoding.
func Bits[T Integer](c *Codec, v *T, n int) {
	if !c.decoding && bits.Len64(uint64(*v)) > n {
		c.Failf("%#x does not fit in %d bits", uint64(*v), n)
	}
	if n > 16 {
		c.align()
	}
	store(c, v, T(c.field(uint64(*v), n)))
}

// FixedOctets visits an OCTET STRING, or a BIT STRING, whose fixed size is
// that of b.
func (c *Codec) FixedOctets(b []byte) {
	if len(b) > 2 {
		c.align()
	}
	c.octets(b)
}

// Octets visits an OCTET STRING that has no size constraint.
func (c *Codec) Octets(v *[]byte) {
	store(c, v, nil)
	for done, more := 0, true; more; {
		var n int
		n, more = c.length(max(len(*v)-done, 0))
		c.run(v, done, n)
		done += n
	}
}

// SizedOctets visits an OCTET STRING (SIZE (lo..hi)), where lo < hi < 65536.
// In the aligned variant a PrintableString has the same encoding.
func (c *Codec) SizedOctets(v *[]byte, lo, hi int) {
	store(c, v, nil)
	if n := int(c.constrained(int64(len(*v)), int64(lo), int64(hi))); n > 0 {
		c.align()
		c.run(v, 0, n)
	}
}

// SizedBits visits a BIT STRING (SIZE (lo..hi)), where lo < hi < 65536, whose
// value has to be whole octets.
func (c *Codec) SizedBits(v *[]byte, lo, hi int) {
	store(c, v, nil)
	n := int(c.constrained(int64(8*len(*v)), int64(lo), int64(hi)))
	if n%8 != 0 {
		c.Failf("a string of %d bits is not whole octets", n)
	}
	if n > 0 {
		c.align()
		c.run(v, 0, n/8)
	}
}

// run visits n octets of v from an offset. It checks the input's length before
// it allocates, so a false length costs nothing.
func (c *Codec) run(v *[]byte, from, n int) {
	if c.decoding && c.has(8*n) {
		*v = append(*v, make([]byte, n)...)
	}
	if c.err == nil {
		c.octets((*v)[from : from+n])
	}
}
