//go:build !amd64 || purego

package sakke

func addMul(z, x *element, y uint64) (carry uint64) { return addMulPortable(z, x, y) }
