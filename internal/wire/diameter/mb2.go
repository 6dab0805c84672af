package diameter

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// MB2 is MB2-C (TS 29.468), with which an application server asks the BM-SC
// for broadcast bearers.
const MB2 Application = 16777335

var (
	gcsAction = Command{MB2, 8388662}

	tmgi            = convert(octets(tgpp(900)), ident.TMGI.Octets, ident.TMGIFromOctets)
	startStop       = enumFromOne[BearerAction](tgpp(902))
	serviceArea     = convert(octets(tgpp(903)), ident.ServiceAreas.Octets, ident.ServiceAreasFromOctets)
	sessionDuration = fixed[ident.SessionDuration](tgpp(904))
	bmscAddress     = convert(octets(tgpp(3500)), writeAddress, readAddress)
	bmscPort        = number[uint32](tgpp(3501))
	bearerResult    = number[BearerResult](tgpp(3506))
	tmgiResult      = number[AllocationResult](tgpp(3511))
	tmgiNumber      = number[uint32](tgpp(3516))

	bearerRequest = grouped(tgpp(3504), func(r *BearerRequest, c *coder) {
		required(c, startStop, &r.Action)
		optional(c, tmgi, &r.TMGI)
		optional(c, ruleQoS, &r.QoS)
		optional(c, serviceArea, &r.Areas)
	})
	bearerResponse = grouped(tgpp(3505), func(r *BearerResponse, c *coder) {
		optional(c, tmgi, &r.TMGI)
		optional(c, bearerResult, &r.Result)
		optional(c, bmscAddress, &r.Address)
		optional(c, bmscPort, &r.Port)
	})
	allocationRequest = grouped(tgpp(3509), func(r *AllocationRequest, c *coder) {
		always(c, tmgiNumber, &r.New)
		repeated(c, tmgi, &r.Refresh)
	})
	allocationResponse = grouped(tgpp(3510), func(r *AllocationResponse, c *coder) {
		repeated(c, tmgi, &r.TMGIs)
		optional(c, sessionDuration, &r.Lifetime)
		optional(c, tmgiResult, &r.Result)
	})
)

// GAR is the GCS-Action-Request (clause 6.6.2).
type GAR struct {
	Allocation AllocationRequest
	Bearers    []BearerRequest
}

// GAA is the GCS-Action-Answer. It has a response for each bearer, in order.
type GAA struct {
	Allocation AllocationResponse
	Bearers    []BearerResponse
}

func (*GAR) Command() (Command, bool) { return gcsAction, true }
func (*GAA) Command() (Command, bool) { return gcsAction, false }

func (m *GAR) avps(c *coder) {
	constant(c, authApplicationID, MB2)
	constant(c, authSessionState, noStateMaintained)
	optional(c, allocationRequest, &m.Allocation)
	repeated(c, bearerRequest, &m.Bearers)
}

func (m *GAA) avps(c *coder) {
	constant(c, authApplicationID, MB2)
	constant(c, authSessionState, noStateMaintained)
	optional(c, allocationResponse, &m.Allocation)
	repeated(c, bearerResponse, &m.Bearers)
}

// AllocationRequest asks for new TMGIs, and for more time for old ones.
type AllocationRequest struct {
	New     uint32
	Refresh []ident.TMGI
}

// AllocationResponse lists the TMGIs that the server now has for Lifetime.
type AllocationResponse struct {
	TMGIs    []ident.TMGI
	Lifetime ident.SessionDuration
	Result   AllocationResult
}

// AllocationResult is a set of the bits of clause 6.4.13.
type AllocationResult uint32

// The results of an allocation.
const (
	Allocated          AllocationResult = 1 << 0
	RefreshUnknownTMGI AllocationResult = 1 << 3
	TooManyTMGIs       AllocationResult = 1 << 4
)

// BearerAction is MBMS-StartStop-Indication.
type BearerAction uint32

// The actions.
const (
	StartBearer BearerAction = iota + 1
	StopBearer
)

// BearerRequest activates or deactivates a bearer.
type BearerRequest struct {
	Action BearerAction
	TMGI   ident.TMGI
	QoS    ident.BearerQoS
	Areas  ident.ServiceAreas
}

// BearerResponse says where on MB2-U the BM-SC takes a bearer's packets.
type BearerResponse struct {
	TMGI    ident.TMGI
	Result  BearerResult
	Address netip.Addr
	Port    uint32
}

// BearerResult is a set of the bits of clause 6.4.8.
type BearerResult uint32

// The results of a bearer request.
const (
	BearerDone         BearerResult = 1 << 0
	NoBearerResources  BearerResult = 1 << 2
	UnknownTMGI        BearerResult = 1 << 3
	TMGINotInUse       BearerResult = 1 << 4
	OverlappingArea    BearerResult = 1 << 5
	InvalidCombination BearerResult = 1 << 11
)
