package presence

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// forever is the only Expires but 0 that a presence PUBLISH may have (TS 24.379 clause 9.2.2.2.3).
const forever = "4294967295"

// confirmationDelay stands for the exchange with the groups' owner, which is this
// server. It lets the client answer the first notification before the second comes.
const confirmationDelay = 100 * time.Millisecond

// publish changes nothing unless the whole request is in order.
func (s *server) publish(tx *sipstack.ServerTx) error {
	req, user, err := s.open(tx)
	if err != nil {
		return err
	}
	expires := tx.Request.Get("Expires")
	if expires != forever && expires != "0" {
		tx.Refuse(sipmsg.StatusIntervalTooBrief, fmt.Errorf("the PUBLISH expires in %.20q", expires), sipmsg.Field{Name: "Min-Expires", Value: forever})
		return nil
	}
	body, err := mcbody.Decode(req.Body, mcxml.PresenceType, mcxml.ParsePresence)
	if err != nil {
		return err
	}
	client, err := subject(req.Client, user, body)
	if err != nil {
		return err
	}
	var wanted []string
	for _, item := range body.Clients[0].Items {
		if expires == forever && !slices.Contains(wanted, item.ID) {
			wanted = append(wanted, item.ID)
		}
	}
	check, apply := s.checkGroups, s.affiliate
	if body.Aliases {
		check, apply = checkAliases, s.activate
	}
	if err := check(client, wanted); err != nil {
		return err
	}
	tx.Reply(sipmsg.StatusOK, sipmsg.Field{Name: "Expires", Value: expires}, sipmsg.Field{Name: "SIP-ETag", Value: s.node.Rand.Hex(8)})
	apply(client, wanted, body.PublicationID)
	return nil
}

// subject returns the client that a publication is about. Affiliating another
// user's client is the mandatory mode of clause 9.2.1.2.
func subject(sender *directory.Client, user *directory.User, body mcxml.Presence) (*directory.Client, error) {
	if body.User != user.ID || len(body.Clients) != 1 {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, mcservice.InvalidBody, "want one tuple of %s", user.ID)
	}
	if user != sender.User {
		if body.Aliases {
			return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.FunctionNotAllowed, "%s sets the aliases of %s", sender.User.ID, user.ID)
		}
		if err := sender.User.Require(mcservice.AffiliateOthers); err != nil {
			return nil, err
		}
	}
	for _, c := range user.Clients() {
		if c.ClientID == body.Clients[0].ClientID {
			return c, nil
		}
	}
	return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.UserUnknown, "%s has no such client", user.ID)
}

func (s *server) checkGroups(c *directory.Client, wanted []string) error {
	grows := false
	for _, id := range wanted {
		switch g := s.dir.Group(id); {
		case g == nil || g.Temporary():
			return mcservice.Refuse(sipmsg.StatusNotFound, mcservice.NoSuchGroup, "no group %.80q", id)
		case !slices.Contains(c.User.Groups, g):
			return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.NotGroupMember, "%s is no member of %s", c.User.ID, id)
		case !c.IsAffiliated(g):
			grows = true
		}
	}
	most := 10 // N2 of Tables 5.5.8.7-1 and 5.5.8.11-1
	if s.dir.Service == mcservice.MCPTT {
		most = 20 // Table 5.5.8.3-1
	}
	if grows && len(wanted) > most {
		return mcservice.Refuse(sipmsg.StatusBusyHere, mcservice.TooManyAffiliations, "%d groups, where the profile allows %d", len(wanted), most)
	}
	return nil
}

// affiliate notifies twice: when the participating function has taken the request,
// and when the groups' owner has.
func (s *server) affiliate(c *directory.Client, wanted []string, publicationID string) {
	pending := &change{c, map[*directory.Group]string{}}
	for _, g := range c.User.Groups {
		switch want := slices.Contains(wanted, g.ID); {
		case g.Temporary() || want == c.IsAffiliated(g):
		case want:
			pending.states[g] = mcxml.Affiliating
		default:
			pending.states[g] = mcxml.Deaffiliating
		}
	}
	s.announce(c.User, false, publicationID, pending)
	for _, g := range c.User.Groups {
		switch pending.states[g] {
		case mcxml.Affiliating:
			c.Affiliate(g)
		case mcxml.Deaffiliating:
			s.dir.Deaffiliate(c, g)
		}
	}
	if len(pending.states) > 0 {
		s.node.Loop.After(confirmationDelay, func() {
			s.announce(c.User, false, "", nil)
			s.dir.Available(c)
		})
	}
}

func checkAliases(c *directory.Client, wanted []string) error {
	for _, alias := range wanted {
		if !slices.Contains(c.User.Aliases, alias) {
			return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.FunctionNotAllowed, "%s may not take the alias %.80q", c.User.ID, alias)
		}
	}
	return nil
}

// activate takes each alias over from whoever has it, as the service configuration
// allows one activation at a time.
func (s *server) activate(c *directory.Client, wanted []string, publicationID string) {
	for _, user := range s.dir.Users() {
		for _, other := range user.Clients() {
			before := len(other.Aliases)
			other.Aliases = slices.DeleteFunc(other.Aliases, func(alias string) bool { return slices.Contains(wanted, alias) })
			if user != c.User && len(other.Aliases) < before {
				s.announce(user, true, "", nil)
			}
		}
	}
	c.Aliases = wanted
	s.announce(c.User, true, publicationID, nil)
}
