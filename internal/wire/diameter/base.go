package diameter

import (
	"errors"
	"net/netip"
	"slices"
)

const noStateMaintained = 1

var (
	userName          = text[string](ietf(1))
	hostIPAddress     = convert(octets(ietf(257)), writeAddress, readAddress)
	authApplicationID = number[Application](ietf(258))
	sessionID         = text[string](ietf(263))
	originHost        = text[string](ietf(264))
	supportedVendorID = number[uint32](ietf(265))
	vendorID          = number[uint32](ietf(266))
	productName       = text[string](ietf(269).ignorable())
	disconnectCause   = number[uint32](ietf(273))
	authSessionState  = number[uint32](ietf(277))
	failedAVP         = octets(ietf(279))
	errorMessage      = text[string](ietf(281).ignorable())
	destinationRealm  = text[string](ietf(283))
	destinationHost   = text[string](ietf(293))
	originRealm       = text[string](ietf(296))

	vendorSpecificApplicationID = grouped(ietf(260), func(v *vendorApplication, c *coder) {
		always(c, vendorID, &v.vendor)
		always(c, authApplicationID, &v.application)
	})
)

type vendorApplication struct {
	vendor      uint32
	application Application
}

// Capabilities is what each side says of itself when a connection opens.
type Capabilities struct {
	Addresses    []netip.Addr
	Product      string
	Applications []Application
}

func (m *Capabilities) avps(c *coder) {
	repeated(c, hostIPAddress, &m.Addresses)
	constant(c, vendorID, 0)
	required(c, productName, &m.Product)
	constant(c, supportedVendorID, vendor3GPP)
	// An application can be advertised bare or with its vendor, and peers
	// differ in which they look for, so both are sent.
	var specific []vendorApplication
	for _, app := range m.Applications {
		specific = append(specific, vendorApplication{vendor3GPP, app})
	}
	repeated(c, authApplicationID, &m.Applications)
	repeated(c, vendorSpecificApplicationID, &specific)
	for _, v := range specific {
		if !slices.Contains(m.Applications, v.application) {
			m.Applications = append(m.Applications, v.application)
		}
	}
}

// CER is the Capabilities-Exchange-Request (RFC 6733 clause 5.3.1).
type CER struct{ Capabilities }

// CEA is the Capabilities-Exchange-Answer.
type CEA struct{ Capabilities }

// DWR is the Device-Watchdog-Request (clause 5.5.1).
type DWR struct{}

func (*DWR) avps(*coder) {}

// DWA is the Device-Watchdog-Answer.
type DWA struct{}

func (*DWA) avps(*coder) {}

// DPR is the Disconnect-Peer-Request (clause 5.4.1).
type DPR struct{ Cause uint32 }

func (m *DPR) avps(c *coder) { required(c, disconnectCause, &m.Cause) }

// DPA is the Disconnect-Peer-Answer.
type DPA struct{}

func (*DPA) avps(*coder) {}

// The address families of IANA.
const (
	familyIPv4 = 1
	familyIPv6 = 2
)

func writeAddress(a netip.Addr) []byte {
	if a.Is4() {
		return append([]byte{0, familyIPv4}, a.AsSlice()...)
	}
	return append([]byte{0, familyIPv6}, a.AsSlice()...)
}

func readAddress(b []byte) (netip.Addr, error) {
	if a, ok := netip.AddrFromSlice(b[min(2, len(b)):]); ok {
		return a, nil
	}
	return netip.Addr{}, errors.New("not an IP address")
}
