package xdms

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// awaitKeys holds back keys that sub asks for. A key is of no use to a client
// that does not know the group yet, so it follows the group's document, as in
// TS 36.579-1 Table 5.3.2.7.1-1. A client that has the document already gets the
// key when the wait is over.
func (s *Server) awaitKeys(sub *subscription, groups []*directory.Group) {
	s.stopWaiting(sub)
	if len(groups) == 0 {
		return
	}
	sub.pendingKeys = slices.Clone(groups)
	s.awaitingKeys[sub.user] = append(s.awaitingKeys[sub.user], sub)
	sub.keyTimer = s.node.Loop.After(s.cfg.MC.GroupKeyWait, func() {
		for len(sub.pendingKeys) > 0 {
			s.sendKey(sub, sub.pendingKeys[0])
		}
	})
}

func (s *Server) stopWaiting(sub *subscription) {
	sub.pendingKeys = nil
	sub.keyTimer.Stop()
	remove(s.awaitingKeys, sub.user, sub)
}

func (s *Server) groupFetched(user *directory.User, group *directory.Group) {
	for _, sub := range slices.Clone(s.awaitingKeys[user]) {
		if slices.Contains(sub.pendingKeys, group) {
			s.sendKey(sub, group)
		}
	}
}

// sendKey notifies the GKTPs of one group, which are empty while MIKEY is switched off.
func (s *Server) sendKey(sub *subscription, group *directory.Group) {
	sub.pendingKeys = slices.DeleteFunc(sub.pendingKeys, func(g *directory.Group) bool { return g == group })
	if len(sub.pendingKeys) == 0 {
		s.stopWaiting(sub)
	}
	keys := mcxml.GroupKeys{Selector: mcdoc.GroupKeysSelector(group.ID).String()}
	var err error
	keys.GMKs, err = s.wrap(group, sub.user)
	if t := temporary(group); t != nil && err == nil {
		keys.TemporaryID = t.ID
		keys.TemporaryGMKs, err = s.wrap(t, sub.user)
	}
	if err != nil {
		s.node.Log.Error("cannot wrap a group key", "group", group.ID, "user", sub.user.ID, "cause", err)
		return
	}
	s.notify(sub, mcxml.XCAPDiff{GroupKeys: []mcxml.GroupKeys{keys}})
}

// wrap makes the I_MESSAGE of Table 5.5.9.1-3.
func (s *Server) wrap(group *directory.Group, member *directory.User) ([]mcxml.KeyTransport, error) {
	if group.GMK == nil {
		return nil, nil
	}
	identity, err := s.KMS.Identity(s.gms.host)
	if err != nil {
		return nil, err
	}
	message, err := identity.SealGroupKey(*group.GMK, mckey.Parameters{Groups: []string{group.ID}}, member.ID, s.node.Loop.Now())
	return []mcxml.KeyTransport{{ID: "gmk-" + group.GMK.ID.String(), MIKEY: message}}, err
}
