// Package imsclient is a UE's IMS client (TS 24.229 clause 5.1). It registers with
// IMS AKA, keeps the registration and its ESP associations alive, and carries the
// SIP of the MC clients.
//
// Those use [Client.SIP] like any other user agent's stack. The client adds to
// what they send all that depends on the registration: Via, the preloaded Route,
// the sec-agree fields and P-Access-Network-Info.
package imsclient

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

// The reasons why the client cannot start or finish something.
var (
	ErrClosed        = errors.New("the PDN connection has gone")
	ErrNotRegistered = errors.New("not registered in the IMS")
)

// Client is one UE's IMS client.
type Client struct {
	// SIP sends and takes the requests of the services.
	SIP *sipstack.Stack
	// Features are the feature tags in the Contact of each REGISTER.
	Features sipmsg.Params
	// Authorise, if set, may add a body to each REGISTER that is expected to
	// succeed: one that answers a challenge or renews the registration.
	Authorise func(register *sipmsg.Message)
	// Cell, if set, returns the serving cell for P-Access-Network-Info.
	Cell func() (ident.TAI, ident.ECGI)
	// OnLost, if set, is told when a registration ends other than by
	// [Client.Deregister] or [Client.Close].
	OnLost func(cause error)

	node      *bus.Node
	cfg       *config.Config
	user      *config.User
	ip        *ipstack.Stack
	card      *usim.Card
	publicID  sipmsg.URI
	pcscf     netip.AddrPort // its unprotected port
	transport sipmsg.Transport

	security     *security
	register     *sipmsg.Message // the fields that every REGISTER shares
	cseq         uint32
	closed       bool
	attempt      *attempt
	waiting      []*attempt
	registration *registration
}

// New returns the client for one PDN connection, which has the stack ip and on
// which the network named a P-CSCF.
func New(node *bus.Node, cfg *config.Config, user *config.User, ip *ipstack.Stack, card *usim.Card, pcscf netip.Addr) (*Client, error) {
	publicID, err := sipmsg.ParseURI(user.PublicID)
	if err != nil {
		return nil, fmt.Errorf("public user identity: %w", err)
	}
	c := &Client{
		SIP: sipstack.New(node, ip), node: node, cfg: cfg, user: user, ip: ip, card: card, publicID: publicID,
		pcscf:     netip.AddrPortFrom(pcscf, sipmsg.DefaultPort),
		transport: sipmsg.Transport(strings.ToUpper(cmp.Or(user.IMSClient.Transport, "tcp"))),
		security:  newSecurity(node.Rand),
	}
	c.register = c.NewRequest(sipmsg.Register, publicID)
	c.register.URI = sipmsg.HostURI(cfg.Names.IMSDomain)
	c.SIP.Extensions = append(c.SIP.Extensions, secagree.OptionTag)
	c.SIP.Route = c.route
	c.SIP.Complete = c.complete
	c.SIP.Admit = c.admit
	c.SIP.ReplyFlow = c.replyFlow
	if err := c.SIP.Listen(sipmsg.DefaultPort); err != nil || !cfg.Security.IPsec {
		return c, err
	}
	ip.RequireESP(c.security.serverPort)
	return c, c.SIP.Listen(c.security.serverPort)
}

// Close forgets the registration and all that depends on it, without a message,
// for when the PDN connection has gone.
func (c *Client) Close() {
	for _, a := range slices.Concat([]*attempt{c.attempt}, c.waiting) {
		if a != nil {
			c.node.Loop.Post(func() { a.done(ErrClosed) })
		}
	}
	c.registration.stop()
	c.closed, c.attempt, c.waiting, c.registration = true, nil, nil, nil
	c.security.removeAssociations()
	c.SIP.Close()
}

// Registered reports whether the UE is registered.
func (c *Client) Registered() bool { return c.registration != nil }

// PublicID returns the default public user identity.
func (c *Client) PublicID() sipmsg.URI { return c.publicID }

// Contact returns the UE's contact address with the given feature tags.
func (c *Client) Contact(features sipmsg.Params) sipmsg.Address {
	port := uint16(sipmsg.DefaultPort)
	if c.cfg.Security.IPsec {
		port = c.security.serverPort
	}
	return sipmsg.Address{URI: sipmsg.AddrURI(netip.AddrPortFrom(c.ip.Addr(), port)), Params: features}
}

// NewRequest returns a request outside any dialog, from the default public identity.
func (c *Client) NewRequest(method sipmsg.Method, to sipmsg.URI) *sipmsg.Message {
	return c.SIP.NewRequest(method, c.publicID, to)
}

// associationFor returns the SAs that a request goes over, or nil for none.
func (c *Client) associationFor(req *sipmsg.Message) *association {
	if req.Method == sipmsg.Register && c.security.temporary != nil {
		return c.security.temporary
	}
	return c.security.current
}

// route sends everything to the P-CSCF, whatever its Record-Route said.
func (c *Client) route(req *sipmsg.Message) (sipstack.Hop, error) {
	if req.Method != sipmsg.Register && c.registration == nil {
		return sipstack.Hop{}, ErrNotRegistered
	}
	if a := c.associationFor(req); a != nil {
		return a.Hop(c.transport), nil
	}
	return c.plainHop(), nil
}

func (c *Client) plainHop() sipstack.Hop {
	return sipstack.PlainHop(c.transport, netip.AddrPortFrom(c.ip.Addr(), sipmsg.DefaultPort), c.pcscf)
}

// complete is TS 24.229 clause 5.1.2A.
func (c *Client) complete(m *sipmsg.Message) {
	if m.Method == sipmsg.Ack || m.Status == sipmsg.StatusTrying {
		return
	}
	m.Set("P-Access-Network-Info", c.accessNetwork())
	if !m.IsRequest() {
		return
	}
	if c.cfg.Security.IPsec {
		m.AddToken("Require", secagree.OptionTag)
		m.AddToken("Proxy-Require", secagree.OptionTag)
	}
	pcscf := c.pcscf
	if a := c.associationFor(m); a != nil {
		m.SetList("Security-Verify", a.securityServer)
		pcscf = a.Hop(c.transport).Remote
	}
	if m.Method != sipmsg.Register && m.To().Tag() == "" && c.registration != nil {
		m.SetList("Route", slices.Concat([]string{sipmsg.AddrURI(pcscf).With("lr", "").Bracketed()}, c.registration.serviceRoute))
	}
}

// accessNetwork is the coding of TS 24.229 clause 7.2A.4.3.
func (c *Client) accessNetwork() string {
	const accessType = "3GPP-E-UTRAN-FDD"
	if c.Cell == nil {
		return accessType
	}
	tai, cell := c.Cell()
	if !cell.PLMN.Valid() {
		return accessType
	}
	return fmt.Sprintf("%s;utran-cell-id-3gpp=%s%s%04X%07X", accessType, cell.PLMN.MCC, cell.PLMN.MNC, uint16(tai.TAC), uint32(cell.ECI))
}

// admit is the port rules of TS 33.203 clause 7.1.
func (c *Client) admit(flow sipstack.Flow, m *sipmsg.Message) error {
	switch {
	case flow.Remote.Addr() != c.pcscf.Addr():
		return errors.New("the sender is not the P-CSCF")
	case !c.cfg.Security.IPsec || c.security.associationOf(flow) != nil:
		return nil
	case m.IsRequest() || m.CSeq().Method != sipmsg.Register || m.IsSuccess():
		return errors.New("it came outside any security association")
	}
	return nil
}

func (c *Client) replyFlow(received sipstack.Flow) (sipstack.Flow, bool) {
	if a := c.security.associationOf(received); a != nil {
		return a.Hop(received.Transport).Flow, true
	}
	return sipstack.Flow{}, false
}
