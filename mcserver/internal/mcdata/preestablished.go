package mcdata

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// preEstablish is clause 18.3.2. A client has one session: a new one replaces it.
func (s *Server) preEstablish(r *message.Request, offer *msrpstack.Description) error {
	k, err := s.newLink(r.Client, mcservice.SDS)
	if err != nil {
		return err
	}
	s.standing[r.Client].end("it was replaced")
	s.standing[r.Client], k.media.PreEstablished = k, true
	k.follow(s.SIP.Incoming(r.Tx))
	k.accept(r.Tx, k.media.Answer(offer, false))
	return nil
}

// linkTo returns the link over which a client is invited: its pre-established
// session, if that is free and can serve.
func (c *communication) linkTo(client *directory.Client, manual bool) (*link, error) {
	if k := c.standing[client]; k != nil && k.leg == nil && !k.changing && c.kind.IsSDSSession() && !manual {
		return k, nil
	}
	return c.newLink(client, c.kind.Capability())
}

func isForSession(req *sipmsg.Message) bool { return strings.HasPrefix(req.URI.User, identityPrefix) }

// refer starts or leaves a communication over a pre-established session (clause 9.2.5).
func (s *Server) refer(tx *sipstack.ServerTx) error {
	r, err := message.Open(s.Directory, tx)
	if err != nil {
		return err
	}
	k := s.standing[r.Client]
	callID, _, _ := strings.Cut(tx.Request.Get("Target-Dialog"), ";")
	to, _ := tx.Request.Address("Refer-To")
	var c *communication
	switch {
	case k == nil || tx.Request.URI.AOR() != k.identity.AOR() || strings.TrimSpace(callID) != k.session.CallID():
		return mcservice.Refuse(sipmsg.StatusDoesNotExist, 0, "the REFER is not to the client's pre-established session")
	case strings.EqualFold(to.URI.Params.Get("method"), string(sipmsg.Bye)):
	case k.leg != nil:
		return mcservice.Refuse(sipmsg.StatusBusyHere, 0, "the pre-established session is in use")
	default:
		if c, err = s.referred(r); err != nil {
			return err
		}
	}
	tx.Reply(sipmsg.StatusOK, sipmsg.Field{Name: "Refer-Sub", Value: "false"})
	if c != nil {
		c.start(k)
	} else if k.leg != nil {
		k.leg.leave("the client has left")
	}
	return nil
}

// referred reads the entry of a REFER's resource list (TS 36.579-1 Table 5.5.2.12-2).
func (s *Server) referred(r *message.Request) (*communication, error) {
	entries, err := mcbody.Decode(r.Body, mcxml.ResourceListsType, mcxml.ParseResourceList)
	if err != nil || len(entries) != 1 {
		return nil, forbid(mcservice.NoCalledParty, "the resource list must have one entry")
	}
	target, invite, err := mcbody.Extract(entries[0])
	if err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "%w", err)
	}
	body, err := r.Client.Protection.Open(invite)
	if err != nil {
		return nil, err
	}
	info, err := body.Info(mcservice.MCData)
	if err != nil {
		return nil, err
	}
	if info.RequestURI = target; info.SessionType.IsFD() {
		return nil, forbid(mcservice.FunctionNotAllowed, "a file needs a session of its own")
	}
	c := &communication{Server: s, terms: msrpstack.Terms{KeyMessage: body.MIKEY()}}
	if c.address, err = s.authorise(r.Client, info, mcbody.Body{sipmsg.NewPart(mcxml.ResourceListsType, mcxml.ResourceList{target}.Marshal())}); err != nil {
		return nil, err
	}
	return c, c.admit(invite, body)
}

// report sends the re-INVITE of Tables 5.3C.12.4-1 and 5.3C.13.4-3.
func (k *link) report(state string) {
	k.change(func(*sipmsg.Message) {}, mcbody.InfoPart(mcservice.MCData, mcxml.Info{CommunicationState: state}))
}

// change sends a re-INVITE, after those that are under way.
func (k *link) change(done func(*sipmsg.Message), parts ...sipmsg.Part) {
	const maxWaiting = 8
	if k.changing {
		if k.next = append(k.next, func() { k.change(done, parts...) }); len(k.next) > maxWaiting {
			k.server.node.Loop.Post(func() { k.end("its re-INVITEs are not answered") })
		}
		return
	}
	req := k.session.NewRequest(sipmsg.Invite)
	req.Add("P-Called-Party-ID", "<"+k.client.PublicID+">")
	if err := k.complete(req, parts...); err != nil {
		k.server.node.Log.Warn("re-INVITE not sent", "user", k.client.User.ID, "cause", err)
		return
	}
	k.changing = true
	k.session.Modify(req, func(resp *sipmsg.Message) {
		if k.changing = false; len(k.next) > 0 {
			next := k.next[0]
			k.next = k.next[1:]
			next()
		}
		done(resp)
	})
}
