package sakke

import (
	"math/big"
	"slices"
)

// gaussian is re + i·im in F_p², where i² = -1. SAKKE works in PF_p, in which
// values that differ by a factor from F_p are the same, so denominators can
// be dropped throughout.
type gaussian struct{ re, im element }

func (z *gaussian) square() {
	var sum, difference element
	sum.add(&z.re, &z.im)
	difference.sub(&z.re, &z.im)
	z.im.mul(&z.im, &z.re).double(&z.im)
	z.re.mul(&sum, &difference)
}

func (z *gaussian) mul(x *gaussian) {
	var reals, imaginaries, u element
	reals.mul(&z.re, &x.re)
	imaginaries.mul(&z.im, &x.im)
	z.im.add(&z.re, &z.im).mul(&z.im, u.add(&x.re, &x.im)).sub(&z.im, &reals).sub(&z.im, &imaginaries)
	z.re.sub(&reals, &imaginaries)
}

// representative returns im/re, which stands for z in RFC 6508 section 2.1.
func (z *gaussian) representative() element {
	var r element
	r.invert(&z.re).mul(&r, &z.im)
	return r
}

// powerOfG returns g^n in PF_p.
func powerOfG(n *big.Int) element {
	v := gaussian{re: one}
	for i := n.BitLen() - 1; i >= 0; i-- {
		v.square()
		if n.Bit(i) == 1 {
			// Multiply by 1 + i·g.
			var u, w element
			u.mul(&v.im, &g)
			w.mul(&v.re, &g)
			v.re.sub(&v.re, &u)
			v.im.add(&v.im, &w)
		}
	}
	return v.representative()
}

// pair returns the Tate-Lichtenbaum pairing <r,s> of RFC 6508 section 3.2.
// Miller's loop runs over signed digits, which leaves a third fewer additions.
func pair(r, s *affine) element {
	negated := *r
	negated.y.sub(&element{}, &r.y)
	var (
		xSum, u element
		line    gaussian
	)
	xSum.add(&s.x, &r.x)

	v, c := gaussian{re: one}, r.jacobian()
	for _, digit := range millerDigits()[1:] {
		x := c.x
		t := c.double()
		line.re.mul(&s.x, &t.zz).add(&line.re, &x).mul(&line.re, &t.rise).sub(&line.re, u.double(&t.yy))
		line.im.mul(&s.y, &t.zz).mul(&line.im, &c.z)
		v.square()
		v.mul(&line)
		if digit == 0 {
			continue
		}
		addend := r
		if digit < 0 {
			addend = &negated
		}
		rise := c.add(addend)
		line.re.mul(&rise, &xSum).sub(&line.re, u.mul(&addend.y, &c.z))
		line.im.mul(&s.y, &c.z)
		v.mul(&line)
	}
	// The final exponent is (p+1)/q = 4.
	v.square()
	v.square()
	return v.representative()
}

// nonAdjacentForm returns the digits of n from {-1, 0, 1}, most significant
// first. It consumes n.
func nonAdjacentForm(n *big.Int) []int8 {
	var digits []int8
	for ; n.Sign() > 0; n.Rsh(n, 1) {
		var digit int8
		if n.Bit(0) == 1 {
			digit = 1 - 2*int8(n.Bit(1))
			n.Sub(n, big.NewInt(int64(digit)))
		}
		digits = append(digits, digit)
	}
	slices.Reverse(digits)
	return digits
}
