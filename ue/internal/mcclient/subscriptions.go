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

// maxInbox bounds the notifications that wait while a document is being fetched.
const maxInbox = 512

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
func (l *login) subscribeToConfiguration() error {
	wanted := []mcdoc.Selector{
		mcdoc.UEConfigFolder(l.Service, l.UserID, l.client.user.InstanceID()),
		mcdoc.UserProfileFolder(l.Service, l.UserID),
		mcdoc.ServiceConfigSelector(l.Service),
	}
	if err := l.subscribe(source{"sip:" + l.Initial.Servers.CMS, l.Initial.CMSRoot}, wanted); err != nil {
		return err
	}
	return l.await("configuration documents", func() bool { return l.holdsAll(wanted) })
}

// subscribeToGroups is Table 5.3.2.7.1-1, for all groups in the user profile.
func (l *login) subscribeToGroups() error {
	var documents, keys []mcdoc.Selector
	for _, group := range l.Profile.Groups {
		documents = append(documents, mcdoc.GroupSelector(group.URI))
		keys = append(keys, mcdoc.GroupKeysSelector(group.URI))
	}
	order := l.client.user.MCClient.GroupKeys
	if order == config.GroupKeysNever || l.Identity == nil {
		keys = nil
	}
	lists := [][]mcdoc.Selector{slices.Concat(documents, keys)}
	switch order {
	case config.GroupKeysAfter:
		lists = [][]mcdoc.Selector{documents, keys}
	case config.GroupKeysBefore:
		lists = [][]mcdoc.Selector{keys, documents}
	}
	for _, list := range lists {
		if err := l.subscribe(source{l.Initial.GMSURI, l.Initial.GMSRoot}, list); err != nil {
			return err
		}
	}
	return l.await("group documents and keys", func() bool { return l.holdsAll(documents) && l.holdsAll(keys) })
}

// holdsAll reports whether each selector covers something that the client has received.
func (l *login) holdsAll(wanted []mcdoc.Selector) bool {
	return !slices.ContainsFunc(wanted, func(want mcdoc.Selector) bool {
		for held := range l.versions {
			if want.Covers(held) {
				return false
			}
		}
		return true
	})
}

// subscribe returns when the server has accepted a subscription to the selectors,
// or at once if there are none.
func (l *login) subscribe(to source, selectors []mcdoc.Selector) error {
	if len(selectors) == 0 {
		return nil
	}
	req, err := l.newSubscribe(to, selectors)
	if err != nil || l.stop != nil {
		return errors.Join(err, l.stop)
	}
	sub := l.client.ims.SIP.Subscribe(req)
	l.subscriptions = append(l.subscriptions, sub)
	accepted := false
	sub.OnAccept = func(*sipmsg.Message) {
		accepted = true
		l.wake()
	}
	sub.OnNotify = mcbody.Handler(l.client.host, func(tx *sipstack.ServerTx) error { return l.notified(to, tx.Request) })
	sub.OnEnd = func(cause error) { l.interrupt(fmt.Errorf("subscription at %s: %w", to.proxyURI, cause)) }
	for !accepted && l.stop == nil {
		if err := l.task.Park(); err != nil {
			return err
		}
	}
	return l.stop
}

// newSubscribe is Table 5.5.2.14-1 with the condition CONFIG or GROUPCONFIG.
func (l *login) newSubscribe(to source, selectors []mcdoc.Selector) (*sipmsg.Message, error) {
	uri, err := sipmsg.ParseURI(to.proxyURI)
	if err != nil {
		return nil, err
	}
	info, err := l.tokenPart("")
	if err != nil {
		return nil, err
	}
	var list mcxml.ResourceList
	for _, sel := range selectors {
		list = append(list, sel.String())
	}
	ims := l.client.ims
	req := ims.NewRequest(sipmsg.Subscribe, uri)
	req.Add("Contact", ims.Contact(features(l.Service.ICSIFeature())).String())
	req.Add("Event", "xcap-diff")
	req.Add("Expires", forever)
	req.Add("Accept", mcxml.XCAPDiffType)
	req.Add("P-Preferred-Service", l.Service.ICSI())
	return req, l.Seal(req, info, sipmsg.NewPart(mcxml.ResourceListsType, list.Marshal()), l.cskPart())
}

func (l *login) notified(from source, req *sipmsg.Message) error {
	if len(req.Body) == 0 {
		return nil
	}
	body, err := l.Protection.Open(req)
	if err != nil {
		return err
	}
	diff, err := mcbody.Decode(body, mcxml.XCAPDiffType, mcxml.ParseXCAPDiff)
	if err != nil {
		return err
	}
	if len(l.inbox) >= maxInbox {
		return mcservice.Refuse(sipmsg.StatusServiceUnavailable, 0, "%d notifications are waiting", maxInbox)
	}
	l.inbox = append(l.inbox, notification{diff, from.root})
	l.wake()
	return nil
}
