package s1ap

import "github.com/mcxemu/mcxemu/internal/ident"

// ERABSetupRequest is clause 9.1.3.1.
type ERABSetupRequest struct {
	UEIDs
	AMBR  *ident.BitRates
	ERABs []ERABToSetup
}

func (*ERABSetupRequest) kind() kind {
	return kind{procERABSetup, Initiating, Reject, "E-RABSetupRequest"}
}

func (m *ERABSetupRequest) fields(c *coder) []field {
	return m.table(c, Reject,
		optional(idUEAMBR, Reject, &m.AMBR, c.ambr),
		mandatory(idERABToBeSetupList, Reject, &m.ERABs, listOf(c, idERABToBeSetupItem, Reject, c.erabToSetup)),
	)
}

// ERABSetupResponse is clause 9.1.3.2.
type ERABSetupResponse struct {
	UEIDs
	ERABs       []ERABSetup
	Failed      []ERABCause
	Diagnostics *Diagnostics
}

func (*ERABSetupResponse) kind() kind {
	return kind{procERABSetup, Successful, Reject, "E-RABSetupResponse"}
}

func (m *ERABSetupResponse) fields(c *coder) []field {
	return m.table(c, Ignore,
		optionalList(idERABSetupList, Ignore, &m.ERABs, listOf(c, idERABSetupItem, Ignore, c.erabSetup)),
		optionalList(idERABFailedToSetupList, Ignore, &m.Failed, c.erabCauses),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	)
}

// ERABModifyRequest is clause 9.1.3.3.
type ERABModifyRequest struct {
	UEIDs
	AMBR  *ident.BitRates
	ERABs []ERABToModify
}

func (*ERABModifyRequest) kind() kind {
	return kind{procERABModify, Initiating, Reject, "E-RABModifyRequest"}
}

func (m *ERABModifyRequest) fields(c *coder) []field {
	return m.table(c, Reject,
		optional(idUEAMBR, Reject, &m.AMBR, c.ambr),
		mandatory(idERABToBeModifiedList, Reject, &m.ERABs, listOf(c, idERABToBeModifiedItem, Reject, c.erabToModify)),
	)
}

// ERABModifyResponse is clause 9.1.3.4.
type ERABModifyResponse struct {
	UEIDs
	ERABs       []ident.EBI
	Failed      []ERABCause
	Diagnostics *Diagnostics
}

func (*ERABModifyResponse) kind() kind {
	return kind{procERABModify, Successful, Reject, "E-RABModifyResponse"}
}

func (m *ERABModifyResponse) fields(c *coder) []field {
	return m.table(c, Ignore,
		optionalList(idERABModifyList, Ignore, &m.ERABs, listOf(c, idERABModifyItem, Ignore, c.erabDone)),
		optionalList(idERABFailedToModifyList, Ignore, &m.Failed, c.erabCauses),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	)
}

// ERABReleaseCommand is clause 9.1.3.5.
type ERABReleaseCommand struct {
	UEIDs
	AMBR  *ident.BitRates
	ERABs []ERABCause
	NAS   []byte
}

func (*ERABReleaseCommand) kind() kind {
	return kind{procERABRelease, Initiating, Reject, "E-RABReleaseCommand"}
}

func (m *ERABReleaseCommand) fields(c *coder) []field {
	return m.table(c, Reject,
		optional(idUEAMBR, Reject, &m.AMBR, c.ambr),
		mandatory(idERABToBeReleasedList, Ignore, &m.ERABs, c.erabCauses),
		optionalList(idNASPDU, Ignore, &m.NAS, c.Octets),
	)
}

// ERABReleaseResponse is clause 9.1.3.6.
type ERABReleaseResponse struct {
	UEIDs
	ERABs       []ident.EBI
	Failed      []ERABCause
	Diagnostics *Diagnostics
}

func (*ERABReleaseResponse) kind() kind {
	return kind{procERABRelease, Successful, Reject, "E-RABReleaseResponse"}
}

func (m *ERABReleaseResponse) fields(c *coder) []field {
	return m.table(c, Ignore,
		optionalList(idERABReleaseList, Ignore, &m.ERABs, listOf(c, idERABReleaseItem, Ignore, c.erabDone)),
		optionalList(idERABFailedToReleaseList, Ignore, &m.Failed, c.erabCauses),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	)
}

// ERABReleaseIndication is clause 9.1.3.7.
type ERABReleaseIndication struct {
	UEIDs
	ERABs []ERABCause
}

func (*ERABReleaseIndication) kind() kind {
	return kind{procERABReleaseIndication, Initiating, Ignore, "E-RABReleaseIndication"}
}

func (m *ERABReleaseIndication) fields(c *coder) []field {
	return m.table(c, Reject, mandatory(idERABReleasedList, Ignore, &m.ERABs, c.erabCauses))
}
