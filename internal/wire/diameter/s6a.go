package diameter

import (
	"github.com/mcxemu/mcxemu/internal/ident"
)

// Resync is a challenge that a card refused, with the card's answer.
type Resync struct {
	RAND [16]byte
	AUTS [14]byte
}

func resync(k key) avp[*Resync] {
	return convert(fixed[[30]byte](k),
		func(r *Resync) [30]byte { return [30]byte(append(r.RAND[:], r.AUTS[:]...)) },
		func(b [30]byte) (*Resync, error) { return &Resync{[16]byte(b[:]), [14]byte(b[16:])}, nil })
}

var (
	imsi          = convert(userName, func(i ident.IMSI) string { return string(i) }, ident.ParseIMSI)
	visitedPLMNID = convert(fixed[[3]byte](tgpp(1407)), ident.PLMN.Octets, ident.PLMNFromOctets)
	msisdn        = convert(octets(tgpp(701)), ident.PackDigits, func(b []byte) (string, error) { return ident.UnpackDigits(b), nil })

	serviceSelection            = text[ident.APN](ietf(493))
	ulrFlags                    = number[ULRFlags](tgpp(1405))
	ulaFlags                    = number[uint32](tgpp(1406))
	numberOfRequestedVectors    = number[uint32](tgpp(1410))
	resynchronizationInfo       = resync(tgpp(1411))
	networkAccessMode           = number[uint32](tgpp(1417))
	cancellationType            = number[CancellationType](tgpp(1420))
	contextIdentifier           = number[uint32](tgpp(1423))
	subscriberStatus            = number[uint32](tgpp(1424))
	allAPNConfigurationsAreHere = enabled(tgpp(1428))
	randAVP                     = fixed[[16]byte](tgpp(1447))
	xres                        = octets(tgpp(1448))
	autn                        = fixed[[16]byte](tgpp(1449))
	kasme                       = fixed[[32]byte](tgpp(1450))
	pdnType                     = enumFromOne[PDNType](tgpp(1456))

	subscriptionData        = grouped(tgpp(1400), (*Subscription).avps)
	requestedEUTRANAuthInfo = grouped(tgpp(1408), (*VectorRequest).avps)
	eutranVector            = grouped(tgpp(1414), (*EUTRANVector).avps)
	apnConfigurationProfile = grouped(tgpp(1429), (*APNProfile).avps)
	apnConfiguration        = grouped(tgpp(1430), (*APNConfiguration).avps)
	subscribedQoSProfile    = grouped(tgpp(1431), defaultBearerQoS)
	ambr                    = grouped(tgpp(1435), maxRequestedBandwidth)
	authenticationInfo      = grouped(tgpp(1413), func(v *[]EUTRANVector, c *coder) { repeated(c, eutranVector, v) })
)

// AIR is the Authentication-Information-Request (TS 29.272 clause 7.2.5).
type AIR struct {
	IMSI        ident.IMSI
	VisitedPLMN ident.PLMN
	EUTRAN      VectorRequest
}

func (m *AIR) avps(c *coder) {
	required(c, imsi, &m.IMSI)
	optional(c, requestedEUTRANAuthInfo, &m.EUTRAN)
	required(c, visitedPLMNID, &m.VisitedPLMN)
}

// VectorRequest is the Requested-EUTRAN-Authentication-Info.
type VectorRequest struct {
	Count  uint32
	Resync *Resync
}

func (r *VectorRequest) avps(c *coder) {
	if c.decoding {
		r.Count = 1
	}
	optional(c, numberOfRequestedVectors, &r.Count)
	optional(c, resynchronizationInfo, &r.Resync)
}

// AIA is the Authentication-Information-Answer.
type AIA struct {
	Vectors []EUTRANVector
}

func (m *AIA) avps(c *coder) { optional(c, authenticationInfo, &m.Vectors) }

// EUTRANVector is an EPS authentication vector.
type EUTRANVector struct {
	RAND  [16]byte
	XRES  []byte
	AUTN  [16]byte
	KASME [32]byte
}

func (v *EUTRANVector) avps(c *coder) {
	required(c, randAVP, &v.RAND)
	required(c, xres, &v.XRES)
	required(c, autn, &v.AUTN)
	required(c, kasme, &v.KASME)
}

// ULRFlags is the bit mask of Table 7.3.7/1.
type ULRFlags uint32

// The flags that an MME sets.
const (
	S6aIndicator       ULRFlags = 1 << 1
	SkipSubscriberData ULRFlags = 1 << 2
	InitialAttach      ULRFlags = 1 << 5
)

// ULR is the Update-Location-Request (clause 7.2.3).
type ULR struct {
	IMSI        ident.IMSI
	Flags       ULRFlags
	VisitedPLMN ident.PLMN
}

func (m *ULR) avps(c *coder) {
	required(c, imsi, &m.IMSI)
	constant(c, ratType, ratEUTRAN)
	required(c, ulrFlags, &m.Flags)
	required(c, visitedPLMNID, &m.VisitedPLMN)
}

// ULA is the Update-Location-Answer.
type ULA struct {
	Subscription Subscription
}

func (m *ULA) avps(c *coder) {
	const separationIndication = 1
	constant(c, ulaFlags, separationIndication)
	optional(c, subscriptionData, &m.Subscription)
}

// Subscription is the Subscription-Data (clause 7.3.2).
type Subscription struct {
	MSISDN string
	AMBR   ident.BitRates
	APNs   APNProfile
}

func (s *Subscription) avps(c *coder) {
	const serviceGranted, onlyPacket = 0, 2
	constant(c, subscriberStatus, serviceGranted)
	optional(c, msisdn, &s.MSISDN)
	constant(c, networkAccessMode, onlyPacket)
	optional(c, ambr, &s.AMBR)
	optional(c, apnConfigurationProfile, &s.APNs)
}

// APNProfile lists the PDNs that a subscriber may use.
type APNProfile struct {
	// Default is the ID of the configuration for a UE that names no APN.
	Default        uint32
	Configurations []APNConfiguration
}

func (p *APNProfile) avps(c *coder) {
	required(c, contextIdentifier, &p.Default)
	constant(c, allAPNConfigurationsAreHere, true)
	repeated(c, apnConfiguration, &p.Configurations)
}

// Find returns the configuration of apn, or the default one if apn is empty.
func (p *APNProfile) Find(apn ident.APN) (APNConfiguration, bool) {
	for _, c := range p.Configurations {
		if apn == "" && c.ID == p.Default || apn != "" && c.APN.Canonical() == apn.Canonical() {
			return c, true
		}
	}
	return APNConfiguration{}, false
}

// PDNType says which IP versions a subscriber may use on a PDN. The first three
// constants equal those of NAS and GTP.
type PDNType uint32

// The types of clause 7.3.62.
const (
	IPv4 PDNType = iota + 1
	IPv6
	IPv4v6
	IPv4OrIPv6
)

// APNConfiguration is clause 7.3.35.
type APNConfiguration struct {
	ID      uint32
	PDNType PDNType
	APN     ident.APN
	QoS     ident.BearerQoS // of the default bearer
	AMBR    ident.BitRates
}

func (a *APNConfiguration) avps(c *coder) {
	required(c, contextIdentifier, &a.ID)
	required(c, pdnType, &a.PDNType)
	required(c, serviceSelection, &a.APN)
	optional(c, subscribedQoSProfile, &a.QoS)
	optional(c, ambr, &a.AMBR)
}

// CancellationType says why the HSS cancels a location (clause 7.3.24).
type CancellationType uint32

// The reasons that concern an MME.
const (
	MMEUpdateProcedure     CancellationType = 0
	SubscriptionWithdrawal CancellationType = 2
)

// CLR is the Cancel-Location-Request (clause 7.2.7).
type CLR struct {
	IMSI ident.IMSI
	Type CancellationType
}

func (m *CLR) avps(c *coder) {
	required(c, imsi, &m.IMSI)
	required(c, cancellationType, &m.Type)
}

// CLA is the Cancel-Location-Answer.
type CLA struct{}

func (*CLA) avps(*coder) {}

// PUR is the Purge-UE-Request (clause 7.2.13).
type PUR struct {
	IMSI ident.IMSI
}

func (m *PUR) avps(c *coder) { required(c, imsi, &m.IMSI) }

// PUA is the Purge-UE-Answer.
type PUA struct{}

func (*PUA) avps(*coder) {}
