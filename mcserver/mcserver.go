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
	"errors"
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
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
	"github.com/mcxemu/mcxemu/mcserver/internal/kms"
	"github.com/mcxemu/mcxemu/mcserver/internal/registrar"
	"github.com/mcxemu/mcxemu/mcserver/internal/xdms"
)

// Server is a running MC server. Its methods are called on its node's loop.
type Server struct {
	node     *bus.Node
	services [3]*service // by [mcservice.Service]; nil for one that is not provided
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
	shared := common{node, cfg, ip, sip, tokens, keys}
	s := &Server{node: node}
	var registrars []*registrar.Registrar
	var stores []*xdms.Server
	for _, kind := range mcservice.All() {
		if cfg.Names.PublicService.Of(kind) == "" {
			continue
		}
		if s.services[kind], err = shared.newService(kind); err != nil {
			return nil, fmt.Errorf("MC server: %w", err)
		}
		registrars, stores = append(registrars, s.services[kind].registrar), append(stores, s.services[kind].documents)
	}
	if s.services[mcservice.MCPTT] == nil {
		return nil, errors.New("MC server: names.public_service.mcptt is missing")
	}
	documents := xdms.NewFront(sip, stores...)
	registrar.Follow(sip, cfg.Names.MCServer, registrars, documents.Drop)

	var secure *tls.Config
	if cfg.Security.TLS {
		secure = creds.ServerTLS()
	}
	var handler http.Handler = byPath(tokens, keys, documents)
	if data := s.services[mcservice.MCData]; data != nil {
		handler = data.files.Beside(handler)
	}
	if _, err := httpstack.Serve(node, ip, cfg.MCPort(), secure, handler); err != nil {
		return nil, fmt.Errorf("MC server: %w", err)
	}
	return s, nil
}

// byPath is not an [http.ServeMux], which would redirect XCAP paths that it finds untidy.
func byPath(tokens *idms.Server, keys *kms.Server, documents xdms.Front) http.HandlerFunc {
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
	if service := s.withGroup(groupID); service != nil {
		for _, client := range service.directory.Group(groupID).Affiliated() {
			ids = append(ids, client.User.ID)
		}
	}
	return slices.Compact(ids)
}

// ReleaseCall ends the call of a group, as an operator would.
func (s *Server) ReleaseCall(groupID string) error {
	if data := s.services[mcservice.MCData]; data != nil && data.data.Release(groupID) {
		return nil
	}
	if service := s.withGroup(groupID); service != nil && service.calls != nil {
		return service.calls.Release(groupID)
	}
	return fmt.Errorf("group %q has no call", groupID)
}

// Participants lists the MC service IDs of the users in the call of a group.
func (s *Server) Participants(groupID string) []string {
	if service := s.withGroup(groupID); service != nil && service.calls != nil {
		return service.calls.Participants(groupID)
	}
	return nil
}
