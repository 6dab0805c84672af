// Package ident holds the identities and QoS values of TS 23.003 and TS 23.203
// that several protocols share. Each has a type of its own, so that a TEID
// cannot be passed for an EBI.
package ident

import (
	"fmt"
	"strings"
)

// IMSI is a subscriber identity of 6 to 15 decimal digits.
type IMSI string

// ParseIMSI checks the length and digits of s.
func ParseIMSI(s string) (IMSI, error) {
	if len(s) < 6 || len(s) > 15 || !allDigits(s) {
		return "", fmt.Errorf("IMSI %q is not 6 to 15 digits", s)
	}
	return IMSI(s), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (i *IMSI) UnmarshalText(text []byte) (err error) {
	*i, err = ParseIMSI(string(text))
	return err
}

// TEID is a GTP tunnel endpoint identifier.
type TEID uint32

func (t TEID) String() string { return fmt.Sprintf("0x%08x", uint32(t)) }

// EBI is an EPS bearer identity. It is also the bearer's E-RAB ID.
type EBI uint8

// The identities that a bearer can have.
const (
	FirstEBI EBI = 5
	LastEBI  EBI = 15
)

// Valid reports whether e can identify a bearer.
func (e EBI) Valid() bool { return e >= FirstEBI && e <= LastEBI }

// TAC is a tracking area code.
type TAC uint16

// TAI is a tracking area identity.
type TAI struct {
	PLMN PLMN
	TAC  TAC
}

func (t TAI) String() string { return fmt.Sprintf("%v/%d", t.PLMN, t.TAC) }

// ECI is a 28-bit E-UTRAN cell identity: a macro eNB ID above an 8-bit cell ID.
type ECI uint32

// ECGI is an E-UTRAN cell global identifier.
type ECGI struct {
	PLMN PLMN
	ECI  ECI
}

func (e ECGI) String() string { return fmt.Sprintf("%v/%07x", e.PLMN, uint32(e.ECI)) }

// MTMSI is the part of a GUTI that identifies a UE within its MME.
type MTMSI uint32

// STMSI is the short form of a GUTI that paging and service requests use.
type STMSI struct {
	MMECode uint8
	MTMSI   MTMSI
}

// GUTI is a globally unique temporary UE identity.
type GUTI struct {
	PLMN     PLMN
	MMEGroup uint16
	MMECode  uint8
	MTMSI    MTMSI
}

// STMSI returns the short form of g.
func (g GUTI) STMSI() STMSI { return STMSI{MMECode: g.MMECode, MTMSI: g.MTMSI} }

func (g GUTI) String() string {
	return fmt.Sprintf("%v/%04x/%02x/%08x", g.PLMN, g.MMEGroup, g.MMECode, uint32(g.MTMSI))
}

func allDigits(s string) bool {
	return strings.Trim(s, "0123456789") == ""
}
