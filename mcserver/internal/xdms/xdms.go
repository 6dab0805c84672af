// Package xdms is the configuration management server (CMS, TS 24.484) and the
// group management server (GMS, TS 24.481).
//
// Both keep XML documents, and a client reads them in two steps. It subscribes
// over SIP to the xcap-diff event of the documents or folders it wants, and is
// notified of their names and entity tags (RFC 5875). Then it fetches each over
// HTTP with its access token (RFC 4825). Group keys alone travel in the
// notification, wrapped for the subscriber.
//
// The documents are made from the configuration and the directory when they are
// asked for. The groups that users make are kept in the node's store.
package xdms

import (
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
	"github.com/mcxemu/mcxemu/mcserver/internal/kms"
	"github.com/mcxemu/mcxemu/mcserver/internal/serviceauth"
)

// Server is the CMS and the GMS of one service.
type Server struct {
	Peers

	node     *bus.Node
	cfg      *config.Config
	cms, gms *store

	subscriptions map[string][]*subscription // by public user identity, oldest first
	awaitingKeys  map[*directory.User][]*subscription
}

// Peers are the other parts of the MC server that the document servers use.
type Peers struct {
	SIP       *sipstack.Stack
	Directory *directory.Directory
	Checker   *serviceauth.Checker
	IdMS      *idms.Server
	KMS       *kms.Server
}

// store is what tells the CMS from the GMS.
type store struct {
	host     string
	proxyURI string // where subscriptions go
	rootPath string
	scope    string
	// find returns the document that a selector names, or the one in the folder
	// that it names. Its error is a [*mcservice.Refusal] with 403 or 404.
	find func(reader *directory.User, sel mcdoc.Selector) (document, error)
}

// New returns a Server, which gets its requests from a [Front].
func New(node *bus.Node, cfg *config.Config, peers Peers) *Server {
	s := &Server{
		Peers: peers, node: node, cfg: cfg,
		subscriptions: map[string][]*subscription{},
		awaitingKeys:  map[*directory.User][]*subscription{},
	}
	service, names := peers.Directory.Service, cfg.Names
	s.cms = &store{names.CMS, "sip:" + names.CMS, cfg.MC.CMSRootPath, service.ConfigScope(), s.findConfiguration}
	s.gms = &store{names.GMS, names.GMSURI, cfg.MC.GMSRootPath, service.GroupScope(), s.findGroup}
	s.restore()
	return s
}

func (s *Server) stores() []*store { return []*store{s.cms, s.gms} }
