package mcdoc

import "errors"

// GroupType is the MIME type of a [Group] document.
const GroupType = "application/vnd.oma.poc.groups+xml"

// Group is an MCPTT group document (Table 5.5.7.1-1).
type Group struct {
	URI                 string   `xml:"uri,attr"`
	DisplayName         string   `xml:"display-name"`
	Members             []Member `xml:"list>entry"`
	Owner               string   `xml:"owner"`
	ProtectMedia        bool     `xml:"protect-media"`
	ProtectFloorControl bool     `xml:"protect-floor-control-signalling"`
	ProSeLayer2ID       string   `xml:"off-network-ProSe-layer-2-group-id"` // six hex digits
}

// Member is a user's entry in a group.
type Member struct {
	URI             string `xml:"uri,attr"`
	Priority        uint8  `xml:"user-priority"`
	ParticipantType string `xml:"participant-type"`
}

// Marshal encodes the document.
func (g Group) Marshal() []byte { return render("mcptt-group.xml", g) }

// ParseGroup decodes the document.
func ParseGroup(b []byte) (Group, error) {
	var doc struct {
		Service Group `xml:"list-service"`
	}
	doc.Service = Group{ProtectMedia: true, ProtectFloorControl: true} // unless the document says otherwise
	if err := parse(b, "group", &doc); err != nil {
		return Group{}, err
	}
	if doc.Service.URI == "" {
		return Group{}, errors.New("group: no list-service with a uri")
	}
	return doc.Service, nil
}
