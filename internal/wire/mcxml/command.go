package mcxml

import (
	"fmt"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// The values of request-type and response-type in an [Info] (TS 24.379 clause F.1.3).
const (
	AliasStatusRequest     = "functional-alias-status-determination"
	CallBackRequest        = "private-call-call-back-request"
	CallBackResponse       = "private-call-call-back-response"
	CancelCallBackRequest  = "private-call-call-back-cancel-request"
	CancelCallBackResponse = "private-call-call-back-cancel-response"
	GroupChangeRequest     = "group-selection-change-request"
	GroupChangeResponse    = "group-selection-change-response"
)

// AffiliationCommand asks a user to change their affiliations (Table 5.5.3.7-1).
type AffiliationCommand struct {
	Affiliate, Deaffiliate []string
}

// Marshal encodes the body.
func (c AffiliationCommand) Marshal() []byte {
	root := newRoot("command-list", "urn:3gpp:ns:affiliationCommand:1.0")
	addList(root, "affiliate", "group", c.Affiliate...)
	addList(root, "de-affiliate", "group", c.Deaffiliate...)
	return serialise(root)
}

// addList adds an element with a child for each value, unless there are none.
func addList(parent *etree.Element, name, child string, values ...string) {
	if len(values) == 0 || values[0] == "" {
		return
	}
	list := parent.CreateElement(name)
	for _, value := range values {
		list.CreateElement(child).SetText(value)
	}
}

// ParseAffiliationCommand decodes the body.
func ParseAffiliationCommand(b []byte) (AffiliationCommand, error) {
	root, err := parseRoot(b, "command-list")
	if err != nil {
		return AffiliationCommand{}, err
	}
	return AffiliationCommand{textsOf(descend(root, "affiliate"), "group"), textsOf(descend(root, "de-affiliate"), "group")}, nil
}

// Regroup creates or removes a group of groups, or of users, that borrows the
// document and key of a preconfigured group (clause 5.5.3.16).
type Regroup struct {
	URI           string
	Remove        bool
	Preconfigured string
	Groups, Users []string
}

// Marshal encodes the body with the names of service s.
func (r Regroup) Marshal(s mcservice.Service) []byte {
	root := newRoot(s.String()+"regroup", "urn:3gpp:ns:preconfiguredRegroup:1.0")
	params, uri := root.CreateElement(root.Tag+"-Params"), s.String()+"-regroup-uri"
	addList(params, "preconfig-group-id", "preconfigured-group", r.Preconfigured)
	addList(params, uri, uri, r.URI)
	addList(params, "groups-for-regroup", "group", r.Groups...)
	addList(params, "users-for-regroup", "user", r.Users...)
	action := "create"
	if r.Remove {
		action = "remove"
	}
	params.CreateElement("regroup-action").SetText(action)
	return serialise(root)
}

// ParseRegroup decodes the body of service s.
func ParseRegroup(s mcservice.Service, b []byte) (Regroup, error) {
	root, err := parseRoot(b, s.String()+"regroup")
	if err != nil {
		return Regroup{}, err
	}
	params := descend(root, root.Tag+"-Params")
	action := textAt(params, "regroup-action")
	r := Regroup{
		URI:           protectableText(descend(params, s.String()+"-regroup-uri")),
		Remove:        action == "remove",
		Preconfigured: protectableText(descend(params, "preconfig-group-id")),
		Groups:        textsOf(descend(params, "groups-for-regroup"), "group"),
		Users:         textsOf(descend(params, "users-for-regroup"), "user"),
	}
	if r.URI == "" || !r.Remove && action != "create" {
		return Regroup{}, fmt.Errorf("%s: want a regroup URI, and create or remove as the action", root.Tag)
	}
	return r, nil
}
