package ident

import (
	"slices"
	"strings"
)

// PackDigits returns decimal digits in telephony BCD: two to an octet, the first
// in the low half, and all ones to fill an odd count.
func PackDigits(s string) []byte {
	var b []byte
	for pair := range slices.Chunk([]byte(s + "\x0f")[:len(s)+len(s)%2], 2) {
		b = append(b, pair[1]<<4|pair[0]&0x0f)
	}
	return b
}

// UnpackDigits is the inverse of [PackDigits]. Halves above 9 come out as other
// characters.
func UnpackDigits(b []byte) string {
	const symbols = "0123456789*#abcf"
	s := make([]byte, 0, 2*len(b))
	for _, pair := range b {
		s = append(s, symbols[pair&0x0f], symbols[pair>>4])
	}
	return strings.TrimSuffix(string(s), "f")
}
