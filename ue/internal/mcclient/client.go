// Package mcclient takes an MC client from nothing to ready for calls, as
// TS 36.579-1 Table 5.3.2.2.1-1 lays out, and keeps it there.
//
// The table lets several procedures run in parallel. This client runs them one
// after another, in the order in which each needs the last one's result: initial
// configuration, login, identity keys, IMS registration, configuration documents,
// group documents and keys, and last the service settings, which name a user
// profile. What it learns goes into a [Session].
package mcclient

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/imsclient"
)

// Event is something that the client tells its user.
type Event struct {
	Kind EventKind
	Err  error // the cause of Failed
}

// EventKind says what has happened.
type EventKind string

// The events. After Failed or LoggedOut the user may log in again.
const (
	Registered         EventKind = "registered"
	LocationConfigured EventKind = "location reporting configured"
	Failed             EventKind = "registration failed" // or has been lost
	LoggedOut          EventKind = "logged out"
)

// Client is the MC client of one UE.
type Client struct {
	// OnEvent, if set, is told what a user would be.
	OnEvent func(Event)
	// Tamper, if set, changes each part of a SIP body before XML protection. For
	// nil, the part is left out.
	Tamper func([]byte) []byte
	// HTTP carries all requests to the IdMS, KMS, CMS and GMS.
	HTTP *httpstack.Client

	node    *bus.Node
	cfg     *config.Config
	user    *config.User
	service mcservice.Service
	ims     *imsclient.Client
	host    string // the agent of Warning header fields
	login   *login // nil while the user is logged out
}

// New returns a client that is logged out. It uses ip for HTTP, and from now on
// decides when ims registers.
func New(node *bus.Node, cfg *config.Config, user *config.User, creds *credentials.Set, ip *ipstack.Stack, ims *imsclient.Client) *Client {
	c := &Client{
		HTTP: httpstack.NewClient(node, ip, creds.ClientTLS()),
		node: node, cfg: cfg, user: user, service: mcservice.MCPTT, ims: ims, host: ip.Addr().String(),
	}
	ims.Features = append(ims.Features, features(c.service.ContactFeatures()...)...)
	ims.OnLost = func(cause error) { c.login.fail(fmt.Errorf("IMS registration: %w", cause)) }
	ims.SIP.HandleIf(sipmsg.Instant, c.isLocationInfo, mcbody.Handler(c.host, c.configureLocation))
	return c
}

// Session returns nil unless the client is ready for calls.
func (c *Client) Session() *Session {
	if c.login == nil || !c.login.ready {
		return nil
	}
	return &c.login.Session
}

// LogIn starts the procedure, which ends in Registered or Failed. It does nothing
// if the user is logged in already, or on the way in or out.
func (c *Client) LogIn() {
	if c.login == nil {
		c.login = newLogin(c)
		c.node.Loop.Go(c.login.run)
	}
}

// LogOut withdraws the service settings and the IMS registration, once any
// request under way has ended. LoggedOut follows even if the network is silent.
func (c *Client) LogOut() {
	if c.login == nil {
		c.tell(Event{Kind: LoggedOut})
		return
	}
	c.login.stop = errLoggingOut
	c.login.wake()
}

// Close forgets the login without a message or an event, as when the UE is
// switched off or has lost its PDN connection.
func (c *Client) Close() { c.login.end() }

func (c *Client) tell(e Event) {
	if c.OnEvent != nil {
		c.OnEvent(e)
	}
}

func (c *Client) isLocationInfo(req *sipmsg.Message) bool {
	_, ok := req.Content(c.service.LocationType())
	return ok
}

// configureLocation is TS 24.379 clause 13.3.2.
func (c *Client) configureLocation(tx *sipstack.ServerTx) error {
	if c.login == nil {
		return mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "the user is logged out")
	}
	session := &c.login.Session
	if sender, _ := tx.Request.Address("P-Asserted-Identity"); sender.URI.IsZero() || sender.URI.AOR() != session.Server.AOR() {
		return mcservice.Refuse(sipmsg.StatusForbidden, 0, "only the participating function configures location reporting")
	}
	body, err := session.Protection.Open(tx.Request)
	if err != nil {
		return err
	}
	location, err := mcbody.Decode(body, c.service.LocationType(), mcxml.ParseLocationConfig)
	if err != nil {
		return err
	}
	if old := session.Location; location.Update && old != nil {
		location.Emergency = cmp.Or(location.Emergency, old.Emergency)
		location.NonEmergency = cmp.Or(location.NonEmergency, old.NonEmergency)
	}
	session.Location = &location
	tx.Reply(sipmsg.StatusOK)
	c.tell(Event{Kind: LocationConfigured})
	return nil
}

func features(tags ...string) sipmsg.Params {
	var params sipmsg.Params
	for _, tag := range tags {
		name, value, _ := strings.Cut(tag, "=")
		params = params.With(name, value)
	}
	return params
}
