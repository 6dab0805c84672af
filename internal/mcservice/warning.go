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
	FunctionNotAllowed   Warning = 100
	AuthorisationFailed  Warning = 101
	NotGroupMember       Warning = 116
	GroupIsPrearranged   Warning = 117
	NotAffiliated        Warning = 120
	TooManyParticipants  Warning = 122
	MIKEYAuthFailed      Warning = 136
	IntegrityCheckFailed Warning = 139
	CannotDecrypt        Warning = 140
	UserUnknown          Warning = 141
	NoSuchGroup          Warning = 163
)

var warningTexts = map[Warning]string{
	FunctionNotAllowed:   "function not allowed due to user authorisation",
	AuthorisationFailed:  "service authorisation failed",
	NotGroupMember:       "user is not part of the MCPTT group",
	GroupIsPrearranged:   "the group identity indicated in the request is a prearranged group",
	NotAffiliated:        "user is not affiliated to this group",
	TooManyParticipants:  "too many participants",
	MIKEYAuthFailed:      "authentication of the MIKEY-SAKKE I_MESSAGE failed",
	IntegrityCheckFailed: "integrity protection check failed",
	CannotDecrypt:        "unable to decrypt XML content",
	UserUnknown:          "user unknown to the participating function",
	NoSuchGroup:          "the group identity indicated in the request does not exist",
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
