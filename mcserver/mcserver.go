// Package mcserver is the Mission Critical server: identity, key, configuration
// and group management over HTTP, and the participating and controlling functions
// over SIP, RTP and RTCP.
//
// It is one host on SGi. Its SIP comes from and goes to the S-CSCF alone; HTTP and
// media come straight from the UEs. One HTTP port serves all four management
// servers, which their paths tell apart, and is also the clients' HTTP proxy.
package mcserver

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/kmsxml"
	"github.com/mcxemu/mcxemu/mcserver/internal/call"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
	"github.com/mcxemu/mcxemu/mcserver/internal/kms"
	"github.com/mcxemu/mcxemu/mcserver/internal/registrar"
	"github.com/mcxemu/mcxemu/mcserver/internal/serviceauth"
	"github.com/mcxemu/mcxemu/mcserver/internal/xdms"
)

// Server is a running MC server. Its methods are called on its node's loop.
type Server struct {
	directory *directory.Directory
	calls     *call.Server
}

// New starts an MC server on node.
func New(node *bus.Node, cfg *config.Config, creds *credentials.Set) (*Server, error) {
	ip := ipstack.NewHost(node, cfg.Addresses.MCServer)
	sip, err := sipstack.NewApplicationServer(node, ip, ip.Addr(), cfg.Names.MCServer, cfg.Addresses.SCSCF)
	if err != nil {
		return nil, fmt.Errorf("MC server: %w", err)
	}
	tokens := idms.New(node, cfg, creds)
	keys := kms.New(node, cfg, creds, tokens)
	dir := directory.New(mcservice.MCPTT, cfg, node.Rand)
	checker := serviceauth.New(cfg, dir, tokens, keys)
	documents := xdms.New(node, cfg, xdms.Peers{SIP: sip, Directory: dir, Checker: checker, IdMS: tokens, KMS: keys})
	clients, err := registrar.New(node, cfg, sip, dir, checker)
	if err != nil {
		return nil, fmt.Errorf("MC server: %w", err)
	}
	clients.OnDeregister = documents.Drop
	calls, err := call.New(node, cfg, ip, sip, dir)
	if err != nil {
		return nil, fmt.Errorf("MC server: %w", err)
	}

	var secure *tls.Config
	if cfg.Security.TLS {
		secure = creds.ServerTLS()
	}
	if _, err := httpstack.Serve(node, ip, cfg.MCPort(), secure, byPath(tokens, keys, documents)); err != nil {
		return nil, fmt.Errorf("MC server: %w", err)
	}
	return &Server{directory: dir, calls: calls}, nil
}

// byPath is not an [http.ServeMux], which would redirect XCAP paths that it finds untidy.
func byPath(tokens *idms.Server, keys *kms.Server, documents *xdms.Server) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case slices.Contains(tokens.Paths(), r.URL.Path):
			tokens.ServeHTTP(w, r)
		case strings.HasPrefix(r.URL.Path, kmsxml.PathRoot):
			keys.ServeHTTP(w, r)
		default:
			documents.ServeHTTP(w, r)
		}
	}
}

// Affiliated lists the MC service IDs of the users whom a call to the group would reach.
func (s *Server) Affiliated(groupID string) []string {
	var ids []string
	if group := s.directory.Group(groupID); group != nil {
		for _, client := range group.Affiliated() {
			ids = append(ids, client.User.ID)
		}
	}
	return slices.Compact(ids)
}

// ReleaseCall ends the call of a group, as an operator would.
func (s *Server) ReleaseCall(groupID string) error { return s.calls.Release(groupID) }

// Participants lists the MC service IDs of the users in the call of a group.
func (s *Server) Participants(groupID string) []string { return s.calls.Participants(groupID) }
