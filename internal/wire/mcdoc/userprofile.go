package mcdoc

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// UserProfile is a user profile (Tables 5.5.8.3-1, 5.5.8.7-1 and 5.5.8.11-1): who
// a user is, whom they can reach and what they may do.
type UserProfile struct {
	Service         mcservice.Service `xml:"-"`
	XUI             string            `xml:"XUI-URI,attr"`
	Index           uint8             `xml:"user-profile-index,attr"`
	Enabled         bool              `xml:"Status"`
	UserID          string            `xml:"Common>MCPTTUserID>uri-entry"`
	Alias           string            `xml:"Common>UserAlias>alias-entry"`
	ParticipantType string            `xml:"Common>ParticipantType"`
	Organization    string            `xml:"Common>MissionCriticalOrganization"`
	// Contacts can be called privately. The first gets emergency calls and alerts.
	Contacts []Entry `xml:"Common>PrivateCall>PrivateCallList>PrivateCallURI"`
	// Groups are those the user may affiliate to. The first is the default in an emergency.
	Groups []Entry `xml:"OnNetwork>MCPTTGroupInfo>entry"`
	// ImplicitGroups are those the server affiliates the user to at service authorisation.
	ImplicitGroups    []Entry `xml:"OnNetwork>ImplicitAffiliations>entry"`
	FunctionalAliases []Entry `xml:"OnNetwork>anyExt>FunctionalAliasList>entry"`

	// Denied is what the rule set forbids.
	Denied mcservice.Denied `xml:"-"`

	// The servers of the user's groups, which MCVideo and MCData profiles name. They are not read back.
	GMS, KMS, TokenEndpoint string `xml:"-"`
	// ContentServer is the URL, and MessageStore the host, of MCData storage.
	ContentServer string `xml:"OnNetwork>anyExt>MCDataContentServerURI"`
	MessageStore  string `xml:"OnNetwork>anyExt>MessageStoreHostname"`
}

// May reports whether the profile allows something.
func (p UserProfile) May(what mcservice.Permission) bool { return p.Denied.Allows(what) }

// Entry is a user, a group or a functional alias.
type Entry struct {
	URI         string `xml:"uri-entry"`
	DisplayName string `xml:"display-name"`
}

// ProSeUserInfoID is the ProSe user info ID of the contact with the given index:
// 555555555555 and 666666666666 for the two in the table, and so on.
func (UserProfile) ProSeUserInfoID(index int) string {
	const first, step, mask = 0x555555555555, 0x111111111111, 1<<48 - 1
	return fmt.Sprintf("%012X", (first+step*uint64(index))&mask)
}

// Marshal encodes the document.
func (p UserProfile) Marshal() []byte { return render(p.Service.String()+"-user-profile.xml", p) }

// ParseUserProfile decodes the document of any service.
func ParseUserProfile(b []byte) (UserProfile, error) {
	var doc struct {
		XMLName xml.Name
		UserProfile
		Actions       actions `xml:"ruleset>rule>actions"`
		VideoID       string  `xml:"Common>MCVideoUserID>uri-entry"`
		DataID        string  `xml:"Common>MCDataUserID>uri-entry"`
		VideoContacts []Entry `xml:"Common>PrivateCall>PrivateCallList>PrivateCallOnNetwork>PrivateCallURI"`
		VideoGroups   []Entry `xml:"OnNetwork>MCVideoGroupInfo>MCVideo-Group-ID"`
		DataGroups    []Entry `xml:"OnNetwork>MCDataGroupInfo>MCData-Group-ID"`
	}
	if err := parse(b, "*-user-profile", &doc); err != nil {
		return UserProfile{}, err
	}
	p := doc.UserProfile
	p.Service, p.Denied, p.UserID = serviceOf(doc.XMLName.Local), doc.Actions.denied(), cmp.Or(p.UserID, doc.VideoID, doc.DataID)
	p.Contacts, p.Groups = slices.Concat(p.Contacts, doc.VideoContacts), slices.Concat(p.Groups, doc.VideoGroups, doc.DataGroups)
	if p.UserID == "" {
		return UserProfile{}, fmt.Errorf("%s: no %sUserID", doc.XMLName.Local, p.Service.Title())
	}
	return p, nil
}
