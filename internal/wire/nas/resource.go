package nas

import "github.com/mcxemu/mcxemu/internal/ident"

// BearerAllocationRequest is the BEARER RESOURCE ALLOCATION REQUEST of clause 8.3.8.
type BearerAllocationRequest struct {
	ESMHeader
	LinkedEBI ident.EBI
	Flows     []byte // coded as a TFT
	QoS       QoS
}

func (m *BearerAllocationRequest) layout() layout {
	return layout{
		linkedEBI(&m.LinkedEBI),
		lv("Traffic flow aggregate", octets(&m.Flows, 1)),
		lv("Required traffic flow QoS", epsQoS.of(&m.QoS)),
	}
}

// BearerAllocationReject is the BEARER RESOURCE ALLOCATION REJECT of clause 8.3.7.
type BearerAllocationReject struct {
	ESMHeader
	Cause ESMCause
}

func (m *BearerAllocationReject) layout() layout { return layout{esmCause(&m.Cause)} }

// BearerModificationRequest is the BEARER RESOURCE MODIFICATION REQUEST of clause 8.3.10.
type BearerModificationRequest struct {
	ESMHeader
	Bearer ident.EBI
	Flows  []byte // coded as a TFT
	// Cause is [ESMRegularDeactivation] if the UE gives up the whole bearer.
	Cause ESMCause
}

func (m *BearerModificationRequest) layout() layout {
	return layout{
		v("EPS bearer identity for packet filter", 1, packed(bits(&m.Bearer, 0, 4))),
		lv("Traffic flow aggregate", octets(&m.Flows, 1)),
		tv(0x58, "ESM cause", 1, nonzero(number(&m.Cause))),
	}
}

// BearerModificationReject is the BEARER RESOURCE MODIFICATION REJECT of clause 8.3.9.
type BearerModificationReject struct {
	ESMHeader
	Cause ESMCause
}

func (m *BearerModificationReject) layout() layout { return layout{esmCause(&m.Cause)} }
