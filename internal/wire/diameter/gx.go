package diameter

import "github.com/mcxemu/mcxemu/internal/ident"

var (
	calledStationID    = text[ident.APN](ietf(30))
	ccRequestNumber    = number[uint32](ietf(415))
	ccRequestType      = number[CCRequestType](ietf(416))
	subscriptionIDData = text[string](ietf(444))
	subscriptionIDType = number[uint32](ietf(450))

	chargingRuleName      = text[string](tgpp(1005))
	precedence            = number[uint32](tgpp(1010))
	pccRuleStatus         = enabled(tgpp(1019))
	bearerControlMode     = number[uint32](tgpp(1023))
	networkRequestSupport = number[uint32](tgpp(1024))
	guaranteedBitrateDL   = number[ident.BitRate](tgpp(1025))
	guaranteedBitrateUL   = number[ident.BitRate](tgpp(1026))
	ipCANType             = number[uint32](tgpp(1027))
	ruleFailureCode       = number[RuleFailure](tgpp(1031))
	apnAMBRDL             = number[ident.BitRate](tgpp(1040).ignorable())
	apnAMBRUL             = number[ident.BitRate](tgpp(1041).ignorable())
	flowDirection         = number[FlowDirection](tgpp(1080).ignorable())

	subscriptionID = grouped(ietf(443), func(s *subscriber, c *coder) {
		required(c, subscriptionIDType, &s.kind)
		required(c, subscriptionIDData, &s.id)
	})
	chargingRuleInstall    = grouped(tgpp(1001), func(r *[]Rule, c *coder) { repeated(c, chargingRuleDefinition, r) })
	chargingRuleRemove     = grouped(tgpp(1002), func(names *[]string, c *coder) { repeated(c, chargingRuleName, names) })
	chargingRuleDefinition = grouped(tgpp(1003), (*Rule).avps)
	chargingRuleReport     = grouped(tgpp(1018), (*RuleReport).avps)
	defaultEPSBearerQoS    = grouped(tgpp(1049).ignorable(), defaultBearerQoS)
	flowInformation        = grouped(tgpp(1058).ignorable(), (*FlowInformation).avps)

	// QoS-Information has one form for a rule and another for a whole APN.
	ruleQoS = grouped(tgpp(1016), func(q *ident.BearerQoS, c *coder) {
		required(c, qosClassIdentifier, &q.QCI)
		maxRequestedBandwidth(&q.MBR, c)
		optional(c, guaranteedBitrateUL, &q.GBR.Uplink)
		optional(c, guaranteedBitrateDL, &q.GBR.Downlink)
		optional(c, allocationRetentionPriority, &q.ARP)
	})
	apnQoS = grouped(tgpp(1016), func(r *ident.BitRates, c *coder) {
		optional(c, apnAMBRUL, &r.Uplink)
		optional(c, apnAMBRDL, &r.Downlink)
	})
)

type subscriber struct {
	kind uint32
	id   string
}

// CCRequestType is the place of a request in its session.
type CCRequestType uint32

// The types of RFC 4006 clause 8.3.
const (
	CCInitial CCRequestType = iota + 1
	CCUpdate
	CCTermination
)

// CCR is the Credit-Control-Request (TS 29.212 clause 5.6.2), with which the PGW
// opens, reports on and closes the session of a PDN connection.
type CCR struct {
	Type   CCRequestType
	Number uint32

	// These describe the connection, in the initial request.
	IMSI       ident.IMSI
	UE         UEAddress
	APN        ident.APN
	AMBR       ident.BitRates
	DefaultQoS ident.BearerQoS

	Reports []RuleReport
}

func (m *CCR) avps(c *coder) {
	const endUserIMSI, supported, eps = 1, 1, 5
	required(c, ccRequestType, &m.Type)
	required(c, ccRequestNumber, &m.Number)
	var ids []subscriber
	if m.IMSI != "" {
		ids = []subscriber{{endUserIMSI, string(m.IMSI)}}
	}
	repeated(c, subscriptionID, &ids)
	for _, s := range ids {
		if s.kind == endUserIMSI {
			m.IMSI = ident.IMSI(s.id)
		}
	}
	switch m.Type {
	case CCInitial:
		constant(c, networkRequestSupport, supported)
		constant(c, ipCANType, eps)
		constant(c, ratType, ratEUTRAN)
	case CCTermination:
		constant(c, terminationCause, logout)
	}
	m.UE.avps(c)
	optional(c, apnQoS, &m.AMBR)
	optional(c, defaultEPSBearerQoS, &m.DefaultQoS)
	optional(c, calledStationID, &m.APN)
	repeated(c, chargingRuleReport, &m.Reports)
}

// CCA is the Credit-Control-Answer.
type CCA struct {
	Type   CCRequestType
	Number uint32
	// AMBR and DefaultQoS are what the PCRF authorises, in the initial answer.
	AMBR       ident.BitRates
	DefaultQoS ident.BearerQoS
}

func (m *CCA) avps(c *coder) {
	const ueAndNetwork = 2
	required(c, ccRequestType, &m.Type)
	required(c, ccRequestNumber, &m.Number)
	if m.Type == CCInitial {
		constant(c, bearerControlMode, ueAndNetwork)
	}
	optional(c, apnQoS, &m.AMBR)
	optional(c, defaultEPSBearerQoS, &m.DefaultQoS)
}

// GxRAR is the Re-Auth-Request of Gx (clause 5.6.4), which changes a connection's rules.
type GxRAR struct {
	Remove []string
	// Install adds rules, or replaces those of the same name.
	Install []Rule
}

func (m *GxRAR) avps(c *coder) {
	constant(c, reAuthType, authorizeOnly)
	optional(c, chargingRuleRemove, &m.Remove)
	optional(c, chargingRuleInstall, &m.Install)
}

// GxRAA is the Re-Auth-Answer of Gx.
type GxRAA struct{}

func (*GxRAA) avps(*coder) {}

// Rule is a PCC rule: some flows and the QoS that they get (clause 5.3.4).
type Rule struct {
	Name       string
	Flows      []FlowInformation
	Status     FlowStatus
	QoS        ident.BearerQoS
	Precedence uint32
}

func (r *Rule) avps(c *coder) {
	required(c, chargingRuleName, &r.Name)
	repeated(c, flowInformation, &r.Flows)
	optional(c, flowStatus, &r.Status)
	optional(c, ruleQoS, &r.QoS)
	optional(c, precedence, &r.Precedence)
}

// FlowDirection is the ways in which a rule's flow applies. It is a set of bits.
type FlowDirection uint32

// The directions of clause 5.3.65, which a TFT numbers in the same way.
const (
	Downlink FlowDirection = iota + 1
	Uplink
	Bidirectional
)

// FlowInformation is one filter of a rule. On Gx the flow is always written from
// the remote end to the UE, and Direction says how it applies (clause 5.4.2).
type FlowInformation struct {
	Flow      Flow
	Direction FlowDirection
}

func (f *FlowInformation) avps(c *coder) {
	required(c, flowDescription, &f.Flow)
	optional(c, flowDirection, &f.Direction)
}

// RuleFailure says why a rule is not in force.
type RuleFailure uint32

// ResourceAllocationFailure means that a rule's bearer could not be set up or
// kept (clause 5.3.38).
const ResourceAllocationFailure RuleFailure = 10

// RuleReport tells the PCRF the state of some rules (clause 5.3.18).
type RuleReport struct {
	Names   []string
	Active  bool
	Failure RuleFailure
}

func (r *RuleReport) avps(c *coder) {
	repeated(c, chargingRuleName, &r.Names)
	always(c, pccRuleStatus, &r.Active)
	optional(c, ruleFailureCode, &r.Failure)
}
