package gtpv2

import "github.com/mcxemu/mcxemu/internal/ident"

// ModifyBearerRequest gives the SGW the eNB's tunnel ends (clause 7.2.7). They may
// belong to several PDN connections of the UE.
type ModifyBearerRequest struct {
	Location Location
	RATType  RATType
	Sender   FTEID           // set if it has changed
	Bearers  []BearerContext // EBI, ENB
}

func (m *ModifyBearerRequest) elements(c *coder) {
	optional(c, locationIE, 0, &m.Location)
	optional(c, ratTypeIE, 0, &m.RATType)
	optional(c, fteidIE, 0, &m.Sender)
	repeated(c, bearerToModifyIE, 0, &m.Bearers)
}

// ModifyBearerResponse is clause 7.2.8.
type ModifyBearerResponse struct {
	Cause   Cause
	Bearers []BearerContext // EBI, Cause, S1SGW
}

func (m *ModifyBearerResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	repeated(c, bearerModifiedIE, 0, &m.Bearers)
}

// ReleaseAccessBearersRequest tells the SGW that the UE is going idle (clause 7.2.21).
type ReleaseAccessBearersRequest struct{}

func (*ReleaseAccessBearersRequest) elements(*coder) {}

// ReleaseAccessBearersResponse is clause 7.2.22.
type ReleaseAccessBearersResponse struct {
	Cause Cause
}

func (m *ReleaseAccessBearersResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
}

// DownlinkDataNotification asks the MME to page an idle UE (clause 7.2.11.1).
type DownlinkDataNotification struct {
	Cause Cause
	EBI   ident.EBI
	ARP   ident.ARP
}

func (m *DownlinkDataNotification) elements(c *coder) {
	optional(c, causeIE, 0, &m.Cause)
	optional(c, ebiIE, 0, &m.EBI)
	optional(c, arpIE, 0, &m.ARP)
}

// DownlinkDataNotificationAcknowledge is clause 7.2.11.2.
type DownlinkDataNotificationAcknowledge struct {
	Cause Cause
}

func (m *DownlinkDataNotificationAcknowledge) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
}

// DownlinkDataNotificationFailureIndication says that paging failed (clause
// 7.2.11.3). It has no reply.
type DownlinkDataNotificationFailureIndication struct {
	Cause Cause
}

func (m *DownlinkDataNotificationFailureIndication) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
}
