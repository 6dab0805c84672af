// Package mcdata is the participating and controlling functions of MCData
// (TS 24.282 clauses 9, 10 and 12).
//
// Short messages, the URLs of files and notifications come as SIP MESSAGE
// requests (message.go). What is too large for that goes in a communication
// (communication.go): a SIP session and an MSRP session with each client, between
// which the server stores and forwards whole messages. Unlike calls, any number of
// communications may be under way for one client or one group, and there is no
// floor and no late entry.
//
// The server reads signalling, which is under each client's CSK, and never a payload.
package mcdata

import (
	"slices"

	"github.com/google/uuid"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/filestore"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

const (
	// chunkSize leaves every short message whole (TS 36.579-1 Table 5.3C.5.3-1, note 1).
	chunkSize = 128 << 10
	// identityPrefix starts the user part of each session identity.
	identityPrefix = "mcdata-session-"
)

// Peers are the other functions that the server uses.
type Peers struct {
	IP        *ipstack.Stack
	SIP       *sipstack.Stack
	Directory *directory.Directory
	Messages  *message.Router
	Files     *filestore.Store
}

// Server is the MCData functions.
type Server struct {
	Peers
	node  *bus.Node
	cfg   *config.Config
	psi   sipmsg.URI
	media msrpstack.Endpoint

	communications []*communication
	standing       map[*directory.Client]*link // pre-established sessions
	// sent has each user's latest messages, so that only their recipients can report on them.
	sent map[*directory.User][]receipt
}

type receipt struct {
	id         uuid.UUID
	recipients []*directory.User
}

// New returns a server that takes the requests to psi.
func New(node *bus.Node, cfg *config.Config, psi sipmsg.URI, peers Peers) *Server {
	ports := cfg.Calls.MediaPorts
	s := &Server{
		Peers: peers, node: node, cfg: cfg, psi: psi, standing: map[*directory.Client]*link{}, sent: map[*directory.User][]receipt{},
		media: msrpstack.Endpoint{Node: node, IP: peers.IP, First: ports.First, Last: ports.Last, ChunkSize: chunkSize, Reveal: true},
	}
	s.Messages.Handle(func(r *message.Request) bool { return r.Info.SessionType == mcxml.StorageRequest }, s.discover)
	s.Messages.Handle(isData, s.message)
	s.SIP.HandleIf(sipmsg.Invite, mcbody.AsksForData, mcbody.Handler(cfg.Names.MCServer, s.invite))
	s.SIP.HandleIf(sipmsg.Refer, isForSession, mcbody.Handler(cfg.Names.MCServer, s.refer))
	s.Directory.OnLeave(func(client *directory.Client) {
		s.standing[client].end("its authorisation ended")
		s.remove(func(l *leg) bool { return l.client == client }, "its authorisation ended")
	})
	s.Directory.OnDeaffiliate(func(client *directory.Client, g *directory.Group) {
		s.remove(func(l *leg) bool { return l.client == client && l.in.group == g }, "it is no longer affiliated")
	})
	return s
}

func (s *Server) remove(which func(*leg) bool, why string) {
	for _, c := range slices.Clone(s.communications) {
		if i := slices.IndexFunc(c.legs, which); i >= 0 {
			c.legs[i].leave(why)
		}
	}
}

// Release ends the communications of a group, as an operator would, and reports whether it had any.
func (s *Server) Release(groupID string) (found bool) {
	for _, c := range slices.Clone(s.communications) {
		if c.group != nil && c.group.ID == groupID {
			found = true
			c.release("the operator released it")
		}
	}
	return found
}

func forbid(w mcservice.Warning, format string, args ...any) error {
	return mcservice.Refuse(sipmsg.StatusForbidden, w, format, args...)
}

// address is an authorised request: who sends what to whom.
type address struct {
	from  *directory.Client
	kind  mcxml.SessionType
	group *directory.Group // nil between two users
	to    []*directory.Client
}

// authorise holds a request to the sender's profile and the group's document (clause 11.1).
func (s *Server) authorise(from *directory.Client, info mcxml.Info, body mcbody.Body) (*address, error) {
	a, user := &address{from: from, kind: info.SessionType}, from.User
	if !a.kind.IsFD() && !a.kind.IsSDSSession() && !a.kind.IsStandaloneSDS() {
		return nil, forbid(mcservice.FunctionNotAllowed, "request type %.40q is not offered", a.kind)
	}
	if err := user.Require(mcservice.TransmitData); err != nil {
		return nil, err
	}
	if !a.kind.IsGroupData() {
		target, err := s.target(user, body)
		if err != nil {
			return nil, err
		}
		a.to = target.Clients()
		return a, nil
	}
	switch a.group = s.Directory.Group(info.RequestURI); {
	case a.group == nil:
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.NoSuchGroup, "no group %.80q", info.RequestURI)
	case !a.group.KnownTo(user):
		return nil, forbid(mcservice.NotGroupMember, "%s is no member of %s", user.ID, a.group.ID)
	case a.group.Config.Disabled:
		return nil, forbid(mcservice.GroupDisabled, "%s is disabled", a.group.ID)
	case !a.group.Config.Allows(mcservice.TransmitData):
		return nil, forbid(mcservice.FunctionNotAllowed, "%s does not allow %v", a.group.ID, mcservice.TransmitData)
	case !from.IsAffiliated(a.group):
		return nil, forbid(mcservice.NotAffiliated, "%s is not affiliated to %s", user.ID, a.group.ID)
	}
	a.to = slices.DeleteFunc(a.group.Affiliated(), func(c *directory.Client) bool { return c == from })
	return a, nil
}

// target returns the one user in a request's resource list.
func (s *Server) target(sender *directory.User, body mcbody.Body) (*directory.User, error) {
	ids, err := mcbody.Decode(body, mcxml.ResourceListsType, mcxml.ParseResourceList)
	if err != nil || len(ids) != 1 {
		return nil, forbid(mcservice.NoCalledParty, "the resource list must name one user")
	}
	switch user := s.Directory.User(ids[0]); {
	case user == nil || user == sender:
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, 0, "%.80q is no other user", ids[0])
	case len(user.Clients()) == 0:
		return nil, mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%s is not logged in", user.ID)
	default:
		return user, nil
	}
}

// info describes the request to its recipients (TS 36.579-1 Table 5.5.3.2.2-3).
func (a *address) info() mcxml.Info {
	info := mcxml.Info{SessionType: a.kind, CallingUserID: a.from.User.ID}
	if a.group != nil {
		info.CallingGroupID, info.ClientID = a.group.ID, a.from.ClientID
	}
	return info
}

// sdsLimit is the most that a short message may hold.
func (s *Server) sdsLimit(group *directory.Group) int {
	if group != nil {
		return min(s.cfg.MC.Data.MaxSDS, group.Config.SDSLimit())
	}
	return s.cfg.MC.Data.MaxSDS
}
