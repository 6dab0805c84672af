// Package serviceauth checks the credentials in the body of a SIP request: the CSK
// in MIKEY, the signatures made with it, and the access token encrypted under it
// (TS 33.180 clauses 5.1.3 and 5.4, TS 24.379 clause 7.3.1A).
//
// REGISTER and PUBLISH carry them to the participating function, and SUBSCRIBE to
// the CMS and GMS.
package serviceauth

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/idms"
	"github.com/mcxemu/mcxemu/mcserver/internal/kms"
)

// Checker checks requests for one service.
type Checker struct {
	cfg    *config.Config
	dir    *directory.Directory
	tokens *idms.Server
	keys   *kms.Server

	// uploads has the latest CSK of each public user identity. A client repeats
	// one I_MESSAGE in several requests, and opening it costs a pairing.
	uploads map[string]upload
}

type upload struct {
	message []byte
	csk     *mckey.Key
	sender  *directory.User
}

// New returns a Checker for the service of dir.
func New(cfg *config.Config, dir *directory.Directory, tokens *idms.Server, keys *kms.Server) *Checker {
	return &Checker{cfg: cfg, dir: dir, tokens: tokens, keys: keys, uploads: map[string]upload{}}
}

// Grant is what a request has proved.
type Grant struct {
	User       *directory.User
	CSK        *mckey.Key        // nil if the request had none
	Protection mcbody.Protection // as much as the client used and the configuration allows
	Info       mcxml.Info
	Body       mcbody.Body // in clear
}

// Check opens the body of a request from publicID, whose access token must have
// the scope. Its error is a [*mcservice.Refusal].
func (c *Checker) Check(req *sipmsg.Message, publicID, scope string) (*Grant, error) {
	sealed, err := mcbody.Split(req)
	if err != nil {
		return nil, err
	}
	up, err := c.receiveCSK(sealed, publicID)
	if err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.MIKEYAuthFailed, "CSK: %w", err)
	}
	grant := &Grant{CSK: up.csk}
	if up.csk != nil {
		security := c.cfg.Security
		grant.Protection = mcbody.Protection{
			Key:     up.csk.XPK(up.sender.ID),
			Encrypt: security.XMLEncryption && (sealed.Encrypted() || !c.cfg.MC.AcceptUnprotected),
			Sign:    security.XMLSignature && (sealed.Signed() || c.mustProtect(publicID)),
		}
	}
	if grant.Body, err = grant.Protection.Open(req); err != nil {
		return nil, err
	}
	service := c.dir.Service
	if req.Method == sipmsg.Subscribe && grant.Body.Find(service.InfoType()) == nil {
		service = mcservice.MCPTT // Table 5.5.2.14-1
	}
	if grant.Info, err = grant.Body.Info(service); err != nil {
		return nil, err
	}
	if grant.User, err = c.identify(grant.Info.AccessToken, scope, up.sender); err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.AuthorisationFailed, "%w", err)
	}
	return grant, nil
}

// mustProtect holds a client that was authorised with signatures to them, so that
// they cannot be stripped from a later request.
func (c *Checker) mustProtect(publicID string) bool {
	client := c.dir.ClientAt(publicID)
	return !c.cfg.MC.AcceptUnprotected || client != nil && client.Protection.Sign
}

// identify returns the user of a token, who must be the sender of the CSK if there is one.
func (c *Checker) identify(token, scope string, sender *directory.User) (*directory.User, error) {
	claims, err := c.tokens.Verify(token, scope)
	if err != nil {
		return nil, err
	}
	user := c.dir.User(claims.IDs.Of(c.dir.Service))
	switch {
	case user == nil:
		return nil, fmt.Errorf("the access token names no %s user", c.dir.Service.Title())
	case sender != nil && sender != user:
		return nil, fmt.Errorf("the access token is that of %s, but %s signed the CSK", user.ID, sender.ID)
	}
	return user, nil
}

// receiveCSK returns the CSK in a body. A body without one may rely on an earlier
// upload (TS 33.180 clause 9.2.1.3), or be unprotected.
func (c *Checker) receiveCSK(body mcbody.Body, publicID string) (upload, error) {
	message := body.MIKEY()
	last, known := c.uploads[publicID]
	switch protected := body.Signed() || body.Encrypted(); {
	case !c.cfg.Security.MIKEY:
		return upload{}, nil
	case known && (message != nil && bytes.Equal(message, last.message) || message == nil && protected):
		return last, nil
	case message == nil && !protected && !c.mustProtect(publicID):
		return upload{}, nil
	case message == nil:
		return upload{}, errors.New("the body has no application/mikey part")
	}
	up, err := c.open(message)
	if err == nil {
		c.uploads[publicID] = up
	}
	return up, err
}

func (c *Checker) open(message []byte) (upload, error) {
	identity, err := c.keys.Identity(c.cfg.Names.PublicService.Of(c.dir.Service))
	if err != nil {
		return upload{}, err
	}
	delivery, err := identity.Open(message)
	if err != nil {
		return upload{}, err
	}
	if purpose := delivery.Key.ID.Purpose(); purpose != mckey.CSK {
		return upload{}, fmt.Errorf("the key is a %s", purpose)
	}
	sender := c.sender(delivery)
	if sender == nil {
		return upload{}, fmt.Errorf("the signer %q is no user of the service", delivery.From)
	}
	return upload{message: bytes.Clone(message), csk: &delivery.Key, sender: sender}, nil
}

func (c *Checker) sender(d *mckey.Delivery) *directory.User {
	if d.From != "" {
		return c.dir.User(d.From)
	}
	users := c.dir.Users() // the signer has hidden its URI behind its UID
	if i := slices.IndexFunc(users, func(u *directory.User) bool { return d.SentBy(u.ID) }); i >= 0 {
		return users[i]
	}
	return nil
}

// IsRecipient reports whether a body has an I_MESSAGE that names this service's server as its recipient.
func (c *Checker) IsRecipient(body mcbody.Body) bool {
	const responder mikey.Role = 2
	m, err := mikey.Decode(body.MIKEY())
	return err == nil && slices.ContainsFunc(m.Payloads, func(p mikey.Payload) bool {
		id, ok := p.(mikey.ID)
		return ok && id.Role == responder && string(id.Data) == c.cfg.Names.PublicService.Of(c.dir.Service)
	})
}

// NewCSK draws a CSK for a client, and returns the I_MESSAGE that carries it.
func (c *Checker) NewCSK(client *directory.Client, random rand.Source, now time.Time) (mckey.Key, []byte, error) {
	if client.CSK == nil {
		return mckey.Key{}, nil, fmt.Errorf("the client of %s uses no CSK", client.User.ID)
	}
	identity, err := c.keys.Identity(c.cfg.Names.PublicService.Of(c.dir.Service))
	if err != nil {
		return mckey.Key{}, nil, err
	}
	csk := mckey.NewKey(mckey.CSK, random)
	message, err := identity.Seal(csk, client.User.ID, now)
	return csk, message, err
}

// Adopt takes into use a CSK that a client has accepted.
func (c *Checker) Adopt(client *directory.Client, csk mckey.Key) {
	client.CSK, client.Protection = &csk, client.Protection.Rekeyed(csk.XPK(client.User.ID))
	c.uploads[client.PublicID] = upload{csk: &csk, sender: client.User}
}

// HasCSK reports whether a public user identity has sent this service a CSK.
func (c *Checker) HasCSK(publicID string) bool { return c.uploads[publicID].csk != nil }

// Forget drops the CSK of a public user identity that is no longer registered.
func (c *Checker) Forget(publicID string) { delete(c.uploads, publicID) }

// Sender is the public user identity that the IMS asserts for a request. Its error
// is a [*mcservice.Refusal].
func Sender(req *sipmsg.Message) (string, error) {
	identity, ok := req.Address("P-Asserted-Identity")
	if !ok {
		return "", mcservice.Refuse(sipmsg.StatusForbidden, mcservice.UserUnknown, "no P-Asserted-Identity")
	}
	return identity.URI.AOR(), nil
}
