package mcclient

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
)

// maxVersions bounds the documents and keys that a server can make the client hold.
const maxVersions = 1024

// apply fetches the documents of a notification that are new, and takes its keys.
func (s *Session) apply(n notification) error {
	if len(s.versions)+len(n.Documents)+len(n.GroupKeys) > maxVersions {
		return fmt.Errorf("the server notifies more than %d documents", maxVersions)
	}
	for _, doc := range n.Documents {
		if err := s.update(n.root, doc); err != nil {
			return err
		}
	}
	for _, keys := range n.GroupKeys {
		if err := s.takeKeys(keys); err != nil {
			return fmt.Errorf("group key: %w", err)
		}
	}
	return nil
}

func (s *Session) update(root string, doc mcxml.DocumentVersion) error {
	sel, err := mcdoc.ParseSelector(doc.Selector)
	if err != nil || s.versions[sel] == doc.NewETag {
		return err
	}
	if doc.NewETag == "" {
		delete(s.versions, sel)
		if id, ok := sel.GroupID(); ok {
			delete(s.groups, id)
			delete(s.gmks, id)
			delete(s.versions, mcdoc.GroupKeysSelector(id))
			s.tell(Event{Kind: GroupRemoved, Group: id})
		}
		return nil
	}
	token, err := s.tokens.FreshToken(s.task)
	if err != nil {
		return err
	}
	body, err := s.get(root+"/"+sel.String(), token)
	if s.ready && errors.Is(err, errGone) {
		return nil
	} // a later notification will say so
	if err != nil {
		return err
	}
	s.versions[sel] = doc.NewETag
	return s.store(sel, body)
}

func (s *Session) store(sel mcdoc.Selector, body []byte) (err error) {
	switch sel.AUID {
	case s.Service.AUID(mcservice.UEConfig):
		s.UEConfig, err = mcdoc.ParseUEConfig(body)
	case s.Service.AUID(mcservice.ServiceConfig):
		s.ServiceConfig, err = mcdoc.ParseServiceConfig(body)
	case s.Service.AUID(mcservice.UserProfile):
		old := s.Profile
		if s.Profile, err = mcdoc.ParseUserProfile(body); err == nil && !s.Profile.Enabled {
			err = errors.New("the user profile is disabled")
		} else if err == nil {
			err = s.followProfile(old)
		}
	case mcdoc.GroupAUID:
		id, _ := sel.GroupID()
		if s.groups[id], err = mcdoc.ParseGroup(body); err == nil && s.ready {
			s.tell(Event{Kind: GroupChanged, Group: id})
		}
	}
	return err
}

// takeKeys keeps the last key of a group that is in force.
func (s *Session) takeKeys(keys mcxml.GroupKeys) error {
	sel, err := mcdoc.ParseSelector(keys.Selector)
	if err != nil {
		return err
	}
	groupID, ok := sel.GroupID()
	if !ok || s.Identity == nil {
		return fmt.Errorf("the client has not asked for %.200q", keys.Selector)
	}
	if err := s.provision(); err != nil {
		return err
	}
	s.versions[mcdoc.GroupKeysSelector(groupID)] = "received"
	former, formerTemporary := s.gmks[groupID].ID, s.temporaryKeys[groupID].gmk.ID
	delete(s.gmks, groupID)
	delete(s.temporaryKeys, groupID)
	err = errors.Join(
		s.inForce(keys.GMKs, groupID, func(gmk mckey.Key) { s.gmks[groupID] = gmk }),
		s.inForce(keys.TemporaryGMKs, keys.TemporaryID, func(gmk mckey.Key) { s.temporaryKeys[groupID] = temporaryKey{keys.TemporaryID, gmk} }))
	// A refreshed subscription brings the same keys again.
	changed := s.gmks[groupID].ID != former || s.temporaryKeys[groupID].gmk.ID != formerTemporary
	if err == nil && s.ready && changed {
		s.tell(Event{Kind: KeyReceived, Group: cmp.Or(keys.TemporaryID, groupID)})
	}
	return err
}

// inForce hands to keep each key of a group that is valid now.
func (s *Session) inForce(transports []mcxml.KeyTransport, groupID string, keep func(mckey.Key)) error {
	for _, transport := range transports {
		delivery, err := s.unwrap(transport.MIKEY, groupID)
		if err != nil {
			return err
		}
		now, p := s.client.node.Loop.Now(), delivery.Parameters
		if !p.Revoked && !now.Before(p.Activation) && (p.Expiry.IsZero() || now.Before(p.Expiry)) {
			keep(delivery.Key)
		}
	}
	return nil
}

// unwrap is TS 33.180 clause 5.7. Every member of the domain can sign an
// I_MESSAGE, but only the GMS may key a group.
func (s *Session) unwrap(message []byte, groupID string) (*mckey.Delivery, error) {
	delivery, err := s.Identity.Open(message)
	switch {
	case err != nil:
		return nil, err
	case !delivery.SentBy(s.Initial.Servers.GMS):
		return nil, fmt.Errorf("it is signed by %.80q, not by the GMS", delivery.From)
	case delivery.Key.ID.Purpose() != mckey.GMK:
		return nil, fmt.Errorf("it is a %s, not a GMK", delivery.Key.ID.Purpose())
	case !slices.Contains(delivery.Parameters.Groups, groupID):
		return nil, fmt.Errorf("it is not for the group %s", groupID)
	}
	return delivery, nil
}
