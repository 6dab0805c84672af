package mcservice

import (
	"fmt"
	"strconv"
	"strings"
)

// Warning is the number by which an MC server says why it refused a SIP request
// (TS 24.379 clause 4.4). It travels inside the text of a Warning header field.
type Warning int

// The warnings in use. The services share the numbers.
const (
	FunctionNotAllowed     Warning = 100
	AuthorisationFailed    Warning = 101
	TooManyAffiliations    Warning = 102
	TooManyGroupCalls      Warning = 103
	BroadcastHasNoState    Warning = 105
	PrivateCallNotAllowed  Warning = 107
	CallDeclined           Warning = 110
	GroupDisabled          Warning = 115
	NotGroupMember         Warning = 116
	GroupIsPrearranged     Warning = 117
	GroupIsChat            Warning = 118
	MayNotInitiate         Warning = 119
	NotAffiliated          Warning = 120
	MayNotJoin             Warning = 121
	TooManyParticipants    Warning = 122
	SessionExists          Warning = 123
	TooManyPrivateCalls    Warning = 124
	AutomaticNotAllowed    Warning = 125
	ManualNotAllowed       Warning = 126
	CannotBeCalled         Warning = 127
	MIKEYAuthFailed        Warning = 136
	ConferenceNotAllowed   Warning = 138
	IntegrityCheckFailed   Warning = 139
	CannotDecrypt          Warning = 140
	UserUnknown            Warning = 141
	NoControllingFunction  Warning = 142
	ForcedAnswerNotAllowed Warning = 143
	CalleeNotAllowed       Warning = 144
	NoCalledParty          Warning = 145
	GroupRegrouped         Warning = 148
	InfoPending            Warning = 149
	InvalidBody            Warning = 150
	NoSuchGroup            Warning = 163
	BodyMissing            Warning = 199
	MessageTooLarge        Warning = 203
	FileTooLarge           Warning = 208
	NoSuchFile             Warning = 212
	NotCorrelated          Warning = 216
)

var warningTexts = map[Warning]string{
	FunctionNotAllowed:     "function not allowed due to user authorisation",
	AuthorisationFailed:    "service authorisation failed",
	TooManyAffiliations:    "too many simultaneous affiliations",
	TooManyGroupCalls:      "maximum simultaneous MCPTT group calls reached",
	BroadcastHasNoState:    "subscription not allowed in a broadcast group call",
	PrivateCallNotAllowed:  "user not authorised to make private calls",
	CallDeclined:           "user declined the call invitation",
	GroupDisabled:          "group is disabled",
	NotGroupMember:         "user is not part of the MCPTT group",
	GroupIsPrearranged:     "the group identity indicated in the request is a prearranged group",
	GroupIsChat:            "the group identity indicated in the request is a chat group",
	MayNotInitiate:         "user is not authorised to initiate the group call",
	NotAffiliated:          "user is not affiliated to this group",
	MayNotJoin:             "user is not authorised to join the group call",
	TooManyParticipants:    "too many participants",
	SessionExists:          "MCPTT session already exists",
	TooManyPrivateCalls:    "maximum number of private calls reached",
	AutomaticNotAllowed:    "user not authorised to make private call with automatic commencement",
	ManualNotAllowed:       "user not authorised to make private call with manual commencement",
	CannotBeCalled:         "user not authorised to be called in private call",
	MIKEYAuthFailed:        "authentication of the MIKEY-SAKKE I_MESSAGE failed",
	ConferenceNotAllowed:   "subscription of conference events not allowed",
	IntegrityCheckFailed:   "integrity protection check failed",
	CannotDecrypt:          "unable to decrypt XML content",
	UserUnknown:            "user unknown to the participating function",
	NoControllingFunction:  "unable to determine the controlling function",
	ForcedAnswerNotAllowed: "not authorised to force auto answer",
	CalleeNotAllowed:       "user not authorised to call this particular user",
	NoCalledParty:          "unable to determine called party",
	GroupRegrouped:         "group is regrouped",
	InfoPending:            "SIP INFO request pending",
	InvalidBody:            "invalid combinations of data received in MIME body",
	NoSuchGroup:            "the group identity indicated in the request does not exist",
	BodyMissing:            "expected MIME bodies not in the request",
	MessageTooLarge:        "message too large to send over signalling control plane",
	FileTooLarge:           "user not authorised for MCData communications due to exceeding the maximum amount of data that can be sent in a single request",
	NoSuchFile:             "file referenced by file URL does not exist",
	NotCorrelated:          "unable to correlate the disposition notification",
}

// String is the number and its text.
func (w Warning) String() string {
	return strings.TrimSpace(strconv.Itoa(int(w)) + " " + warningTexts[w])
}

// Header is the value of a Warning header field added by host.
func (w Warning) Header(host string) string { return fmt.Sprintf(`399 %s "%s"`, host, w) }

// ParseWarning finds the number in the value of a Warning header field. The
// text is ignored, because servers word it differently.
func ParseWarning(header string) (Warning, bool) {
	_, text, _ := strings.Cut(header, `"`)
	number, _, _ := strings.Cut(strings.TrimSuffix(text, `"`), " ")
	n, err := strconv.Atoi(number)
	return Warning(n), err == nil
}

// Refusal is an error that knows the SIP response it calls for.
type Refusal struct {
	Status  int
	Warning Warning // zero for none
	Cause   error
}

// Refuse makes a Refusal whose cause is formatted as by [fmt.Errorf].
func Refuse(status int, w Warning, format string, args ...any) *Refusal {
	return &Refusal{Status: status, Warning: w, Cause: fmt.Errorf(format, args...)}
}

func (r *Refusal) Error() string { return r.Cause.Error() }

func (r *Refusal) Unwrap() error { return r.Cause }
