package call

import (
	"net/url"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// application is an INVITE that has passed the checks.
type application struct {
	tx     *sipstack.ServerTx
	client *directory.Client
	group  *directory.Group
	offer  *mcmedia.Description
}

// invite starts or joins a group call (TS 24.379 clauses 10.1.1.3.1.1 and
// 10.1.1.4.2).
func (s *Server) invite(tx *sipstack.ServerTx) error {
	a, err := s.authorise(tx)
	if err != nil {
		return err
	}
	return s.admit(a)
}

func (s *Server) authorise(tx *sipstack.ServerTx) (*application, error) {
	req := tx.Request
	caller, _ := req.Address("P-Asserted-Identity")
	client := s.directory.ClientAt(caller.URI.AOR())
	if client == nil {
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.UserUnknown, "no client is authorised at %v", caller.URI)
	}
	if !s.asksForService(req) {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, 0, "Accept-Contact lacks the feature tag or the ICSI of the service")
	}
	if _, ok := req.Address("Contact"); !ok {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "no Contact")
	}
	body, err := client.Protection.Open(req)
	if err != nil {
		return nil, err
	}
	info, err := body.Info(s.directory.Service)
	if err != nil {
		return nil, err
	}
	group, err := s.calledGroup(client, info)
	if err != nil {
		return nil, err
	}
	// The session identity of a running call is the way back into it (clause 10.1.1.3.5).
	if c, to := s.calls[group], req.URI.AOR(); to != s.psi.AOR() && (c == nil || to != c.identity.AOR()) {
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, 0, "the Request-URI is neither this server nor the group's call")
	}
	offer, err := s.usableOffer(body, group)
	if err != nil {
		return nil, err
	}
	return &application{tx, client, group, offer}, nil
}

func (s *Server) asksForService(req *sipmsg.Message) bool {
	service := s.directory.Service
	var tag, icsi bool
	for _, value := range req.List("Accept-Contact") {
		params, _ := sipmsg.ParseParams(strings.TrimPrefix(value, "*"))
		icsis, _ := url.PathUnescape(params.Get("+g.3gpp.icsi-ref"))
		tag = tag || params.Has(service.FeatureTag())
		icsi = icsi || slices.Contains(strings.Split(icsis, ","), service.ICSI())
	}
	return tag && icsi
}

// calledGroup returns the group that info names, if the client may call it
// (clause 6.3.5).
func (s *Server) calledGroup(client *directory.Client, info mcxml.Info) (*directory.Group, error) {
	set := func(flag *bool) bool { return flag != nil && *flag }
	group := s.directory.Group(info.RequestURI)
	switch {
	case info.SessionType != mcxml.Prearranged && info.SessionType != mcxml.Chat:
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.FunctionNotAllowed, "session type %.40q is not offered", info.SessionType)
	case set(info.Emergency) || set(info.ImminentPeril) || set(info.Broadcast):
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.FunctionNotAllowed, "only normal calls are offered")
	case group == nil:
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.NoSuchGroup, "no group %.80q", info.RequestURI)
	case !slices.Contains(client.User.Groups, group):
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.NotGroupMember, "%s is no member of %s", client.User.ID, group.ID)
	case info.SessionType == mcxml.Chat:
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.GroupIsPrearranged, "%s is no chat group", group.ID)
	case !client.IsAffiliated(group):
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.NotAffiliated, "%s is not affiliated to %s", client.User.ID, group.ID)
	}
	return group, nil
}

// usableOffer takes RTP/AVP even in a protected group, since clients in the
// field send it.
func (s *Server) usableOffer(body mcbody.Body, group *directory.Group) (*mcmedia.Description, error) {
	offer, err := mcmedia.Parse(body.Find(sdp.ContentType))
	switch {
	case err != nil:
		return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	case offer.Speech.Secure && !s.protectsSpeech(group):
		return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "the offer is RTP/SAVP, but security.srtp is off")
	}
	return offer, nil
}

func (s *Server) protectsSpeech(group *directory.Group) bool {
	return s.cfg.Security.SRTP && group.GMK != nil
}
