package pc5

import (
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/octets"
)

// Type is the type of a PC5 signalling message.
type Type uint8

// The messages of a one-to-one link.
const (
	Request              Type = 1
	Accept               Type = 2
	Reject               Type = 3
	Keepalive            Type = 4
	KeepaliveAck         Type = 5
	Release              Type = 6
	ReleaseAccept        Type = 7
	SecurityModeCommand  Type = 12
	SecurityModeComplete Type = 13
	SecurityModeReject   Type = 14
	RekeyingRequest      Type = 15
	RekeyingResponse     Type = 16
)

func (t Type) String() string {
	names := [...]string{
		Request: "COMMUNICATION_REQUEST", Accept: "COMMUNICATION_ACCEPT", Reject: "COMMUNICATION_REJECT",
		Keepalive: "COMMUNICATION_KEEPALIVE", KeepaliveAck: "COMMUNICATION_KEEPALIVE_ACK",
		Release: "COMMUNICATION_RELEASE", ReleaseAccept: "COMMUNICATION_RELEASE_ACCEPT",
		SecurityModeCommand: "SECURITY_MODE_COMMAND", SecurityModeComplete: "SECURITY_MODE_COMPLETE",
		SecurityModeReject: "SECURITY_MODE_REJECT", RekeyingRequest: "REKEYING_REQUEST", RekeyingResponse: "REKEYING_RESPONSE",
	}
	if int(t) < len(names) && names[t] != "" {
		return "DIRECT_" + names[t]
	}
	return fmt.Sprintf("PC5 message %d", uint8(t))
}

// Cause is why a request or a security mode is rejected.
type Cause uint8

// The causes.
const (
	NotAllowed Cause = iota + 1
	AuthenticationFailure
	Layer2IDConflict
	NoResources
	IPVersionMismatch
	OtherError
)

// Reason is why a link is released.
type Reason uint8

// The reasons.
const (
	NoLongerNeeded Reason = iota + 1
	NoLongerAllowed
	NoLongerAvailable
)

// NoAddressAllocation is the IP Address Config of a UE that forms a link-local address.
const NoAddressAllocation = 3

// NonceSize is the length of Nonce_1 and Nonce_2.
const NonceSize = 16

// The IEIs, which come from one simulator and may be decimal misreadings.
const (
	ieiUserInfo         = 1
	ieiLinkLocal        = 3
	ieiMaxInactivity    = 7
	ieiKDIDLow          = 15
	ieiKDIDHigh         = 16
	ieiKDID             = 17
	ieiKDFreshness      = 18
	ieiSignature        = 22
	ieiEncryptedPayload = 23
	ieiGPI              = 24
	ieiRelayServiceCode = 25

	signatureSize = 129
)

// Message is a PC5 signalling message. A nil member is an absent element.
type Message struct {
	Type     Type
	Sequence uint16

	UserInfo      UserInfo
	AddressConfig uint8
	LinkLocal     []byte  // an IPv6 address
	MaxInactivity *uint32 // seconds
	Counter       uint32  // of keepalives
	Cause         Cause
	Reason        Reason

	// Nonce is Nonce_1 in a request and Nonce_2 in a command.
	Nonce        []byte
	Capabilities Capabilities
	Algorithms   Algorithms
	// SessionID is half of the KD-sess ID: the high in a request, the low in a command.
	SessionID uint8
	// KDID is the whole ID in a request, its high half in a command, and its
	// low half in the answer to that.
	KDID             []byte
	KDFreshness, GPI []byte
	RelayServiceCode []byte
	Signature        []byte // ECCSI
	EncryptedPayload []byte // SAKKE
}

// Capabilities has a bit for each of EEA0 to EEA7, then for EIA0 to EIA7, from the top down.
type Capabilities uint16

// Allow reports whether both algorithms are among the capabilities.
func (c Capabilities) Allow(a Algorithms) bool {
	return c&(0x8000>>a.Ciphering()) != 0 && c&(0x80>>a.Integrity()) != 0
}

// Algorithms is the Chosen Algorithms element, laid out as in NAS.
type Algorithms uint8

// Choose returns the element for the numbers of an EEA and an EIA.
func Choose(ciphering, integrity uint8) Algorithms { return Algorithms(ciphering<<4 | integrity) }

// Ciphering returns the number of the EEA.
func (a Algorithms) Ciphering() uint8 { return uint8(a) >> 4 & 7 }

// Integrity returns the number of the EIA.
func (a Algorithms) Integrity() uint8 { return uint8(a) & 7 }

// UserInfo names a user. An IMSI is laid out as a mobile identity of TS 24.008.
type UserInfo []byte

const (
	userInfoIMSI = 1
	oddDigits    = 8
)

// UserInfoOf returns the User Info that holds an IMSI.
func UserInfoOf(imsi ident.IMSI) UserInfo {
	nibbles := []byte{userInfoIMSI | byte(len(imsi)%2)*oddDigits}
	for _, digit := range []byte(imsi) {
		nibbles = append(nibbles, digit-'0')
	}
	nibbles = append(nibbles, 0xf)
	info := make(UserInfo, len(nibbles)/2)
	for i := range info {
		info[i] = nibbles[2*i+1]<<4 | nibbles[2*i]
	}
	return info
}

// IMSI returns the IMSI, or "" if u holds none or its parity flag is wrong.
func (u UserInfo) IMSI() ident.IMSI {
	if len(u) == 0 || u[0]&7 != userInfoIMSI {
		return ""
	}
	var nibbles strings.Builder
	for _, b := range u {
		fmt.Fprintf(&nibbles, "%x%x", b&0xf, b>>4)
	}
	digits := strings.TrimSuffix(nibbles.String()[1:], "f")
	if strings.ContainsAny(digits, "abcdef") || (len(digits)%2 == 1) != (u[0]&oddDigits != 0) {
		return ""
	}
	return ident.IMSI(digits)
}

// Encode returns the message's octets.
func (m *Message) Encode() ([]byte, error) { return octets.Encode(m.layout) }

// Decode parses a PC5 signalling message.
func Decode(b []byte) (*Message, error) {
	m := new(Message)
	if err := octets.Decode(b, m.layout); err != nil {
		return nil, fmt.Errorf("pc5: %v: %w", m.Type, err)
	}
	return m, nil
}

func (m *Message) layout(c *octets.Coder) {
	octets.Uint(c, &m.Type, 1)
	octets.Uint(c, &m.Sequence, 2)
	signature, linkLocal := c.TV(&m.Signature, signatureSize, ieiSignature), c.TV(&m.LinkLocal, 16, ieiLinkLocal)
	switch m.Type {
	case Request:
		octets.Sized(c, &m.UserInfo, 1)
		octets.Uint(c, &m.AddressConfig, 1)
		if m.MaxInactivity == nil {
			m.MaxInactivity = new(uint32)
		}
		octets.Uint(c, m.MaxInactivity, 4)
		c.Fixed(&m.Nonce, NonceSize)
		octets.Uint(c, &m.Capabilities, 2)
		octets.Uint(c, &m.SessionID, 1)
		c.Options(c.TV(&m.KDID, 4, ieiKDID), c.TV(&m.RelayServiceCode, 3, ieiRelayServiceCode), signature, linkLocal)
	case Accept:
		octets.Uint(c, &m.AddressConfig, 1)
		c.Options(linkLocal)
	case Reject, SecurityModeReject:
		octets.Uint(c, &m.Cause, 1)
	case Keepalive:
		octets.Uint(c, &m.Counter, 4)
		c.Options(octets.Number(c, &m.MaxInactivity, 4, ieiMaxInactivity))
	case KeepaliveAck:
		octets.Uint(c, &m.Counter, 4)
	case Release:
		octets.Uint(c, &m.Reason, 1)
	case SecurityModeCommand:
		octets.Uint(c, &m.Capabilities, 2)
		c.Fixed(&m.Nonce, NonceSize)
		octets.Uint(c, &m.Algorithms, 1)
		octets.Uint(c, &m.SessionID, 1)
		c.Options(
			c.TV(&m.KDID, 2, ieiKDIDHigh), c.TV(&m.KDFreshness, 16, ieiKDFreshness), octets.TLV(c, &m.GPI, 1, ieiGPI),
			octets.TLV(c, &m.UserInfo, 1, ieiUserInfo), signature, octets.TLV(c, &m.EncryptedPayload, 2, ieiEncryptedPayload),
		)
	case SecurityModeComplete:
		c.Options(c.TV(&m.KDID, 2, ieiKDIDLow))
	case RekeyingRequest:
		octets.Uint(c, &m.Capabilities, 2)
		c.Fixed(&m.Nonce, NonceSize)
		octets.Uint(c, &m.SessionID, 1)
	case ReleaseAccept, RekeyingResponse:
	default:
		c.Fail(fmt.Errorf("type %d is unknown", m.Type))
	}
}
