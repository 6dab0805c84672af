package nas

import "github.com/mcxemu/mcxemu/internal/ident"

// ActivateDefaultBearerRequest is clause 8.3.6.
type ActivateDefaultBearerRequest struct {
	ESMHeader
	QoS     QoS
	APN     ident.APN
	Address PDNAddress
	AMBR    *ident.BitRates
	// Cause says why the PDN type is not the one that the UE asked for.
	Cause ESMCause
	PCO   []byte
}

func (m *ActivateDefaultBearerRequest) layout() layout {
	return layout{
		lv("EPS QoS", epsQoS.of(&m.QoS)),
		lv("Access point name", apn.of(&m.APN)),
		lv("PDN address", pdnAddress.of(&m.Address)),
		skip(0x32, "Negotiated LLC SAPI", 1),
		tlv(0x5e, "APN-AMBR", apnAMBR.optional(&m.AMBR)),
		tv(0x58, "ESM cause", 1, nonzero(number(&m.Cause))),
		pco(&m.PCO),
	}
}

// ActivateDefaultBearerAccept is clause 8.3.4.
type ActivateDefaultBearerAccept struct {
	ESMHeader
}

func (*ActivateDefaultBearerAccept) layout() layout { return nil }

// ActivateDefaultBearerReject is clause 8.3.5.
type ActivateDefaultBearerReject struct {
	ESMHeader
	Cause ESMCause
}

func (m *ActivateDefaultBearerReject) layout() layout { return layout{esmCause(&m.Cause)} }

// ActivateDedicatedBearerRequest is clause 8.3.3.
type ActivateDedicatedBearerRequest struct {
	ESMHeader
	LinkedEBI ident.EBI
	QoS       QoS
	TFT       []byte
	PCO       []byte
}

func (m *ActivateDedicatedBearerRequest) layout() layout {
	return layout{
		linkedEBI(&m.LinkedEBI),
		lv("EPS QoS", epsQoS.of(&m.QoS)),
		lv("TFT", octets(&m.TFT, 1)),
		skip(0x32, "Negotiated LLC SAPI", 1),
		pco(&m.PCO),
	}
}

// ActivateDedicatedBearerAccept is clause 8.3.1.
type ActivateDedicatedBearerAccept struct {
	ESMHeader
}

func (*ActivateDedicatedBearerAccept) layout() layout { return nil }

// ActivateDedicatedBearerReject is clause 8.3.2.
type ActivateDedicatedBearerReject struct {
	ESMHeader
	Cause ESMCause
}

func (m *ActivateDedicatedBearerReject) layout() layout { return layout{esmCause(&m.Cause)} }

// ModifyBearerRequest is clause 8.3.18. What is absent does not change.
type ModifyBearerRequest struct {
	ESMHeader
	QoS  *QoS
	TFT  []byte
	AMBR *ident.BitRates
	PCO  []byte
}

func (m *ModifyBearerRequest) layout() layout {
	return layout{
		tlv(0x5b, "New EPS QoS", epsQoS.optional(&m.QoS)),
		tlv(0x36, "TFT", octets(&m.TFT, 1)),
		skip(0x32, "Negotiated LLC SAPI", 1),
		tlv(0x5e, "APN-AMBR", apnAMBR.optional(&m.AMBR)),
		pco(&m.PCO),
	}
}

// ModifyBearerAccept is clause 8.3.16.
type ModifyBearerAccept struct {
	ESMHeader
}

func (*ModifyBearerAccept) layout() layout { return nil }

// ModifyBearerReject is clause 8.3.17.
type ModifyBearerReject struct {
	ESMHeader
	Cause ESMCause
}

func (m *ModifyBearerReject) layout() layout { return layout{esmCause(&m.Cause)} }

// DeactivateBearerRequest is clause 8.3.12.
type DeactivateBearerRequest struct {
	ESMHeader
	Cause ESMCause
}

func (m *DeactivateBearerRequest) layout() layout { return layout{esmCause(&m.Cause)} }

// DeactivateBearerAccept is clause 8.3.11.
type DeactivateBearerAccept struct {
	ESMHeader
}

func (*DeactivateBearerAccept) layout() layout { return nil }
