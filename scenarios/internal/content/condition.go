package content

import "slices"

// Condition is a name from the Condition column of the tables.
type Condition string

// The conditions that a procedure chooses with [Rule.With].
const (
	// The service. A rule without one is for the UE's first.
	MCPTT   Condition = "MCPTT"
	MCVideo Condition = "MCVIDEO"
	MCData  Condition = "MCDATA"

	GroupCall Condition = "GROUP-CALL"
	Manual    Condition = "MANUAL"

	// Table 5.5.3.1.0-1.
	ImplicitGrantRequested Condition = "IMPLICIT_GRANT_REQUESTED"
	ImplicitFloorGranted   Condition = "IMPLICIT_FLOOR_GRANTED"
	WithoutFloorControl    Condition = "WITHOUT_FLOORCONTROL"

	// Clause 5.5.6.
	ACK      Condition = "ACK"
	Uplink   Condition = "UPLINK"
	Downlink Condition = "DOWNLINK"
)

// The conditions that a step's specific message contents fix, and that its
// rule therefore carries.
const (
	registerInitial  Condition = "SIP_REGISTER_INITIAL"
	serviceAuth      Condition = "SERVICE_AUTH"
	registerPublish  Condition = "REGISTER_PUBLISH"
	pocSettingsEvent Condition = "POC-SETTINGS-EVENT"
	configuration    Condition = "CONFIG"
	groupConfig      Condition = "GROUPCONFIG"
	locationConfig   Condition = "LOCATION_CONFIG"
	inviteRefer      Condition = "INVITE_REFER"
	inviteRsp        Condition = "INVITE-RSP"
	registerRsp      Condition = "REGISTER-RSP"
	subscribeRsp     Condition = "SUBSCRIBE-RSP"
	publishRsp       Condition = "PUBLISH-RSP"
	sdpOffer         Condition = "SDP_OFFER"
	sdpAnswer        Condition = "SDP_ANSWER"

	// A message under GROUPCONFIG can carry a body that is under GROUPKEY
	// alone, so the bodies' GROUPCONFIG has a name of its own.
	groupDocument Condition = "GROUPCONFIG (body)"
	groupKey      Condition = "GROUPKEY"

	// Table 5.5.4.1-1.
	auth            Condition = "AUTH"
	userAuth        Condition = "USERAUTH"
	token           Condition = "TOKEN"
	kmsInit         Condition = "KMSINIT"
	kmsKey          Condition = "KMSKEY"
	ueInitialConfig Condition = "UEINITIALCONFIG"
	ueConfig        Condition = "UECONFIG"
	ueUserProf      Condition = "UEUSERPROF"
	ueServConfig    Condition = "UESERVCONFIG"
)

// The conditions that follow from the run and from the configuration.
const (
	overUDP  Condition = "UDP"
	mtCall   Condition = "MT_CALL"
	queueing Condition = "pc_MCPTT_FloorRequestQueueing"

	kmsRequestSecurity Condition = "pc_MCX_KMS_RequestSecurity"

	// The tables assume that all security is on. The rows that are about a
	// layer which the configuration can switch off carry its condition.
	imsAKA         Condition = "IMS AKA"
	secAgree       Condition = "sec-agree"
	kmsProtected   Condition = "KMS protection"
	xmlEncrypted   Condition = "XML encryption"
	xmlSigned      Condition = "XML signatures"
	keysExchanged  Condition = "MIKEY-SAKKE"
	mediaProtected Condition = "SRTP"
)

// predicate is an entry of the Condition column.
type predicate interface {
	holds(*scene) bool
}

func (c Condition) holds(s *scene) bool { return slices.Contains(s.conditions, c) }

type formula func(*scene) bool

func (f formula) holds(s *scene) bool { return f(s) }

func not(p predicate) formula {
	return func(s *scene) bool { return !p.holds(s) }
}

func and(ps ...predicate) formula {
	return func(s *scene) bool {
		return !slices.ContainsFunc(ps, func(p predicate) bool { return !p.holds(s) })
	}
}

func or(ps ...predicate) formula {
	return func(s *scene) bool {
		return slices.ContainsFunc(ps, func(p predicate) bool { return p.holds(s) })
	}
}

// exists holds if the element of a reference such as "offer:a=fmtp" is present.
func exists(reference string) formula {
	return func(s *scene) bool { return s.lookUp(reference) != nil }
}
