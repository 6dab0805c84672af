package nas

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// IdentityType is the kind of identity that IDENTITY REQUEST asks for, and
// that a mobile identity of TS 24.008 clause 10.5.1.4 holds.
type IdentityType uint8

// The identity types.
const (
	NoIdentity IdentityType = iota
	IdentityIMSI
	IdentityIMEI
	IdentityIMEISV
	IdentityTMSI
)

// The type codes of an EPS mobile identity (clause 9.9.3.12) where they differ.
const (
	epsIMEI = 3
	epsGUTI = 6
)

// Identity is a mobile identity or an EPS mobile identity. One field is set.
type Identity struct {
	IMSI   ident.IMSI
	IMEI   string
	IMEISV string       // not in an EPS mobile identity
	TMSI   *ident.MTMSI // not in an EPS mobile identity
	GUTI   *ident.GUTI  // only in an EPS mobile identity
}

var mobileIdentity = coding[Identity]{
	least: 1,
	write: func(id Identity) ([]byte, error) {
		switch {
		case id.IMSI != "":
			return writeDigits(byte(IdentityIMSI), string(id.IMSI)), nil
		case id.IMEI != "":
			return writeDigits(byte(IdentityIMEI), id.IMEI), nil
		case id.IMEISV != "":
			return writeDigits(byte(IdentityIMEISV), id.IMEISV), nil
		case id.TMSI != nil:
			return binary.BigEndian.AppendUint32([]byte{0xf0 | byte(IdentityTMSI)}, uint32(*id.TMSI)), nil
		}
		return []byte{byte(NoIdentity), 0, 0}, nil
	},
	parse: func(b []byte) (id Identity, err error) {
		switch t := IdentityType(b[0] & 7); {
		case t == IdentityIMSI:
			id.IMSI, err = parseIMSI(b)
		case t == IdentityIMEI:
			id.IMEI, err = parseDigits(b)
		case t == IdentityIMEISV:
			id.IMEISV, err = parseDigits(b)
		case t == IdentityTMSI && len(b) == 5:
			id.TMSI = new(ident.MTMSI(binary.BigEndian.Uint32(b[1:])))
		case t != NoIdentity:
			err = fmt.Errorf("no identity has type %d and %d octets", t, len(b))
		}
		return id, err
	},
}

var epsIdentity = coding[Identity]{
	least: 1,
	write: func(id Identity) ([]byte, error) {
		switch {
		case id.GUTI != nil:
			return guti.write(*id.GUTI)
		case id.IMSI != "":
			return writeDigits(byte(IdentityIMSI), string(id.IMSI)), nil
		case id.IMEI != "":
			return writeDigits(epsIMEI, id.IMEI), nil
		}
		return nil, nil
	},
	parse: func(b []byte) (id Identity, err error) {
		switch b[0] & 7 {
		case byte(IdentityIMSI):
			id.IMSI, err = parseIMSI(b)
		case epsIMEI:
			id.IMEI, err = parseDigits(b)
		default:
			err = guti.optional(&id.GUTI).set(b)
		}
		return id, err
	},
}

var guti = coding[ident.GUTI]{
	least: 11,
	write: func(g ident.GUTI) ([]byte, error) {
		b := appendPLMN([]byte{0xf0 | epsGUTI}, g.PLMN)
		b = append(binary.BigEndian.AppendUint16(b, g.MMEGroup), g.MMECode)
		return binary.BigEndian.AppendUint32(b, uint32(g.MTMSI)), nil
	},
	parse: func(b []byte) (ident.GUTI, error) {
		if b[0]&7 != epsGUTI {
			return ident.GUTI{}, fmt.Errorf("identity type %d is not a GUTI", b[0]&7)
		}
		plmn, err := ident.PLMNFromOctets([3]byte(b[1:]))
		return ident.GUTI{
			PLMN: plmn, MMEGroup: binary.BigEndian.Uint16(b[4:]), MMECode: b[6],
			MTMSI: ident.MTMSI(binary.BigEndian.Uint32(b[7:])),
		}, err
	},
}

// writeDigits packs digits two to an octet, after a half octet that holds the
// type and whether their number is odd.
func writeDigits(kind byte, digits string) []byte {
	b := []byte{byte(len(digits)&1)<<3 | kind}
	for i, d := range []byte(digits) {
		if i%2 == 0 {
			b[len(b)-1] = d<<4 | b[len(b)-1]&0xf
		} else {
			b = append(b, 0xf0|d&0xf)
		}
	}
	return b
}

func parseDigits(b []byte) (string, error) {
	digits := []byte{'0' + b[0]>>4}
	for _, pair := range b[1:] {
		digits = append(digits, '0'+pair&0xf, '0'+pair>>4)
	}
	if b[0]&8 == 0 {
		digits = digits[:len(digits)-1]
	}
	for _, d := range digits {
		if d > '9' {
			return "", errors.New("identity has a digit that is not decimal")
		}
	}
	if len(digits) == 0 {
		return "", errTooShort
	}
	return string(digits), nil
}

func parseIMSI(b []byte) (ident.IMSI, error) {
	digits, err := parseDigits(b)
	if err != nil {
		return "", err
	}
	return ident.ParseIMSI(digits)
}

func appendPLMN(b []byte, p ident.PLMN) []byte {
	coded := p.Octets()
	return append(b, coded[:]...)
}

var tai = coding[ident.TAI]{
	least: 5,
	write: func(t ident.TAI) ([]byte, error) { return appendTAI(nil, t), nil },
	parse: parseTAI,
}

func appendTAI(b []byte, t ident.TAI) []byte {
	return binary.BigEndian.AppendUint16(appendPLMN(b, t.PLMN), uint16(t.TAC))
}

func parseTAI(b []byte) (ident.TAI, error) {
	plmn, err := ident.PLMNFromOctets([3]byte(b))
	return ident.TAI{PLMN: plmn, TAC: ident.TAC(binary.BigEndian.Uint16(b[3:]))}, err
}

// The types of partial list in a TAI list (clause 9.9.3.33).
const (
	listedTACs = iota
	consecutiveTACs
	listedTAIs
)

// MaxTAIs is the length of the longest TAI list.
const MaxTAIs = 16

var taiList = coding[[]ident.TAI]{
	least: 6,
	write: func(list []ident.TAI) (b []byte, err error) {
		if len(list) > MaxTAIs {
			return nil, fmt.Errorf("%d tracking areas are more than %d", len(list), MaxTAIs)
		}
		head := 0
		for i, t := range list {
			if i > 0 && t.PLMN == list[i-1].PLMN {
				b[head]++
				b = binary.BigEndian.AppendUint16(b, uint16(t.TAC))
			} else {
				head = len(b)
				b = appendTAI(append(b, listedTACs<<5), t)
			}
		}
		return b, nil
	},
	parse: func(b []byte) (list []ident.TAI, err error) {
		for len(b) > 0 && err == nil {
			list, b, err = parsePartialTAIList(list, b)
		}
		return list[:min(len(list), MaxTAIs)], err
	},
}

func parsePartialTAIList(list []ident.TAI, b []byte) (_ []ident.TAI, rest []byte, err error) {
	kind, more := b[0]>>5&3, min(int(b[0]&0x1f), MaxTAIs-1)
	step, known := map[byte]int{listedTACs: 2, consecutiveTACs: 0, listedTAIs: 5}[kind]
	if !known || len(b) < 6+more*step {
		return nil, nil, fmt.Errorf("partial list of type %d is unknown or cut short", kind)
	}
	t, err := parseTAI(b[1:])
	list, b = append(list, t), b[6:]
	for ; more > 0 && err == nil; more-- {
		switch kind {
		case listedTACs:
			t.TAC = ident.TAC(binary.BigEndian.Uint16(b))
		case consecutiveTACs:
			t.TAC++
		case listedTAIs:
			t, err = parseTAI(b)
		}
		list, b = append(list, t), b[step:]
	}
	return list, b, err
}

// LAI is a location area identification (clause 9.9.2.2).
type LAI struct {
	PLMN ident.PLMN
	LAC  uint16
}

// lai has the same octets as a tracking area identity.
var lai = coding[LAI]{
	least: 5,
	write: func(l LAI) ([]byte, error) { return tai.write(ident.TAI{PLMN: l.PLMN, TAC: ident.TAC(l.LAC)}) },
	parse: func(b []byte) (LAI, error) {
		t, err := parseTAI(b)
		return LAI{PLMN: t.PLMN, LAC: uint16(t.TAC)}, err
	},
}

// plmnList is clause 9.9.2.8.
var plmnList = coding[[]ident.PLMN]{
	least: 3,
	write: func(list []ident.PLMN) (b []byte, err error) {
		for _, p := range list {
			b = appendPLMN(b, p)
		}
		return b, nil
	},
	parse: func(b []byte) (list []ident.PLMN, err error) {
		for ; len(b) >= 3 && err == nil; b = b[3:] {
			var p ident.PLMN
			p, err = ident.PLMNFromOctets([3]byte(b))
			list = append(list, p)
		}
		return list, err
	},
}
