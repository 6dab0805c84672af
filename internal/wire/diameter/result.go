package diameter

import (
	"encoding/binary"
	"fmt"
)

// Result is a Result-Code, or an Experimental-Result-Code of 3GPP. A failure is
// also an error, so that errors.Is finds it in an *[Error].
type Result uint32

// experimental sets the codes of 3GPP apart, as they reuse the numbers.
const experimental Result = 1 << 31

// The results of RFC 6733 clause 7.1.
const (
	Success                Result = 2001
	CommandUnsupported     Result = 3001
	UnableToDeliver        Result = 3002
	TooBusy                Result = 3004
	ApplicationUnsupported Result = 3007
	InvalidHeaderBits      Result = 3008
	UnknownPeer            Result = 3010
	UnknownSessionID       Result = 5002
	AuthorizationRejected  Result = 5003
	InvalidAVPValue        Result = 5004
	MissingAVP             Result = 5005
	ResourcesExceeded      Result = 5006
	NoCommonApplication    Result = 5010
	UnsupportedVersion     Result = 5011
	UnableToComply         Result = 5012
	InvalidAVPLength       Result = 5014
	InvalidMessageLength   Result = 5015
)

// The results of TS 29.229, 29.272, 29.212 and 29.214.
const (
	FirstRegistration             = experimental | 2001
	SubsequentRegistration        = experimental | 2002
	AuthenticationDataUnavailable = experimental | 4181
	UserUnknown                   = experimental | 5001
	IdentitiesDontMatch           = experimental | 5002
	IdentityNotRegistered         = experimental | 5003
	AuthSchemeNotSupported        = experimental | 5006
	InvalidServiceInformation     = experimental | 5061
	FilterRestrictions            = experimental | 5062
	IPCANSessionNotAvailable      = experimental | 5065
	InitialParameters             = experimental | 5140
	RATNotAllowed                 = experimental | 5421
)

var resultNames = map[Result]string{
	Success:                       "success",
	CommandUnsupported:            "command unsupported",
	UnableToDeliver:               "unable to deliver",
	TooBusy:                       "too busy",
	ApplicationUnsupported:        "application unsupported",
	InvalidHeaderBits:             "invalid header bits",
	UnknownPeer:                   "unknown peer",
	UnknownSessionID:              "unknown session",
	AuthorizationRejected:         "authorization rejected",
	InvalidAVPValue:               "invalid AVP value",
	MissingAVP:                    "missing AVP",
	ResourcesExceeded:             "resources exceeded",
	NoCommonApplication:           "no common application",
	UnsupportedVersion:            "unsupported version",
	UnableToComply:                "unable to comply",
	InvalidAVPLength:              "invalid AVP length",
	InvalidMessageLength:          "invalid message length",
	FirstRegistration:             "first registration",
	SubsequentRegistration:        "subsequent registration",
	AuthenticationDataUnavailable: "authentication data unavailable",
	UserUnknown:                   "user unknown",
	IdentitiesDontMatch:           "identities do not match",
	IdentityNotRegistered:         "identity not registered",
	AuthSchemeNotSupported:        "authentication scheme not supported",
	InvalidServiceInformation:     "invalid service information",
	FilterRestrictions:            "filter restrictions",
	IPCANSessionNotAvailable:      "IP-CAN session not available",
	InitialParameters:             "error in initial parameters",
	RATNotAllowed:                 "RAT not allowed",
}

// Code returns the number on the wire.
func (r Result) Code() uint32 { return uint32(r &^ experimental) }

// Success reports whether r is in the class 2xxx.
func (r Result) Success() bool { return r.Code()/1000 == 2 }

func (r Result) protocolError() bool { return r/1000 == 3 }

func (r Result) Error() string {
	if name, ok := resultNames[r]; ok {
		return fmt.Sprintf("%s (%d)", name, r.Code())
	}
	return fmt.Sprintf("result %d", r.Code())
}

var (
	resultCode             = number[Result](ietf(268))
	experimentalResultCode = number[uint32](ietf(298))
	experimentalResult     = grouped(ietf(297), func(r *Result, c *coder) {
		code := r.Code()
		constant(c, vendorID, vendor3GPP)
		required(c, experimentalResultCode, &code)
		*r = experimental | Result(code)
	})
)

func (r *Result) avps(c *coder) {
	if (c.decoding || *r&experimental != 0) && always(c, experimentalResult, r) {
		return
	}
	required(c, resultCode, r)
}

// Error is a failure as an answer reports it.
type Error struct {
	Result Result
	// Reason is for people, and may be empty.
	Reason string
	// AVP is the offending AVP, whole, if there is one.
	AVP []byte
}

func (e *Error) Error() string {
	s := e.Result.Error()
	if len(e.AVP) >= 4 {
		s += fmt.Sprintf(": AVP %d", binary.BigEndian.Uint32(e.AVP))
	}
	if e.Reason != "" {
		s += ": " + e.Reason
	}
	return s
}

func (e *Error) Unwrap() error { return e.Result }
