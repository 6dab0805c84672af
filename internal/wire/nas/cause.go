package nas

import "fmt"

// EMMCause is a cause of clause 9.9.3.9. Zero stands for none.
type EMMCause uint8

// The EMM causes that the nodes send or act on.
const (
	EMMIMSIUnknownInHSS       EMMCause = 2
	EMMIllegalUE              EMMCause = 3
	EMMIllegalME              EMMCause = 6
	EMMServicesNotAllowed     EMMCause = 7
	EMMNoServicesAllowed      EMMCause = 8
	EMMIdentityNotDerived     EMMCause = 9
	EMMImplicitlyDetached     EMMCause = 10
	EMMPLMNNotAllowed         EMMCause = 11
	EMMTrackingAreaNotAllowed EMMCause = 12
	EMMRoamingNotAllowed      EMMCause = 13
	EMMNotAllowedInPLMN       EMMCause = 14
	EMMNoSuitableCells        EMMCause = 15
	EMMNetworkFailure         EMMCause = 17
	EMMCSDomainNotAvailable   EMMCause = 18
	EMMESMFailure             EMMCause = 19
	EMMMACFailure             EMMCause = 20
	EMMSynchFailure           EMMCause = 21
	EMMCongestion             EMMCause = 22
	EMMCapabilitiesMismatch   EMMCause = 23
	EMMSecurityModeRejected   EMMCause = 24
	EMMNonEPSAuthentication   EMMCause = 26
	EMMNoBearerActive         EMMCause = 40
	EMMSemanticallyIncorrect  EMMCause = 95
	EMMInvalidMandatory       EMMCause = 96
	EMMUnknownType            EMMCause = 97
	EMMWrongState             EMMCause = 98
	EMMProtocolError          EMMCause = 111
)

var emmCauses = map[EMMCause]string{
	EMMIMSIUnknownInHSS:       "IMSI unknown in HSS",
	EMMIllegalUE:              "illegal UE",
	EMMIllegalME:              "illegal ME",
	EMMServicesNotAllowed:     "EPS services not allowed",
	EMMNoServicesAllowed:      "EPS services and non-EPS services not allowed",
	EMMIdentityNotDerived:     "UE identity cannot be derived by the network",
	EMMImplicitlyDetached:     "implicitly detached",
	EMMPLMNNotAllowed:         "PLMN not allowed",
	EMMTrackingAreaNotAllowed: "tracking area not allowed",
	EMMRoamingNotAllowed:      "roaming not allowed in this tracking area",
	EMMNotAllowedInPLMN:       "EPS services not allowed in this PLMN",
	EMMNoSuitableCells:        "no suitable cells in tracking area",
	EMMNetworkFailure:         "network failure",
	EMMCSDomainNotAvailable:   "CS domain not available",
	EMMESMFailure:             "ESM failure",
	EMMMACFailure:             "MAC failure",
	EMMSynchFailure:           "synch failure",
	EMMCongestion:             "congestion",
	EMMCapabilitiesMismatch:   "UE security capabilities mismatch",
	EMMSecurityModeRejected:   "security mode rejected, unspecified",
	EMMNonEPSAuthentication:   "non-EPS authentication unacceptable",
	EMMNoBearerActive:         "no EPS bearer context activated",
	EMMSemanticallyIncorrect:  "semantically incorrect message",
	EMMInvalidMandatory:       "invalid mandatory information",
	EMMUnknownType:            "message type non-existent or not implemented",
	EMMWrongState:             "message type not compatible with the protocol state",
	EMMProtocolError:          "protocol error, unspecified",
}

func (c EMMCause) String() string { return causeText(uint8(c), emmCauses[c]) }

// ESMCause is a cause of clause 9.9.4.4. Zero stands for none.
type ESMCause uint8

// The ESM causes that the nodes send or act on.
const (
	ESMInsufficientResources  ESMCause = 26
	ESMUnknownAPN             ESMCause = 27
	ESMUnknownPDNType         ESMCause = 28
	ESMRejectedByGateway      ESMCause = 30
	ESMRejected               ESMCause = 31
	ESMNotSupported           ESMCause = 32
	ESMNotSubscribed          ESMCause = 33
	ESMRegularDeactivation    ESMCause = 36
	ESMNetworkFailure         ESMCause = 38
	ESMTFTSemanticError       ESMCause = 41
	ESMTFTSyntaxError         ESMCause = 42
	ESMInvalidEBI             ESMCause = 43
	ESMFilterSemanticError    ESMCause = 44
	ESMFilterSyntaxError      ESMCause = 45
	ESMPTIMismatch            ESMCause = 47
	ESMLastPDN                ESMCause = 49
	ESMIPv4Only               ESMCause = 50
	ESMIPv6Only               ESMCause = 51
	ESMSingleAddressOnly      ESMCause = 52
	ESMInformationNotReceived ESMCause = 53
	ESMNoSuchPDN              ESMCause = 54
	ESMDuplicateAPN           ESMCause = 55
	ESMTooManyBearers         ESMCause = 65
	ESMInvalidPTI             ESMCause = 81
	ESMSemanticallyIncorrect  ESMCause = 95
	ESMInvalidMandatory       ESMCause = 96
	ESMUnknownType            ESMCause = 97
	ESMWrongState             ESMCause = 98
	ESMProtocolError          ESMCause = 111
)

var esmCauses = map[ESMCause]string{
	ESMInsufficientResources:  "insufficient resources",
	ESMUnknownAPN:             "missing or unknown APN",
	ESMUnknownPDNType:         "unknown PDN type",
	ESMRejectedByGateway:      "request rejected by Serving GW or PDN GW",
	ESMRejected:               "request rejected, unspecified",
	ESMNotSupported:           "service option not supported",
	ESMNotSubscribed:          "requested service option not subscribed",
	ESMRegularDeactivation:    "regular deactivation",
	ESMNetworkFailure:         "network failure",
	ESMTFTSemanticError:       "semantic error in the TFT operation",
	ESMTFTSyntaxError:         "syntactical error in the TFT operation",
	ESMInvalidEBI:             "invalid EPS bearer identity",
	ESMFilterSemanticError:    "semantic errors in packet filters",
	ESMFilterSyntaxError:      "syntactical errors in packet filters",
	ESMPTIMismatch:            "PTI mismatch",
	ESMLastPDN:                "last PDN disconnection not allowed",
	ESMIPv4Only:               "PDN type IPv4 only allowed",
	ESMIPv6Only:               "PDN type IPv6 only allowed",
	ESMSingleAddressOnly:      "single address bearers only allowed",
	ESMInformationNotReceived: "ESM information not received",
	ESMNoSuchPDN:              "PDN connection does not exist",
	ESMDuplicateAPN:           "multiple PDN connections for a given APN not allowed",
	ESMTooManyBearers:         "maximum number of EPS bearers reached",
	ESMInvalidPTI:             "invalid PTI value",
	ESMSemanticallyIncorrect:  "semantically incorrect message",
	ESMInvalidMandatory:       "invalid mandatory information",
	ESMUnknownType:            "message type non-existent or not implemented",
	ESMWrongState:             "message type not compatible with the protocol state",
	ESMProtocolError:          "protocol error, unspecified",
}

func (c ESMCause) String() string { return causeText(uint8(c), esmCauses[c]) }

func causeText(number uint8, meaning string) string {
	if meaning == "" {
		return fmt.Sprintf("#%d", number)
	}
	return fmt.Sprintf("#%d (%s)", number, meaning)
}
