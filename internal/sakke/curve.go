package sakke

import (
	"errors"
	"math/big"
	"slices"
)

const (
	pointSize    = 1 + 2*elementSize
	uncompressed = 0x04
)

// affine is a point of the curve other than infinity.
type affine struct{ x, y element }

func parsePoint(octets []byte) (affine, error) {
	if len(octets) != pointSize || octets[0] != uncompressed {
		return affine{}, errors.New("not an uncompressed point of 257 octets")
	}
	x := new(big.Int).SetBytes(octets[1 : 1+elementSize])
	y := new(big.Int).SetBytes(octets[1+elementSize:])
	a := affine{elementOf(x), elementOf(y)}
	var left, right element
	right.square(&a.x).sub(&right, &one).sub(&right, &one).sub(&right, &one).mul(&right, &a.x)
	if x.Cmp(p) >= 0 || y.Cmp(p) >= 0 || *left.square(&a.y) != right {
		return affine{}, errors.New("point is not on the curve")
	}
	// The cofactor is 4, so two doublings find every point of small order.
	c := a.jacobian()
	c.double()
	c.double()
	if c.z.isZero() {
		return affine{}, errors.New("point has a small order")
	}
	return a, nil
}

func (a *affine) bytes() []byte {
	return slices.Concat([]byte{uncompressed}, a.x.bytes(), a.y.bytes())
}

func (a *affine) jacobian() jacobian { return jacobian{a.x, a.y, one} }

// jacobian is the point (x/z², y/z³), which spares an inversion at each step.
// The zero value is the point at infinity.
type jacobian struct{ x, y, z element }

// tangent holds the parts of a doubling that the pairing uses again.
type tangent struct {
	rise   element // the slope times the doubled point's z
	zz, yy element // squares of the point's coordinates before doubling
}

func (c *jacobian) double() (t tangent) {
	var u, xyy4 element
	t.zz.square(&c.z)
	t.yy.square(&c.y)
	t.rise.sub(&c.x, &t.zz).mul(&t.rise, u.add(&c.x, &t.zz))
	t.rise.add(&t.rise, u.double(&t.rise))
	c.z.mul(&c.z, &c.y).double(&c.z)
	u.double(&t.yy)
	xyy4.mul(&c.x, &u).double(&xyy4)
	c.x.square(&t.rise).sub(&c.x, &xyy4).sub(&c.x, &xyy4)
	u.square(&u).double(&u)
	c.y.sub(&xyy4, &c.x).mul(&c.y, &t.rise).sub(&c.y, &u)
	return t
}

// add adds a to c. It returns the chord's slope times the sum's z.
func (c *jacobian) add(a *affine) (rise element) {
	if c.z.isZero() {
		*c = a.jacobian()
		return rise
	}
	var run, u, v element
	u.square(&c.z)
	run.mul(&a.x, &u).sub(&run, &c.x)
	rise.mul(&a.y, &u).mul(&rise, &c.z).sub(&rise, &c.y)
	if run.isZero() && rise.isZero() {
		return c.double().rise
	}
	c.z.mul(&c.z, &run)
	u.square(&run)
	v.mul(&c.x, &u)
	u.mul(&u, &run)
	c.x.square(&rise).sub(&c.x, &u).sub(&c.x, &v).sub(&c.x, &v)
	u.mul(&u, &c.y)
	c.y.sub(&v, &c.x).mul(&c.y, &rise).sub(&c.y, &u)
	return rise
}

// affine returns c in affine coordinates. Infinity becomes (0, 0), a point of
// order 2 that no check accepts.
func (c *jacobian) affine() affine {
	var a affine
	var inverse, u element
	inverse.invert(&c.z)
	u.square(&inverse)
	a.x.mul(&c.x, &u)
	a.y.mul(&c.y, &u).mul(&a.y, &inverse)
	return a
}

const (
	teeth   = 6
	spacing = (8*elementSize + teeth - 1) / teeth
)

// comb is a Lim-Lee table for one base point B. Entry i-1 is the sum of
// [2^(spacing·t)]B over the bits t set in i, so one addition takes care of six
// bits of a scalar and a multiplication needs a sixth of the doublings.
type comb [1<<teeth - 1]affine

func newComb(base *affine) *comb {
	table := new(comb)
	tooth := base.jacobian()
	for t := range teeth {
		if t > 0 {
			for range spacing {
				tooth.double()
			}
		}
		first := 1<<t - 1
		table[first] = tooth.affine()
		for i := range first {
			sum := tooth
			sum.add(&table[i])
			table[first+1+i] = sum.affine()
		}
	}
	return table
}

// term is a scalar below q and the table of the point that it multiplies.
type term struct {
	scalar *big.Int
	base   *comb
}

// sumOf adds up multiples of fixed points, sharing the doublings among them.
func sumOf(terms ...term) jacobian {
	var sum jacobian
	for column := spacing - 1; column >= 0; column-- {
		sum.double()
		for _, term := range terms {
			var index uint
			for t := range teeth {
				index |= term.scalar.Bit(t*spacing+column) << t
			}
			if index != 0 {
				sum.add(&term.base[index-1])
			}
		}
	}
	return sum
}
