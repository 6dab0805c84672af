package mcclient

import (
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
func (l *login) apply(n notification) error {
	if len(l.versions)+len(n.Documents)+len(n.GroupKeys) > maxVersions {
		return fmt.Errorf("the server notifies more than %d documents", maxVersions)
	}
	for _, doc := range n.Documents {
		if err := l.update(n.root, doc); err != nil {
			return err
		}
	}
	for _, keys := range n.GroupKeys {
		if err := l.takeKeys(keys); err != nil {
			return fmt.Errorf("group key: %w", err)
		}
	}
	return nil
}

func (l *login) update(root string, doc mcxml.DocumentVersion) error {
	sel, err := mcdoc.ParseSelector(doc.Selector)
	if err != nil || l.versions[sel] == doc.NewETag {
		return err
	}
	if doc.NewETag == "" {
		delete(l.versions, sel)
		if id, ok := sel.GroupID(); ok {
			delete(l.groups, id)
			delete(l.gmks, id)
		}
		return nil
	}
	token, err := l.tokens.FreshToken(l.task)
	if err != nil {
		return err
	}
	body, err := l.get(root+"/"+sel.String(), token)
	if err != nil {
		return err
	}
	l.versions[sel] = doc.NewETag
	return l.store(sel, body)
}

func (l *login) store(sel mcdoc.Selector, body []byte) (err error) {
	switch sel.AUID {
	case l.Service.AUID(mcservice.UEConfig):
		l.UEConfig, err = mcdoc.ParseUEConfig(body)
	case l.Service.AUID(mcservice.ServiceConfig):
		l.ServiceConfig, err = mcdoc.ParseServiceConfig(body)
	case l.Service.AUID(mcservice.UserProfile):
		if l.Profile, err = mcdoc.ParseUserProfile(body); err == nil && !l.Profile.Enabled {
			err = errors.New("the user profile is disabled")
		}
	case mcdoc.GroupAUID:
		id, _ := sel.GroupID()
		l.groups[id], err = mcdoc.ParseGroup(body)
	}
	return err
}

// takeKeys keeps the last key of a group that is in force.
func (l *login) takeKeys(keys mcxml.GroupKeys) error {
	sel, err := mcdoc.ParseSelector(keys.Selector)
	if err != nil {
		return err
	}
	groupID, ok := sel.GroupID()
	if !ok || l.Identity == nil {
		return fmt.Errorf("the client has not asked for %.200q", keys.Selector)
	}
	if err := l.provision(); err != nil {
		return err
	}
	l.versions[mcdoc.GroupKeysSelector(groupID)] = "received"
	delete(l.gmks, groupID)
	for _, transport := range keys.GMKs {
		delivery, err := l.unwrap(transport.MIKEY, groupID)
		if err != nil {
			return err
		}
		now, p := l.client.node.Loop.Now(), delivery.Parameters
		if !p.Revoked && !now.Before(p.Activation) && (p.Expiry.IsZero() || now.Before(p.Expiry)) {
			l.gmks[groupID] = delivery.Key
		}
	}
	return nil
}

// unwrap is TS 33.180 clause 5.7. Every member of the domain can sign an
// I_MESSAGE, but only the GMS may key a group.
func (l *login) unwrap(message []byte, groupID string) (*mckey.Delivery, error) {
	delivery, err := l.Identity.Open(message)
	switch {
	case err != nil:
		return nil, err
	case !delivery.SentBy(l.Initial.Servers.GMS):
		return nil, fmt.Errorf("it is signed by %.80q, not by the GMS", delivery.From)
	case delivery.Key.ID.Purpose() != mckey.GMK:
		return nil, fmt.Errorf("it is a %s, not a GMK", delivery.Key.ID.Purpose())
	case !slices.Contains(delivery.Parameters.Groups, groupID):
		return nil, fmt.Errorf("it is not for the group %s", groupID)
	}
	return delivery, nil
}
