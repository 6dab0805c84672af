package config

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
)

// The documents of this file are served by the CMS and the GMS, and also written
// to each USIM (TS 36.579-1 clause 5.5.10).

// MaxContacts keeps a profile small however large its user's groups are.
const MaxContacts = 32

// UEConfig returns the UE configuration of a member of those groups.
func (c *Config) UEConfig(service mcservice.Service, groups []mcdoc.Entry) mcdoc.UEConfig {
	const maxGroupCalls = 3 // N4 of Table 5.5.8.2-1
	doc := mcdoc.UEConfig{Service: service, Domain: c.Names.MCDomain, MaxGroupCalls: maxGroupCalls}
	for _, group := range groups {
		doc.Groups = append(doc.Groups, group.URI)
	}
	return doc
}

// Aliases returns the roles that a user may take. The first user has mc.functional_alias too.
func (c *Config) Aliases(user *User) []string {
	if first := c.MC.FunctionalAlias; user.Name == c.Users[0].Name && first != "" && !slices.Contains(user.FunctionalAliases, first) {
		return append([]string{first}, user.FunctionalAliases...)
	}
	return user.FunctionalAliases
}

// UserProfile returns the profile of a user who has those groups and contacts.
func (c *Config) UserProfile(service mcservice.Service, user *User, groups []mcdoc.Entry, contacts []*User) mcdoc.UserProfile {
	doc := mcdoc.UserProfile{
		XUI:             mcdoc.XUI(user.IDs.Of(service)),
		Index:           c.MC.ProfileIndex,
		Enabled:         true,
		UserID:          user.IDs.Of(service),
		Alias:           user.Alias,
		ParticipantType: user.ParticipantType,
		Organization:    c.Names.MCDomain,
		Service:         service,
		Groups:          groups,
		Denied:          user.Deny,
		GMS:             c.Names.GMS,
		KMS:             c.Names.KMS,
		TokenEndpoint:   c.InitialConfig().Servers.TokenEndpoint,
		ContentServer:   c.ContentServerURI(user),
		MessageStore:    c.Names.MCServer,
	}
	if c.MC.ImplicitAffiliation {
		doc.ImplicitGroups = groups
	}
	for _, alias := range c.Aliases(user) {
		doc.FunctionalAliases = append(doc.FunctionalAliases, mcdoc.Entry{URI: alias})
	}
	for _, contact := range contacts {
		doc.Contacts = append(doc.Contacts, mcdoc.Entry{URI: contact.IDs.Of(service), DisplayName: "User " + contact.Name + " Name"})
	}
	return doc
}

// ServiceConfig returns the service configuration.
func (c *Config) ServiceConfig(service mcservice.Service) mcdoc.ServiceConfig {
	floor := c.Calls.Floor
	return mcdoc.ServiceConfig{
		Service:    service,
		Data:       mcdoc.DataLimits(c.MC.Data),
		Domain:     c.Names.MCDomain,
		QueueDepth: floor.QueueSize,
		Floor: mcdoc.ArbiterTimers{
			T1: mcdoc.Duration(floor.T1), T3: mcdoc.Duration(floor.T3), T7: mcdoc.Duration(floor.T7),
			T8: mcdoc.Duration(floor.T8), T20: mcdoc.Duration(floor.T20), C7: floor.C7, C20: floor.C20,
		},
		PrivateCallLimit:  mcdoc.Duration(c.Calls.MaxPrivateDuration),
		Confidentiality:   c.Security.XMLEncryption,
		Integrity:         c.Security.XMLSignature,
		FunctionalAliases: c.functionalAliases(service),
	}
}

func (c *Config) functionalAliases(service mcservice.Service) (aliases []mcdoc.FunctionalAlias) {
	for u := range c.Users {
		id := c.Users[u].IDs.Of(service)
		if id == "" {
			continue
		}
		for _, uri := range c.Aliases(&c.Users[u]) {
			i := slices.IndexFunc(aliases, func(a mcdoc.FunctionalAlias) bool { return a.URI == uri })
			if i < 0 {
				i, aliases = len(aliases), append(aliases, mcdoc.FunctionalAlias{URI: uri})
			}
			aliases[i].Users = append(aliases[i].Users, id)
		}
	}
	return aliases
}

// GroupDocument returns the document, without its members, of the group that has
// that ID and is the number-th to be made, from 0.
func (c *Config) GroupDocument(service mcservice.Service, id string, number int, group *Group) mcdoc.Group {
	return mcdoc.Group{
		URI:                 id,
		DisplayName:         group.DisplayName,
		Owner:               group.Owner,
		ProtectMedia:        c.Security.SRTP,
		ProtectFloorControl: c.Security.SRTCP,
		ProSeLayer2ID:       fmt.Sprintf("%X", c.layer2GroupID(number).Bytes()),
		Service:             service,
		Denied:              group.Deny,
		Chat:                group.Chat,
		Disabled:            group.Disabled,
		MaxTalkers:          group.Talkers(),
		MaxSDS:              group.SDSLimit(),
		MaxFile:             group.FileLimit(),
		MaxAutoReceive:      group.AutoReceiveLimit(),
	}
}

// MemberPriority is the user-priority of the member with that rank, from 0. It
// falls to 1 at the last of them, as in Table 5.5.7.1-1.
func MemberPriority(rank, members int) uint8 { return uint8(min(members-rank, 255)) }
