package xdms

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

const maxGroupCalls = 3 // N4 of Table 5.5.8.2-1

type document struct {
	selector    mcdoc.Selector
	contentType string
	body        []byte
}

// etag depends on the content alone, so it outlasts a restart.
func (d document) etag() string {
	sum := sha256.Sum256(d.body)
	return hex.EncodeToString(sum[:8])
}

func notFound(sel mcdoc.Selector) error {
	return mcservice.Refuse(http.StatusNotFound, 0, "no document at %.200q", sel)
}

func forbidden(reader *directory.User, sel mcdoc.Selector) error {
	return mcservice.Refuse(http.StatusForbidden, mcservice.FunctionNotAllowed, "%s may not read %.200q", reader.ID, sel)
}

func (s *Server) findConfiguration(reader *directory.User, sel mcdoc.Selector) (document, error) {
	if sel.XUI != "" && sel.XUI != mcdoc.XUI(reader.ID) {
		return document{}, forbidden(reader, sel)
	}
	service := s.Directory.Service
	instanceID, _, inFolder := strings.Cut(sel.Path, "/")
	if !inFolder {
		instanceID = ""
	}
	if sel.Path == "" { // Table 5.5.3.3.1A-1 lets the client leave out its device
		instanceID = reader.Config.InstanceID()
	}
	ueConfig := mcdoc.UEConfigSelector(service, reader.ID, instanceID)
	profile := mcdoc.UserProfileSelector(service, reader.ID, s.cfg.MC.ProfileIndex)
	serviceConfig := mcdoc.ServiceConfigSelector(service)
	switch {
	case sel.Node != "":
	case sel.Covers(ueConfig):
		return document{ueConfig, service.DocumentType(mcservice.UEConfig), s.ueConfig(reader).Marshal()}, nil
	case sel.Covers(profile):
		return document{profile, service.DocumentType(mcservice.UserProfile), s.userProfile(reader).Marshal()}, nil
	case sel.Covers(serviceConfig):
		return document{serviceConfig, service.DocumentType(mcservice.ServiceConfig), s.serviceConfig().Marshal()}, nil
	}
	return document{}, notFound(sel)
}

func (s *Server) findGroup(reader *directory.User, sel mcdoc.Selector) (document, error) {
	if sel.AUID != mcdoc.GroupAUID || sel.Node != "" {
		return document{}, notFound(sel)
	}
	group, err := s.groupOf(reader, sel)
	if err != nil {
		return document{}, err
	}
	return document{sel, mcdoc.GroupType, s.groupDocument(group).Marshal()}, nil
}

// groupOf returns the group that a selector names, if reader is a member.
func (s *Server) groupOf(reader *directory.User, sel mcdoc.Selector) (*directory.Group, error) {
	id, ok := sel.GroupID()
	group := s.Directory.Group(id)
	switch {
	case !ok || group == nil || group.Charter != nil && group.Charter.Preconfigured != "":
		return nil, notFound(sel)
	case !slices.Contains(reader.Groups, group):
		return nil, forbidden(reader, sel)
	}
	return group, nil
}

func (s *Server) ueConfig(user *directory.User) mcdoc.UEConfig {
	doc := mcdoc.UEConfig{Service: user.Service, Domain: s.cfg.Names.MCDomain, MaxGroupCalls: maxGroupCalls}
	for _, group := range lasting(user) {
		doc.Groups = append(doc.Groups, group.ID)
	}
	return doc
}

func (s *Server) userProfile(user *directory.User) mcdoc.UserProfile {
	doc := mcdoc.UserProfile{
		XUI:             mcdoc.XUI(user.ID),
		Index:           s.cfg.MC.ProfileIndex,
		Enabled:         true,
		UserID:          user.ID,
		Alias:           user.Config.Alias,
		ParticipantType: user.Config.ParticipantType,
		Organization:    s.cfg.Names.MCDomain,
		Service:         user.Service,
		Denied:          user.Config.Deny,
		GMS:             s.cfg.Names.GMS,
		KMS:             s.cfg.Names.KMS,
		TokenEndpoint:   s.cfg.InitialConfig().Servers.TokenEndpoint,
		ContentServer:   s.cfg.ContentServerURI(user.Config),
		MessageStore:    s.cfg.Names.MCServer,
	}
	for _, group := range lasting(user) {
		doc.Groups = append(doc.Groups, mcdoc.Entry{URI: group.ID, DisplayName: group.Config.DisplayName})
	}
	if s.cfg.MC.ImplicitAffiliation {
		doc.ImplicitGroups = doc.Groups
	}
	for _, alias := range user.Aliases {
		doc.FunctionalAliases = append(doc.FunctionalAliases, mcdoc.Entry{URI: alias})
	}
	for _, contact := range user.Contacts() {
		doc.Contacts = append(doc.Contacts, mcdoc.Entry{URI: contact.ID, DisplayName: "User " + contact.Config.Name + " Name"})
	}
	return doc
}

func (s *Server) functionalAliases() (aliases []mcdoc.FunctionalAlias) {
	for _, user := range s.Directory.Users() {
		for _, uri := range user.Aliases {
			i := slices.IndexFunc(aliases, func(a mcdoc.FunctionalAlias) bool { return a.URI == uri })
			if i < 0 {
				i, aliases = len(aliases), append(aliases, mcdoc.FunctionalAlias{URI: uri})
			}
			aliases[i].Users = append(aliases[i].Users, user.ID)
		}
	}
	return aliases
}

// lasting leaves out the temporary groups, of which members learn in other ways.
func lasting(user *directory.User) []*directory.Group {
	return slices.DeleteFunc(slices.Clone(user.Groups), (*directory.Group).Temporary)
}

// temporary returns the group that the GMS has made of this one and others, or nil.
// A regroup with a preconfigured group is not the GMS's, and changes no document.
func temporary(group *directory.Group) *directory.Group {
	if t := group.Regrouped; t != nil && t.Charter.Preconfigured == "" {
		return t
	}
	return nil
}

func (s *Server) serviceConfig() mcdoc.ServiceConfig {
	floor := s.cfg.Calls.Floor
	return mcdoc.ServiceConfig{
		Service:    s.Directory.Service,
		Data:       mcdoc.DataLimits(s.cfg.MC.Data),
		Domain:     s.cfg.Names.MCDomain,
		QueueDepth: floor.QueueSize,
		Floor: mcdoc.ArbiterTimers{
			T1: mcdoc.Duration(floor.T1), T3: mcdoc.Duration(floor.T3), T7: mcdoc.Duration(floor.T7),
			T8: mcdoc.Duration(floor.T8), T20: mcdoc.Duration(floor.T20), C7: floor.C7, C20: floor.C20,
		},
		PrivateCallLimit:  mcdoc.Duration(s.cfg.Calls.MaxPrivateDuration),
		Confidentiality:   s.cfg.Security.XMLEncryption,
		Integrity:         s.cfg.Security.XMLSignature,
		FunctionalAliases: s.functionalAliases(),
	}
}

func (s *Server) groupDocument(group *directory.Group) mcdoc.Group {
	firstID := binary.BigEndian.Uint32(append([]byte{0}, s.cfg.MC.ProSeGroupID...))
	doc := mcdoc.Group{
		URI:                 group.ID,
		DisplayName:         group.Config.DisplayName,
		Owner:               group.Config.Owner,
		ProtectMedia:        s.cfg.Security.SRTP,
		ProtectFloorControl: s.cfg.Security.SRTCP,
		ProSeLayer2ID:       fmt.Sprintf("%06X", (firstID+uint32(group.Number))&0xFFFFFF),
		Service:             s.Directory.Service,
		Denied:              group.Config.Deny,
		Chat:                group.Config.Chat,
		Disabled:            group.Config.Disabled,
		MaxTalkers:          group.Config.Talkers(),
		MaxSDS:              group.Config.SDSLimit(),
		MaxFile:             group.Config.FileLimit(),
		MaxAutoReceive:      group.Config.AutoReceiveLimit(),
	}
	if group.Charter != nil {
		doc.Constituents = group.Charter.Constituents
	}
	if t := temporary(group); t != nil {
		doc.Regrouped = &mcdoc.Regrouped{TemporaryID: t.ID, Requestor: t.Charter.Creator, Constituents: t.Charter.Constituents}
	}
	for _, m := range group.Members {
		doc.Members = append(doc.Members, mcdoc.Member{URI: m.ID, Priority: m.Priority, ParticipantType: m.Config.ParticipantType})
	}
	return doc
}
