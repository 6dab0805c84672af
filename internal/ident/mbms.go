package ident

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"time"
)

// TMGI names an MBMS bearer (TS 23.003 clause 15.2).
type TMGI struct {
	ServiceID uint32 // 24 bits
	PLMN      PLMN
}

// Octets returns the coding of TS 24.008 clause 10.5.6.13.
func (t TMGI) Octets() []byte {
	plmn := t.PLMN.Octets()
	return append(binary.BigEndian.AppendUint32(nil, t.ServiceID)[1:], plmn[:]...)
}

// TMGIFromOctets is the inverse of [TMGI.Octets].
func TMGIFromOctets(b []byte) (TMGI, error) {
	if len(b) != 6 {
		return TMGI{}, fmt.Errorf("TMGI %x is not 6 octets", b)
	}
	plmn, err := PLMNFromOctets([3]byte(b[3:]))
	return TMGI{ServiceID: binary.BigEndian.Uint32(b) >> 8, PLMN: plmn}, err
}

func (t TMGI) String() string { return fmt.Sprintf("%X", t.Octets()) }

// ServiceArea is an MBMS service area identity.
type ServiceArea uint16

// ServiceAreas is the 1 to 256 areas in which a bearer is broadcast.
type ServiceAreas []ServiceArea

// Octets returns the coding of TS 29.061 clause 17.7.6, which Diameter, GTP,
// M3AP and M2AP all use.
func (s ServiceAreas) Octets() []byte {
	b := []byte{byte(len(s) - 1)}
	for _, area := range s {
		b = binary.BigEndian.AppendUint16(b, uint16(area))
	}
	return b
}

// ServiceAreasFromOctets is the inverse of [ServiceAreas.Octets].
func ServiceAreasFromOctets(b []byte) (ServiceAreas, error) {
	if len(b) == 0 || len(b) != 1+2*(int(b[0])+1) {
		return nil, fmt.Errorf("MBMS service area %x does not have the length that it gives", b)
	}
	var areas ServiceAreas
	for b = b[1:]; len(b) > 0; b = b[2:] {
		areas = append(areas, ServiceArea(binary.BigEndian.Uint16(b)))
	}
	return areas, nil
}

// SessionDuration is the coding of TS 29.061 clause 17.7.7: seconds in 17 bits,
// then days in 7. All zeros means that no end is foreseen.
type SessionDuration [3]byte

const day = 24 * time.Hour

// NewSessionDuration rounds d, which is below 19 days, down to a second.
func NewSessionDuration(d time.Duration) SessionDuration {
	v := uint32(d%day/time.Second)<<7 | uint32(d/day)
	return SessionDuration{byte(v >> 16), byte(v >> 8), byte(v)}
}

// Duration returns the time that s stands for.
func (s SessionDuration) Duration() time.Duration {
	v := int(s[0])<<16 | int(s[1])<<8 | int(s[2])
	return time.Duration(v>>7)*time.Second + time.Duration(v&0x7f)*day
}

// MulticastTunnel is where an eNB finds a bearer's packets on M1.
type MulticastTunnel struct {
	Group, Source netip.Addr
	TEID          TEID
}
