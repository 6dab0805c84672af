// Package relay passes on what one user asks of others by SIP MESSAGE, if the
// profile allows it: to call back (TS 24.379 clause 11.1.5), to select a group
// (10.1.4), to affiliate (9.2.2.2.12) and to regroup (16).
package relay

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// server relays the requests of one service.
type server struct {
	dir      *directory.Directory
	messages *message.Router
	// awaited are the responses that may pass: at most three for a pair of users.
	awaited map[response]bool
}

type response struct {
	from, to *directory.User
	kind     string
}

// exchange returns the response to a kind of request, and what the request needs.
func exchange(request string) (string, mcservice.Permission) {
	switch request {
	case mcxml.CallBackRequest:
		return mcxml.CallBackResponse, mcservice.CallBack
	case mcxml.CancelCallBackRequest:
		return mcxml.CancelCallBackResponse, mcservice.CallBack
	case mcxml.GroupChangeRequest:
		return mcxml.GroupChangeResponse, mcservice.RemoteChange
	}
	return "", ""
}

// Serve adds the relayed features to messages.
func Serve(dir *directory.Directory, messages *message.Router) {
	s := &server{dir, messages, map[response]bool{}}
	has := func(mediaType string) func(*message.Request) bool {
		return func(req *message.Request) bool { return req.Body.Find(mediaType) != nil }
	}
	messages.Handle(has(dir.Service.AffiliationCommandType()), s.command)
	messages.Handle(has(dir.Service.RegroupType()), s.regroup)
	messages.Handle(func(req *message.Request) bool {
		kind, _ := exchange(req.Info.RequestType)
		return kind != ""
	}, s.request)
	messages.Handle(func(req *message.Request) bool { return req.Info.ResponseType != "" }, s.respond)
}

// reach returns a user who is logged in.
func (s *server) reach(id string) (*directory.User, error) {
	switch user := s.dir.User(id); {
	case user == nil:
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.UserUnknown, "no user %.80q", id)
	case len(user.Clients()) == 0:
		return nil, mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%s is not logged in", id)
	default:
		return user, nil
	}
}

// listed returns the one user of a request's resource list.
func (s *server) listed(req *message.Request) (*directory.User, error) {
	list, err := mcxml.ParseResourceList(req.Body.Find(mcxml.ResourceListsType))
	if err != nil || len(list) != 1 {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.NoCalledParty, "want a resource list of one user")
	}
	return s.reach(list[0])
}

// pass accepts a request, and sends it on in the name of its sender.
func (s *server) pass(req *message.Request, to []*directory.Client, info mcxml.Info, parts ...sipmsg.Part) {
	req.Tx.Reply(sipmsg.StatusOK)
	info.CallingUserID = req.Client.User.ID
	for _, client := range to {
		s.messages.Tell(client, info, parts...)
	}
}

func (s *server) request(req *message.Request) error {
	from, asked := req.Client.User, req.Info
	kind, permission := exchange(asked.RequestType)
	if err := from.Require(permission); err != nil {
		return err
	}
	to, err := s.listed(req)
	if err != nil {
		return err
	}
	info := mcxml.Info{RequestType: asked.RequestType, CallBackUrgency: asked.CallBackUrgency, TimeOfRequest: asked.TimeOfRequest}
	if asked.RequestType == mcxml.GroupChangeRequest {
		if !slices.Contains(from.Contacts(), to) && from != to {
			return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.FunctionNotAllowed, "the profile of %s does not list %s", from.ID, to.ID)
		}
		if !slices.Contains(to.Groups, s.dir.Group(asked.RequestURI)) {
			return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.NotGroupMember, "%s is no member of %.80q", to.ID, asked.RequestURI)
		}
		info.CallingGroupID = asked.RequestURI
	}
	s.awaited[response{to, from, kind}] = true
	s.pass(req, to.Clients(), info)
	return nil
}

func (s *server) respond(req *message.Request) error {
	to, err := s.listed(req)
	if err != nil {
		return err
	}
	key := response{req.Client.User, to, req.Info.ResponseType}
	if !s.awaited[key] {
		return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.InvalidBody, "%s awaits no %.80q", to.ID, key.kind)
	}
	s.pass(req, to.Clients(), mcxml.Info{ResponseType: key.kind, Outcome: req.Info.Outcome, CallingGroupID: req.Info.RequestURI})
	return nil
}

// command is the negotiated mode of affiliating another user, who decides.
func (s *server) command(req *message.Request) error {
	if err := req.Client.User.Require(mcservice.AffiliateOthers); err != nil {
		return err
	}
	mediaType := s.dir.Service.AffiliationCommandType()
	command, err := mcbody.Decode(req.Body, mediaType, mcxml.ParseAffiliationCommand)
	if err != nil {
		return err
	}
	to, err := s.reach(req.Info.RequestURI)
	if err == nil {
		s.pass(req, to.Clients(), mcxml.Info{}, sipmsg.NewPart(mediaType, command.Marshal()))
	}
	return err
}

// regroup tells the clients of all members but the sender.
func (s *server) regroup(req *message.Request) error {
	service := s.dir.Service
	r, err := mcbody.Decode(req.Body, service.RegroupType(), func(b []byte) (mcxml.Regroup, error) { return mcxml.ParseRegroup(service, b) })
	if err != nil {
		return err
	}
	group, err := s.applyRegroup(req.Client.User, r)
	if err != nil {
		return err
	}
	var clients []*directory.Client
	for _, member := range group.Members {
		clients = append(clients, member.Clients()...)
	}
	clients = slices.DeleteFunc(clients, func(c *directory.Client) bool { return c == req.Client })
	s.pass(req, clients, mcxml.Info{}, sipmsg.NewPart(service.RegroupType(), r.Marshal(service)))
	return nil
}

func (s *server) applyRegroup(sender *directory.User, r mcxml.Regroup) (*directory.Group, error) {
	group := s.dir.Group(r.URI)
	switch {
	case !r.Remove && (r.Preconfigured == "" || group != nil || (r.Groups == nil) == (r.Users == nil)):
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.InvalidBody, "a regroup needs a new URI, a preconfigured group, and groups or users")
	case !r.Remove:
		return s.dir.Create(directory.Charter{ID: r.URI, Creator: sender.ID, Members: r.Users, Constituents: r.Groups, Preconfigured: r.Preconfigured})
	case group == nil || group.Charter == nil || group.Charter.Preconfigured == "":
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.NoSuchGroup, "no regroup %.80q", r.URI)
	}
	if err := group.MayRemove(sender); err != nil {
		return nil, err
	}
	s.dir.Remove(group)
	return group, nil
}
