// Package kmsclient fetches a user's identity keys from the key management
// server (TS 33.180 clause 5.3; steps 11 to 14 of TS 36.579-1
// Table 5.3.2.3.1-1).
package kmsclient

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/sakke"
	"github.com/mcxemu/mcxemu/internal/wire/kmsxml"
)

// maxClockSkew is how old or early a response may be.
const maxClockSkew = 5 * time.Minute

// HTTP is what the client needs of an [httpstack.Client].
type HTTP interface {
	Do(t *clock.Task, request *http.Request, proxy *url.URL) (*httpstack.Response, error)
}

// Client is one user's key management client.
type Client struct {
	// FirstID is the user's ID in the first service of the access token, for which
	// the KMS protects all its answers. If empty, it is the ID being provisioned.
	FirstID string

	cfg  *config.Config
	user *config.User
	http HTTP
}

// New returns a client that holds the user's TrK and InK.
func New(cfg *config.Config, user *config.User, transport HTTP) *Client {
	return &Client{cfg: cfg, user: user, http: transport}
}

// Provision fetches the certificate of the KMS at host, and then the keys of the
// MC service ID id for the current key period, and validates both. Both requests
// go through the proxy, unless it is nil. Call it again when the period ends.
func (c *Client) Provision(t *clock.Task, proxy *url.URL, host, accessToken, id string) (*mckey.Identity, error) {
	x := exchange{c, t, proxy, host, accessToken, id, c.cfg.MCSecurity.KMS.Keys(c.user, cmp.Or(c.FirstID, id))}
	domain, err := x.initialise()
	if err != nil {
		return nil, fmt.Errorf("KMS initialisation: %w", err)
	}
	identity, err := x.provision(domain)
	if err != nil {
		return nil, fmt.Errorf("KMS key provisioning: %w", err)
	}
	return identity, nil
}

// exchange is one call of Provision.
type exchange struct {
	*Client
	task            *clock.Task
	proxy           *url.URL
	host, token, id string
	keys            *kmsxml.Keys
}

func (x exchange) initialise() (*mckey.Domain, error) {
	response, err := x.post(kmsxml.PathInit)
	if err != nil {
		return nil, err
	}
	cert := response.Certificate
	if cert == nil || cert.Revoked || cert.KMSURI != x.host {
		return nil, fmt.Errorf("the response has no valid certificate of %s", x.host)
	}
	domain := &mckey.Domain{KMSURI: cert.KMSURI, KeyPeriod: cert.KeyPeriod, KeyOffset: cert.KeyOffset}
	if domain.Encryption, err = sakke.ParsePublicKey(cert.EncryptionKey); err != nil {
		return nil, err
	}
	if domain.Authentication, err = eccsi.ParsePublicKey(cert.AuthenticationKey); err != nil {
		return nil, err
	}
	return domain, nil
}

func (x exchange) provision(domain *mckey.Domain) (*mckey.Identity, error) {
	response, err := x.post(kmsxml.PathProvision)
	if err != nil {
		return nil, err
	}
	period := domain.PeriodAt(response.Time)
	i := slices.IndexFunc(response.KeySets, func(s kmsxml.KeySet) bool {
		return s.UserURI == x.id && s.Period == period && !s.Revoked
	})
	if i < 0 {
		return nil, fmt.Errorf("the response has no valid key set of %s for period %d", x.id, period)
	}
	set := response.KeySets[i]
	return domain.ParseIdentity(x.id, period, set.RSK, set.SSK, set.PVT)
}

// post sends a request and returns a response that is authentic, fresh and meant
// for it.
func (x exchange) post(path string) (*kmsxml.Response, error) {
	request, err := x.newRequest(path)
	if err != nil {
		return nil, err
	}
	answer, err := x.http.Do(x.task, request, x.proxy)
	if err != nil {
		return nil, err
	}
	response, err := kmsxml.DecodeResponse(answer.Body, x.keys)
	switch {
	case err == nil && response.Error != nil:
		return nil, response.Error
	case answer.Status != http.StatusOK:
		return nil, &kmsxml.Error{Code: uint64(answer.Status), Message: http.StatusText(answer.Status)}
	case err != nil:
		return nil, err
	case x.task.Loop().Now().Sub(response.Time).Abs() > maxClockSkew:
		return nil, errors.New("the response is stale, or the clocks differ")
	}
	if echoed, err := url.Parse(response.URL); err != nil || echoed.Path != path {
		return nil, fmt.Errorf("the response is to a request for %q", response.URL)
	}
	return response, nil
}

func (x exchange) newRequest(path string) (*http.Request, error) {
	target := x.cfg.MCURL(x.host, path)
	var body []byte
	if x.user.Login.SignKMSRequests && x.keys != nil {
		var err error
		header := kmsxml.Header{UserURI: x.id, KMSURI: x.host, Time: x.task.Loop().Now(), URL: target}
		if body, err = (kmsxml.Request{Header: header}).Encode(x.keys); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequest(http.MethodPost, target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Cache-Control", "no-cache")
	request.Header.Set("Authorization", "Bearer "+x.token)
	if body != nil {
		request.Header.Set("Content-Type", kmsxml.ContentType)
	}
	return request, nil
}
