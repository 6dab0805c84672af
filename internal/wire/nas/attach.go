package nas

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// AttachType is an EPS attach type (clause 9.9.3.11), and the EPS attach
// result (clause 9.9.3.10) that grants it.
type AttachType uint8

// The attach types.
const (
	EPSAttach       AttachType = 1
	CombinedAttach  AttachType = 2
	EmergencyAttach AttachType = 6
)

// Features is the first octet of EPS network feature support (clause 9.9.3.12A).
type Features uint8

// IMSVoice says that the network supports IMS voice over PS sessions.
const IMSVoice Features = 1

// esmContainer is an ESM message container (clause 9.9.3.15).
var esmContainer = coding[ESMMessage]{
	least: 3,
	write: func(m ESMMessage) ([]byte, error) {
		if m == nil {
			return nil, nil
		}
		return Encode(m)
	},
	parse: func(b []byte) (ESMMessage, error) {
		if b[0]&0xf != protocolESM {
			return nil, errors.New("holds no ESM message")
		}
		m, err := Decode(b, Uplink) // ESM messages read the same both ways.
		esm, _ := m.(ESMMessage)
		return esm, err
	},
}

// AttachRequest is clause 8.2.4.
type AttachRequest struct {
	AttachType          AttachType
	KSI                 KSI
	Identity            Identity
	Capability          NetworkCapability
	ESM                 ESMMessage
	LastTAI             *ident.TAI
	MSNetworkCapability []byte
}

func (m *AttachRequest) layout() layout {
	return layout{
		v("EPS attach type and NAS key set identifier", 1, packed(bits(&m.AttachType, 0, 3), bits(&m.KSI, 4, 4))),
		lv("EPS mobile identity", epsIdentity.of(&m.Identity)),
		lv("UE network capability", octets(&m.Capability, 2)),
		lve("ESM message container", esmContainer.of(&m.ESM)),
		skip(0x19, "Old P-TMSI signature", 3),
		tv(0x52, "Last visited registered TAI", 5, tai.optional(&m.LastTAI)),
		skip(0x5c, "DRX parameter", 2),
		tlv(0x31, "MS network capability", octets(&m.MSNetworkCapability, 2)),
		skip(0x13, "Old location area identification", 5),
		skip(0x17, "Additional information requested", 1),
	}
}

// AttachAccept is clause 8.2.1.
type AttachAccept struct {
	Result   AttachType
	T3412    Timer
	TAIs     []ident.TAI
	ESM      ESMMessage
	GUTI     *ident.GUTI
	Cause    EMMCause
	Features Features
	// LAI and MSIdentity come with the result [CombinedAttach].
	LAI             *LAI
	MSIdentity      *Identity
	EquivalentPLMNs []ident.PLMN
}

func (m *AttachAccept) layout() layout {
	return append(layout{
		v("EPS attach result", 1, packed(bits(&m.Result, 0, 3))),
		v("T3412 value", 1, number(&m.T3412)),
		lv("TAI list", taiList.of(&m.TAIs)),
		lve("ESM message container", esmContainer.of(&m.ESM)),
		tlv(0x50, "GUTI", guti.optional(&m.GUTI)),
	}, acceptTail(&m.LAI, &m.MSIdentity, &m.Cause, &m.EquivalentPLMNs, &m.Features)...)
}

// acceptTail is how ATTACH ACCEPT and TRACKING AREA UPDATE ACCEPT both end.
func acceptTail(area **LAI, id **Identity, cause *EMMCause, equivalent *[]ident.PLMN, features *Features) layout {
	return layout{
		tv(0x13, "Location area identification", 5, lai.optional(area)),
		tlv(0x23, "MS identity", mobileIdentity.optional(id)),
		tv(0x53, "EMM cause", 1, nonzero(number(cause))),
		skip(0x17, "T3402 value", 1),
		skip(0x59, "T3423 value", 1),
		tlv(0x4a, "Equivalent PLMNs", plmnList.of(equivalent)),
		tlv(0x64, "EPS network feature support", nonzero(number(features))),
	}
}

// AttachComplete is clause 8.2.2.
type AttachComplete struct {
	ESM ESMMessage
}

func (m *AttachComplete) layout() layout {
	return layout{lve("ESM message container", esmContainer.of(&m.ESM))}
}

// AttachReject is clause 8.2.3.
type AttachReject struct {
	Cause EMMCause
	ESM   ESMMessage
}

func (m *AttachReject) layout() layout {
	return layout{emmCause(&m.Cause), tlve(0x78, "ESM message container", esmContainer.of(&m.ESM))}
}

func emmCause(field *EMMCause) element { return v("EMM cause", 1, number(field)) }

// DetachType is what a UE detaches from (clause 9.9.3.7).
type DetachType uint8

// The detach types that a UE sends.
const (
	EPSDetach      DetachType = 1
	IMSIDetach     DetachType = 2
	CombinedDetach DetachType = 3
)

// DetachRequest is clause 8.2.11.1, which the UE sends.
type DetachRequest struct {
	DetachType DetachType
	SwitchOff  bool
	KSI        KSI
	Identity   Identity
}

func (m *DetachRequest) layout() layout {
	return layout{
		v("Detach type and NAS key set identifier", 1,
			packed(bits(&m.DetachType, 0, 3), flag(&m.SwitchOff, 3), bits(&m.KSI, 4, 4))),
		lv("EPS mobile identity", epsIdentity.of(&m.Identity)),
	}
}

// NetworkDetachType is what the network wants of a UE that it detaches.
type NetworkDetachType uint8

// The detach types that the network sends.
const (
	ReattachRequired    NetworkDetachType = 1
	ReattachNotRequired NetworkDetachType = 2
	NetworkIMSIDetach   NetworkDetachType = 3
)

// NetworkDetachRequest is the DETACH REQUEST of clause 8.2.11.2, which the network sends.
type NetworkDetachRequest struct {
	DetachType NetworkDetachType
	Cause      EMMCause
}

func (m *NetworkDetachRequest) layout() layout {
	return layout{
		v("Detach type", 1, packed(bits(&m.DetachType, 0, 3))),
		tv(0x53, "EMM cause", 1, nonzero(number(&m.Cause))),
	}
}

// DetachAccept is clause 8.2.10.
type DetachAccept struct{}

func (*DetachAccept) layout() layout { return nil }
