package s1ap

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// HandoverType is clause 9.2.1.13. Its other values involve another RAT.
type HandoverType uint8

// IntraLTE is a handover between eNBs.
const IntraLTE HandoverType = 0

func (c *coder) handoverType(v *HandoverType) { per.ExtEnum(c.Codec, v, 5) }

// Target is an eNB and the tracking area chosen in it (clause 9.2.1.6). The
// target of a handover to another RAT is decoded as the zero value.
type Target struct {
	ENB GlobalENBID
	TAI ident.TAI
}

func (c *coder) targetID(v *Target) {
	if c.ExtChoice(0, 3) == 0 {
		c.targetENB(v)
	}
}

func (c *coder) targetENB(v *Target) {
	c.sequence(func() {
		c.globalENBID(&v.ENB)
		c.tai(&v.TAI)
	})
}

// SecurityContext is the next hop key and its chaining count (clause 9.2.1.26).
type SecurityContext struct {
	NCC uint8
	NH  [32]byte
}

func (c *coder) securityContext(v *SecurityContext) {
	c.sequence(func() {
		per.Int(c.Codec, &v.NCC, 0, 7)
		c.FixedOctets(v.NH[:])
	})
}

// HandoverRequired is clause 9.1.5.1.
type HandoverRequired struct {
	UEIDs
	Type   HandoverType
	Cause  Cause
	Target Target
	// DirectPath says that the source can forward packets straight to the target.
	DirectPath bool
	Container  []byte // see [SourceToTarget]
}

func (*HandoverRequired) kind() kind {
	return kind{procHandoverPreparation, Initiating, Reject, "HandoverRequired"}
}

func (m *HandoverRequired) fields(c *coder) []field {
	return m.table(c, Reject,
		mandatory(idHandoverType, Reject, &m.Type, c.handoverType),
		mandatory(idCause, Ignore, &m.Cause, c.cause),
		mandatory(idTargetID, Reject, &m.Target, c.targetID),
		field{id: idDirectForwardingPath, criticality: Ignore, present: m.DirectPath, visit: func() {
			if c.onlyValue(); c.Decoding() {
				m.DirectPath = true
			}
		}},
		mandatory(idSourceToTarget, Reject, &m.Container, c.Octets),
		unused(idCSGID),
		unused(idCellAccessMode),
	)
}

// onlyValue visits an extensible ENUMERATED that has one value.
func (c *coder) onlyValue() { per.ExtEnum(c.Codec, new(0), 1) }

// HandoverCommand is clause 9.1.5.2.
type HandoverCommand struct {
	UEIDs
	Type        HandoverType
	Forwarding  []ERABForwarding
	Released    []ERABCause
	Container   []byte // see [TargetToSource]
	Diagnostics *Diagnostics
}

func (*HandoverCommand) kind() kind {
	return kind{procHandoverPreparation, Successful, Reject, "HandoverCommand"}
}

func (m *HandoverCommand) fields(c *coder) []field {
	return m.table(c, Reject,
		mandatory(idHandoverType, Reject, &m.Type, c.handoverType),
		optionalList(idERABForwardingList, Ignore, &m.Forwarding, listOf(c, idERABForwardingItem, Ignore, c.erabForwarding)),
		optionalList(idERABToReleaseListHO, Ignore, &m.Released, c.erabCauses),
		mandatory(idTargetToSource, Reject, &m.Container, c.Octets),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	)
}

// HandoverPreparationFailure is clause 9.1.5.3.
type HandoverPreparationFailure InitialContextSetupFailure

func (*HandoverPreparationFailure) kind() kind {
	return kind{procHandoverPreparation, Unsuccessful, Reject, "HandoverPreparationFailure"}
}

func (m *HandoverPreparationFailure) fields(c *coder) []field {
	return (*InitialContextSetupFailure)(m).fields(c)
}

// HandoverRequest is clause 9.1.5.4. Its bearers have no NAS message.
type HandoverRequest struct {
	MMEID     MMEUEID
	Type      HandoverType
	Cause     Cause
	AMBR      ident.BitRates
	ERABs     []ERABToSetup
	Container []byte // see [SourceToTarget]
	Security  SecurityCapabilities
	Context   SecurityContext
}

func (*HandoverRequest) kind() kind {
	return kind{procHandoverAllocation, Initiating, Reject, "HandoverRequest"}
}

func (m *HandoverRequest) fields(c *coder) []field {
	erab := func(v *ERABToSetup) {
		c.sequence(func() {
			c.erabID(&v.ID)
			c.tunnelEnd(&v.Address, &v.TEID)
			c.qos(&v.QoS)
		})
	}
	return []field{
		mandatory(idMMEUEID, Reject, &m.MMEID, c.mmeUEID),
		mandatory(idHandoverType, Reject, &m.Type, c.handoverType),
		mandatory(idCause, Ignore, &m.Cause, c.cause),
		mandatory(idUEAMBR, Reject, &m.AMBR, c.ambr),
		mandatory(idERABToBeSetupListHO, Reject, &m.ERABs, listOf(c, idERABToBeSetupItemHO, Reject, erab)),
		mandatory(idSourceToTarget, Reject, &m.Container, c.Octets),
		mandatory(idUESecurityCapabilities, Reject, &m.Security, c.securityCapabilities),
		mandatory(idSecurityContext, Reject, &m.Context, c.securityContext),
	}
}

// HandoverRequestAcknowledge is clause 9.1.5.5.
type HandoverRequestAcknowledge struct {
	UEIDs
	ERABs       []ERABAdmitted
	Failed      []ERABCause
	Container   []byte // see [TargetToSource]
	Diagnostics *Diagnostics
}

func (*HandoverRequestAcknowledge) kind() kind {
	return kind{procHandoverAllocation, Successful, Reject, "HandoverRequestAcknowledge"}
}

func (m *HandoverRequestAcknowledge) fields(c *coder) []field {
	return m.table(c, Ignore,
		mandatory(idERABAdmittedList, Ignore, &m.ERABs, listOf(c, idERABAdmittedItem, Ignore, c.erabAdmitted)),
		optionalList(idERABFailedListHO, Ignore, &m.Failed, listOf(c, idERABFailedItemHO, Ignore, c.erabCause)),
		mandatory(idTargetToSource, Reject, &m.Container, c.Octets),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	)
}

// HandoverFailure is clause 9.1.5.6.
type HandoverFailure struct {
	MMEID       MMEUEID
	Cause       Cause
	Diagnostics *Diagnostics
}

func (*HandoverFailure) kind() kind {
	return kind{procHandoverAllocation, Unsuccessful, Reject, "HandoverFailure"}
}

func (m *HandoverFailure) fields(c *coder) []field {
	return []field{
		mandatory(idMMEUEID, Ignore, &m.MMEID, c.mmeUEID),
		mandatory(idCause, Ignore, &m.Cause, c.cause),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	}
}

// HandoverNotify is clause 9.1.5.7.
type HandoverNotify struct {
	UEIDs
	ECGI ident.ECGI
	TAI  ident.TAI
}

func (*HandoverNotify) kind() kind {
	return kind{procHandoverNotification, Initiating, Ignore, "HandoverNotify"}
}

func (m *HandoverNotify) fields(c *coder) []field {
	return m.table(c, Reject, mandatory(idECGI, Ignore, &m.ECGI, c.ecgi), mandatory(idTAI, Ignore, &m.TAI, c.tai))
}

// HandoverCancel is clause 9.1.5.11.
type HandoverCancel struct {
	UEIDs
	Cause Cause
}

func (*HandoverCancel) kind() kind {
	return kind{procHandoverCancel, Initiating, Reject, "HandoverCancel"}
}

func (m *HandoverCancel) fields(c *coder) []field {
	return m.table(c, Reject, mandatory(idCause, Ignore, &m.Cause, c.cause))
}

// HandoverCancelAcknowledge is clause 9.1.5.12.
type HandoverCancelAcknowledge UEContextReleaseComplete

func (*HandoverCancelAcknowledge) kind() kind {
	return kind{procHandoverCancel, Successful, Reject, "HandoverCancelAcknowledge"}
}

func (m *HandoverCancelAcknowledge) fields(c *coder) []field {
	return (*UEContextReleaseComplete)(m).fields(c)
}

// Tunnel is the receiving end of a forwarding tunnel, or zero for none.
type Tunnel struct {
	Address netip.Addr
	TEID    ident.TEID
}

// Forwarding is where a target eNB takes the packets that its source still has.
type Forwarding struct {
	Downlink, Uplink Tunnel
}

// ERABForwarding is a bearer whose packets the source eNB may forward.
type ERABForwarding struct {
	ID ident.EBI
	Forwarding
}

func (c *coder) erabForwarding(v *ERABForwarding) {
	c.withForwarding(&v.Forwarding, func() { c.erabID(&v.ID) })
}

// ERABAdmitted is a bearer that a target eNB has set up.
type ERABAdmitted struct {
	ERABSetup
	Forwarding
}

func (c *coder) erabAdmitted(v *ERABAdmitted) {
	c.withForwarding(&v.Forwarding, func() {
		c.erabID(&v.ID)
		c.tunnelEnd(&v.Address, &v.TEID)
	})
}

// withForwarding visits a SEQUENCE of first's components and two tunnels, in
// each of which the address and the TEID are optional by themselves.
func (c *coder) withForwarding(v *Forwarding, first func()) {
	tunnels := [...]*Tunnel{&v.Downlink, &v.Uplink}
	var hasAddress, hasTEID [len(tunnels)]bool
	c.sequenceWith(func() {
		for i, t := range tunnels {
			hasAddress[i], hasTEID[i] = c.Present(t.Address.IsValid()), c.Present(t.Address.IsValid())
		}
	}, func() {
		first()
		for i, t := range tunnels {
			if hasAddress[i] {
				c.address(&t.Address)
			}
			if hasTEID[i] {
				c.teid(&t.TEID)
			}
		}
	})
}
