package s1ap

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// S1SetupRequest is clause 9.1.8.4.
type S1SetupRequest struct {
	ENB              GlobalENBID
	Name             string
	SupportedTAs     []SupportedTA
	DefaultPagingDRX PagingDRX
}

func (*S1SetupRequest) kind() kind { return kind{procS1Setup, Initiating, Reject, "S1SetupRequest"} }

func (m *S1SetupRequest) fields(c *coder) []field {
	return []field{
		mandatory(idGlobalENBID, Reject, &m.ENB, c.globalENBID),
		c.optionalName(idENBName, &m.Name),
		mandatory(idSupportedTAs, Reject, &m.SupportedTAs, c.supportedTAs),
		mandatory(idDefaultPagingDRX, Ignore, &m.DefaultPagingDRX, c.pagingDRX),
		unused(idCSGIDList),
	}
}

// SupportedTA is a tracking area and the PLMNs that are broadcast in it.
type SupportedTA struct {
	TAC   ident.TAC
	PLMNs []ident.PLMN
}

func (c *coder) supportedTAs(list *[]SupportedTA) {
	per.List(c.Codec, list, 1, 256, func(v *SupportedTA) {
		c.sequence(func() {
			per.Bits(c.Codec, &v.TAC, 16)
			per.List(c.Codec, &v.PLMNs, 1, 6, c.plmn)
		})
	})
}

// S1SetupResponse is clause 9.1.8.5.
type S1SetupResponse struct {
	Name             string
	ServedGUMMEIs    []ServedGUMMEI
	RelativeCapacity uint8
	Diagnostics      *Diagnostics
}

func (*S1SetupResponse) kind() kind { return kind{procS1Setup, Successful, Reject, "S1SetupResponse"} }

func (m *S1SetupResponse) fields(c *coder) []field {
	return []field{
		c.optionalName(idMMEName, &m.Name),
		mandatory(idServedGUMMEIs, Reject, &m.ServedGUMMEIs, c.servedGUMMEIs),
		mandatory(idRelativeMMECapacity, Ignore, &m.RelativeCapacity, func(v *uint8) { per.Int(c.Codec, v, 0, 255) }),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	}
}

// ServedGUMMEI stands for every combination of its PLMNs, groups and codes.
type ServedGUMMEI struct {
	PLMNs  []ident.PLMN
	Groups []uint16
	Codes  []uint8
}

func (c *coder) servedGUMMEIs(list *[]ServedGUMMEI) {
	per.List(c.Codec, list, 1, 8, func(v *ServedGUMMEI) {
		c.sequence(func() {
			per.List(c.Codec, &v.PLMNs, 1, 32, c.plmn)
			per.List(c.Codec, &v.Groups, 1, 65535, c.mmeGroup)
			per.List(c.Codec, &v.Codes, 1, 256, c.mmeCode)
		})
	})
}

// S1SetupFailure is clause 9.1.8.6.
type S1SetupFailure struct {
	Cause       Cause
	TimeToWait  *TimeToWait
	Diagnostics *Diagnostics
}

func (*S1SetupFailure) kind() kind { return kind{procS1Setup, Unsuccessful, Reject, "S1SetupFailure"} }

func (m *S1SetupFailure) fields(c *coder) []field {
	return []field{
		mandatory(idCause, Ignore, &m.Cause, c.cause),
		optional(idTimeToWait, Ignore, &m.TimeToWait, func(v *TimeToWait) { per.ExtEnum(c.Codec, v, 6) }),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	}
}

// TimeToWait is the least time before a refused procedure is tried again.
type TimeToWait uint8

// The values of clause 9.2.1.38.
const (
	Wait1s TimeToWait = iota
	Wait2s
	Wait5s
	Wait10s
	Wait20s
	Wait60s
)

// Duration returns the time. A value of a later release counts as the longest.
func (t TimeToWait) Duration() time.Duration {
	seconds := [...]int{1, 2, 5, 10, 20, 60}[min(t, Wait60s)]
	return time.Duration(seconds) * time.Second
}

// ENBConfigurationUpdate is clause 9.1.8.7. What is absent stays as it was.
type ENBConfigurationUpdate struct {
	Name             string
	SupportedTAs     []SupportedTA
	DefaultPagingDRX *PagingDRX
}

func (*ENBConfigurationUpdate) kind() kind {
	return kind{procENBConfigurationUpdate, Initiating, Reject, "ENBConfigurationUpdate"}
}

func (m *ENBConfigurationUpdate) fields(c *coder) []field {
	return []field{
		c.optionalName(idENBName, &m.Name),
		optionalList(idSupportedTAs, Reject, &m.SupportedTAs, c.supportedTAs),
		unused(idCSGIDList),
		optional(idDefaultPagingDRX, Ignore, &m.DefaultPagingDRX, c.pagingDRX),
	}
}

// ENBConfigurationUpdateAcknowledge is clause 9.1.8.8.
type ENBConfigurationUpdateAcknowledge struct {
	Diagnostics *Diagnostics
}

func (*ENBConfigurationUpdateAcknowledge) kind() kind {
	return kind{procENBConfigurationUpdate, Successful, Reject, "ENBConfigurationUpdateAcknowledge"}
}

func (m *ENBConfigurationUpdateAcknowledge) fields(c *coder) []field {
	return []field{optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics)}
}

// ENBConfigurationUpdateFailure is clause 9.1.8.9.
type ENBConfigurationUpdateFailure S1SetupFailure

func (*ENBConfigurationUpdateFailure) kind() kind {
	return kind{procENBConfigurationUpdate, Unsuccessful, Reject, "ENBConfigurationUpdateFailure"}
}

func (m *ENBConfigurationUpdateFailure) fields(c *coder) []field {
	return (*S1SetupFailure)(m).fields(c)
}

// Reset is clause 9.1.8.1.
type Reset struct {
	Cause       Cause
	Connections []Connection // none means the whole interface
}

func (*Reset) kind() kind { return kind{procReset, Initiating, Reject, "Reset"} }

func (m *Reset) fields(c *coder) []field {
	return []field{
		mandatory(idCause, Ignore, &m.Cause, c.cause),
		mandatory(idResetType, Reject, &m.Connections, c.resetType),
	}
}

func (c *coder) resetType(list *[]Connection) {
	if c.rootChoice("ResetType", min(len(*list), 1), 2) == 0 {
		c.Absent("an extended ResetAll")
		return
	}
	listOf(c, idConnectionItem, Reject, c.connection)(list)
}

// Connection names a UE-associated connection by either identity or by both.
type Connection struct {
	MMEID *MMEUEID
	ENBID *ENBUEID
}

func (c *coder) connection(v *Connection) {
	c.sequenceWith(func() {
		per.Optional(c.Codec, &v.MMEID)
		per.Optional(c.Codec, &v.ENBID)
	}, func() {
		if v.MMEID != nil {
			c.mmeUEID(v.MMEID)
		}
		if v.ENBID != nil {
			c.enbUEID(v.ENBID)
		}
	})
}

// ResetAcknowledge is clause 9.1.8.2.
type ResetAcknowledge struct {
	Connections []Connection
	Diagnostics *Diagnostics
}

func (*ResetAcknowledge) kind() kind { return kind{procReset, Successful, Reject, "ResetAcknowledge"} }

func (m *ResetAcknowledge) fields(c *coder) []field {
	return []field{
		optionalList(idConnectionListAck, Ignore, &m.Connections, listOf(c, idConnectionItem, Ignore, c.connection)),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	}
}

// ErrorIndication is clause 9.1.8.3.
type ErrorIndication struct {
	MMEID       *MMEUEID
	ENBID       *ENBUEID
	Cause       *Cause
	Diagnostics *Diagnostics
}

func (*ErrorIndication) kind() kind {
	return kind{procErrorIndication, Initiating, Ignore, "ErrorIndication"}
}

func (m *ErrorIndication) fields(c *coder) []field {
	return []field{
		optional(idMMEUEID, Ignore, &m.MMEID, c.mmeUEID),
		optional(idENBUEID, Ignore, &m.ENBID, c.enbUEID),
		optional(idCause, Ignore, &m.Cause, c.cause),
		optional(idCriticalityDiagnostics, Ignore, &m.Diagnostics, c.diagnostics),
	}
}
