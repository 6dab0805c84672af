package mcservice

import "slices"

// Permission is something that a user profile or a group document can forbid.
// Its value is its name in the configuration.
type Permission string

// The permissions of TS 24.484 clause 8.3.2 and TS 24.481 clause 7.2.2.
const (
	PrivateCall           Permission = "private_call"
	PrivateCallToAnyone   Permission = "private_call_to_anyone"
	ReceivePrivateCall    Permission = "receive_private_call"
	ManualCommencement    Permission = "manual_commencement"
	AutomaticCommencement Permission = "automatic_commencement"
	ForceAutoAnswer       Permission = "force_auto_answer"
	FirstToAnswer         Permission = "first_to_answer"
	AmbientListening      Permission = "ambient_listening"
	BroadcastCall         Permission = "broadcast_call"
	EmergencyCall         Permission = "emergency_call"
	EmergencyPrivateCall  Permission = "emergency_private_call"
	CancelEmergency       Permission = "cancel_emergency"
	ImminentPerilCall     Permission = "imminent_peril_call"
	CancelImminentPeril   Permission = "cancel_imminent_peril"
	EmergencyAlert        Permission = "emergency_alert"
	CancelAlert           Permission = "cancel_alert"
	CallBack              Permission = "call_back"
	RemoteChange          Permission = "remote_change"
	AffiliateOthers       Permission = "affiliate_others"
	CreateGroup           Permission = "create_group"
	Regroup               Permission = "regroup"
	TransmitData          Permission = "transmit_data"
	ConferenceState       Permission = "conference_state"
)

// UserPermissions lists what can be denied to a user.
func UserPermissions() []Permission {
	return []Permission{
		PrivateCall, PrivateCallToAnyone, ReceivePrivateCall, ManualCommencement, AutomaticCommencement,
		ForceAutoAnswer, FirstToAnswer, AmbientListening, BroadcastCall, EmergencyCall, EmergencyPrivateCall,
		CancelEmergency, ImminentPerilCall, CancelImminentPeril, EmergencyAlert, CancelAlert, CallBack,
		RemoteChange, AffiliateOthers, CreateGroup, Regroup, TransmitData,
	}
}

// GroupPermissions lists what can be denied in a group.
func GroupPermissions() []Permission {
	return []Permission{EmergencyCall, ImminentPerilCall, EmergencyAlert, TransmitData, ConferenceState}
}

// Denied is a policy: all is allowed but what it lists.
type Denied []Permission

// Allows reports whether p is not listed.
func (d Denied) Allows(p Permission) bool { return !slices.Contains(d, p) }

// Warning is the one with which a server refuses a request for want of p.
func (p Permission) Warning() Warning {
	switch p {
	case PrivateCall:
		return PrivateCallNotAllowed
	case PrivateCallToAnyone:
		return CalleeNotAllowed
	case ReceivePrivateCall:
		return CannotBeCalled
	case ManualCommencement:
		return ManualNotAllowed
	case AutomaticCommencement:
		return AutomaticNotAllowed
	case ForceAutoAnswer:
		return ForcedAnswerNotAllowed
	case ConferenceState:
		return ConferenceNotAllowed
	}
	return FunctionNotAllowed
}
