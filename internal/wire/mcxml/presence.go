package mcxml

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// The MIME types of [Presence] and of the filter of a subscription to it.
const (
	PresenceType = "application/pidf+xml"
	FilterType   = "application/simple-filter+xml"
)

const pidfNamespace = "urn:ietf:params:xml:ns:pidf"

// The states of an affiliation and of a functional alias.
const (
	Affiliating   = "affiliating"
	Affiliated    = "affiliated"
	Deaffiliating = "deaffiliating"
	Activated     = "activated"
)

// Presence is a PIDF body about the affiliations or the functional aliases of a
// user (clause 5.5.3.5). The two differ only in their names.
type Presence struct {
	Aliases bool
	User    string
	Clients []ClientStatus
	// PublicationID ties a notification to the PUBLISH that caused it. An alias
	// publication must have one, which is how an empty one is known for what it is.
	PublicationID string
}

// ClientStatus is the tuple of one client.
type ClientStatus struct {
	ClientID string
	Items    []Item
}

// Item is a group or an alias. It has no State in a PUBLISH.
type Item struct{ ID, State string }

func (p Presence) names(s mcservice.Service) (prefix, namespace, item, attribute, publication string) {
	if p.Aliases {
		return s.String() + "PIFA10", "urn:3gpp:ns:" + s.String() + "PresInfoFA:1.0", "functionalAlias", "functionalAliasID", "p-id-fa"
	}
	return s.String() + "PI10", "urn:3gpp:ns:" + s.String() + "PresInfo:1.0", "affiliation", "group", "p-id"
}

// Marshal encodes the body with the names of service s.
func (p Presence) Marshal(s mcservice.Service) []byte {
	prefix, namespace, name, attribute, publication := p.names(s)
	root := newRoot("presence", pidfNamespace)
	root.CreateAttr("xmlns:"+prefix, namespace)
	root.CreateAttr("entity", p.User)
	for _, client := range p.Clients {
		tuple := root.CreateElement("tuple")
		tuple.CreateAttr("id", client.ClientID)
		status := tuple.CreateElement("status")
		for _, item := range client.Items {
			e := status.CreateElement(prefix + ":" + name)
			e.CreateAttr(attribute, item.ID)
			setAttr(e, "status", item.State)
		}
	}
	if p.PublicationID != "" {
		root.CreateElement(prefix + ":" + publication).SetText(p.PublicationID)
	}
	return serialise(root)
}

// ParsePresence decodes a PIDF body of any service.
func ParsePresence(b []byte) (Presence, error) {
	root, err := parseRoot(b, "presence")
	if err != nil {
		return Presence{}, err
	}
	p := Presence{User: root.SelectAttrValue("entity", "")}
	p.Aliases = root.SelectElement("p-id-fa") != nil || root.FindElement(".//functionalAlias") != nil
	_, _, name, attribute, publication := p.names(mcservice.MCPTT)
	p.PublicationID = textAt(root, publication)
	for _, tuple := range root.SelectElements("tuple") {
		client := ClientStatus{ClientID: tuple.SelectAttrValue("id", "")}
		for _, e := range tuple.FindElements("status/" + name) {
			client.Items = append(client.Items, Item{e.SelectAttrValue(attribute, ""), e.SelectAttrValue("status", "")})
		}
		p.Clients = append(p.Clients, client)
	}
	return p, nil
}

// ClientFilter is the ID of the one client that a subscription is about (Table 5.5.3.6-1).
type ClientFilter string

// Marshal encodes the body with the names of service s.
func (f ClientFilter) Marshal(s mcservice.Service) []byte {
	root := newRoot("filter-set", "urn:ietf:params:xml:ns:simple-filter")
	bindings := root.CreateElement("ns-bindings")
	prefix, namespace, _, _, _ := Presence{}.names(s)
	for _, binding := range [][2]string{{"pidf", pidfNamespace}, {prefix, namespace}} {
		e := bindings.CreateElement("ns-binding")
		e.CreateAttr("prefix", binding[0])
		e.CreateAttr("urn", binding[1])
	}
	filter := root.CreateElement("filter")
	filter.CreateAttr("id", "client")
	filter.CreateElement("what").CreateElement("include").SetText(`//presence/tuple[@id="` + string(f) + `"]`)
	return serialise(root)
}

// ParseClientFilter decodes a filter. It returns "" for one that is not about a client.
func ParseClientFilter(b []byte) (ClientFilter, error) {
	root, err := parseRoot(b, "filter-set")
	if err != nil {
		return "", err
	}
	_, id, _ := strings.Cut(textAt(root, "filter", "what", "include"), "@id=")
	return ClientFilter(strings.Trim(id, `"']`)), nil
}
