package xdms

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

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
		return document{ueConfig, service.DocumentType(mcservice.UEConfig), s.cfg.UEConfig(service, lasting(reader)).Marshal()}, nil
	case sel.Covers(profile):
		return document{profile, service.DocumentType(mcservice.UserProfile), s.userProfile(reader).Marshal()}, nil
	case sel.Covers(serviceConfig):
		return document{serviceConfig, service.DocumentType(mcservice.ServiceConfig), s.cfg.ServiceConfig(service).Marshal()}, nil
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

func (s *Server) userProfile(user *directory.User) mcdoc.UserProfile {
	var contacts []*config.User
	for _, contact := range user.Contacts() {
		contacts = append(contacts, contact.Config)
	}
	return s.cfg.UserProfile(user.Service, user.Config, lasting(user), contacts)
}

// lasting leaves out the temporary groups, of which members learn in other ways.
func lasting(user *directory.User) (groups []mcdoc.Entry) {
	for _, group := range user.Groups {
		if !group.Temporary() {
			groups = append(groups, mcdoc.Entry{URI: group.ID, DisplayName: group.Config.DisplayName})
		}
	}
	return groups
}

// temporary returns the group that the GMS has made of this one and others, or nil.
// A regroup with a preconfigured group is not the GMS's, and changes no document.
func temporary(group *directory.Group) *directory.Group {
	if t := group.Regrouped; t != nil && t.Charter.Preconfigured == "" {
		return t
	}
	return nil
}

func (s *Server) groupDocument(group *directory.Group) mcdoc.Group {
	doc := s.cfg.GroupDocument(s.Directory.Service, group.ID, group.Number, group.Config)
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
