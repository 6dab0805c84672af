package mcdoc

import (
	"cmp"
	"errors"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// GroupType is the MIME type of a [Group] document.
const GroupType = "application/vnd.oma.poc.groups+xml"

// Group is a group document (Tables 5.5.7.1-1, 5.5.7.2-1 and 5.5.7.3-1).
type Group struct {
	Service             mcservice.Service `xml:"-"`
	URI                 string            `xml:"uri,attr"`
	DisplayName         string            `xml:"display-name"`
	Members             []Member          `xml:"list>entry"`
	Owner               string            `xml:"owner"`
	ProtectMedia        bool              `xml:"protect-media"`
	ProtectFloorControl bool              `xml:"protect-floor-control-signalling"`
	ProSeLayer2ID       string            `xml:"off-network-ProSe-layer-2-group-id"` // six hex digits

	mcservice.Denied `xml:"-"`
	Chat             bool `xml:"-"` // members join a call, and are not invited
	Disabled         bool `xml:"-"`
	// MaxTalkers is how many may talk, or transmit video, at once.
	MaxTalkers int `xml:"max-number-simultaneous-talkers"`
	// The sizes are in octets, and in MCData only.
	MaxSDS         int `xml:"mcdata-on-network-max-data-size-for-SDS"`
	MaxFile        int `xml:"mcdata-on-network-max-data-size-for-FD"`
	MaxAutoReceive int `xml:"mcdata-on-network-max-data-size-auto-recv"`

	// Constituents are the groups of which a temporary group is made.
	Constituents []string `xml:"on-network-temporary>constituent-MCPTT-group-IDs>constituent-MCPTT-group-ID"`
	// Regrouped is set while the group is part of a temporary one.
	Regrouped *Regrouped `xml:"on-network-regrouped"`
}

// Member is a user's entry in a group.
type Member struct {
	URI             string `xml:"uri,attr"`
	Priority        uint8  `xml:"user-priority"`
	ParticipantType string `xml:"participant-type"`
}

// Regrouped describes a temporary group to the members of a constituent (Table 5.3.22.4-5).
type Regrouped struct {
	TemporaryID  string   `xml:"temporary-MCPTT-group-ID,attr"`
	Requestor    string   `xml:"temporary-MCPTT-group-requestor,attr"`
	Constituents []string `xml:"constituent-MCPTT-group-IDs>constituent-MCPTT-group-ID"`
}

// Marshal encodes the document.
func (g Group) Marshal() []byte { return render(g.Service.String()+"-group.xml", g) }

// listService is a group as it is read, with the elements that are no field of [Group].
type listService struct {
	Group
	Enablers []struct {
		ICSI string `xml:"enabler,attr"`
	} `xml:"supported-services>service"`
	Actions      actions   `xml:"ruleset>rule>actions"`
	Invite       *bool     `xml:"on-network-invite-members"`
	InviteVideo  *bool     `xml:"mcvideo-on-network-invite-members"`
	Off          *struct{} `xml:"on-network-disabled"`
	Transmitters int       `xml:"mcvideo-maximum-simultaneous-mcvideo-transmitting-group-members"`
}

// newListService has what holds unless the document says otherwise.
func newListService() listService {
	return listService{Group: Group{ProtectMedia: true, ProtectFloorControl: true}}
}

func (l listService) group() (Group, error) {
	g := l.Group
	if g.URI == "" {
		return Group{}, errors.New("group: no list-service with a uri")
	}
	for _, s := range mcservice.All() {
		if len(l.Enablers) > 0 && strings.HasPrefix(l.Enablers[0].ICSI, s.ICSI()) {
			g.Service = s
		}
	}
	invite := cmp.Or(l.Invite, l.InviteVideo)
	g.Chat, g.Disabled, g.Denied = invite != nil && !*invite, l.Off != nil, l.Actions.denied()
	g.MaxTalkers = max(g.MaxTalkers, l.Transmitters)
	return g, nil
}

// ParseGroup decodes the document.
func ParseGroup(b []byte) (Group, error) {
	doc := struct {
		Service listService `xml:"list-service"`
	}{newListService()}
	if err := parse(b, "group", &doc); err != nil {
		return Group{}, err
	}
	return doc.Service.group()
}
