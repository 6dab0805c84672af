package directory

import (
	"net/http"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Users can make groups, so there are bounds on them.
const (
	maxCreated       = 64  // by one user
	maxGroupsOfAUser = 100 // so that one subscription can list them all
	maxMembers       = 1000
)

// Charter describes a group that a user makes. It has Members or Constituents.
type Charter struct {
	ID, DisplayName string
	Creator         string
	Document        string // its name at the GMS
	Members         []string
	Constituents    []string
	// Preconfigured is the group whose settings and key a regroup borrows.
	Preconfigured string
}

// Temporary reports whether the group is made of others or is a regroup. Its
// members need not affiliate to it, and their profiles do not list it.
func (g *Group) Temporary() bool {
	return g.Charter != nil && (g.Charter.Constituents != nil || g.Charter.Preconfigured != "")
}

func forbid(w mcservice.Warning, format string, args ...any) error {
	return mcservice.Refuse(sipmsg.StatusForbidden, w, format, args...)
}

// Create makes a group, with a new GMK unless it borrows one. Its error is a
// [*mcservice.Refusal], whose status means the same in SIP and HTTP.
func (d *Directory) Create(c Charter) (*Group, error) {
	creator := d.userOf[c.Creator]
	if creator == nil {
		return nil, forbid(mcservice.UserUnknown, "no user %.80q", c.Creator)
	}
	g := &Group{ID: c.ID, Charter: &c, Number: d.numbers, Config: &config.Group{Name: c.ID, DisplayName: c.DisplayName, Owner: c.Creator}}
	if err := d.admit(creator, g); err != nil {
		return nil, err
	}
	if c.Preconfigured != "" {
		source, err := d.usable(creator, c.Preconfigured)
		if err != nil {
			return nil, err
		}
		g.Config, g.GMK = source.Config, source.GMK
	} else {
		d.Rekey(g)
	}
	users, err := d.gather(creator, g)
	if err != nil {
		return nil, err
	}
	for _, constituent := range g.Constituents {
		constituent.Regrouped = g
	}
	d.add(g, users)
	return g, nil
}

func (d *Directory) admit(creator *User, g *Group) error {
	permission := mcservice.CreateGroup
	if g.Temporary() {
		permission = mcservice.Regroup
	}
	created := 0
	for _, other := range d.groups {
		if other.Charter != nil && other.Charter.Creator == creator.ID {
			created++
		}
	}
	switch uri, err := sipmsg.ParseURI(g.ID); {
	case err != nil || !uri.IsSIP() || len(g.ID) > 200 || strings.ContainsAny(g.ID, "/?") || len(g.Charter.DisplayName+g.Charter.Document) > 400:
		return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "the group ID %.80q is no short SIP URI, or the name is too long", g.ID)
	case d.groupOf[g.ID] != nil || d.userOf[g.ID] != nil:
		return mcservice.Refuse(http.StatusConflict, 0, "%s is in use", g.ID)
	case created >= maxCreated:
		return forbid(mcservice.FunctionNotAllowed, "%s has %d groups already", creator.ID, created)
	}
	return creator.Require(permission)
}

// usable returns a lasting group that the user belongs to or has made.
func (d *Directory) usable(user *User, id string) (*Group, error) {
	switch g := d.groupOf[id]; {
	case g == nil || g.Temporary():
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.NoSuchGroup, "no group %.80q", id)
	case !g.KnownTo(user):
		return nil, forbid(mcservice.NotGroupMember, "%s is no member of %s", user.ID, id)
	default:
		return g, nil
	}
}

// KnownTo reports whether a user is a member of the group, or has made it.
func (g *Group) KnownTo(user *User) bool {
	return slices.Contains(user.Groups, g) || g.Charter != nil && g.Charter.Creator == user.ID
}

// gather finds g's constituents, and returns its members.
func (d *Directory) gather(creator *User, g *Group) (users []*User, err error) {
	ids := slices.Clone(g.Charter.Members)
	for _, id := range g.Charter.Constituents {
		constituent, err := d.usable(creator, id)
		if err != nil {
			return nil, err
		}
		if constituent.Regrouped != nil || slices.Contains(g.Constituents, constituent) {
			return nil, forbid(mcservice.GroupRegrouped, "%s is regrouped already", id)
		}
		g.Constituents = append(g.Constituents, constituent)
		for _, m := range constituent.Members {
			ids = append(ids, m.ID)
		}
	}
	if len(ids) == 0 || len(ids) > maxMembers || len(g.Constituents) == 1 {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "want 1 to %d members, or two or more groups", maxMembers)
	}
	for _, id := range ids {
		switch u := d.userOf[id]; {
		case u == nil:
			return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.UserUnknown, "no user %.80q", id)
		case len(u.Groups) >= maxGroupsOfAUser:
			return nil, forbid(mcservice.FunctionNotAllowed, "%s is in %d groups already", id, len(u.Groups))
		case !slices.Contains(users, u):
			users = append(users, u)
		}
	}
	return users, nil
}

// Rekey draws a new GMK for a group, unless MIKEY is switched off.
func (d *Directory) Rekey(g *Group) {
	if d.cfg.Security.MIKEY {
		g.GMK = new(mckey.NewKey(mckey.GMK, d.random))
	}
}

// MayRemove returns the [*mcservice.Refusal] for a user who may not remove a group,
// or nil. Only its creator may, and not while it is part of another.
func (g *Group) MayRemove(user *User) error {
	switch {
	case g.Charter == nil || g.Charter.Creator != user.ID:
		return forbid(mcservice.FunctionNotAllowed, "%s has not made %s", user.ID, g.ID)
	case g.Regrouped != nil:
		return forbid(mcservice.GroupRegrouped, "%s is part of %s", g.ID, g.Regrouped.ID)
	}
	return nil
}

// Remove ends a group that a user has made.
func (d *Directory) Remove(g *Group) {
	for _, c := range g.Affiliated() {
		d.Deaffiliate(c, g)
	}
	for _, m := range g.Members {
		m.Groups = without(m.Groups, g)
	}
	for _, constituent := range g.Constituents {
		constituent.Regrouped = nil
	}
	d.groups = without(d.groups, g)
	delete(d.groupOf, g.ID)
}

func without(groups []*Group, g *Group) []*Group {
	return slices.DeleteFunc(slices.Clone(groups), func(other *Group) bool { return other == g })
}

// Deaffiliate takes a group from a client's affiliations.
func (d *Directory) Deaffiliate(c *Client, g *Group) {
	c.affiliations = without(c.affiliations, g)
	for _, f := range d.onDeaffiliate {
		f(c, g)
	}
}

// OnDeaffiliate has f called when an authorised client has lost an affiliation.
func (d *Directory) OnDeaffiliate(f func(*Client, *Group)) {
	d.onDeaffiliate = append(d.onDeaffiliate, f)
}
