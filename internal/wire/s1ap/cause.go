package s1ap

import (
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// Cause is the Cause IE (clause 9.2.1.3): the group in the high octet and the
// value in the low one.
type Cause uint16

const (
	radioNetwork Cause = iota << 8
	transport
	nas
	protocol
	misc
)

// The causes that the nodes send or act on.
const (
	CauseUnspecified                 = radioNetwork
	CauseSuccessfulHandover          = radioNetwork | 2
	CauseEUTRANReason                = radioNetwork | 3
	CauseHandoverCancelled           = radioNetwork | 4
	CauseHandoverFailedInTarget      = radioNetwork | 6
	CauseHandoverTargetNotAllowed    = radioNetwork | 7
	CauseRelocationOverallExpiry     = radioNetwork | 8
	CauseRelocationPreparationExpiry = radioNetwork | 9
	CauseCellNotAvailable            = radioNetwork | 10
	CauseUnknownTarget               = radioNetwork | 11
	CauseNoResourcesInTarget         = radioNetwork | 12
	CauseUnknownMMEUEID              = radioNetwork | 13
	CauseUnknownENBUEID              = radioNetwork | 14
	CauseUnknownPairUEID             = radioNetwork | 15
	CauseHandoverDesirable           = radioNetwork | 16
	CauseUserInactivity              = radioNetwork | 20
	CauseRadioConnectionLost         = radioNetwork | 21
	CauseLoadBalancingTAURequired    = radioNetwork | 22
	CauseRadioResourcesNotAvailable  = radioNetwork | 25
	CauseRadioInterfaceFailure       = radioNetwork | 26
	CauseInvalidQoSCombination       = radioNetwork | 27
	CauseInteractionWithProcedure    = radioNetwork | 29
	CauseUnknownERABID               = radioNetwork | 30
	CauseMultipleERABIDs             = radioNetwork | 31
	CauseAlgorithmsNotSupported      = radioNetwork | 32
	CauseS1HandoverTriggered         = radioNetwork | 33
	CauseX2HandoverTriggered         = radioNetwork | 35
	CauseQCINotSupported             = radioNetwork | 37
	CausePreemption                  = radioNetwork | 39

	CauseTransportUnavailable = transport

	CauseNormalRelease         = nas
	CauseAuthenticationFailure = nas | 1
	CauseDetach                = nas | 2
	CauseNASUnspecified        = nas | 3

	CauseTransferSyntaxError       = protocol
	CauseAbstractSyntaxErrorReject = protocol | 1
	CauseAbstractSyntaxErrorNotify = protocol | 2
	CauseNotCompatibleWithState    = protocol | 3
	CauseSemanticError             = protocol | 4
	CauseFalselyConstructedMessage = protocol | 5
	CauseProtocolUnspecified       = protocol | 6

	CauseControlOverload = misc
	CauseOMIntervention  = misc | 3
	CauseMiscUnspecified = misc | 4
	CauseUnknownPLMN     = misc | 5
)

// causeGroups has the size of each enumeration's root and the names of its values.
var causeGroups = [...]struct {
	name   string
	root   int
	values string
}{
	{"radioNetwork", 36, `unspecified tx2relocoverall-expiry successful-handover
		release-due-to-eutran-generated-reason handover-cancelled partial-handover
		ho-failure-in-target-EPC-eNB-or-target-system ho-target-not-allowed tS1relocoverall-expiry
		tS1relocprep-expiry cell-not-available unknown-targetID no-radio-resources-available-in-target-cell
		unknown-mme-ue-s1ap-id unknown-enb-ue-s1ap-id unknown-pair-ue-s1ap-id
		handover-desirable-for-radio-reason time-critical-handover resource-optimisation-handover
		reduce-load-in-serving-cell user-inactivity radio-connection-with-ue-lost load-balancing-tau-required
		cs-fallback-triggered ue-not-available-for-ps-service radio-resources-not-available
		failure-in-radio-interface-procedure invalid-qos-combination interrat-redirection
		interaction-with-other-procedure unknown-E-RAB-ID multiple-E-RAB-ID-instances
		encryption-and-or-integrity-protection-algorithms-not-supported s1-intra-system-handover-triggered
		s1-inter-system-handover-triggered x2-handover-triggered redirection-towards-1xRTT
		not-supported-QCI-value invalid-CSG-Id release-due-to-pre-emption`},
	{"transport", 2, "transport-resource-unavailable unspecified"},
	{"nas", 4, "normal-release authentication-failure detach unspecified csg-subscription-expiry"},
	{"protocol", 7, `transfer-syntax-error abstract-syntax-error-reject abstract-syntax-error-ignore-and-notify
		message-not-compatible-with-receiver-state semantic-error
		abstract-syntax-error-falsely-constructed-message unspecified`},
	{"misc", 6, `control-processing-overload not-enough-user-plane-processing-resources hardware-failure
		om-intervention unspecified unknown-PLMN`},
}

// String returns the ASN.1 names of group and value, as in "nas/detach".
func (c Cause) String() string {
	if int(c>>8) >= len(causeGroups) {
		return strconv.Itoa(int(c))
	}
	group := causeGroups[c>>8]
	return group.name + "/" + nameIn(group.values, int(c&0xff))
}

// nameIn returns word i of names, or i itself if there are too few.
func nameIn(names string, i int) string {
	if words := strings.Fields(names); i < len(words) {
		return words[i]
	}
	return strconv.Itoa(i)
}

func (c *coder) cause(v *Cause) {
	group, value := c.rootChoice("Cause", int(*v>>8), len(causeGroups)), uint8(*v)
	per.ExtEnum(c.Codec, &value, causeGroups[group].root)
	if c.Decoding() {
		*v = Cause(group)<<8 | Cause(value)
	}
}
