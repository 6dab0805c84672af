//go:build !purego

package sakke

import "golang.org/x/sys/cpu"

// addMul is [addMulPortable], where nearly all the time of SAKKE goes.
func addMul(z, x *element, y uint64) (carry uint64) {
	if cpu.X86.HasADX && cpu.X86.HasBMI2 {
		return addMulADX(z, x, y)
	}
	return addMulPortable(z, x, y)
}

//go:noescape
func addMulADX(z, x *element, y uint64) (carry uint64)
