// Package kms is the key management server (TS 33.180 clause 5.3, annex D).
//
// A client with an access token first fetches the server's certificate, which
// describes the security domain, and then the keys of its own MC service IDs for
// the current key period. The MC servers get their keys from [Server.Identity].
package kms

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/kmsxml"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
)

const (
	maxRequestSize = 16 << 10
	// maxClockSkew is how old or early a signed request may be.
	maxClockSkew = 5 * time.Minute
)

// Server is the KMS. It is an [http.Handler] for all below [kmsxml.PathRoot].
type Server struct {
	node   *bus.Node
	cfg    *config.Config
	master *credentials.KMS
	tokens *idms.Server
	domain *mckey.Domain
}

// New returns a KMS whose first key period starts now (Table 5.5.4.10.6-1).
func New(node *bus.Node, cfg *config.Config, creds *credentials.Set, tokens *idms.Server) *Server {
	period := uint64(cfg.MCSecurity.KMS.KeyPeriod / time.Second)
	offset := uint64(node.Loop.Now().Unix()+mikey.SecondsFrom1900To1970) % period
	return &Server{node, cfg, creds.KMS, tokens, creds.KMS.Domain(cfg.Names.KMS, period, offset)}
}

// Identity returns the keys of a server's URI for the current key period. It is
// cheap after the first call, so ask at each use and the period is always right.
func (s *Server) Identity(uri string) (*mckey.Identity, error) {
	return s.master.Issue(s.domain, uri, s.domain.PeriodAt(s.node.Loop.Now()))
}

// requester is an authorised client.
type requester struct {
	user *config.User
	// ids are the MC service IDs whose keys it may have. The first enters the
	// derivation of the keys that protect its messages.
	ids  []string
	keys *kmsxml.Keys
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Pragma", "no-cache")
	client, ok := s.authorize(w, r)
	if !ok {
		return
	}
	address := url.URL{Scheme: "http", Host: r.Host, Path: r.URL.Path, RawPath: r.URL.RawPath}
	if r.TLS != nil {
		address.Scheme = "https"
	}
	response := kmsxml.Response{Header: kmsxml.Header{
		UserURI: client.user.MCID,
		KMSURI:  s.domain.KMSURI,
		Time:    s.node.Loop.Now(),
		URL:     address.String(),
	}}
	status := http.StatusOK
	if response.Error = s.serve(w, r, client, &response); response.Error != nil {
		s.node.Log.Warn("KMS refused a request", "path", r.URL.Path, "user", client.user.MCID, "cause", response.Error.Message)
		status = int(response.Error.Code)
	}
	body, err := response.Encode(client.keys)
	if err != nil {
		s.node.Log.Error("KMS cannot encode a response", "user", client.user.MCID, "cause", err)
		status = http.StatusInternalServerError
	}
	w.Header().Set("Content-Type", kmsxml.ContentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone needs no answer
}

func (s *Server) authorize(w http.ResponseWriter, r *http.Request) (requester, bool) {
	var scopes []string
	for _, service := range mcservice.All() {
		scopes = append(scopes, service.KeyScope())
	}
	claims, ok := s.tokens.Authorize(w, r, scopes...)
	if !ok {
		return requester{}, false
	}
	client := requester{user: claims.User}
	for _, service := range mcservice.All() {
		// One ID may serve several services, and needs one key set.
		if id := claims.IDs.Of(service); slices.Contains(claims.Scopes, service.KeyScope()) && !slices.Contains(client.ids, id) {
			client.ids = append(client.ids, id)
		}
	}
	client.keys = s.cfg.MCSecurity.KMS.Keys(claims.User, client.ids[0])
	return client, true
}

func failure(status int, format string, args ...any) *kmsxml.Error {
	return &kmsxml.Error{Code: uint64(status), Message: fmt.Sprintf(format, args...)}
}

// serve puts into response what the request asks for.
func (s *Server) serve(w http.ResponseWriter, r *http.Request, client requester, response *kmsxml.Response) *kmsxml.Error {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return failure(http.StatusMethodNotAllowed, "the method must be POST")
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestSize))
	if err != nil {
		return failure(http.StatusRequestEntityTooLarge, "cannot read the request: %v", err)
	}
	if len(body) > 0 {
		if problem := s.checkRequest(body, r.URL.Path, client); problem != nil {
			return problem
		}
	}
	switch path := r.URL.EscapedPath(); {
	case path == kmsxml.PathInit:
		response.Certificate = s.certificate()
		return nil
	case path == kmsxml.PathProvision || strings.HasPrefix(path, kmsxml.PathProvision+"/"):
		return s.provision(strings.Trim(path[len(kmsxml.PathProvision):], "/"), client, response)
	}
	return failure(http.StatusNotFound, "no such resource")
}

// checkRequest holds a signed request against the HTTP request that carries it,
// so that it cannot be used again later or for something else.
func (s *Server) checkRequest(body []byte, path string, client requester) *kmsxml.Error {
	request, err := kmsxml.DecodeRequest(body, client.keys)
	if errors.Is(err, xmlsec.ErrIntegrity) {
		return failure(http.StatusForbidden, "%v", err)
	} else if err != nil {
		return failure(http.StatusBadRequest, "%v", err)
	}
	target, err := url.Parse(request.URL)
	switch {
	case !slices.Contains(client.ids, request.UserURI):
		return failure(http.StatusForbidden, "the request is from %q, but the access token is not", request.UserURI)
	case request.KMSURI != s.domain.KMSURI:
		return failure(http.StatusBadRequest, "the request is for the KMS %q", request.KMSURI)
	case err != nil || target.Path != path:
		return failure(http.StatusBadRequest, "the request was signed for %q", request.URL)
	case s.node.Loop.Now().Sub(request.Time).Abs() > maxClockSkew:
		return failure(http.StatusForbidden, "the request's time is more than %v from the server's", maxClockSkew)
	}
	return nil
}

func (s *Server) certificate() *kmsxml.Certificate {
	return &kmsxml.Certificate{
		CertURI:           s.cfg.MCSecurity.KMS.CertURI,
		KMSURI:            s.domain.KMSURI,
		KeyPeriod:         s.domain.KeyPeriod,
		KeyOffset:         s.domain.KeyOffset,
		EncryptionKey:     s.domain.Encryption.Bytes(),
		AuthenticationKey: s.domain.Authentication.Bytes(),
	}
}

// provision issues key sets. The selector is the rest of the path: nothing, one
// of the client's IDs, or that and an NTP time in hex (TS 33.180 D.2.4).
func (s *Server) provision(selector string, client requester, response *kmsxml.Response) *kmsxml.Error {
	ids, period := client.ids, s.domain.PeriodAt(response.Time)
	escapedID, when, timed := strings.Cut(selector, "/")
	if selector != "" {
		id, err := url.PathUnescape(escapedID)
		if err != nil || !slices.Contains(ids, id) {
			return failure(http.StatusForbidden, "the access token is not for %q", escapedID)
		}
		ids = []string{id}
	}
	if timed {
		ntp, err := strconv.ParseUint(when, 16, 64)
		if err != nil {
			return failure(http.StatusBadRequest, "%q is not an NTP time in hexadecimal", when)
		}
		// Keys for the far future would outlast any withdrawal of the user.
		latest := period + 1
		if period = s.domain.PeriodAt(mikey.Timestamp(ntp).Time()); period > latest {
			return failure(http.StatusForbidden, "keys are issued at most one period ahead")
		}
	}
	for _, id := range ids {
		identity, err := s.master.Issue(s.domain, id, period)
		if err != nil {
			return failure(http.StatusInternalServerError, "%v", err)
		}
		uid := identity.UID()
		response.KeySets = append(response.KeySets, kmsxml.KeySet{
			KMSURI:  s.domain.KMSURI,
			UserURI: id,
			UID:     uid[:],
			Period:  period,
			RSK:     identity.Decryption.Bytes(),
			SSK:     identity.Signing.SSK(),
			PVT:     identity.Signing.PVT(),
		})
	}
	return nil
}
