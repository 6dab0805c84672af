package gtpv2

import "github.com/mcxemu/mcxemu/internal/ident"

// CreateBearerRequest asks for dedicated bearers (clause 7.2.3).
type CreateBearerRequest struct {
	PTI       uint8 // set if the UE asked for this
	LinkedEBI ident.EBI
	Bearers   []BearerContext // TFT, QoS, PGW; on S11 also S1SGW
}

func (m *CreateBearerRequest) elements(c *coder) {
	optional(c, ptiIE, 0, &m.PTI)
	mandatory(c, ebiIE, 0, &m.LinkedEBI)
	oneOrMore(c, dedicatedIE, 0, &m.Bearers)
}

// CreateBearerResponse is clause 7.2.4. A bearer is matched to the request by the
// F-TEID that it repeats: S1SGW on S11, PGW on S5.
type CreateBearerResponse struct {
	Cause    Cause
	Bearers  []BearerContext // EBI, Cause; ENB and S1SGW, or S5SGW and PGW
	Location Location
}

func (m *CreateBearerResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	repeated(c, dedicatedDoneIE, 0, &m.Bearers)
	optional(c, locationIE, 0, &m.Location)
}

// UpdateBearerRequest changes the filters or QoS of bearers (clause 7.2.15).
type UpdateBearerRequest struct {
	Bearers []BearerContext // EBI, and TFT or QoS if changed
	PTI     uint8           // set if the UE asked for this
	AMBR    ident.BitRates
}

func (m *UpdateBearerRequest) elements(c *coder) {
	oneOrMore(c, plainBearerIE, 0, &m.Bearers)
	optional(c, ptiIE, 0, &m.PTI)
	mandatory(c, ambrIE, 0, &m.AMBR)
}

// UpdateBearerResponse is clause 7.2.16.
type UpdateBearerResponse struct {
	Cause   Cause
	Bearers []BearerContext // EBI, Cause
}

func (m *UpdateBearerResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	repeated(c, plainBearerIE, 0, &m.Bearers)
}

// DeleteBearerRequest removes either a whole PDN connection or dedicated bearers
// (clause 7.2.9.2).
type DeleteBearerRequest struct {
	LinkedEBI ident.EBI   // the default bearer of the connection
	EBIs      []ident.EBI // the dedicated bearers
	PTI       uint8       // set if the UE asked for this
	Cause     Cause
}

func (m *DeleteBearerRequest) elements(c *coder) {
	optional(c, ebiIE, 0, &m.LinkedEBI)
	repeated(c, ebiIE, 1, &m.EBIs)
	optional(c, ptiIE, 0, &m.PTI)
	optional(c, causeIE, 0, &m.Cause)
}

// DeleteBearerResponse is clause 7.2.10.2.
type DeleteBearerResponse struct {
	Cause     Cause
	LinkedEBI ident.EBI
	Bearers   []BearerContext // EBI, Cause
}

func (m *DeleteBearerResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	optional(c, ebiIE, 0, &m.LinkedEBI)
	repeated(c, plainBearerIE, 0, &m.Bearers)
}

// DeleteBearerCommand has the PGW send a Delete Bearer Request for dedicated
// bearers that the radio has lost (clause 7.2.17.1).
type DeleteBearerCommand struct {
	Bearers []BearerContext // EBI
}

func (m *DeleteBearerCommand) elements(c *coder) {
	oneOrMore(c, plainBearerIE, 0, &m.Bearers)
}

// DeleteBearerFailureIndication refuses a Delete Bearer Command (clause 7.2.17.2).
type DeleteBearerFailureIndication struct {
	Cause   Cause
	Bearers []BearerContext // EBI, Cause
}

func (m *DeleteBearerFailureIndication) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	repeated(c, plainBearerIE, 0, &m.Bearers)
}
