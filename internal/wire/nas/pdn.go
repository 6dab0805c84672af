package nas

import (
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// PTI is a procedure transaction identity. It ties the network's answer to
// the UE's request, and is zero in what the network starts.
type PTI uint8

// Assigned reports whether p is neither "none" nor reserved.
func (p PTI) Assigned() bool { return p != 0 && p != 0xff }

// ESMHeader starts every ESM message.
type ESMHeader struct {
	EBI ident.EBI
	PTI PTI
}

// Header returns h. It makes a message that embeds h an [ESMMessage].
func (h *ESMHeader) Header() *ESMHeader { return h }

func parseESMHeader(b []byte) *ESMHeader {
	return &ESMHeader{EBI: ident.EBI(b[0] >> 4), PTI: PTI(b[1])}
}

// PDNType is the IP versions of a PDN connection (clause 9.9.4.10). GTP uses
// the same numbers.
type PDNType uint8

// The PDN types.
const (
	IPv4   PDNType = 1
	IPv6   PDNType = 2
	IPv4v6 PDNType = 3
)

// RequestType is why a UE asks for a PDN connection (clause 9.9.4.14).
type RequestType uint8

// The request types.
const (
	InitialRequest   RequestType = 1
	HandoverRequest  RequestType = 2
	EmergencyRequest RequestType = 4
)

// PDNAddress is clause 9.9.4.9. Of an IPv6 address it holds only the interface
// identifier; the prefix comes by router advertisement.
type PDNAddress struct {
	Type        PDNType
	IPv4        netip.Addr
	InterfaceID [8]byte
}

var pdnAddress = coding[PDNAddress]{
	least: 5,
	write: func(a PDNAddress) ([]byte, error) {
		b := []byte{byte(a.Type)}
		if a.Type != IPv4 {
			b = append(b, a.InterfaceID[:]...)
		}
		if a.Type != IPv6 {
			if !a.IPv4.Is4() {
				return nil, fmt.Errorf("PDN type %d needs an IPv4 address", a.Type)
			}
			b = append(b, a.IPv4.AsSlice()...)
		}
		return b, nil
	},
	parse: func(b []byte) (PDNAddress, error) {
		a := PDNAddress{Type: PDNType(b[0] & 7)}
		switch b = b[1:]; {
		case a.Type == IPv4:
			a.IPv4 = netip.AddrFrom4([4]byte(b))
		case a.Type == IPv6 && len(b) >= 8:
			a.InterfaceID = [8]byte(b)
		case a.Type == IPv4v6 && len(b) >= 12:
			a.InterfaceID, a.IPv4 = [8]byte(b), netip.AddrFrom4([4]byte(b[8:]))
		default:
			return a, fmt.Errorf("no address has PDN type %d and %d octets", a.Type, len(b))
		}
		return a, nil
	},
}

var apn = coding[ident.APN]{
	least: 1,
	write: func(a ident.APN) ([]byte, error) { return a.Labels(), nil },
	parse: ident.APNFromLabels,
}

func esmCause(field *ESMCause) element { return v("ESM cause", 1, number(field)) }

func pco(field *[]byte) element { return tlv(0x27, "Protocol configuration options", octets(field, 1)) }

// PDNConnectivityRequest is clause 8.3.20.
type PDNConnectivityRequest struct {
	ESMHeader
	RequestType RequestType
	PDNType     PDNType
	// InformationTransfer says that the APN and the options follow once they
	// can be ciphered.
	InformationTransfer bool
	APN                 ident.APN
	PCO                 []byte
}

func (m *PDNConnectivityRequest) layout() layout {
	return layout{
		v("Request type and PDN type", 1, packed(bits(&m.RequestType, 0, 3), bits(&m.PDNType, 4, 3))),
		tv1(0xd0, "ESM information transfer flag", nonzero(packed(flag(&m.InformationTransfer, 0)))),
		tlv(0x28, "Access point name", apn.of(&m.APN)),
		pco(&m.PCO),
	}
}

// PDNConnectivityReject is clause 8.3.19.
type PDNConnectivityReject struct {
	ESMHeader
	Cause ESMCause
}

func (m *PDNConnectivityReject) layout() layout { return layout{esmCause(&m.Cause)} }

// PDNDisconnectRequest is clause 8.3.22.
type PDNDisconnectRequest struct {
	ESMHeader
	LinkedEBI ident.EBI
}

func (m *PDNDisconnectRequest) layout() layout { return layout{linkedEBI(&m.LinkedEBI)} }

func linkedEBI(field *ident.EBI) element {
	return v("Linked EPS bearer identity", 1, packed(bits(field, 0, 4)))
}

// PDNDisconnectReject is clause 8.3.21.
type PDNDisconnectReject struct {
	ESMHeader
	Cause ESMCause
}

func (m *PDNDisconnectReject) layout() layout { return layout{esmCause(&m.Cause)} }

// ESMInformationRequest is clause 8.3.13.
type ESMInformationRequest struct {
	ESMHeader
}

func (*ESMInformationRequest) layout() layout { return nil }

// ESMInformationResponse is clause 8.3.14.
type ESMInformationResponse struct {
	ESMHeader
	APN ident.APN
	PCO []byte
}

func (m *ESMInformationResponse) layout() layout {
	return layout{tlv(0x28, "Access point name", apn.of(&m.APN)), pco(&m.PCO)}
}

// ESMStatus is clause 8.3.15.
type ESMStatus struct {
	ESMHeader
	Cause ESMCause
}

func (m *ESMStatus) layout() layout { return layout{esmCause(&m.Cause)} }
