package sakke

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

const (
	limbs       = 16
	elementSize = 8 * limbs
)

// element is a member x of F_p in Montgomery form: x·2¹⁰²⁴ mod p, least
// significant limb first. A result may alias the operands.
type element [limbs]uint64

func limbsOf(n *big.Int) element {
	var (
		octets [elementSize]byte
		z      element
	)
	n.FillBytes(octets[:])
	for i := range z {
		z[i] = binary.BigEndian.Uint64(octets[elementSize-8*(i+1):])
	}
	return z
}

func elementOf(n *big.Int) element {
	shifted := new(big.Int).Lsh(n, 8*elementSize)
	return limbsOf(shifted.Mod(shifted, p))
}

// bytes returns the integer that z stands for, big-endian.
func (z *element) bytes() []byte {
	var plain element
	plain.mul(z, &element{1})
	octets := make([]byte, 0, elementSize)
	for i := limbs - 1; i >= 0; i-- {
		octets = binary.BigEndian.AppendUint64(octets, plain[i])
	}
	return octets
}

func (z *element) isZero() bool { return *z == element{} }

func (z *element) add(x, y *element) *element {
	return z.reduce(addLimbs(z, x, y))
}

func (z *element) double(x *element) *element { return z.add(x, x) }

func (z *element) sub(x, y *element) *element {
	if subLimbs(z, x, y) != 0 {
		addLimbs(z, z, &modulus)
	}
	return z
}

func (z *element) square(x *element) *element { return z.mul(x, x) }

// mul is Montgomery multiplication. Each round adds x times one limb of y, and
// then the multiple of p that clears the lowest limb.
func (z *element) mul(x, y *element) *element {
	var (
		t     [2 * limbs]uint64
		carry uint64
	)
	for i := range limbs {
		window := (*element)(t[i : i+limbs])
		product := addMul(window, x, y[i])
		reduction := addMul(window, &modulus, t[i]*montgomeryFactor)
		t[i+limbs], carry = bits.Add64(product, reduction, carry)
	}
	*z = element(t[limbs:])
	return z.reduce(carry)
}

// invert sets z to 1/x, or to zero if x is zero.
func (z *element) invert(x *element) *element {
	n := new(big.Int).SetBytes(x.bytes())
	n.ModInverse(n, p)
	*z = elementOf(n)
	return z
}

// reduce brings carry·2¹⁰²⁴ + z, which is below 2p, below p.
func (z *element) reduce(carry uint64) *element {
	if carry == 0 {
		i := limbs - 1
		for i > 0 && z[i] == modulus[i] {
			i--
		}
		if z[i] < modulus[i] {
			return z
		}
	}
	subLimbs(z, z, &modulus)
	return z
}

func addLimbs(z, x, y *element) (carry uint64) {
	// Four limbs a round keep the carry in the processor's flag.
	for i := 0; i <= limbs-4; i += 4 {
		z[i], carry = bits.Add64(x[i], y[i], carry)
		z[i+1], carry = bits.Add64(x[i+1], y[i+1], carry)
		z[i+2], carry = bits.Add64(x[i+2], y[i+2], carry)
		z[i+3], carry = bits.Add64(x[i+3], y[i+3], carry)
	}
	return carry
}

func subLimbs(z, x, y *element) (borrow uint64) {
	for i := 0; i <= limbs-4; i += 4 {
		z[i], borrow = bits.Sub64(x[i], y[i], borrow)
		z[i+1], borrow = bits.Sub64(x[i+1], y[i+1], borrow)
		z[i+2], borrow = bits.Sub64(x[i+2], y[i+2], borrow)
		z[i+3], borrow = bits.Sub64(x[i+3], y[i+3], borrow)
	}
	return borrow
}

// addMulPortable adds x·y to z as integers and returns the limb that overflows.
func addMulPortable(z, x *element, y uint64) (carry uint64) {
	for i := range z {
		high, low := bits.Mul64(x[i], y)
		low, c := bits.Add64(low, z[i], 0)
		high, _ = bits.Add64(high, 0, c)
		z[i], c = bits.Add64(low, carry, 0)
		carry, _ = bits.Add64(high, 0, c)
	}
	return carry
}
