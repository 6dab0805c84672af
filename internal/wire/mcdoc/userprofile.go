package mcdoc

import (
	"errors"
	"fmt"
)

// UserProfile is the MCPTT user profile (Table 5.5.8.3-1): who a user is, whom
// they can reach and what they may do.
type UserProfile struct {
	XUI             string `xml:"XUI-URI,attr"`
	Index           uint8  `xml:"user-profile-index,attr"`
	Enabled         bool   `xml:"Status"`
	UserID          string `xml:"Common>MCPTTUserID>uri-entry"`
	Alias           string `xml:"Common>UserAlias>alias-entry"`
	ParticipantType string `xml:"Common>ParticipantType"`
	Organization    string `xml:"Common>MissionCriticalOrganization"`
	// Contacts can be called privately. The first gets emergency calls and alerts.
	Contacts []Entry `xml:"Common>PrivateCall>PrivateCallList>PrivateCallURI"`
	// Groups are those the user may affiliate to. The first is the default in an emergency.
	Groups []Entry `xml:"OnNetwork>MCPTTGroupInfo>entry"`
	// ImplicitGroups are those the server affiliates the user to at service authorisation.
	ImplicitGroups    []Entry `xml:"OnNetwork>ImplicitAffiliations>entry"`
	FunctionalAliases []Entry `xml:"OnNetwork>anyExt>FunctionalAliasList>entry"`
}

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
func (p UserProfile) Marshal() []byte { return render("mcptt-user-profile.xml", p) }

// ParseUserProfile decodes the document.
func ParseUserProfile(b []byte) (UserProfile, error) {
	var p UserProfile
	if err := parse(b, "mcptt-user-profile", &p); err != nil {
		return UserProfile{}, err
	}
	if p.UserID == "" {
		return UserProfile{}, errors.New("mcptt-user-profile: no MCPTTUserID")
	}
	return p, nil
}
