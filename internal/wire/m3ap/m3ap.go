// Package m3ap codes the M3 Application Protocol of TS 36.444, with which the
// MME starts and stops MBMS sessions at an MCE. Updates and reset are not coded.
package m3ap

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
)

// Message is a pointer to one of the message structs. [ranpdu.Encode] encodes it.
type Message = ranpdu.Message

// Decode reads one PDU.
func Decode(pdu []byte) (Message, error) {
	return ranpdu.Decode(pdu,
		new(SetupRequest), new(SetupResponse), new(SessionStartRequest),
		new(SessionStartResponse), new(SessionStartFailure), new(SessionStopRequest),
		new(SessionStopResponse), new(ErrorIndication),
	)
}

const (
	reject = ranpdu.Reject
	ignore = ranpdu.Ignore
)

const (
	procSessionStart    = 0
	procSessionStop     = 1
	procErrorIndication = 2
	procSetup           = 7
)

// SetupRequest tells the MME which service areas an MCE has.
type SetupRequest struct {
	MCE   ranpdu.MCEID
	Areas []ident.ServiceArea
}

// Kind implements [Message].
func (*SetupRequest) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSetup, Role: ranpdu.Initiating, Criticality: reject, Name: "M3SetupRequest"}
}

// IEs implements [Message].
func (m *SetupRequest) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idGlobalMCEID, reject, &m.MCE, c.mce),
		ranpdu.Mandatory(idServiceAreaList, reject, &m.Areas, c.areaList),
	}
}

// SetupResponse accepts an MCE.
type SetupResponse struct{}

// Kind implements [Message].
func (*SetupResponse) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSetup, Role: ranpdu.Successful, Criticality: reject, Name: "M3SetupResponse"}
}

// IEs implements [Message].
func (*SetupResponse) IEs(ranpdu.Coder) []ranpdu.IE { return nil }

// SessionStartRequest asks for radio resources for a bearer.
type SessionStartRequest struct {
	MMEID    uint16
	TMGI     ident.TMGI
	QoS      ident.BearerQoS // the QCI and the downlink rates
	Duration ident.SessionDuration
	Areas    ident.ServiceAreas
	// TimeToData is the least time before the first packet: seconds, less one.
	TimeToData uint8
	Tunnel     ident.MulticastTunnel
}

// Kind implements [Message].
func (*SessionStartRequest) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStart, Role: ranpdu.Initiating, Criticality: reject, Name: "MBMSSessionStartRequest"}
}

// IEs implements [Message].
func (m *SessionStartRequest) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idMMESession, reject, &m.MMEID, c.session),
		ranpdu.Mandatory(idTMGI, reject, &m.TMGI, c.TMGI),
		ranpdu.Mandatory(idQoS, reject, &m.QoS, c.qos),
		ranpdu.Mandatory(idDuration, reject, &m.Duration, c.duration),
		ranpdu.Mandatory(idServiceArea, reject, &m.Areas, c.ServiceAreas),
		ranpdu.Mandatory(idTimeToData, reject, &m.TimeToData, c.octet),
		ranpdu.Mandatory(idTNL, reject, &m.Tunnel, c.Tunnel(c.address)),
	}
}

// SessionStartResponse accepts a session.
type SessionStartResponse struct{ SessionIDs }

// Kind implements [Message].
func (*SessionStartResponse) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStart, Role: ranpdu.Successful, Criticality: reject, Name: "MBMSSessionStartResponse"}
}

// IEs implements [Message].
func (m *SessionStartResponse) IEs(pass ranpdu.Coder) []ranpdu.IE {
	return m.table(coder{pass}, ignore)
}

// SessionStartFailure refuses a session.
type SessionStartFailure struct {
	MMEID uint16
	Cause ranpdu.Cause
}

// Kind implements [Message].
func (*SessionStartFailure) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStart, Role: ranpdu.Unsuccessful, Criticality: reject, Name: "MBMSSessionStartFailure"}
}

// IEs implements [Message].
func (m *SessionStartFailure) IEs(pass ranpdu.Coder) []ranpdu.IE {
	c := coder{pass}
	return []ranpdu.IE{
		ranpdu.Mandatory(idMMESession, ignore, &m.MMEID, c.session),
		ranpdu.Mandatory(idCause, ignore, &m.Cause, c.cause),
	}
}

// SessionStopRequest ends a session.
type SessionStopRequest struct{ SessionIDs }

// Kind implements [Message].
func (*SessionStopRequest) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStop, Role: ranpdu.Initiating, Criticality: reject, Name: "MBMSSessionStopRequest"}
}

// IEs implements [Message].
func (m *SessionStopRequest) IEs(pass ranpdu.Coder) []ranpdu.IE { return m.table(coder{pass}, reject) }

// SessionStopResponse confirms the end of a session.
type SessionStopResponse struct{ SessionIDs }

// Kind implements [Message].
func (*SessionStopResponse) Kind() ranpdu.Kind {
	return ranpdu.Kind{Procedure: procSessionStop, Role: ranpdu.Successful, Criticality: reject, Name: "MBMSSessionStopResponse"}
}

// IEs implements [Message].
func (m *SessionStopResponse) IEs(pass ranpdu.Coder) []ranpdu.IE { return m.table(coder{pass}, ignore) }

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
