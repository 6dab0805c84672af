package s1ap

import "github.com/mcxemu/mcxemu/internal/ident"

// PathSwitchRequest is clause 9.1.5.8. It lists the bearers that the target of
// an X2 handover has taken; the others are lost.
type PathSwitchRequest struct {
	ENBID ENBUEID
	ERABs []ERABSetup
	// MMEID is that of the UE's connection through the source eNB.
	MMEID    MMEUEID
	ECGI     ident.ECGI
	TAI      ident.TAI
	Security SecurityCapabilities
}

func (*PathSwitchRequest) kind() kind {
	return kind{procPathSwitch, Initiating, Reject, "PathSwitchRequest"}
}

func (m *PathSwitchRequest) fields(c *coder) []field {
	return []field{
		mandatory(idENBUEID, Reject, &m.ENBID, c.enbUEID),
		mandatory(idERABSwitchedList, Reject, &m.ERABs, listOf(c, idERABSwitchedItem, Reject, c.erabSetup)),
		mandatory(idSourceMMEUEID, Reject, &m.MMEID, c.mmeUEID),
		mandatory(idECGI, Ignore, &m.ECGI, c.ecgi),
		mandatory(idTAI, Ignore, &m.TAI, c.tai),
		mandatory(idUESecurityCapabilities, Ignore, &m.Security, c.securityCapabilities),
	}
}

// PathSwitchRequestAcknowledge is clause 9.1.5.9.
type PathSwitchRequestAcknowledge struct {
	UEIDs
	AMBR        *ident.BitRates
	Released    []ERABCause
	Context     SecurityContext
	Diagnostics *Diagnostics
	// Security corrects the capabilities that the request had.
	Security *SecurityCapabilities
}

func (*PathSwitchRequestAcknowledge) kind() kind {
	return kind{procPathSwitch, Successful, Reject, "PathSwitchRequestAcknowledge"}
}

func (m *PathSwitchRequestAcknowledge) fields(c *coder) []field {
	return m.table(c, Ignore,
		optional(idUEAMBR, Ignore, &m.AMBR, c.ambr),
		optionalList(idERABToBeReleasedList, Ignore, &m.Released, c.erabCauses),
		mandatory(idSecurityContext, Reject, &m.Context, c.securityContext),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
		optional(idUESecurityCapabilities, Ignore, &m.Security, c.securityCapabilities),
	)
}

// PathSwitchRequestFailure is clause 9.1.5.10.
type PathSwitchRequestFailure InitialContextSetupFailure

func (*PathSwitchRequestFailure) kind() kind {
	return kind{procPathSwitch, Unsuccessful, Reject, "PathSwitchRequestFailure"}
}

func (m *PathSwitchRequestFailure) fields(c *coder) []field {
	return (*InitialContextSetupFailure)(m).fields(c)
}
