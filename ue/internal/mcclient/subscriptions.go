package mcclient

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// source is the CMS or the GMS.
type source struct {
	proxyURI string // where subscriptions go
	root     string // of XCAP
}

// notification is a verified xcap-diff.
type notification struct {
	mcxml.XCAPDiff
	// root is the one configured. The client never takes its token to another,
	// whatever the notification says.
	root string
}

// subscribeToConfiguration is Table 5.3.2.6.1-1.
func (s *Session) subscribeToConfiguration() error {
	wanted := []mcdoc.Selector{
		mcdoc.UEConfigFolder(s.Service, s.UserID, s.client.user.InstanceID()),
		mcdoc.UserProfileFolder(s.Service, s.UserID),
		mcdoc.ServiceConfigSelector(s.Service),
	}
	if err := s.subscribe(source{"sip:" + s.Initial.Servers.CMS, s.Initial.CMSRoot}, wanted); err != nil {
		return err
	}
	return s.await("configuration documents", func() bool { return s.holdsAll(wanted) })
}

// subscribeToGroups is Table 5.3.2.7.1-1, for all groups in the user profile.
func (s *Session) subscribeToGroups() error {
	var documents, keys []mcdoc.Selector
	for _, group := range s.Profile.Groups {
		documents = append(documents, mcdoc.GroupSelector(group.URI))
		keys = append(keys, mcdoc.GroupKeysSelector(group.URI))
	}
	order := s.client.user.MCClient.GroupKeys
	if order == config.GroupKeysNever || s.Identity == nil {
		keys = nil
	}
	lists := [][]mcdoc.Selector{slices.Concat(documents, keys)}
	switch order {
	case config.GroupKeysAfter:
		lists = [][]mcdoc.Selector{documents, keys}
	case config.GroupKeysBefore:
		lists = [][]mcdoc.Selector{keys, documents}
	}
	// A changed profile brings a new list, which takes the place of the old.
	for _, old := range s.groupSubscriptions {
		old.OnEnd = func(error) {}
		old.Unsubscribe()
		s.subscriptions = slices.DeleteFunc(s.subscriptions, func(other *sipstack.Subscription) bool { return other == old })
	}
	first := len(s.subscriptions)
	for _, list := range lists {
		if err := s.subscribe(source{s.Initial.GMSURI, s.Initial.GMSRoot}, list); err != nil {
			return err
		}
	}
	s.groupSubscriptions = slices.Clone(s.subscriptions[first:])
	if s.ready {
		return nil
	}
	return s.await("group documents and keys", func() bool { return s.holdsAll(documents) && s.holdsAll(keys) })
}

// holdsAll reports whether each selector covers something that the client has received.
func (s *Session) holdsAll(wanted []mcdoc.Selector) bool {
	return !slices.ContainsFunc(wanted, func(want mcdoc.Selector) bool {
		for held := range s.versions {
			if want.Covers(held) {
				return false
			}
		}
		return true
	})
}

// subscribe returns when the server has accepted a subscription to the selectors,
// or at once if there are none.
func (s *Session) subscribe(to source, selectors []mcdoc.Selector) error {
	if len(selectors) == 0 {
		return nil
	}
	req, err := s.newSubscribe(to, selectors)
	if err != nil || s.stop != nil {
		return errors.Join(err, s.stop)
	}
	sub := s.client.ims.SIP.Subscribe(req)
	s.subscriptions = append(s.subscriptions, sub)
	accepted := false
	sub.OnAccept = func(*sipmsg.Message) {
		accepted = true
		s.wake()
	}
	sub.OnNotify = mcbody.Handler(s.client.host, func(tx *sipstack.ServerTx) error { return s.notified(to, tx.Request) })
	sub.OnEnd = func(cause error) { s.interrupt(fmt.Errorf("subscription at %s: %w", to.proxyURI, cause)) }
	for !accepted && s.stop == nil {
		if err := s.task.Park(); err != nil {
			return err
		}
	}
	return s.stop
}

// newSubscribe is Table 5.5.2.14-1 with the condition CONFIG or GROUPCONFIG, under
// which the header and the info part are those of MCPTT in every service.
func (s *Session) newSubscribe(to source, selectors []mcdoc.Selector) (*sipmsg.Message, error) {
	uri, err := sipmsg.ParseURI(to.proxyURI)
	if err != nil {
		return nil, err
	}
	info, err := s.tokenPart(mcservice.MCPTT, mcxml.Info{ClientID: s.ClientID})
	if err != nil {
		return nil, err
	}
	var list mcxml.ResourceList
	for _, sel := range selectors {
		list = append(list, sel.String())
	}
	ims := s.client.ims
	req := ims.NewRequest(sipmsg.Subscribe, uri)
	req.Add("Contact", ims.Contact(features(mcservice.MCPTT.ICSIFeature())).String())
	req.Add("Event", "xcap-diff")
	req.Add("Expires", forever)
	req.Add("Accept", mcxml.XCAPDiffType)
	req.Add("P-Preferred-Service", mcservice.MCPTT.ICSI())
	return req, s.Seal(req, info, sipmsg.NewPart(mcxml.ResourceListsType, list.Marshal()), s.cskPart())
}

func (s *Session) notified(from source, req *sipmsg.Message) error {
	if len(req.Body) == 0 {
		return nil
	}
	body, err := s.Protection.Open(req)
	if err != nil {
		return err
	}
	diff, err := mcbody.Decode(body, mcxml.XCAPDiffType, mcxml.ParseXCAPDiff)
	if err != nil {
		return err
	}
	return s.enqueue(func() error { return s.apply(notification{diff, from.root}) })
}
