package diameter

import (
	"errors"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

var (
	framedIPAddress  = convert(fixed[[4]byte](ietf(8)), netip.Addr.As4, func(b [4]byte) (netip.Addr, error) { return netip.AddrFrom4(b), nil })
	framedIPv6Prefix = convert(octets(ietf(97)), writePrefix, readPrefix)
	reAuthType       = number[uint32](ietf(285))
	terminationCause = number[uint32](ietf(295))

	abortCause              = number[uint32](tgpp(500))
	afApplicationIdentifier = text[string](tgpp(504))
	flowDescription         = convert(text[string](tgpp(507)), Flow.String, parseFlow)
	flowNumber              = number[uint32](tgpp(509))
	flowStatus              = enumFromOne[FlowStatus](tgpp(511))
	flowUsage               = number[FlowUsage](tgpp(512))
	specificAction          = number[SpecificAction](tgpp(513))
	mediaComponentNumber    = number[uint32](tgpp(518))
	mediaType               = enumFromOne[MediaType](tgpp(520))
	rrBandwidth             = number[ident.BitRate](tgpp(521))
	rsBandwidth             = number[ident.BitRate](tgpp(522))
	rxRequestType           = enumFromOne[RxRequestType](tgpp(533).ignorable())
	mcpttIdentifier         = text[string](tgpp(547).ignorable())
	reservationPriority     = number[uint8](key{458, vendorETSI, flagVendor})

	mediaComponentDescription = grouped(tgpp(517), (*MediaComponent).avps)
	mediaSubComponent         = grouped(tgpp(519), (*MediaSubComponent).avps)
)

const (
	authorizeOnly = 0 // Re-Auth-Request-Type
	logout        = 1 // Termination-Cause
)

// UEAddress ties a session to a PDN connection. Either part may be absent.
type UEAddress struct {
	IPv4 netip.Addr
	IPv6 netip.Prefix
}

// UEAt returns the UEAddress of one address of either version.
func UEAt(a netip.Addr) UEAddress {
	if a.Is4() {
		return UEAddress{IPv4: a}
	}
	return UEAddress{IPv6: netip.PrefixFrom(a, a.BitLen())}
}

func (a *UEAddress) avps(c *coder) {
	optional(c, framedIPAddress, &a.IPv4)
	optional(c, framedIPv6Prefix, &a.IPv6)
}

// writePrefix is the coding of RFC 3162 clause 2.3.
func writePrefix(p netip.Prefix) []byte {
	return append([]byte{0, byte(p.Bits())}, p.Masked().Addr().AsSlice()...)
}

func readPrefix(b []byte) (netip.Prefix, error) {
	if len(b) < 2 || len(b) > 18 || int(b[1]) > 8*(len(b)-2) {
		return netip.Prefix{}, errors.New("not an IPv6 prefix")
	}
	var addr [16]byte
	copy(addr[:], b[2:])
	return netip.PrefixFrom(netip.AddrFrom16(addr), int(b[1])), nil
}

// RxRequestType tells the first request of a session from later ones.
type RxRequestType uint32

// The types of TS 29.214 clause 5.3.31.
const (
	RxInitial RxRequestType = iota + 1
	RxUpdate
)

// SpecificAction is an event that the P-CSCF asks to hear of, or hears of.
type SpecificAction uint32

// The events of clause 5.3.13 that the PCRF reports.
const (
	ReleaseOfBearer           SpecificAction = 4
	FailedResourcesAllocation SpecificAction = 9
)

// AAR is the AA-Request (clause 5.6.1), which describes the media of a call.
type AAR struct {
	UE   UEAddress
	Type RxRequestType
	// Service is the AF-Application-Identifier: the call's ICSI, if it has one.
	Service string
	// MCPTTIdentifier is the namespace of the call's Resource-Priority, and
	// Priority its value, from 1 up to 15.
	MCPTTIdentifier string
	Priority        uint8
	// Media lists the components that are new or have changed.
	Media   []MediaComponent
	Actions []SpecificAction
}

func (m *AAR) avps(c *coder) {
	optional(c, afApplicationIdentifier, &m.Service)
	repeated(c, mediaComponentDescription, &m.Media)
	repeated(c, specificAction, &m.Actions)
	optional(c, reservationPriority, &m.Priority)
	m.UE.avps(c)
	optional(c, mcpttIdentifier, &m.MCPTTIdentifier)
	optional(c, rxRequestType, &m.Type)
}

// AAA is the AA-Answer.
type AAA struct{}

func (*AAA) avps(*coder) {}

// MediaType is the media of an SDP m-line. It is 0 for any other.
type MediaType uint32

// The types of clause 5.3.19.
const (
	MediaAudio MediaType = iota + 1
	MediaVideo
	MediaData
	MediaApplication
	MediaControl
	MediaText
	MediaMessage
)

// FlowStatus says which ways media may pass. Left at 0, it is FlowEnabled.
type FlowStatus uint32

// The states of clause 5.3.11.
const (
	FlowEnabledUplink FlowStatus = iota + 1
	FlowEnabledDownlink
	FlowEnabled
	FlowDisabled
	FlowRemoved
)

// MediaComponent describes one m-line (clause 5.3.16).
type MediaComponent struct {
	Number       uint32 // the line's place in the SDP, from 1
	Type         MediaType
	MaxBandwidth ident.BitRates
	// RS and RR are the RTCP bandwidths of senders and of receivers.
	RS, RR        ident.BitRate
	Status        FlowStatus
	SubComponents []MediaSubComponent
}

func (m *MediaComponent) avps(c *coder) {
	required(c, mediaComponentNumber, &m.Number)
	repeated(c, mediaSubComponent, &m.SubComponents)
	optional(c, mediaType, &m.Type)
	maxRequestedBandwidth(&m.MaxBandwidth, c)
	optional(c, flowStatus, &m.Status)
	optional(c, rsBandwidth, &m.RS)
	optional(c, rrBandwidth, &m.RR)
}

// FlowUsage marks flows that are not the media itself.
type FlowUsage uint32

// The usages of clause 5.3.12.
const (
	UsageRTCP       FlowUsage = 1
	UsageSignalling FlowUsage = 2
)

// MediaSubComponent is the flows of one pair of ports, one each way (clause 5.3.18).
type MediaSubComponent struct {
	Number uint32
	Flows  []Flow
	Usage  FlowUsage
}

func (m *MediaSubComponent) avps(c *coder) {
	required(c, flowNumber, &m.Number)
	repeated(c, flowDescription, &m.Flows)
	optional(c, flowUsage, &m.Usage)
}

// RxRAR is the Re-Auth-Request of Rx (clause 5.6.3), which reports events.
type RxRAR struct {
	Actions []SpecificAction
}

func (m *RxRAR) avps(c *coder) {
	constant(c, reAuthType, authorizeOnly)
	repeated(c, specificAction, &m.Actions)
}

// RxRAA is the Re-Auth-Answer of Rx.
type RxRAA struct{}

func (*RxRAA) avps(*coder) {}

// STR is the Session-Termination-Request (clause 5.6.5).
type STR struct{}

func (*STR) avps(c *coder) { constant(c, terminationCause, logout) }

// STA is the Session-Termination-Answer.
type STA struct{}

func (*STA) avps(*coder) {}

// ASR is the Abort-Session-Request (clause 5.6.7): the call has no bearer left.
// The P-CSCF answers it and then sends an [STR].
type ASR struct{}

func (*ASR) avps(c *coder) {
	const bearerReleased = 0
	constant(c, abortCause, bearerReleased)
}

// ASA is the Abort-Session-Answer.
type ASA struct{}

func (*ASA) avps(*coder) {}
