package mcxml

import (
	"fmt"
	"strconv"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// SessionType is the kind of call that an INVITE asks for.
type SessionType string

// The session types of TS 24.379 clause F.1.3.
const (
	Prearranged      SessionType = "prearranged"
	Chat             SessionType = "chat"
	Private          SessionType = "private"
	FirstToAnswer    SessionType = "first-to-answer"
	AmbientListening SessionType = "ambient-listening"
)

// The values of ambient-listening-type: the caller listens, or is listened to.
const (
	RemoteInit = "remote-init"
	LocalInit  = "local-init"
)

// Info is an mcptt-info, mcvideo-info or mcdata-info body (clause 5.5.3.2).
// An empty or nil field is an absent element.
type Info struct {
	AccessToken       string
	SessionType       SessionType // request-type in MCData
	RequestURI        string
	CallingUserID     string
	CalledPartyID     string
	CallingGroupID    string
	Emergency         *bool
	Alert             *bool
	ImminentPeril     *bool
	Broadcast         *bool
	Organization      string
	AssociatedGroupID string
	OriginatedBy      string
	ClientID          string
	Required          *bool
	FloorState        string
	AlertReceived     *bool
	ControllerPSI     string // MCData only

	// The elements of anyExt.
	AmbientType        string
	ReleaseReason      string
	RequestType        string // in MCData, SessionType takes its place
	ResponseType       string
	CallBackUrgency    string // of a call-back
	TimeOfRequest      string // of a call-back
	Outcome            string // of a remote change of the selected group
	CommunicationState string // MCData only
	PreEstablished     *bool
	FunctionalAlias    string
}

// param ties a field of Info to its element. A parameter that may be encrypted
// keeps its value in a child, whose name ends in wrapper.
type param struct {
	name      string
	wrapper   string
	text      *string
	flag      **bool
	extension bool // inside anyExt
}

// params lists the parameters in the order of the schema.
func (i *Info) params(s mcservice.Service) []param {
	prefix, sessionType := s.String()+"-", "session-type"
	if s == mcservice.MCData {
		sessionType = "request-type"
	}
	return []param{
		{name: prefix + "access-token", wrapper: "String", text: &i.AccessToken},
		{name: sessionType, text: (*string)(&i.SessionType)},
		{name: prefix + "request-uri", wrapper: "URI", text: &i.RequestURI},
		{name: prefix + "calling-user-id", wrapper: "URI", text: &i.CallingUserID},
		{name: prefix + "called-party-id", wrapper: "URI", text: &i.CalledPartyID},
		{name: prefix + "calling-group-id", wrapper: "URI", text: &i.CallingGroupID},
		{name: "required", wrapper: "Boolean", flag: &i.Required},
		{name: "emergency-ind", wrapper: "Boolean", flag: &i.Emergency},
		{name: "alert-ind", wrapper: "Boolean", flag: &i.Alert},
		{name: "imminentperil-ind", wrapper: "Boolean", flag: &i.ImminentPeril},
		{name: "broadcast-ind", flag: &i.Broadcast},
		{name: "mc-org", text: &i.Organization},
		{name: "floor-state", text: &i.FloorState},
		{name: "associated-group-id", text: &i.AssociatedGroupID},
		{name: "originated-by", wrapper: "URI", text: &i.OriginatedBy},
		{name: prefix + "client-id", wrapper: "String", text: &i.ClientID},
		{name: "alert-ind-rcvd", wrapper: "Boolean", flag: &i.AlertReceived},
		{name: prefix + "controller-psi", wrapper: "URI", text: &i.ControllerPSI},
		{name: "ambient-listening-type", extension: true, text: &i.AmbientType},
		{name: "release-reason", extension: true, text: &i.ReleaseReason},
		{name: "request-type", extension: true, text: &i.RequestType},
		{name: "response-type", extension: true, text: &i.ResponseType},
		{name: "urgency-ind", extension: true, text: &i.CallBackUrgency},
		{name: "time-of-request", extension: true, text: &i.TimeOfRequest},
		{name: "selected-group-change-outcome", extension: true, text: &i.Outcome},
		{name: "mcdata-communication-state", extension: true, text: &i.CommunicationState},
		{name: "pre-established-session-ind", extension: true, flag: &i.PreEstablished},
		{name: "functional-alias-URI", extension: true, wrapper: "URI", text: &i.FunctionalAlias},
	}
}

func (p param) get() string {
	switch {
	case p.text != nil:
		return *p.text
	case *p.flag != nil:
		return strconv.FormatBool(**p.flag)
	}
	return ""
}

func (p param) set(value string) error {
	if p.text != nil {
		*p.text = value
		return nil
	}
	b, err := parseBoolean(value)
	*p.flag = &b
	return err
}

// Marshal encodes the body with the names of service s.
func (i Info) Marshal(s mcservice.Service) []byte {
	root := newRoot(s.String()+"info", s.InfoNamespace())
	params := root.CreateElement(s.String() + "-Params")
	for _, p := range i.params(s) {
		value, parent := p.get(), params
		if value == "" {
			continue
		}
		if p.extension {
			if parent = params.SelectElement("anyExt"); parent == nil {
				parent = params.CreateElement("anyExt")
			}
		}
		if p.wrapper == "" {
			parent.CreateElement(p.name).SetText(value)
		} else {
			addProtectable(parent, p.name, s.String()+p.wrapper, value)
		}
	}
	return serialise(root)
}

// addProtectable adds an element in the shape that can be encrypted: marked
// "Normal", with its value in a child.
func addProtectable(parent *etree.Element, name, child, value string) {
	e := parent.CreateElement(name)
	e.CreateAttr("type", "Normal")
	e.CreateElement(child).SetText(value)
}

// protectableText reads such an element. Release 13 clients omit the child.
func protectableText(e *etree.Element) string {
	if e != nil && len(e.ChildElements()) > 0 {
		e = e.ChildElements()[0]
	}
	return textAt(e)
}

// ParseInfo decodes the info body of service s.
func ParseInfo(s mcservice.Service, b []byte) (Info, error) {
	root, err := parseRoot(b, s.String()+"info")
	if err != nil {
		return Info{}, err
	}
	var info Info
	for _, p := range info.params(s) {
		e := descend(root, s.String()+"-Params")
		if p.extension {
			e = descend(e, "anyExt")
		}
		if e = descend(e, p.name); e == nil {
			continue
		}
		if err := p.set(protectableText(e)); err != nil {
			return Info{}, fmt.Errorf("%s: %s: %w", root.Tag, p.name, err)
		}
	}
	return info, nil
}
