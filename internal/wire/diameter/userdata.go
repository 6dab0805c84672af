package diameter

import (
	"encoding/xml"
	"fmt"
)

// IMSSubscription is the user profile that Cx carries as XML (TS 29.228 annex E).
type IMSSubscription struct {
	XMLName   xml.Name         `xml:"IMSSubscription"`
	PrivateID string           `xml:"PrivateID"`
	Profiles  []ServiceProfile `xml:"ServiceProfile"`
}

// ServiceProfile is a set of public identities and the services that they share.
type ServiceProfile struct {
	// Identities are registered together. The first that is not barred is the default.
	Identities []PublicIdentity `xml:"PublicIdentity"`
	Criteria   []FilterCriteria `xml:"InitialFilterCriteria"`
}

// PublicIdentity is a SIP or tel URI of the user.
type PublicIdentity struct {
	// Barred identities serve only to register.
	Barred   Flag   `xml:"BarringIndication"`
	Identity string `xml:"Identity"`
}

// FilterCriteria sends the requests that match Trigger to an application server.
type FilterCriteria struct {
	// Priority orders the criteria. The lowest is tried first.
	Priority int `xml:"Priority"`
	// Trigger is nil to match every request.
	Trigger *TriggerPoint     `xml:"TriggerPoint"`
	Server  ApplicationServer `xml:"ApplicationServer"`
}

// TriggerPoint is a Boolean expression over conditions that are numbered into groups.
type TriggerPoint struct {
	// CNF means that each group needs one true condition. Otherwise one group
	// needs all its conditions true.
	CNF        Flag        `xml:"ConditionTypeCNF"`
	Conditions []Condition `xml:"SPT"`
}

// Holds evaluates the expression. It asks test about each condition, before negation.
func (t *TriggerPoint) Holds(test func(Condition) bool) bool {
	if t == nil {
		return true
	}
	// One true condition settles a group of CNF, and one false condition a group of DNF.
	settled := map[int]bool{}
	for _, c := range t.Conditions {
		value := test(c) != bool(c.Negated)
		for _, group := range c.Groups {
			settled[group] = settled[group] || value == bool(t.CNF)
		}
	}
	for _, s := range settled {
		if !s {
			return !bool(t.CNF)
		}
	}
	return bool(t.CNF)
}

// Condition is a service point trigger. One of its last four fields is set.
type Condition struct {
	Negated Flag  `xml:"ConditionNegated"`
	Groups  []int `xml:"Group"`

	RequestURI  string           `xml:"RequestURI,omitempty"` // a regular expression
	Method      string           `xml:"Method,omitempty"`
	Header      *HeaderCondition `xml:"SIPHeader"`
	SessionCase *SessionCase     `xml:"SessionCase"`
}

// HeaderCondition needs a header to be there, and to match Content if that is set.
type HeaderCondition struct {
	Name    string `xml:"Header"`
	Content string `xml:"Content,omitempty"` // a regular expression
}

// SessionCase says on whose behalf the S-CSCF handles a request.
type SessionCase int

// The cases of Table E.1.
const (
	Originating SessionCase = iota
	TerminatingRegistered
	TerminatingUnregistered
)

// ApplicationServer is where matching requests go.
type ApplicationServer struct {
	Name string `xml:"ServerName"` // a SIP URI
	// Essential ends the session if the server cannot be reached.
	Essential Flag `xml:"DefaultHandling"`
	// These put the UE's REGISTER, and its response, in the third-party REGISTER.
	IncludeRegisterRequest  *struct{} `xml:"Extension>IncludeRegisterRequest"`
	IncludeRegisterResponse *struct{} `xml:"Extension>IncludeRegisterResponse"`
}

// Flag is a Boolean that is written as 0 or 1, the form that every S-CSCF reads.
type Flag bool

// MarshalText implements encoding.TextMarshaler.
func (f Flag) MarshalText() ([]byte, error) {
	if f {
		return []byte("1"), nil
	}
	return []byte("0"), nil
}

// Marshal returns s as a document.
func (s *IMSSubscription) Marshal() ([]byte, error) {
	b, err := xml.Marshal(s)
	return append([]byte(xml.Header), b...), err
}

// ParseIMSSubscription reads the User-Data of a Server-Assignment-Answer.
func ParseIMSSubscription(b []byte) (*IMSSubscription, error) {
	var s IMSSubscription
	if err := xml.Unmarshal(b, &s); err != nil {
		return nil, fmt.Errorf("reading Cx user data: %w", err)
	}
	return &s, nil
}
