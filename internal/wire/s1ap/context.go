package s1ap

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// InitialContextSetupRequest is clause 9.1.4.1.
type InitialContextSetupRequest struct {
	UEIDs
	AMBR            ident.BitRates
	ERABs           []ERABToSetup
	Security        SecurityCapabilities
	Key             [32]byte // KeNB
	RadioCapability []byte
}

func (*InitialContextSetupRequest) kind() kind {
	return kind{procInitialContextSetup, Initiating, Reject, "InitialContextSetupRequest"}
}

func (m *InitialContextSetupRequest) fields(c *coder) []field {
	return m.table(c, Reject,
		mandatory(idUEAMBR, Reject, &m.AMBR, c.ambr),
		mandatory(idERABToBeSetupListCtxt, Reject, &m.ERABs, listOf(c, idERABToBeSetupItemCtxt, Reject, c.erabOfContext)),
		mandatory(idUESecurityCapabilities, Reject, &m.Security, c.securityCapabilities),
		mandatory(idSecurityKey, Reject, &m.Key, func(v *[32]byte) { c.FixedOctets(v[:]) }),
		optionalList(idUERadioCapability, Ignore, &m.RadioCapability, c.Octets),
	)
}

// SecurityCapabilities is clause 9.2.1.40.
type SecurityCapabilities struct {
	Encryption Algorithms
	Integrity  Algorithms
}

// Algorithms is a set of EEAs or EIAs. The highest bit is algorithm 1; the
// null algorithm has no bit.
type Algorithms uint16

// AlgorithmsFromNAS converts an octet of the UE network capability, whose
// highest bit is algorithm 0.
func AlgorithmsFromNAS(octet byte) Algorithms { return Algorithms(octet&0x70) << 9 }

// Has reports whether the set has the algorithm with that number. Every set
// has algorithm 0.
func (a Algorithms) Has(number uint8) bool {
	return number == 0 || a&(0x8000>>(number-1)) != 0
}

func (c *coder) securityCapabilities(v *SecurityCapabilities) {
	c.sequence(func() {
		c.rootSize("EncryptionAlgorithms")
		per.Bits(c.Codec, &v.Encryption, 16)
		c.rootSize("IntegrityProtectionAlgorithms")
		per.Bits(c.Codec, &v.Integrity, 16)
	})
}

// InitialContextSetupResponse is clause 9.1.4.3.
type InitialContextSetupResponse struct {
	UEIDs
	ERABs       []ERABSetup
	Failed      []ERABCause
	Diagnostics *Diagnostics
}

func (*InitialContextSetupResponse) kind() kind {
	return kind{procInitialContextSetup, Successful, Reject, "InitialContextSetupResponse"}
}

func (m *InitialContextSetupResponse) fields(c *coder) []field {
	return m.table(c, Ignore,
		mandatory(idERABSetupListCtxt, Ignore, &m.ERABs, listOf(c, idERABSetupItemCtxt, Ignore, c.erabSetup)),
		optionalList(idERABFailedToSetupCtxt, Ignore, &m.Failed, c.erabCauses),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	)
}

// InitialContextSetupFailure is clause 9.1.4.4.
type InitialContextSetupFailure struct {
	UEIDs
	Cause       Cause
	Diagnostics *Diagnostics
}

func (*InitialContextSetupFailure) kind() kind {
	return kind{procInitialContextSetup, Unsuccessful, Reject, "InitialContextSetupFailure"}
}

func (m *InitialContextSetupFailure) fields(c *coder) []field {
	return m.table(c, Ignore,
		mandatory(idCause, Ignore, &m.Cause, c.cause),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	)
}

// UECapabilityInfoIndication is clause 9.1.10.
type UECapabilityInfoIndication struct {
	UEIDs
	RadioCapability []byte
}

func (*UECapabilityInfoIndication) kind() kind {
	return kind{procUECapabilityInfo, Initiating, Ignore, "UECapabilityInfoIndication"}
}

func (m *UECapabilityInfoIndication) fields(c *coder) []field {
	return m.table(c, Reject, mandatory(idUERadioCapability, Ignore, &m.RadioCapability, c.Octets))
}

// UEContextReleaseRequest is clause 9.1.4.5.
type UEContextReleaseRequest struct {
	UEIDs
	Cause Cause
}

func (*UEContextReleaseRequest) kind() kind {
	return kind{procUEContextReleaseRequest, Initiating, Ignore, "UEContextReleaseRequest"}
}

func (m *UEContextReleaseRequest) fields(c *coder) []field {
	return m.table(c, Reject, mandatory(idCause, Ignore, &m.Cause, c.cause), unused(idGWContextRelease))
}

// UEContextReleaseCommand is clause 9.1.4.6. It is not a [UEMessage], because
// it may name the UE by the MME's identity alone.
type UEContextReleaseCommand struct {
	MMEID MMEUEID
	ENBID *ENBUEID
	Cause Cause
}

func (*UEContextReleaseCommand) kind() kind {
	return kind{procUEContextRelease, Initiating, Reject, "UEContextReleaseCommand"}
}

func (m *UEContextReleaseCommand) fields(c *coder) []field {
	return []field{
		mandatory(idUEIDs, Reject, m, c.idsToRelease),
		mandatory(idCause, Ignore, &m.Cause, c.cause),
	}
}

func (c *coder) idsToRelease(m *UEContextReleaseCommand) {
	const pair, mmeOnly = 0, 1
	form := pair
	if m.ENBID == nil {
		form = mmeOnly
	}
	if c.rootChoice("UE-S1AP-IDs", form, 2) == mmeOnly {
		c.mmeUEID(&m.MMEID)
		return
	}
	if c.Decoding() {
		m.ENBID = new(ENBUEID)
	}
	c.sequence(func() {
		c.mmeUEID(&m.MMEID)
		c.enbUEID(m.ENBID)
	})
}

// UEContextReleaseComplete is clause 9.1.4.7.
type UEContextReleaseComplete struct {
	UEIDs
	Diagnostics *Diagnostics
}

func (*UEContextReleaseComplete) kind() kind {
	return kind{procUEContextRelease, Successful, Reject, "UEContextReleaseComplete"}
}

func (m *UEContextReleaseComplete) fields(c *coder) []field {
	return m.table(c, Ignore, optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics))
}
