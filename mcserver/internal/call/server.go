// Package call is the call control of an MCPTT or MCVideo server (TS 24.379
// clauses 10 to 12, which TS 24.281 repeats).
//
// The participating function (participating.go, policy.go) decides whether a
// client may make the call that it asks for. The controlling function
// (controlling.go) invites the others, answers the caller once there is someone to
// talk to, and releases the call when there no longer is. Both are in one server,
// so no SIP passes between them.
//
// Each client in a call is a leg, which has two replaceable halves. Its link is
// the signalling: a SIP session made for the call (dialog.go), or one that was
// there before. Its stream is its part of the call's media plane, which differs
// by service (media.go is MCPTT's, video.go MCVideo's).
package call

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/broadcast"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// Server is the call control of one service.
type Server struct {
	// Broadcast, if set, gives group calls a place on an MBMS bearer.
	Broadcast *broadcast.Server

	node      *bus.Node
	cfg       *config.Config
	ip        *ipstack.Stack
	sip       *sipstack.Stack
	directory *directory.Directory
	messages  *message.Router
	psi       sipmsg.URI // of the participating function
	ports     mcmedia.Ports
	// served is the service configuration, which is read when it is first needed.
	served *mcdoc.ServiceConfig

	calls  []*call // in the order of their start
	callOf map[*directory.Group]*call
	states map[*directory.Group]*groupState

	standing map[*directory.Client]*preEstablished
}

// New returns a server that takes the calls of the directory's service from sip,
// and relays their media on ip.
func New(node *bus.Node, cfg *config.Config, ip *ipstack.Stack, sip *sipstack.Stack, d *directory.Directory, messages *message.Router) (*Server, error) {
	psi, err := sipmsg.ParseURI(cfg.Names.PublicService.Of(d.Service))
	if err != nil {
		return nil, fmt.Errorf("names.public_service.%v: %w", d.Service, err)
	}
	s := &Server{
		node: node, cfg: cfg, ip: ip, sip: sip, directory: d, messages: messages, psi: psi,
		ports:  mcmedia.Ports{Service: d.Service, First: cfg.Calls.MediaPorts.First, Last: cfg.Calls.MediaPorts.Last, Reveal: true},
		callOf: map[*directory.Group]*call{},
		states: map[*directory.Group]*groupState{},
	}
	s.servePreEstablished()
	asksForService := func(req *sipmsg.Message) bool { return mcbody.AsksFor(d.Service, req) }
	sip.HandleIf(sipmsg.Invite, asksForService, mcbody.Handler(cfg.Names.MCServer, s.invite))
	sip.HandleIf(sipmsg.Subscribe, s.isForConference, mcbody.Handler(cfg.Names.MCServer, s.subscribe))
	messages.Handle(isAlert, s.alert)
	d.OnAvailable(s.tellAlerts)
	d.OnLeave(s.clientLeft)
	d.OnDeaffiliate(s.deaffiliated)
	return s, nil
}

// Release ends a group's call for everyone in it, as an operator would.
func (s *Server) Release(groupID string) error {
	c := s.callOf[s.directory.Group(groupID)]
	if c == nil {
		return fmt.Errorf("group %q has no call", groupID)
	}
	c.release("the operator released it")
	return nil
}

// Participants returns the IDs of the users who are in a group's call. There are
// none if the group has no call.
func (s *Server) Participants(groupID string) []string {
	var ids []string
	if c := s.callOf[s.directory.Group(groupID)]; c != nil {
		for _, l := range c.legsIn(connected) {
			ids = append(ids, l.member.ID)
		}
	}
	return ids
}

// clientLeft takes a client that has lost its authorisation out of its calls.
func (s *Server) clientLeft(client *directory.Client) {
	for _, group := range client.User.Groups {
		s.untell(client, group)
	}
	for _, c := range slices.Clone(s.calls) {
		if l := c.legOf(client); l != nil {
			l.leave("its authorisation ended")
		}
	}
}

// deaffiliated takes a client out of the call of a group that it has left.
func (s *Server) deaffiliated(client *directory.Client, group *directory.Group) {
	s.untell(client, group)
	if c := s.callOf[group]; c != nil {
		delete(c.reached, client)
		if l := c.legOf(client); l != nil {
			l.leave("it is no longer affiliated")
		}
	}
}
