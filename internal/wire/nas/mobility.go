package nas

import (
	"encoding/binary"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// UpdateType is an EPS update type (clause 9.9.3.14).
type UpdateType uint8

// The update types.
const (
	TAUpdating UpdateType = iota
	CombinedUpdating
	CombinedUpdatingWithAttach
	PeriodicUpdating
)

// BearerStatus is the set of active EPS bearer contexts (clause 9.9.2.1).
type BearerStatus uint16

// With returns s with e in it.
func (s BearerStatus) With(e ident.EBI) BearerStatus { return s | 1<<e }

// Has reports whether e is in s.
func (s BearerStatus) Has(e ident.EBI) bool { return s>>e&1 != 0 }

var bearerStatus = coding[BearerStatus]{
	least: 2,
	write: func(s BearerStatus) ([]byte, error) { return binary.LittleEndian.AppendUint16(nil, uint16(s)), nil },
	parse: func(b []byte) (BearerStatus, error) { return BearerStatus(binary.LittleEndian.Uint16(b)), nil },
}

// TAURequest is the TRACKING AREA UPDATE REQUEST of clause 8.2.29.
type TAURequest struct {
	UpdateType UpdateType
	// Active asks for the user plane to be set up as well.
	Active              bool
	KSI                 KSI
	OldGUTI             ident.GUTI
	Capability          NetworkCapability
	LastTAI             *ident.TAI
	Bearers             *BearerStatus
	MSNetworkCapability []byte
	// RadioCapabilityChanged makes the MME forget the radio capability that it holds.
	RadioCapabilityChanged bool
}

func (m *TAURequest) layout() layout {
	return layout{
		v("EPS update type and NAS key set identifier", 1,
			packed(bits(&m.UpdateType, 0, 3), flag(&m.Active, 3), bits(&m.KSI, 4, 4))),
		lv("Old GUTI", guti.of(&m.OldGUTI)),
		skip(0x19, "Old P-TMSI signature", 3),
		skip(0x55, "NonceUE", 4),
		tlv(0x58, "UE network capability", octets(&m.Capability, 2)),
		tv(0x52, "Last visited registered TAI", 5, tai.optional(&m.LastTAI)),
		skip(0x5c, "DRX parameter", 2),
		tv1(0xa0, "UE radio capability information update needed", nonzero(packed(flag(&m.RadioCapabilityChanged, 0)))),
		tlv(0x57, "EPS bearer context status", bearerStatus.optional(&m.Bearers)),
		tlv(0x31, "MS network capability", octets(&m.MSNetworkCapability, 2)),
		skip(0x13, "Old location area identification", 5),
		skip(0x17, "Additional information requested", 1),
	}
}

// The EPS update results of clause 9.9.3.13.
const (
	TAUpdated uint8 = iota
	CombinedUpdated
)

// TAUAccept is the TRACKING AREA UPDATE ACCEPT of clause 8.2.26.
type TAUAccept struct {
	Result   uint8
	T3412    Timer
	GUTI     *ident.GUTI
	TAIs     []ident.TAI
	Bearers  *BearerStatus
	Cause    EMMCause
	Features Features
	// LAI and MSIdentity come with the result [CombinedUpdated].
	LAI             *LAI
	MSIdentity      *Identity
	EquivalentPLMNs []ident.PLMN
}

func (m *TAUAccept) layout() layout {
	return append(layout{
		v("EPS update result", 1, packed(bits(&m.Result, 0, 3))),
		tv(0x5a, "T3412 value", 1, nonzero(number(&m.T3412))),
		tlv(0x50, "GUTI", guti.optional(&m.GUTI)),
		tlv(0x54, "TAI list", taiList.of(&m.TAIs)),
		tlv(0x57, "EPS bearer context status", bearerStatus.optional(&m.Bearers)),
	}, acceptTail(&m.LAI, &m.MSIdentity, &m.Cause, &m.EquivalentPLMNs, &m.Features)...)
}

// TAUComplete is the TRACKING AREA UPDATE COMPLETE of clause 8.2.27.
type TAUComplete struct{}

func (*TAUComplete) layout() layout { return nil }

// TAUReject is the TRACKING AREA UPDATE REJECT of clause 8.2.28.
type TAUReject struct {
	Cause EMMCause
}

func (m *TAUReject) layout() layout { return layout{emmCause(&m.Cause)} }

// ServiceRequest is clause 8.2.25. It carries its own integrity protection.
type ServiceRequest struct {
	KSI KSI
	// Sequence is the five low bits of the uplink NAS COUNT.
	Sequence uint8
	ShortMAC [2]byte
}

func (m *ServiceRequest) layout() layout {
	return layout{
		v("KSI and sequence number", 1, packed(bits(&m.Sequence, 0, 5), bits(&m.KSI, 5, 3))),
		v("Short MAC", 2, array(m.ShortMAC[:])),
	}
}

// Covered returns the octets that the short MAC protects.
func (m *ServiceRequest) Covered() []byte {
	return []byte{byte(ServiceRequestHeader)<<4 | protocolEMM, byte(m.KSI)<<5 | m.Sequence}
}

// ServiceType is what an EXTENDED SERVICE REQUEST is for (clause 9.9.3.27).
type ServiceType uint8

// PacketServices is the lowest service type that is not CS fallback.
const PacketServices ServiceType = 8

// ExtendedServiceRequest is clause 8.2.15.
type ExtendedServiceRequest struct {
	Service  ServiceType
	KSI      KSI
	Identity Identity
	Bearers  *BearerStatus
}

func (m *ExtendedServiceRequest) layout() layout {
	return layout{
		v("Service type and NAS key set identifier", 1, packed(bits(&m.Service, 0, 4), bits(&m.KSI, 4, 4))),
		lv("M-TMSI", mobileIdentity.of(&m.Identity)),
		tlv(0x57, "EPS bearer context status", bearerStatus.optional(&m.Bearers)),
	}
}

// ServiceReject is clause 8.2.24.
type ServiceReject struct {
	Cause EMMCause
}

func (m *ServiceReject) layout() layout {
	return layout{emmCause(&m.Cause), skip(0x5b, "T3442 value", 1)}
}

// EMMStatus is clause 8.2.14.
type EMMStatus struct {
	Cause EMMCause
}

func (m *EMMStatus) layout() layout { return layout{emmCause(&m.Cause)} }

// EMMInformation is clause 8.2.13. The names keep the coding of TS 24.008
// clause 10.5.3.5a.
type EMMInformation struct {
	FullName  []byte
	ShortName []byte
}

func (m *EMMInformation) layout() layout {
	return layout{
		tlv(0x43, "Full name for network", octets(&m.FullName, 1)),
		tlv(0x45, "Short name for network", octets(&m.ShortName, 1)),
		skip(0x46, "Local time zone", 1),
		skip(0x47, "Universal time and local time zone", 7),
	}
}
