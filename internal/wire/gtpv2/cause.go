package gtpv2

import "fmt"

// Cause says how a request ended, or why it is made.
type Cause uint8

// The causes of Table 8.4-1.
const (
	LocalDetach                  Cause = 2
	ErrorIndicationReceived      Cause = 6
	ReactivationRequested        Cause = 8
	RequestAccepted              Cause = 16
	RequestAcceptedPartially     Cause = 17
	NewPDNTypeNetworkPreference  Cause = 18
	NewPDNTypeSingleAddress      Cause = 19
	ContextNotFound              Cause = 64
	InvalidMessageFormat         Cause = 65
	InvalidLength                Cause = 67
	ServiceNotSupported          Cause = 68
	MandatoryIEIncorrect         Cause = 69
	MandatoryIEMissing           Cause = 70
	SystemFailure                Cause = 72
	NoResourcesAvailable         Cause = 73
	SemanticErrorInTFT           Cause = 74
	SyntacticErrorInTFT          Cause = 75
	SemanticErrorInFilter        Cause = 76
	SyntacticErrorInFilter       Cause = 77
	MissingOrUnknownAPN          Cause = 78
	PreferredPDNTypeNotSupported Cause = 83
	AllDynamicAddressesOccupied  Cause = 84
	UENotResponding              Cause = 87
	UERefuses                    Cause = 88
	ServiceDenied                Cause = 89
	UnableToPageUE               Cause = 90
	RequestRejected              Cause = 94
	RemotePeerNotResponding      Cause = 100
	ConditionalIEMissing         Cause = 103
	TemporarilyRejected          Cause = 110
	UEAlreadyReattached          Cause = 115
)

var causeNames = map[Cause]string{
	LocalDetach:                  "local detach",
	ErrorIndicationReceived:      "error indication received from eNB",
	ReactivationRequested:        "reactivation requested",
	RequestAccepted:              "request accepted",
	RequestAcceptedPartially:     "request accepted partially",
	NewPDNTypeNetworkPreference:  "new PDN type due to network preference",
	NewPDNTypeSingleAddress:      "new PDN type due to single address bearer only",
	ContextNotFound:              "context not found",
	InvalidMessageFormat:         "invalid message format",
	InvalidLength:                "invalid length",
	ServiceNotSupported:          "service not supported",
	MandatoryIEIncorrect:         "mandatory IE incorrect",
	MandatoryIEMissing:           "mandatory IE missing",
	SystemFailure:                "system failure",
	NoResourcesAvailable:         "no resources available",
	SemanticErrorInTFT:           "semantic error in the TFT operation",
	SyntacticErrorInTFT:          "syntactic error in the TFT operation",
	SemanticErrorInFilter:        "semantic errors in packet filters",
	SyntacticErrorInFilter:       "syntactic errors in packet filters",
	MissingOrUnknownAPN:          "missing or unknown APN",
	PreferredPDNTypeNotSupported: "preferred PDN type not supported",
	AllDynamicAddressesOccupied:  "all dynamic addresses are occupied",
	UENotResponding:              "UE not responding",
	UERefuses:                    "UE refuses",
	ServiceDenied:                "service denied",
	UnableToPageUE:               "unable to page UE",
	RequestRejected:              "request rejected",
	RemotePeerNotResponding:      "remote peer not responding",
	ConditionalIEMissing:         "conditional IE missing",
	TemporarilyRejected:          "temporarily rejected: another procedure is in progress",
	UEAlreadyReattached:          "UE already re-attached",
}

// Accepted reports whether c is in the range of acceptance.
func (c Cause) Accepted() bool { return c >= RequestAccepted && c < ContextNotFound }

func (c Cause) String() string {
	if name, ok := causeNames[c]; ok {
		return name
	}
	return fmt.Sprintf("cause %d", uint8(c))
}
