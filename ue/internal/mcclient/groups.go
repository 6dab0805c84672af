package mcclient

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// temporaryKey is the GMK of the temporary group that a group is part of.
type temporaryKey struct {
	groupID string
	gmk     mckey.Key
}

// Group returns the document of a group. A temporary group has that of its first
// constituent in the profile, and a regroup that of its preconfigured group.
func (s *Session) Group(id string) (mcdoc.Group, bool) {
	g, ok := s.groups[cmp.Or(s.regroups[id], id)]
	for _, entry := range s.Profile.Groups {
		if other := s.groups[entry.URI]; !ok && other.Regrouped != nil && other.Regrouped.TemporaryID == id {
			g, ok = other, true
		}
	}
	if ok && g.URI != id {
		g.URI, g.Regrouped = id, nil
	}
	return g, ok
}

// GMK returns the current key of a group.
func (s *Session) GMK(groupID string) (mckey.Key, bool) {
	for _, entry := range s.Profile.Groups {
		if key, ok := s.temporaryKeys[entry.URI]; ok && key.groupID == groupID {
			return key.gmk, true
		}
	}
	k, ok := s.gmks[cmp.Or(s.regroups[groupID], groupID)]
	return k, ok
}

// CreateGroup is TS 24.481 clause 6.3.2.
func (s *Session) CreateGroup(id, displayName string, memberIDs ...string) {
	doc := mcdoc.Group{Service: s.Service, URI: id, DisplayName: displayName}
	for _, member := range memberIDs {
		doc.Members = append(doc.Members, mcdoc.Member{URI: member})
	}
	s.manage(GroupCreated, http.MethodPut, id, mcdoc.GroupType, doc.MarshalCreation())
}

// CreateTemporaryGroup is clause 6.3.14.
func (s *Session) CreateTemporaryGroup(id string, groupIDs ...string) {
	s.manage(GroupCreated, http.MethodPost, id, mcdoc.GMOPType, mcdoc.Group{Service: s.Service, URI: id, Constituents: groupIDs}.MarshalRegroup())
}

// RemoveGroup is clause 6.3.15 for a temporary group, and TS 24.379 clause 16 for a regroup.
func (s *Session) RemoveGroup(id string) {
	if s.regroups[id] != "" {
		s.sendRegroup(mcxml.Regroup{URI: id, Remove: true})
	} else {
		s.manage(GroupRemoved, http.MethodDelete, id, "", nil)
	}
}

// manage has the task send a request to the GMS. The document is named for its group.
func (s *Session) manage(success EventKind, method, groupID, contentType string, body []byte) {
	s.tellFailure(s.enqueue(func() error {
		token, err := s.Token(s.task)
		if err != nil {
			return err
		}
		address := s.Initial.GMSRoot + "/" + mcdoc.CreationSelector(s.Initial.GroupCreationXUI, groupID).String()
		if _, err := s.exchange(method, address, token, contentType, body); err != nil {
			s.tellFailure(err)
		} else {
			s.tell(Event{Kind: success, Group: groupID})
		}
		return nil
	}))
}

// Regroup is TS 24.379 clauses 16.2.1.1 and 16.3.1.1.
func (s *Session) Regroup(id, preconfiguredID string, groupIDs, userIDs []string) {
	s.sendRegroup(mcxml.Regroup{URI: id, Preconfigured: preconfiguredID, Groups: groupIDs, Users: userIDs})
}

func (s *Session) sendRegroup(r mcxml.Regroup) {
	s.Send(s.NewMessage(), func(err error) {
		if s.tellFailure(err); err == nil {
			s.noteRegroup(r, s.UserID)
		}
	}, mcbody.InfoPart(s.Service, mcxml.Info{ClientID: s.ClientID}), sipmsg.NewPart(s.Service.RegroupType(), r.Marshal(s.Service)))
}

func (s *Session) takeRegroup(m *Message) error {
	r, err := mcbody.Decode(m.Body, s.Service.RegroupType(), func(b []byte) (mcxml.Regroup, error) { return mcxml.ParseRegroup(s.Service, b) })
	if err != nil {
		return err
	}
	if !r.Remove && len(s.regroups) >= maxVersions {
		return mcservice.Refuse(sipmsg.StatusServiceUnavailable, 0, "the client is in %d regroups", maxVersions)
	}
	m.Tx.Reply(sipmsg.StatusOK)
	s.noteRegroup(r, m.Info.CallingUserID)
	return nil
}

func (s *Session) noteRegroup(r mcxml.Regroup, by string) {
	kind := GroupCreated
	if s.regroups[r.URI] = r.Preconfigured; r.Remove {
		kind = GroupRemoved
		delete(s.regroups, r.URI)
	}
	s.tell(Event{Kind: kind, Group: r.URI, Party: by})
}

// followProfile acts on a profile that has taken the place of another.
func (s *Session) followProfile(old mcdoc.UserProfile) error {
	for _, group := range slices.Concat(old.Groups, s.Profile.ImplicitGroups) {
		if was, is := slices.Contains(old.Groups, group), slices.Contains(s.Profile.Groups, group); was != is {
			s.affiliations.held = with(s.affiliations.held, group.URI, is)
			s.affiliations.wanted = with(s.affiliations.wanted, group.URI, is)
		}
	}
	if old.UserID == "" || slices.Equal(old.Groups, s.Profile.Groups) {
		return nil
	}
	return s.enqueue(s.subscribeToGroups)
}
