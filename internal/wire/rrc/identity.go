package rrc

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// plmn is PLMN-Identity. Without an MCC it has that of the PLMN before it.
func (c coder) plmn(v *ident.PLMN, previousMCC string) {
	if c.Present(true) {
		c.digits(&v.MCC, 3, 3)
	} else if c.Decoding() {
		v.MCC = previousMCC
	}
	c.digits(&v.MNC, 2, 3)
}

// digits is a SEQUENCE (SIZE (lo..hi)) OF INTEGER (0..9).
func (c coder) digits(v *string, lo, hi int) {
	text := []byte(*v)
	per.List(c.Codec, &text, lo, hi, func(digit *byte) { per.Int(c.Codec, digit, '0', '9') })
	if c.Decoding() {
		*v = string(text)
	}
}

func (c coder) stmsi(v *ident.STMSI) {
	per.Bits(c.Codec, &v.MMECode, 8)
	per.Bits(c.Codec, &v.MTMSI, 32)
}
