package ident

import (
	"fmt"
	"strings"
)

// PLMN is a network identity. Its codes are text because "01" and "001" differ.
type PLMN struct {
	MCC string
	MNC string
}

// ParsePLMN reads the form "001/01".
func ParsePLMN(s string) (PLMN, error) {
	mcc, mnc, _ := strings.Cut(s, "/")
	p := PLMN{MCC: mcc, MNC: mnc}
	if !p.Valid() {
		return PLMN{}, fmt.Errorf("PLMN %q is not MCC/MNC, such as 001/01", s)
	}
	return p, nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *PLMN) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePLMN(string(text))
	return err
}

// Valid reports whether p has a 3-digit MCC and a 2- or 3-digit MNC.
func (p PLMN) Valid() bool {
	return len(p.MCC) == 3 && (len(p.MNC) == 2 || len(p.MNC) == 3) && allDigits(p.MCC+p.MNC)
}

func (p PLMN) String() string { return p.MCC + "/" + p.MNC }

// Octets returns the coding of TS 24.008 clause 10.5.1.13, which NAS, GTP and
// Diameter use. S1AP orders a 3-digit MNC differently. An invalid PLMN gives
// all ones.
func (p PLMN) Octets() [3]byte {
	if !p.Valid() {
		return [3]byte{0xff, 0xff, 0xff}
	}
	mnc3 := byte(0xf)
	if len(p.MNC) == 3 {
		mnc3 = p.MNC[2] & 0xf
	}
	return [3]byte{p.MCC[1]<<4 | p.MCC[0]&0xf, mnc3<<4 | p.MCC[2]&0xf, p.MNC[1]<<4 | p.MNC[0]&0xf}
}

// PLMNFromOctets is the inverse of [PLMN.Octets].
func PLMNFromOctets(b [3]byte) (PLMN, error) {
	mnc := []byte{'0' + b[2]&0xf, '0' + b[2]>>4}
	if b[1]>>4 != 0xf {
		mnc = append(mnc, '0'+b[1]>>4)
	}
	p := PLMN{MCC: string([]byte{'0' + b[0]&0xf, '0' + b[0]>>4, '0' + b[1]&0xf}), MNC: string(mnc)}
	if !p.Valid() {
		return PLMN{}, fmt.Errorf("PLMN %x has a digit that is not decimal", b)
	}
	return p, nil
}
