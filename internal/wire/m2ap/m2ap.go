// Package m2ap codes the M2 Application Protocol of TS 36.443, with which the
// MCE tells an eNB what to broadcast: set-up, the start and stop of sessions,
// and scheduling. Counting, updates and reset are not coded.
package m2ap

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
)

// Message is a pointer to one of the message structs. [ranpdu.Encode] encodes it.
type Message = ranpdu.Message

// Decode reads one PDU.
func Decode(pdu []byte) (Message, error) {
	return ranpdu.Decode(pdu,
		new(SetupRequest), new(SetupResponse), new(SetupFailure),
		new(SessionStartRequest), new(SessionStartResponse), new(SessionStartFailure),
		new(SessionStopRequest), new(SessionStopResponse), new(SchedulingInformation),
		new(SchedulingInformationResponse), new(ErrorIndication),
	)
}

const (
	reject = ranpdu.Reject
	ignore = ranpdu.Ignore
)

const (
	procSessionStart    = 0
	procSessionStop     = 1
	procScheduling      = 2
	procErrorIndication = 3
	procSetup           = 5
)

// SetupRequest tells the MCE of an eNB and its cells.
type SetupRequest struct {
	ENB   ENBID
	Cells []Cell
}

// Kind implements [Message].
func (*SetupRequest) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSetup, Role: ranpdu.Initiating, Criticality: reject, Name: "M2SetupRequest"}
}

// IEs implements [Message].
func (m *SetupRequest) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idGlobalENBID, reject, &m.ENB, c.enb),
		ranpdu.Mandatory(idCellList, reject, &m.Cells, ranpdu.ListOf(pass, idCellItem, 1, 256, c.cell)),
	}
}

// SetupResponse gives each MBSFN area its MCCH and its cells.
type SetupResponse struct {
	MCE   ranpdu.MCEID
	Areas []Area
}

// Kind implements [Message].
func (*SetupResponse) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSetup, Role: ranpdu.Successful, Criticality: reject, Name: "M2SetupResponse"}
}

// IEs implements [Message].
func (m *SetupResponse) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idGlobalMCEID, reject, &m.MCE, c.mce),
		ranpdu.Mandatory(idAreaList, reject, &m.Areas, ranpdu.ListOf(pass, idAreaItem, 1, 256, c.area)),
	}
}

// SetupFailure refuses an eNB.
type SetupFailure struct {
	Cause ranpdu.Cause
}

// Kind implements [Message].
func (*SetupFailure) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSetup, Role: ranpdu.Unsuccessful, Criticality: reject, Name: "M2SetupFailure"}
}

// IEs implements [Message].
func (m *SetupFailure) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idCause, ignore, &m.Cause, c.cause),
	}
}

// SessionStartRequest has the eNB join a bearer on M1.
type SessionStartRequest struct {
	MCEID  uint32
	TMGI   ident.TMGI
	Areas  ident.ServiceAreas
	Tunnel ident.MulticastTunnel
}

// Kind implements [Message].
func (*SessionStartRequest) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStart, Role: ranpdu.Initiating, Criticality: reject, Name: "SessionStartRequest"}
}

// IEs implements [Message].
func (m *SessionStartRequest) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idMCESession, reject, &m.MCEID, c.mceSession),
		ranpdu.Mandatory(idTMGI, reject, &m.TMGI, c.tmgi),
		ranpdu.Mandatory(idServiceArea, reject, &m.Areas, c.ServiceAreas),
		ranpdu.Mandatory(idTNL, reject, &m.Tunnel, c.Tunnel(c.Address)),
	}
}

// SessionStartResponse accepts a session.
type SessionStartResponse struct{ SessionIDs }

// Kind implements [Message].
func (*SessionStartResponse) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStart, Role: ranpdu.Successful, Criticality: reject, Name: "SessionStartResponse"}
}

// IEs implements [Message].
func (m *SessionStartResponse) IEs(pass ranpdu.Coder) []ranpdu.IE {
	return m.table(coder{pass}, ignore)
}

// SessionStartFailure refuses a session.
type SessionStartFailure struct {
	MCEID uint32
	Cause ranpdu.Cause
}

// Kind implements [Message].
func (*SessionStartFailure) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStart, Role: ranpdu.Unsuccessful, Criticality: reject, Name: "SessionStartFailure"}
}

// IEs implements [Message].
func (m *SessionStartFailure) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idMCESession, ignore, &m.MCEID, c.mceSession),
		ranpdu.Mandatory(idCause, ignore, &m.Cause, c.cause),
	}
}

// SessionStopRequest ends a session.
type SessionStopRequest struct{ SessionIDs }

// Kind implements [Message].
func (*SessionStopRequest) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStop, Role: ranpdu.Initiating, Criticality: reject, Name: "SessionStopRequest"}
}

// IEs implements [Message].
func (m *SessionStopRequest) IEs(pass ranpdu.Coder) []ranpdu.IE { return m.table(coder{pass}, reject) }

// SessionStopResponse confirms the end of a session.
type SessionStopResponse struct{ SessionIDs }

// Kind implements [Message].
func (*SessionStopResponse) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStop, Role: ranpdu.Successful, Criticality: reject, Name: "SessionStopResponse"}
}

// IEs implements [Message].
func (m *SessionStopResponse) IEs(pass ranpdu.Coder) []ranpdu.IE { return m.table(coder{pass}, ignore) }

// SchedulingInformation gives the content of each MCCH.
type SchedulingInformation struct {
	// UpdateTime is the modification period, modulo 256, from which it holds.
	UpdateTime uint8
	Areas      []AreaConfiguration
}

// Kind implements [Message].
func (*SchedulingInformation) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procScheduling, Role: ranpdu.Initiating, Criticality: reject, Name: "MbmsSchedulingInformation"}
}

// IEs implements [Message].
func (m *SchedulingInformation) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idUpdateTime, reject, &m.UpdateTime, c.octet),
		ranpdu.Mandatory(idAreaConfigurations, reject, &m.Areas, c.areaConfigurations),
	}
}

// SchedulingInformationResponse confirms a schedule.
type SchedulingInformationResponse struct{}

// Kind implements [Message].
func (*SchedulingInformationResponse) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procScheduling, Role: ranpdu.Successful, Criticality: reject, Name: "MbmsSchedulingInformationResponse"}
}

// IEs implements [Message].
func (*SchedulingInformationResponse) IEs(ranpdu.Coder) []ranpdu.IE { return nil }

// ErrorIndication reports a fault that no response can.
type ErrorIndication struct {
	Cause ranpdu.Cause
}

// Kind implements [Message].
func (*ErrorIndication) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procErrorIndication, Role: ranpdu.Initiating, Criticality: ignore, Name: "ErrorIndication"}
}

// IEs implements [Message].
func (m *ErrorIndication) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idCause, ignore, &m.Cause, c.cause).Optional(),
	}
}
