package mcserver

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/broadcast"
	"github.com/mcxemu/mcxemu/mcserver/internal/call"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/filestore"
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
	"github.com/mcxemu/mcxemu/mcserver/internal/kms"
	"github.com/mcxemu/mcxemu/mcserver/internal/location"
	"github.com/mcxemu/mcxemu/mcserver/internal/mcdata"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
	"github.com/mcxemu/mcxemu/mcserver/internal/presence"
	"github.com/mcxemu/mcxemu/mcserver/internal/registrar"
	"github.com/mcxemu/mcxemu/mcserver/internal/relay"
	"github.com/mcxemu/mcxemu/mcserver/internal/serviceauth"
	"github.com/mcxemu/mcxemu/mcserver/internal/xdms"
)

// common is what the three services share.
type common struct {
	node   *bus.Node
	cfg    *config.Config
	ip     *ipstack.Stack
	sip    *sipstack.Stack
	tokens *idms.Server
	keys   *kms.Server
}

// service is the functions of MCPTT, MCVideo or MCData.
type service struct {
	directory *directory.Directory
	documents *xdms.Server
	registrar *registrar.Registrar
	messages  *message.Router
	locations *location.Server
	checker   *serviceauth.Checker
	broadcast *broadcast.Server
	calls     *call.Server // nil in a service without calls
	// data and files are nil except in MCData.
	data  *mcdata.Server
	files *filestore.Store
}

func (c common) newService(kind mcservice.Service) (*service, error) {
	self, err := sipmsg.ParseURI(c.cfg.Names.PublicService.Of(kind))
	if err != nil {
		return nil, fmt.Errorf("names.public_service.%s: %w", kind, err)
	}
	dir := directory.New(kind, c.cfg, c.node.Rand)
	checker := serviceauth.New(c.cfg, dir, c.tokens, c.keys)
	s := &service{
		directory: dir,
		checker:   checker,
		documents: xdms.New(c.node, c.cfg, xdms.Peers{SIP: c.sip, Directory: dir, Checker: checker, IdMS: c.tokens, KMS: c.keys}),
		registrar: registrar.New(c.node, c.cfg, c.sip, dir, checker, self),
		messages:  message.NewRouter(c.node, c.sip, dir, self),
	}
	if kind == mcservice.MCData {
		s.files = filestore.New(c.node, c.cfg, dir, c.tokens)
		s.data = mcdata.New(c.node, c.cfg, self, mcdata.Peers{IP: c.ip, SIP: c.sip, Directory: dir, Messages: s.messages, Files: s.files})
	}
	presence.Serve(c.node, c.sip, dir, self)
	relay.Serve(dir, s.messages)
	s.locations = location.New(c.cfg, kind, s.messages)
	if s.broadcast, err = broadcast.New(c.node, c.cfg, c.ip, dir, s.messages, c.keys); err != nil {
		return nil, err
	}
	s.registrar.OnSettings = func(client *directory.Client) {
		s.locations.Configure(client)
		s.broadcast.Add(client)
	}
	if kind != mcservice.MCData {
		s.calls, err = call.New(c.node, c.cfg, c.ip, c.sip, dir, s.messages)
	}
	if s.calls != nil {
		s.calls.Broadcast = s.broadcast
	}
	return s, err
}

// withGroup returns the service that has a group, or nil.
func (s *Server) withGroup(id string) *service {
	for _, service := range s.services {
		if service != nil && service.directory.Group(id) != nil {
			return service
		}
	}
	return nil
}
