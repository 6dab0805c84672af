package s1ap

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// EstablishmentCause is the reason that the UE gave in RRC for connecting.
type EstablishmentCause uint8

// The values of clause 9.2.1.3a. They have the same numbers as in RRC.
const (
	Emergency EstablishmentCause = iota
	HighPriorityAccess
	MTAccess
	MOSignalling
	MOData
	DelayTolerantAccess
	MOVoiceCall
)

// InitialUEMessage is clause 9.1.7.1.
type InitialUEMessage struct {
	ENBID  ENBUEID
	NAS    []byte
	TAI    ident.TAI
	ECGI   ident.ECGI
	Cause  EstablishmentCause
	STMSI  *ident.STMSI
	GUMMEI *GUMMEI
}

func (*InitialUEMessage) kind() kind {
	return kind{procInitialUEMessage, Initiating, Ignore, "InitialUEMessage"}
}

func (m *InitialUEMessage) fields(c *coder) []field {
	return []field{
		mandatory(idENBUEID, Reject, &m.ENBID, c.enbUEID),
		mandatory(idNASPDU, Reject, &m.NAS, c.Octets),
		mandatory(idTAI, Reject, &m.TAI, c.tai),
		mandatory(idECGI, Ignore, &m.ECGI, c.ecgi),
		mandatory(idEstablishmentCause, Ignore, &m.Cause, func(v *EstablishmentCause) { per.ExtEnum(c.Codec, v, 5) }),
		optional(idSTMSI, Reject, &m.STMSI, c.stmsi),
		unused(idCSGID),
		optional(idGUMMEI, Reject, &m.GUMMEI, c.gummei),
		unused(idCellAccessMode),
	}
}

// DownlinkNASTransport is clause 9.1.7.2.
type DownlinkNASTransport struct {
	UEIDs
	NAS []byte
}

func (*DownlinkNASTransport) kind() kind {
	return kind{procDownlinkNASTransport, Initiating, Ignore, "DownlinkNASTransport"}
}

func (m *DownlinkNASTransport) fields(c *coder) []field {
	return m.table(c, Reject, mandatory(idNASPDU, Reject, &m.NAS, c.Octets))
}

// UplinkNASTransport is clause 9.1.7.3.
type UplinkNASTransport struct {
	UEIDs
	NAS  []byte
	ECGI ident.ECGI
	TAI  ident.TAI
}

func (*UplinkNASTransport) kind() kind {
	return kind{procUplinkNASTransport, Initiating, Ignore, "UplinkNASTransport"}
}

func (m *UplinkNASTransport) fields(c *coder) []field {
	return m.table(c, Reject,
		mandatory(idNASPDU, Reject, &m.NAS, c.Octets),
		mandatory(idECGI, Ignore, &m.ECGI, c.ecgi),
		mandatory(idTAI, Ignore, &m.TAI, c.tai),
	)
}

// NASNonDeliveryIndication is clause 9.1.7.4.
type NASNonDeliveryIndication struct {
	UEIDs
	NAS   []byte
	Cause Cause
}

func (*NASNonDeliveryIndication) kind() kind {
	return kind{procNASNonDelivery, Initiating, Ignore, "NASNonDeliveryIndication"}
}

func (m *NASNonDeliveryIndication) fields(c *coder) []field {
	return m.table(c, Reject,
		mandatory(idNASPDU, Ignore, &m.NAS, c.Octets),
		mandatory(idCause, Ignore, &m.Cause, c.cause),
	)
}
