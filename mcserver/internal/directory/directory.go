// Package directory is what the functions of the MC server know in common: the
// users and groups of each service, and the clients that are authorised now.
//
// The registrar writes to it; call control and the document servers read it.
// Every list it returns is in the order of the configuration or of arrival.
package directory

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Directory holds the users, groups and clients of one service.
type Directory struct {
	Service mcservice.Service

	users         []*User
	groups        []*Group
	userOf        map[string]*User
	groupOf       map[string]*Group
	atID          map[string]*Client // by public user identity
	onAvailable   []func(*Client)
	onLeave       []func(*Client)
	onDeaffiliate []func(*Client, *Group)

	cfg     *config.Config
	random  rand.Source
	numbers int // the Number of the next group that a user makes
}

// User is someone who may use the service.
type User struct {
	Service mcservice.Service
	ID      string // the MCPTT ID or its like
	Config  *config.User
	Groups  []*Group
	Aliases []string // the functional aliases that the user may take
	clients []*Client
}

// Clients lists the user's authorised clients. The caller must not change the list.
func (u *User) Clients() []*Client { return u.clients }

// Contacts are the first users who share a lasting group with u: those that the profile lists.
func (u *User) Contacts() (users []*User) {
	for _, group := range u.Groups {
		for _, member := range group.Members {
			if len(users) == config.MaxContacts {
				return users
			}
			if member.User != u && !group.Temporary() && !slices.Contains(users, member.User) {
				users = append(users, member.User)
			}
		}
	}
	return users
}

// Require returns the [*mcservice.Refusal] for a user whose profile forbids p, or nil.
func (u *User) Require(p mcservice.Permission) error {
	if u.Config.May(p) {
		return nil
	}
	return mcservice.Refuse(sipmsg.StatusForbidden, p.Warning(), "the profile of %s denies %s", u.ID, p)
}

// Group is a group, from the configuration or made by a user.
type Group struct {
	ID      string
	Config  *config.Group
	Number  int // its place in the configuration, from 0
	Members []Member
	GMK     *mckey.Key // nil while MIKEY is switched off

	Charter      *Charter // nil for a group of the configuration
	Constituents []*Group
	Regrouped    *Group // the temporary group that this one is part of, or nil
}

// Member is a user's place in a group.
type Member struct {
	*User
	Priority uint8 // user-priority of the group document; the higher wins the floor
}

// Member finds a user among the members.
func (g *Group) Member(userID string) (Member, bool) {
	i := slices.IndexFunc(g.Members, func(m Member) bool { return m.ID == userID })
	if i < 0 {
		return Member{}, false
	}
	return g.Members[i], true
}

// Affiliated lists the clients that a call to the group reaches.
func (g *Group) Affiliated() []*Client {
	var clients []*Client
	for _, member := range g.Members {
		for _, c := range member.clients {
			if c.IsAffiliated(g) {
				clients = append(clients, c)
			}
		}
	}
	return clients
}

// Client is the binding that service authorisation makes between a user, an MC
// client and a public user identity (TS 24.379 clause 7.3.2).
type Client struct {
	User       *User
	PublicID   string // an address of record
	ClientID   string
	CSK        *mckey.Key // nil if the client sent none
	Protection mcbody.Protection
	AnswerMode mcxml.AnswerMode      // empty until the client has published its settings
	Location   *mcxml.LocationReport // the latest, or nil
	Aliases    []string              // the active functional aliases

	affiliations []*Group
}

// Info makes the info part of a request to the client (clause 5.5.3.2.2). It names
// the user, and in MCVideo always says whether there is an emergency.
func (c *Client) Info(info mcxml.Info) sipmsg.Part {
	info.RequestURI = cmp.Or(info.RequestURI, c.User.ID)
	if c.User.Service == mcservice.MCVideo && info.Emergency == nil {
		info.Emergency = new(false)
	}
	return mcbody.InfoPart(c.User.Service, info)
}

// IsAffiliated reports whether the client takes part in the group's calls.
func (c *Client) IsAffiliated(g *Group) bool {
	if g.Temporary() {
		return slices.Contains(c.User.Groups, g) && (g.Constituents == nil || slices.ContainsFunc(g.Constituents, c.IsAffiliated))
	}
	return slices.Contains(c.affiliations, g)
}

// Affiliate adds a group to the client's affiliations, if its user is a member.
func (c *Client) Affiliate(g *Group) bool {
	if !slices.Contains(c.User.Groups, g) {
		return false
	}
	if !c.IsAffiliated(g) {
		c.affiliations = append(c.affiliations, g)
	}
	return true
}

// New lists the users and groups that have an ID in the service, and draws a GMK
// for each group.
func New(service mcservice.Service, cfg *config.Config, random rand.Source) *Directory {
	d := &Directory{
		Service: service, cfg: cfg, random: random, numbers: len(cfg.Groups),
		userOf:  map[string]*User{},
		groupOf: map[string]*Group{},
		atID:    map[string]*Client{},
	}
	named := map[string]*User{}
	for i := range cfg.Users {
		if id := cfg.Users[i].IDs.Of(service); id != "" {
			u := &User{Service: service, ID: id, Config: &cfg.Users[i], Aliases: cfg.Aliases(&cfg.Users[i])}
			d.users, d.userOf[id], named[u.Config.Name] = append(d.users, u), u, u
		}
	}
	for i := range cfg.Groups {
		g := &Group{ID: cfg.Groups[i].IDs.Of(service), Config: &cfg.Groups[i], Number: i}
		if g.ID == "" {
			continue
		}
		var users []*User
		for _, name := range g.Config.Members {
			if u := named[name]; u != nil {
				users = append(users, u)
			}
		}
		d.Rekey(g)
		d.add(g, users)
	}
	return d
}

func (d *Directory) add(g *Group, users []*User) {
	for rank, u := range users {
		g.Members, u.Groups = append(g.Members, Member{u, config.MemberPriority(rank, len(users))}), append(u.Groups, g)
	}
	d.groups, d.groupOf[g.ID], d.numbers = append(d.groups, g), g, max(d.numbers, g.Number+1)
}

// Users lists the users. The caller must not change the list.
func (d *Directory) Users() []*User { return d.users }

// Groups lists the groups. The caller must not change the list.
func (d *Directory) Groups() []*Group { return d.groups }

// User returns the user with that ID, or nil.
func (d *Directory) User(id string) *User { return d.userOf[id] }

// Group returns the group with that ID, or nil.
func (d *Directory) Group(id string) *Group { return d.groupOf[id] }

// ClientAt returns the client authorised at a public user identity, or nil.
func (d *Directory) ClientAt(publicID string) *Client { return d.atID[publicID] }

// Bind records c in place of any client at its public user identity.
func (d *Directory) Bind(c *Client) {
	d.Unbind(c.PublicID)
	d.atID[c.PublicID] = c
	c.User.clients = append(c.User.clients, c)
}

// Unbind forgets the client at a public user identity, if there is one.
func (d *Directory) Unbind(publicID string) {
	c := d.atID[publicID]
	if c == nil {
		return
	}
	delete(d.atID, publicID)
	c.User.clients = slices.DeleteFunc(c.User.clients, func(other *Client) bool { return other == c })
	c.affiliations = nil
	for _, f := range d.onLeave {
		f(c)
	}
}

// OnLeave has f called for each client that has just lost its authorisation.
func (d *Directory) OnLeave(f func(*Client)) { d.onLeave = append(d.onLeave, f) }

// OnAvailable has f called for each client that [Directory.Available] is given.
func (d *Directory) OnAvailable(f func(*Client)) { d.onAvailable = append(d.onAvailable, f) }

// Available says that a client can be told what goes on in its groups, as it has
// finished logging in or has changed its affiliations.
func (d *Directory) Available(c *Client) {
	if d.atID[c.PublicID] != c {
		return
	}
	for _, f := range d.onAvailable {
		f(c)
	}
}
