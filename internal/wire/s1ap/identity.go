package s1ap

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// MMEUEID is an MME UE S1AP ID.
type MMEUEID uint32

// ENBUEID is an eNB UE S1AP ID.
type ENBUEID uint32

// MaxENBUEID is the highest eNB UE S1AP ID.
const MaxENBUEID ENBUEID = 1<<24 - 1

// UEIDs names a UE-associated logical S1 connection.
type UEIDs struct {
	MMEID MMEUEID
	ENBID ENBUEID
}

// IDs returns u, which makes each message that embeds it a [UEMessage].
func (u UEIDs) IDs() UEIDs { return u }

// SetIDs addresses a message that embeds u to another connection.
func (u *UEIDs) SetIDs(ids UEIDs) { *u = ids }

// table returns an IE table that starts with the two identities.
func (u *UEIDs) table(c *coder, crit Criticality, rest ...field) []field {
	return append([]field{
		mandatory(idMMEUEID, crit, &u.MMEID, c.mmeUEID),
		mandatory(idENBUEID, crit, &u.ENBID, c.enbUEID),
	}, rest...)
}

func (c *coder) mmeUEID(v *MMEUEID) {
	per.Int(c.Codec, v, 0, 1<<32-1)
	c.mmeID = v
}

func (c *coder) enbUEID(v *ENBUEID) {
	per.Int(c.Codec, v, 0, int64(MaxENBUEID))
	c.enbID = v
}

// ENBKind says how many bits an eNB ID has.
type ENBKind uint8

// The alternatives of ENB-ID.
const (
	MacroENB      ENBKind = iota // 20 bits
	HomeENB                      // 28 bits
	ShortMacroENB                // 18 bits
	LongMacroENB                 // 21 bits
)

// GlobalENBID is clause 9.2.1.37.
type GlobalENBID struct {
	PLMN ident.PLMN
	Kind ENBKind
	ID   uint32
}

func (c *coder) globalENBID(v *GlobalENBID) {
	c.sequence(func() {
		c.plmn(&v.PLMN)
		per.ExtEnum(c.Codec, &v.Kind, 2) // a CHOICE index is coded the same way
		switch v.Kind {
		case MacroENB:
			per.Bits(c.Codec, &v.ID, 20)
		case HomeENB:
			per.Bits(c.Codec, &v.ID, 28)
		case ShortMacroENB:
			c.Open(func() { per.Bits(c.Codec, &v.ID, 18) })
		case LongMacroENB:
			c.Open(func() { per.Bits(c.Codec, &v.ID, 21) })
		default:
			c.Failf("ENB-ID has no alternative %d", v.Kind)
		}
	})
}

// GUMMEI is a globally unique MME identity (clause 9.2.3.9).
type GUMMEI struct {
	PLMN  ident.PLMN
	Group uint16
	Code  uint8
}

func (c *coder) gummei(v *GUMMEI) {
	c.sequence(func() {
		c.plmn(&v.PLMN)
		c.mmeGroup(&v.Group)
		c.mmeCode(&v.Code)
	})
}

func (c *coder) mmeGroup(v *uint16) { per.Bits(c.Codec, v, 16) }
func (c *coder) mmeCode(v *uint8)   { per.Bits(c.Codec, v, 8) }

// plmn is clause 9.2.3.8. Unlike NAS, it keeps the digits of a three-digit MNC
// in order, and puts the filler before a two-digit one.
func (c *coder) plmn(v *ident.PLMN) {
	if c.Decoding() {
		b := make([]byte, 3)
		c.FixedOctets(b)
		digits := unpackDigits(b)
		*v = ident.PLMN{MCC: digits[:3], MNC: strings.TrimPrefix(digits[3:], filler)}
	} else if v.Valid() {
		c.FixedOctets(packDigits(v.MCC + strings.Repeat(filler, 3-len(v.MNC)) + v.MNC))
	}
	if !v.Valid() {
		c.Failf("PLMN %q is not decimal digits", v)
	}
}

func (c *coder) imsi(v *ident.IMSI) {
	b := packDigits(string(*v))
	c.SizedOctets(&b, 3, 8)
	if c.Decoding() {
		*v = ident.IMSI(strings.TrimSuffix(unpackDigits(b), filler))
	}
	if _, err := ident.ParseIMSI(string(*v)); err != nil {
		c.Failf("%w", err)
	}
}

// filler is the character that stands for the TBCD nibble 1111.
const filler = "?"

func packDigits(digits string) []byte {
	digits += filler
	b := make([]byte, len(digits)/2)
	for i := range b {
		b[i] = digits[2*i+1]<<4 | digits[2*i]&0xf
	}
	return b
}

func unpackDigits(b []byte) string {
	digits := make([]byte, 0, 2*len(b))
	for _, octet := range b {
		digits = append(digits, '0'+octet&0xf, '0'+octet>>4)
	}
	return string(digits)
}

func (c *coder) tai(v *ident.TAI) {
	c.sequence(func() {
		c.plmn(&v.PLMN)
		per.Bits(c.Codec, &v.TAC, 16)
	})
}

func (c *coder) ecgi(v *ident.ECGI) {
	c.sequence(func() {
		c.plmn(&v.PLMN)
		per.Bits(c.Codec, &v.ECI, 28)
	})
}

func (c *coder) stmsi(v *ident.STMSI) {
	c.sequence(func() {
		c.mmeCode(&v.MMECode)
		per.Bits(c.Codec, &v.MTMSI, 32)
	})
}

// nodeName is ENBname and MMEname. Its alphabet is not enforced, because real
// eNBs send underscores, which a PrintableString may not have.
func (c *coder) nodeName(v *string) {
	b := []byte(*v)
	if c.Present(len(b) > 150) {
		c.Octets(&b)
	} else {
		c.SizedOctets(&b, 1, 150)
	}
	if c.Decoding() {
		*v = string(b)
	}
}
