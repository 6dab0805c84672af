// Package call holds the MCPTT server's prearranged group calls (TS 24.379
// clause 10.1.1).
//
// The participating function (participating.go) decides whether a client may
// make the call that its INVITE asks for. The controlling function
// (controlling.go) invites the group's affiliated members, answers the caller
// once there is someone to talk to, and releases the call when there no longer
// is. Both are in one server, so no SIP passes between them. Each client in a
// call is a leg, with a SIP session (leg.go), a floor participant and a stream of
// speech (media.go).
package call

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// Server is the call control of one service.
type Server struct {
	node      *bus.Node
	cfg       *config.Config
	ip        *ipstack.Stack
	sip       *sipstack.Stack
	directory *directory.Directory
	psi       sipmsg.URI // of the participating function
	ports     mcmedia.Ports
	calls     map[*directory.Group]*groupCall
}

// New returns a server that takes the INVITE requests of sip, and relays media
// on ip.
func New(node *bus.Node, cfg *config.Config, ip *ipstack.Stack, sip *sipstack.Stack, d *directory.Directory) (*Server, error) {
	psi, err := sipmsg.ParseURI(cfg.Names.PublicService.Of(d.Service))
	if err != nil {
		return nil, fmt.Errorf("names.public_service.%v: %w", d.Service, err)
	}
	s := &Server{
		node: node, cfg: cfg, ip: ip, sip: sip, directory: d, psi: psi,
		ports: mcmedia.Ports{First: cfg.Calls.MediaPorts.First, Last: cfg.Calls.MediaPorts.Last, Reveal: true},
		calls: map[*directory.Group]*groupCall{},
	}
	sip.Handle(sipmsg.Invite, mcbody.Handler(cfg.Names.MCServer, s.invite))
	d.OnLeave(s.clientLeft)
	return s, nil
}

// Release ends a group's call for everyone in it, as an operator would.
func (s *Server) Release(groupID string) error {
	c := s.calls[s.directory.Group(groupID)]
	if c == nil {
		return fmt.Errorf("group %q has no call", groupID)
	}
	c.release("the operator released it")
	return nil
}

// Participants returns the MCPTT IDs of those who are in a group's call. There
// are none if the group has no call.
func (s *Server) Participants(groupID string) []string {
	var ids []string
	if c := s.calls[s.directory.Group(groupID)]; c != nil {
		for _, l := range c.legsIn(connected) {
			ids = append(ids, l.member.ID)
		}
	}
	return ids
}

// clientLeft takes a client that has lost its authorisation out of its calls.
func (s *Server) clientLeft(client *directory.Client) {
	for _, group := range client.User.Groups {
		if c := s.calls[group]; c != nil {
			c.dropClient(client)
			c.progress()
		}
	}
}
