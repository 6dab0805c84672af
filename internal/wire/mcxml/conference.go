package mcxml

// ConferenceType is the MIME type of a [Conference].
const ConferenceType = "application/conference-info+xml"

// Conference is the full state of a group call (RFC 4575, Table 5.5.3.15-1).
type Conference struct {
	Group     string
	Endpoints []Endpoint
}

// Endpoint is a client that is connected to a call.
type Endpoint struct {
	UserID   string
	PublicID string
}

// Marshal encodes the body. A user with several clients gets one element.
func (c Conference) Marshal() []byte {
	root := newRoot("conference-info", "urn:ietf:params:xml:ns:conference-info")
	root.CreateAttr("entity", c.Group)
	users := root.CreateElement("users")
	place := map[string]int{}
	for _, e := range c.Endpoints {
		if _, listed := place[e.UserID]; !listed {
			place[e.UserID] = len(place)
			users.CreateElement("user").CreateAttr("entity", e.UserID)
		}
		endpoint := users.ChildElements()[place[e.UserID]].CreateElement("endpoint")
		endpoint.CreateAttr("entity", e.PublicID)
		endpoint.CreateElement("status").SetText("connected")
	}
	return serialise(root)
}

// ParseConference decodes the body, and leaves out endpoints that are not connected.
func ParseConference(b []byte) (Conference, error) {
	root, err := parseRoot(b, "conference-info")
	if err != nil {
		return Conference{}, err
	}
	c := Conference{Group: root.SelectAttrValue("entity", "")}
	for _, e := range root.FindElements("users/user/endpoint") {
		if textAt(e, "status") == "connected" {
			c.Endpoints = append(c.Endpoints, Endpoint{e.Parent().SelectAttrValue("entity", ""), e.SelectAttrValue("entity", "")})
		}
	}
	return c, nil
}
