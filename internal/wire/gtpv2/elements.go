package gtpv2

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// RATType is a radio access technology (clause 8.17).
type RATType uint8

// EUTRAN is the only radio access that the network has.
const EUTRAN RATType = 6

// PDNType says which IP versions a PDN connection has. It is a set of bits.
type PDNType uint8

// The types of clause 8.34, which NAS numbers in the same way.
const (
	IPv4   PDNType = 1
	IPv6   PDNType = 2
	IPv4v6 PDNType = 3
)

// PAA is a PDN address allocation (clause 8.14). In a request, an address left
// out asks for a dynamic one.
type PAA struct {
	Type PDNType
	IPv4 netip.Addr
	// IPv6 is the UE's /64, with its interface identifier in the low bits.
	IPv6 netip.Prefix
}

// Interface says which end of which interface an F-TEID is.
type Interface uint8

// The interface types of clause 8.22.
const (
	S1UENB Interface = 0
	S1USGW Interface = 1
	S5USGW Interface = 4
	S5UPGW Interface = 5
	S5CSGW Interface = 6
	S5CPGW Interface = 7
	S11MME Interface = 10
	S11SGW Interface = 11
)

// FTEID is one end of a tunnel. Of a peer that gives both an IPv4 and an IPv6
// address, the IPv4 one is kept.
type FTEID struct {
	Interface Interface
	TEID      ident.TEID
	Addr      netip.Addr
}

// IsValid reports whether f is present.
func (f FTEID) IsValid() bool { return f.Addr.IsValid() }

// Location is the E-UTRAN part of the user location information (clause 8.21).
type Location struct {
	TAI  ident.TAI
	ECGI ident.ECGI
}

// Indication holds the first two octets of flags of clause 8.12.
type Indication uint16

// The flags that a gateway acts on.
const (
	// DualAddressBearer allows a PDN type of IPv4v6.
	DualAddressBearer Indication = 0x8000
	// OperationIndication has the SGW pass a Delete Session Request to the PGW.
	OperationIndication Indication = 0x0800
)

var errCutShort = errors.New("element is cut short")

var (
	imsiIE = element[ident.IMSI]{1, 1,
		func(i ident.IMSI) []byte { return ident.PackDigits(string(i)) },
		func(b []byte) (ident.IMSI, error) { return ident.ParseIMSI(ident.UnpackDigits(b)) }}
	causeIE = element[Cause]{2, 2,
		func(c Cause) []byte { return []byte{byte(c), 0} },
		func(b []byte) (Cause, error) { return Cause(b[0]), nil }}
	recoveryIE   = octet[uint8](3, 0xff)
	apnIE        = element[ident.APN]{71, 1, ident.APN.Labels, ident.APNFromLabels}
	ambrIE       = element[ident.BitRates]{72, 8, writeAMBR, readAMBR}
	ebiIE        = octet[ident.EBI](73, 0x0f)
	meiIE        = digits(75)
	msisdnIE     = digits(76)
	indicationIE = element[Indication]{77, 2,
		func(i Indication) []byte { return []byte{byte(i >> 8), byte(i), 0, 0} },
		func(b []byte) (Indication, error) { return Indication(binary.BigEndian.Uint16(b)), nil }}
	pcoIE            = opaque(78)
	paaIE            = element[PAA]{79, 1, writePAA, readPAA}
	bearerQoSIE      = element[ident.BearerQoS]{80, 22, writeQoS, readQoS}
	ratTypeIE        = octet[RATType](82, 0xff)
	servingNetworkIE = element[ident.PLMN]{83, 3, writePLMN, readPLMN}
	tftIE            = opaque(84)
	locationIE       = element[Location]{86, 1, writeLocation, readLocation}
	fteidIE          = element[FTEID]{87, 5, writeFTEID, readFTEID}
	chargingIDIE     = element[uint32]{94, 4,
		func(id uint32) []byte { return binary.BigEndian.AppendUint32(nil, id) },
		func(b []byte) (uint32, error) { return binary.BigEndian.Uint32(b), nil }}
	pdnTypeIE        = octet[PDNType](99, 0x07)
	ptiIE            = octet[uint8](100, 0xff)
	apnRestrictionIE = octet[uint8](127, 0xff)
	selectionModeIE  = octet[uint8](128, 0x03)
	arpIE            = element[ident.ARP]{155, 1,
		func(a ident.ARP) []byte { return []byte{writeARP(a)} },
		func(b []byte) (ident.ARP, error) { return readARP(b[0]), nil }}
)

func octet[T ~uint8](kind, mask uint8) element[T] {
	return element[T]{kind, 1,
		func(v T) []byte { return []byte{byte(v) & mask} },
		func(b []byte) (T, error) { return T(b[0] & mask), nil }}
}

func opaque(kind uint8) element[[]byte] {
	return element[[]byte]{kind, 1, slices.Clone[[]byte], func(b []byte) ([]byte, error) { return slices.Clone(b), nil }}
}

func digits(kind uint8) element[string] {
	return element[string]{kind, 1, ident.PackDigits, func(b []byte) (string, error) { return ident.UnpackDigits(b), nil }}
}

func writePLMN(p ident.PLMN) []byte {
	b := p.Octets()
	return b[:]
}

func readPLMN(b []byte) (ident.PLMN, error) { return ident.PLMNFromOctets([3]byte(b)) }

// kilobits rounds up, as clause 8.7 asks.
func kilobits(r ident.BitRate) uint64 { return (uint64(r) + 999) / 1000 }

func writeAMBR(r ident.BitRates) []byte {
	b := binary.BigEndian.AppendUint32(nil, uint32(min(kilobits(r.Uplink), math.MaxUint32)))
	return binary.BigEndian.AppendUint32(b, uint32(min(kilobits(r.Downlink), math.MaxUint32)))
}

func readAMBR(b []byte) (ident.BitRates, error) {
	return ident.BitRates{Uplink: readRate(b[:4]), Downlink: readRate(b[4:8])}, nil
}

func readRate(kilobits []byte) (r ident.BitRate) {
	for _, octet := range kilobits {
		r = r<<8 | ident.BitRate(octet)
	}
	return 1000 * r
}

// The two pre-emption bits are set to disable.
const (
	cannotPreempt  = 0x40
	notPreemptable = 0x01
)

func writeARP(a ident.ARP) byte {
	b := a.Level & 0x0f << 2
	if !a.MayPreempt {
		b |= cannotPreempt
	}
	if !a.Preemptable {
		b |= notPreemptable
	}
	return b
}

func readARP(b byte) ident.ARP {
	return ident.ARP{Level: b >> 2 & 0x0f, MayPreempt: b&cannotPreempt == 0, Preemptable: b&notPreemptable == 0}
}

func writeQoS(q ident.BearerQoS) []byte {
	b := []byte{writeARP(q.ARP), byte(q.QCI)}
	for _, r := range []ident.BitRate{q.MBR.Uplink, q.MBR.Downlink, q.GBR.Uplink, q.GBR.Downlink} {
		b = append(b, binary.BigEndian.AppendUint64(nil, kilobits(r))[3:]...)
	}
	return b
}

func readQoS(b []byte) (ident.BearerQoS, error) {
	return ident.BearerQoS{
		ARP: readARP(b[0]), QCI: ident.QCI(b[1]),
		MBR: ident.BitRates{Uplink: readRate(b[2:7]), Downlink: readRate(b[7:12])},
		GBR: ident.BitRates{Uplink: readRate(b[12:17]), Downlink: readRate(b[17:22])},
	}, nil
}

func writePAA(p PAA) []byte {
	b := []byte{byte(p.Type)}
	if p.Type == IPv6 || p.Type == IPv4v6 {
		addr := p.IPv6.Addr().As16()
		b = append(append(b, byte(max(p.IPv6.Bits(), 0))), addr[:]...)
	}
	if p.Type == IPv4 || p.Type == IPv4v6 {
		addr := p.IPv4.As16()
		b = append(b, addr[12:]...)
	}
	return b
}

func readPAA(b []byte) (PAA, error) {
	p, b := PAA{Type: PDNType(b[0] & 0x07)}, b[1:]
	if p.Type == IPv6 || p.Type == IPv4v6 {
		if len(b) < 17 {
			return PAA{}, errCutShort
		}
		if addr := netip.AddrFrom16([16]byte(b[1:])); !addr.IsUnspecified() {
			p.IPv6 = netip.PrefixFrom(addr, int(b[0]))
		}
		b = b[17:]
	}
	if p.Type == IPv4 || p.Type == IPv4v6 {
		if len(b) < 4 {
			return PAA{}, errCutShort
		}
		if addr := netip.AddrFrom4([4]byte(b)); !addr.IsUnspecified() {
			p.IPv4 = addr
		}
	}
	return p, nil
}

const (
	hasIPv4 = 0x80
	hasIPv6 = 0x40
)

func writeFTEID(f FTEID) []byte {
	flags := byte(f.Interface) | hasIPv6
	if f.Addr.Is4() {
		flags = byte(f.Interface) | hasIPv4
	}
	return append(binary.BigEndian.AppendUint32([]byte{flags}, uint32(f.TEID)), f.Addr.AsSlice()...)
}

func readFTEID(b []byte) (FTEID, error) {
	f := FTEID{Interface: Interface(b[0] & 0x3f), TEID: ident.TEID(binary.BigEndian.Uint32(b[1:]))}
	switch {
	case b[0]&hasIPv4 != 0 && len(b) >= 5+4:
		f.Addr = netip.AddrFrom4([4]byte(b[5:]))
	case b[0]&hasIPv6 != 0 && len(b) >= 5+16:
		f.Addr = netip.AddrFrom16([16]byte(b[5:]))
	default:
		return FTEID{}, errCutShort
	}
	return f, nil
}

const (
	hasOlderAreas = 0x07 // CGI, SAI and RAI, of seven octets each, which come first
	hasTAI        = 0x08
	hasECGI       = 0x10
)

func writeLocation(l Location) []byte {
	b := []byte{0}
	if l.TAI != (ident.TAI{}) {
		b[0] |= hasTAI
		b = binary.BigEndian.AppendUint16(append(b, writePLMN(l.TAI.PLMN)...), uint16(l.TAI.TAC))
	}
	if l.ECGI != (ident.ECGI{}) {
		b[0] |= hasECGI
		b = binary.BigEndian.AppendUint32(append(b, writePLMN(l.ECGI.PLMN)...), uint32(l.ECGI.ECI))
	}
	return b
}

func readLocation(b []byte) (l Location, err error) {
	flags := b[0]
	b = b[min(len(b), 1+7*bits.OnesCount8(flags&hasOlderAreas)):]
	if flags&hasTAI != 0 {
		if len(b) < 5 {
			return Location{}, errCutShort
		}
		if l.TAI.PLMN, err = readPLMN(b); err != nil {
			return Location{}, err
		}
		l.TAI.TAC, b = ident.TAC(binary.BigEndian.Uint16(b[3:])), b[5:]
	}
	if flags&hasECGI != 0 {
		if len(b) < 7 {
			return Location{}, errCutShort
		}
		l.ECGI.ECI = ident.ECI(binary.BigEndian.Uint32(b[3:]) & 0x0fffffff)
		l.ECGI.PLMN, err = readPLMN(b)
	}
	return l, err
}
