package gtpv2

import "github.com/mcxemu/mcxemu/internal/ident"

// CreateSessionRequest opens a PDN connection (clause 7.2.1). Its header has TEID 0
// unless the UE already has a connection through that SGW.
type CreateSessionRequest struct {
	IMSI              ident.IMSI
	MSISDN            string
	MEI               string
	Location          Location
	ServingNetwork    ident.PLMN
	RATType           RATType
	Indication        Indication
	Sender            FTEID // S11MME or S5CSGW
	PGW               FTEID // S5CPGW with TEID 0; on S11 only
	APN               ident.APN
	SelectionMode     uint8
	PDNType           PDNType
	PAA               PAA
	MaxAPNRestriction uint8
	AMBR              ident.BitRates
	PCO               []byte          // the value of the NAS element; see package pco
	Bearers           []BearerContext // EBI, QoS; on S5 also S5SGW
}

func (m *CreateSessionRequest) elements(c *coder) {
	optional(c, imsiIE, 0, &m.IMSI)
	optional(c, msisdnIE, 0, &m.MSISDN)
	optional(c, meiIE, 0, &m.MEI)
	optional(c, locationIE, 0, &m.Location)
	optional(c, servingNetworkIE, 0, &m.ServingNetwork)
	mandatory(c, ratTypeIE, 0, &m.RATType)
	optional(c, indicationIE, 0, &m.Indication)
	mandatory(c, fteidIE, 0, &m.Sender)
	optional(c, fteidIE, 1, &m.PGW)
	mandatory(c, apnIE, 0, &m.APN)
	always(c, selectionModeIE, 0, &m.SelectionMode)
	optional(c, pdnTypeIE, 0, &m.PDNType)
	optional(c, paaIE, 0, &m.PAA)
	always(c, apnRestrictionIE, 0, &m.MaxAPNRestriction)
	optional(c, ambrIE, 0, &m.AMBR)
	optional(c, pcoIE, 0, &m.PCO)
	oneOrMore(c, bearerToCreateIE, 0, &m.Bearers)
}

// CreateSessionResponse is clause 7.2.2.
type CreateSessionResponse struct {
	Cause          Cause
	Sender         FTEID // S11SGW
	PGW            FTEID // S5CPGW
	PAA            PAA
	APNRestriction uint8
	AMBR           ident.BitRates
	PCO            []byte
	Bearers        []BearerContext // EBI, Cause, QoS, PGW; on S11 also S1SGW
}

func (m *CreateSessionResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	optional(c, fteidIE, 0, &m.Sender)
	optional(c, fteidIE, 1, &m.PGW)
	optional(c, paaIE, 0, &m.PAA)
	always(c, apnRestrictionIE, 0, &m.APNRestriction)
	optional(c, ambrIE, 0, &m.AMBR)
	optional(c, pcoIE, 0, &m.PCO)
	repeated(c, bearerCreatedIE, 0, &m.Bearers)
}

// DeleteSessionRequest closes a PDN connection (clause 7.2.9.1).
type DeleteSessionRequest struct {
	Cause      Cause
	LinkedEBI  ident.EBI // the default bearer
	Location   Location
	Indication Indication // OperationIndication, unless the UE is moving to another SGW
}

func (m *DeleteSessionRequest) elements(c *coder) {
	optional(c, causeIE, 0, &m.Cause)
	optional(c, ebiIE, 0, &m.LinkedEBI)
	optional(c, locationIE, 0, &m.Location)
	optional(c, indicationIE, 0, &m.Indication)
}

// DeleteSessionResponse is clause 7.2.10.1.
type DeleteSessionResponse struct {
	Cause Cause
	PCO   []byte
}

func (m *DeleteSessionResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	optional(c, pcoIE, 0, &m.PCO)
}
