package usim

import (
	"encoding/asn1"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
)

// EF MCS_CONFIG is a run of BER-TLV objects, each an XML document. An object's
// tag is '80' plus its number (TS 36.579-1 clause 5.5.10.2).
const (
	objectGroup   = 2
	objectInitial = 4
)

// objectsOf returns the numbers of a service's own documents.
func objectsOf(service mcservice.Service) (ueConfig, profile, serviceConfig int) {
	switch service {
	case mcservice.MCData:
		return 5, 6, 7
	case mcservice.MCVideo:
		return 8, 9, 10
	}
	return 0, 1, 3
}

// MCSConfig writes a user's EF MCS_CONFIG: the documents that the servers would
// give for each service in which the user has an ID.
func MCSConfig(cfg *config.Config, user *config.User) []byte {
	var objects [mstServices][][]byte
	objects[objectInitial] = [][]byte{cfg.InitialConfig().Marshal()}
	for _, service := range mcservice.All() {
		if user.IDs.Of(service) == "" {
			continue
		}
		var groups []mcdoc.Entry
		var contacts []*config.User
		for i := range cfg.Groups {
			g := &cfg.Groups[i]
			if g.IDs.Of(service) == "" || !slices.Contains(g.Members, user.Name) {
				continue
			}
			doc, members := groupDocument(cfg, service, i)
			objects[objectGroup] = append(objects[objectGroup], doc.Marshal())
			groups = append(groups, mcdoc.Entry{URI: doc.URI, DisplayName: doc.DisplayName})
			for _, m := range members {
				if m.Name != user.Name && len(contacts) < config.MaxContacts && !slices.Contains(contacts, m) {
					contacts = append(contacts, m)
				}
			}
		}
		ueConfig, profile, serviceConfig := objectsOf(service)
		objects[ueConfig] = [][]byte{cfg.UEConfig(service, groups).Marshal()}
		objects[profile] = [][]byte{cfg.UserProfile(service, user, groups, contacts).Marshal()}
		objects[serviceConfig] = [][]byte{cfg.ServiceConfig(service).Marshal()}
	}
	var file []byte
	for number, documents := range objects {
		for _, document := range documents {
			object, _ := asn1.Marshal(asn1.RawValue{Class: asn1.ClassContextSpecific, Tag: number, Bytes: document}) // a raw value always encodes
			file = append(file, object...)
		}
	}
	return file
}

func groupDocument(cfg *config.Config, service mcservice.Service, i int) (doc mcdoc.Group, members []*config.User) {
	g := &cfg.Groups[i]
	for _, name := range g.Members {
		if u := cfg.User(name); u != nil && u.IDs.Of(service) != "" {
			members = append(members, u)
		}
	}
	doc = cfg.GroupDocument(service, g.IDs.Of(service), i, g)
	for rank, u := range members {
		doc.Members = append(doc.Members, mcdoc.Member{
			URI: u.IDs.Of(service), Priority: config.MemberPriority(rank, len(members)), ParticipantType: u.ParticipantType,
		})
	}
	return doc, members
}

// ReadMCSConfig returns the profiles of those services, in their order, and every group document.
func ReadMCSConfig(file []byte, services []mcservice.Service) (profiles []mcdoc.UserProfile, groups []mcdoc.Group, err error) {
	objects := map[int][][]byte{}
	for len(file) > 0 {
		var object asn1.RawValue
		if file, err = asn1.Unmarshal(file, &object); err != nil {
			return nil, nil, fmt.Errorf("EF MCS_CONFIG: %w", err)
		}
		objects[object.Tag] = append(objects[object.Tag], object.Bytes)
	}
	for _, service := range services {
		_, number, _ := objectsOf(service)
		if len(objects[number]) == 0 {
			return nil, nil, fmt.Errorf("EF MCS_CONFIG has no %s user profile", service.Title())
		}
		profile, err := mcdoc.ParseUserProfile(objects[number][0])
		if err != nil {
			return nil, nil, fmt.Errorf("EF MCS_CONFIG: %w", err)
		}
		profiles = append(profiles, profile)
	}
	for _, document := range objects[objectGroup] {
		group, err := mcdoc.ParseGroup(document)
		if err != nil {
			return nil, nil, fmt.Errorf("EF MCS_CONFIG: %w", err)
		}
		groups = append(groups, group)
	}
	return profiles, groups, nil
}
