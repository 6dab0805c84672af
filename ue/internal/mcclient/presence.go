package mcclient

import (
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// status is what the client knows of its affiliations, or of its functional aliases.
type status struct {
	aliases bool
	// wanted is what it publishes, and held what the server last accepted or notified.
	wanted, held []string
	subscription *sipstack.Subscription
}

// Affiliations lists the groups whose calls reach the user.
func (s *Session) Affiliations() []string { return slices.Clone(s.affiliations.held) }

// Aliases lists the user's active functional aliases.
func (s *Session) Aliases() []string { return slices.Clone(s.aliases.held) }

// Affiliate is TS 24.379 clause 9.2.1.2.
func (s *Session) Affiliate(groupID string, on bool) { s.publishStatus(&s.affiliations, groupID, on) }

// ActivateAlias is clause 9A.2.1.2.
func (s *Session) ActivateAlias(alias string, on bool) { s.publishStatus(&s.aliases, alias, on) }

// WatchAffiliations is clause 9.2.1.3.
func (s *Session) WatchAffiliations() { s.watch(&s.affiliations, mcxml.Info{}) }

// WatchAliases is clause 9A.2.1.3.
func (s *Session) WatchAliases() {
	if s.Service == mcservice.MCData {
		s.watch(&s.aliases, mcxml.Info{SessionType: mcxml.AliasStatusRequest})
	} else {
		s.watch(&s.aliases, mcxml.Info{RequestType: mcxml.AliasStatusRequest})
	}
}

func (s *Session) newPresenceRequest(method sipmsg.Method, expires string) *sipmsg.Message {
	req := s.newRequest(method)
	req.Add("Event", "presence")
	req.Add("Expires", expires)
	req.Add("Accept", mcxml.PresenceType)
	return req
}

func with(set []string, id string, on bool) []string {
	set = slices.DeleteFunc(slices.Clone(set), func(other string) bool { return other == id })
	if on {
		return append(set, id)
	}
	return set
}

// publishStatus sends the whole set, with one more or one fewer.
func (s *Session) publishStatus(st *status, id string, on bool) {
	wanted, expires := with(st.wanted, id, on), forever
	st.wanted = wanted
	if len(wanted) == 0 {
		expires = "0"
	}
	tuple := mcxml.ClientStatus{ClientID: s.ClientID}
	for _, id := range wanted {
		tuple.Items = append(tuple.Items, mcxml.Item{ID: id})
	}
	body := mcxml.Presence{Aliases: st.aliases, User: s.UserID, Clients: []mcxml.ClientStatus{tuple}}
	if st.aliases {
		body.PublicationID = s.client.node.Rand.Hex(8)
	}
	s.Send(s.newPresenceRequest(sipmsg.Publish, expires), func(err error) {
		if err != nil {
			st.wanted = st.held
			s.tellFailure(err)
		} else if st.subscription == nil {
			s.settle(st, wanted)
		}
	}, mcbody.InfoPart(s.Service, mcxml.Info{RequestURI: s.UserID}), sipmsg.NewPart(mcxml.PresenceType, body.Marshal(s.Service)))
}

func (s *Session) settle(st *status, held []string) {
	st.wanted, st.held = held, held
	kind := AffiliationStatus
	if st.aliases {
		kind = AliasStatus
	}
	s.tell(Event{Kind: kind, Detail: strings.Join(held, " ")})
}

func (s *Session) watch(st *status, info mcxml.Info) {
	if st.subscription != nil {
		return
	}
	req := s.newPresenceRequest(sipmsg.Subscribe, forever)
	req.Add("Contact", s.client.ims.Contact(features(s.Service.ICSIFeature())).String())
	info.RequestURI = s.UserID
	filter := sipmsg.NewPart(mcxml.FilterType, mcxml.ClientFilter(s.ClientID).Marshal(s.Service))
	if err := s.Seal(req, mcbody.InfoPart(s.Service, info), filter); err != nil {
		s.tellFailure(err)
		return
	}
	st.subscription = s.client.ims.SIP.Subscribe(req)
	st.subscription.OnNotify = mcbody.Handler(s.client.host, func(tx *sipstack.ServerTx) error { return s.statusNotified(st, tx.Request) })
	st.subscription.OnEnd = func(cause error) {
		st.subscription = nil
		s.tellFailure(cause)
	}
}

// statusNotified waits for a notification in which nothing is under way any more.
func (s *Session) statusNotified(st *status, req *sipmsg.Message) error {
	if len(req.Body) == 0 {
		return nil
	}
	body, err := s.Protection.Open(req)
	if err != nil {
		return err
	}
	pidf, err := mcbody.Decode(body, mcxml.PresenceType, mcxml.ParsePresence)
	if err != nil {
		return err
	}
	var held []string
	for _, client := range pidf.Clients {
		for _, item := range client.Items {
			switch {
			case client.ClientID != s.ClientID:
			case item.State == mcxml.Affiliated || item.State == mcxml.Activated:
				held = append(held, item.ID)
			default:
				return nil
			}
		}
	}
	s.settle(st, held)
	return nil
}
