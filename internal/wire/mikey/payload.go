package mikey

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/crypto/cryptobyte"
)

// PayloadType is a value of the "next payload" field.
type PayloadType uint8

// The payloads of a MIKEY-SAKKE I_MESSAGE.
const (
	typeLast      PayloadType = 0
	TypeSignature PayloadType = 4
	TypeTimestamp PayloadType = 5
	TypePolicy    PayloadType = 10
	TypeRAND      PayloadType = 11
	TypeID        PayloadType = 14
	TypeExtension PayloadType = 21
	TypeSAKKE     PayloadType = 26
)

// Payload is a [Timestamp], [RAND], [ID], [Policy], [SAKKE] or [Extension].
type Payload interface {
	Type() PayloadType
	encode(b *cryptobyte.Builder)
}

// Timestamp is a T payload of type NTP-UTC: seconds since 1900 in the upper
// half, and their fraction in the lower.
type Timestamp uint64

const (
	timestampNTPUTC = 0
	// SecondsFrom1900To1970 turns Unix time into NTP time.
	SecondsFrom1900To1970 = 2_208_988_800
)

// TimestampOf converts t.
func TimestampOf(t time.Time) Timestamp {
	return Timestamp(uint64(t.Unix()+SecondsFrom1900To1970)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second))
}

// Time converts t. The seconds wrap in 2036, so values with the top bit clear
// are taken to lie after that (RFC 4330 section 3).
func (t Timestamp) Time() time.Time {
	seconds := int64(t >> 32)
	if seconds < 1<<31 {
		seconds += 1 << 32
	}
	nanoseconds := (int64(uint32(t))*int64(time.Second) + 1<<31) >> 32
	return time.Unix(seconds-SecondsFrom1900To1970, nanoseconds).UTC()
}

// RAND is the payload whose value enters every key derivation.
type RAND []byte

// Role says whose identity an [ID] is.
type Role uint8

// Roles of RFC 6043, RFC 6509 and, for hidden identities, TS 33.180 E.7.
const (
	RoleInitiator    Role = 1
	RoleResponder    Role = 2
	RoleInitiatorKMS Role = 6
	RoleResponderKMS Role = 7
	RoleInitiatorUID Role = 8
	RoleResponderUID Role = 9
)

// IDTypeURI marks an identity that is a URI.
const IDTypeURI = 1

// ID is an IDR payload (RFC 6043 section 6.6).
type ID struct {
	Role   Role
	IDType uint8
	Data   []byte
}

// Policy is a security policy payload (RFC 3830 section 6.10).
type Policy struct {
	Number     uint8
	Protocol   uint8
	Parameters []Parameter
}

// Parameter is one setting of a [Policy].
type Parameter struct {
	Type  uint8
	Value []byte
}

// Values of the fields of [SAKKE].
const (
	ParameterSet1 = 1
	SchemeUID     = 2 // hashed identifiers, TS 33.180 F.2.1
)

// SAKKE carries the encapsulated key (RFC 6509 section 4.2).
type SAKKE struct {
	ParameterSet uint8
	IDScheme     uint8
	Data         []byte
}

// ExtensionKeyParameters marks the 3GPP key parameters of TS 33.180 E.6.
const ExtensionKeyParameters = 7

// Extension is a general extension payload (RFC 3830 section 6.15).
type Extension struct {
	ExtensionType uint8
	Data          []byte
}

func (Timestamp) Type() PayloadType { return TypeTimestamp }
func (RAND) Type() PayloadType      { return TypeRAND }
func (ID) Type() PayloadType        { return TypeID }
func (Policy) Type() PayloadType    { return TypePolicy }
func (SAKKE) Type() PayloadType     { return TypeSAKKE }
func (Extension) Type() PayloadType { return TypeExtension }

func (t Timestamp) encode(b *cryptobyte.Builder) {
	b.AddUint8(timestampNTPUTC)
	b.AddUint64(uint64(t))
}

func (r RAND) encode(b *cryptobyte.Builder) { b.AddUint8LengthPrefixed(octets(r)) }

func (id ID) encode(b *cryptobyte.Builder) {
	b.AddBytes([]byte{uint8(id.Role), id.IDType})
	b.AddUint16LengthPrefixed(octets(id.Data))
}

func (p Policy) encode(b *cryptobyte.Builder) {
	b.AddBytes([]byte{p.Number, p.Protocol})
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) {
		for _, parameter := range p.Parameters {
			b.AddUint8(parameter.Type)
			b.AddUint8LengthPrefixed(octets(parameter.Value))
		}
	})
}

func (s SAKKE) encode(b *cryptobyte.Builder) {
	b.AddBytes([]byte{s.ParameterSet, s.IDScheme})
	b.AddUint16LengthPrefixed(octets(s.Data))
}

func (e Extension) encode(b *cryptobyte.Builder) {
	b.AddUint8(e.ExtensionType)
	b.AddUint16LengthPrefixed(octets(e.Data))
}

func decodePayload(kind PayloadType, in *cryptobyte.String) (payload Payload, next PayloadType, err error) {
	ok := in.ReadUint8((*uint8)(&next))
	switch kind {
	case TypeTimestamp:
		var (
			t      Timestamp
			format uint8
		)
		ok = ok && in.ReadUint8(&format) && in.ReadUint64((*uint64)(&t))
		if format != timestampNTPUTC {
			return nil, 0, fmt.Errorf("MIKEY: timestamp type %d is not supported", format)
		}
		payload = t
	case TypeRAND:
		var r []byte
		ok = ok && readShort(in, &r)
		payload = RAND(r)
	case TypeID:
		var id ID
		ok = ok && readEach(in, (*uint8)(&id.Role), &id.IDType) && readLong(in, &id.Data)
		payload = id
	case TypePolicy:
		var p Policy
		ok = ok && p.decode(in)
		payload = p
	case TypeSAKKE:
		var s SAKKE
		ok = ok && readEach(in, &s.ParameterSet, &s.IDScheme) && readLong(in, &s.Data)
		payload = s
	case TypeExtension:
		var e Extension
		ok = ok && in.ReadUint8(&e.ExtensionType) && readLong(in, &e.Data)
		payload = e
	case typeLast:
		return nil, 0, errors.New("MIKEY: the message is not signed")
	default:
		return nil, 0, fmt.Errorf("MIKEY: payload type %d is not supported", kind)
	}
	if !ok {
		return nil, 0, fmt.Errorf("MIKEY: the payload of type %d is cut short", kind)
	}
	return payload, next, nil
}

func (p *Policy) decode(in *cryptobyte.String) bool {
	var list cryptobyte.String
	if !readEach(in, &p.Number, &p.Protocol) || !in.ReadUint16LengthPrefixed(&list) {
		return false
	}
	for !list.Empty() {
		var parameter Parameter
		if !list.ReadUint8(&parameter.Type) || !readShort(&list, &parameter.Value) {
			return false
		}
		p.Parameters = append(p.Parameters, parameter)
	}
	return true
}
