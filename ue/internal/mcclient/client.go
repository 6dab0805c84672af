// Package mcclient takes an MC client from nothing to ready for calls, as
// TS 36.579-1 Table 5.3.2.2.1-1 lays out, and keeps it there.
//
// The table lets several procedures run in parallel. This client runs them one
// after another, in the order in which each needs the last one's result: initial
// configuration, login, identity keys, IMS registration, configuration documents,
// group documents and keys, and last the service settings, which name a user
// profile. What it learns goes into a [Session]. The initial configuration, the
// login and the IMS registration serve all services; the rest is done for each.
package mcclient

import (
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/imsclient"
)

// Event is something that the client tells its user.
type Event struct {
	Kind EventKind
	Err  error // the cause of Failed or RequestFailed
	// Group and Party are the IDs of the group and the other user, if there are such.
	Group, Party, Detail string
}

// EventKind says what has happened.
type EventKind string

// The events. After Failed or LoggedOut the user may log in again.
const (
	Registered         EventKind = "registered"
	LocationConfigured EventKind = "location reporting configured"
	Failed             EventKind = "registration failed" // or has been lost
	LoggedOut          EventKind = "logged out"
	RequestFailed      EventKind = "request failed" // the login goes on
)

// The events of a client that is logged in.
const (
	RequestAccepted    EventKind = "request accepted"
	AffiliationStatus  EventKind = "affiliations" // Detail lists them
	AffiliationAsked   EventKind = "asked to affiliate"
	DeaffiliationAsked EventKind = "asked to de-affiliate"
	AliasStatus        EventKind = "functional aliases" // Detail lists them
	CallBackAsked      EventKind = "asked to call back"
	CallBackCancelled  EventKind = "call-back cancelled"
	GroupSelected      EventKind = "group selected"
	GroupCreated       EventKind = "group created"
	GroupChanged       EventKind = "group changed"
	GroupRemoved       EventKind = "group removed"
	KeyReceived        EventKind = "key received" // of Group, or else a CSK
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

	node     *bus.Node
	cfg      *config.Config
	user     *config.User
	routes   []messageRoute
	position mcxml.Coordinate
	ims      *imsclient.Client
	host     string // the agent of Warning header fields
	login    *login // nil while the user is logged out
}

// New returns a client that is logged out. It uses ip for HTTP, and from now on
// decides when ims registers.
func New(node *bus.Node, cfg *config.Config, user *config.User, creds *credentials.Set, ip *ipstack.Stack, ims *imsclient.Client) *Client {
	c := &Client{
		HTTP: httpstack.NewClient(node, ip, creds.ClientTLS()),
		// The user starts in the western circle of Table 5.5.8.3-1.
		position: mcxml.Coordinate{Latitude: 3331608, Longitude: 6510349},
		node:     node, cfg: cfg, user: user, ims: ims, host: ip.Addr().String(),
	}
	ims.Features = append(ims.Features, features(mcservice.ContactFeatures(user.ServiceList()...)...)...)
	ims.OnLost = func(cause error) { c.login.fail(fmt.Errorf("IMS registration: %w", cause)) }
	ims.SIP.HandleIf(sipmsg.Instant, isForMC, mcbody.Handler(c.host, c.receive))
	c.handleRequests()
	return c
}

// Sessions lists those of the UE's services, or none unless the client is ready for calls.
func (c *Client) Sessions() []*Session {
	if c.login == nil || !c.login.ready {
		return nil
	}
	return c.login.sessions
}

// Session returns that of the UE's first service, or nil unless the client is ready for calls.
func (c *Client) Session() *Session { return c.SessionOf(c.user.ServiceList()[0]) }

// SessionOf is like [Client.Session] for any service.
func (c *Client) SessionOf(service mcservice.Service) *Session {
	if c.Sessions() == nil {
		return nil
	}
	return c.login.session(service)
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

func features(tags ...string) sipmsg.Params {
	var params sipmsg.Params
	for _, tag := range tags {
		name, value, _ := strings.Cut(tag, "=")
		params = params.With(name, value)
	}
	return params
}
