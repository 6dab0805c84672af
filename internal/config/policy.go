package config

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// The data limits of a group, in octets, unless it sets others (Table 5.5.7.3-1).
const (
	groupSDSLimit         = 10000
	groupFileLimit        = 10000
	groupAutoReceiveLimit = 2000
)

// DataLimits are the sizes, in octets, of the MCData service configuration (Table 5.5.8.12-1).
type DataLimits struct {
	MaxSDS           int `yaml:"max_sds" want:"1..2000000000"`
	MaxSignallingSDS int `yaml:"max_signalling_sds" want:"1..60000"`
	MaxFile          int `yaml:"max_file" want:"1..2000000000"`
	MaxAutoReceive   int `yaml:"max_auto_receive" want:"0..2000000000"`
}

// ServiceList returns the services that the user's UE logs in to, in the order of [mcservice.All].
func (u *User) ServiceList() []mcservice.Service {
	if len(u.Services) == 0 {
		return []mcservice.Service{mcservice.MCPTT}
	}
	return slices.DeleteFunc(mcservice.All(), func(s mcservice.Service) bool { return !slices.Contains(u.Services, s.String()) })
}

// May reports whether the user's profile allows something.
func (u *User) May(p mcservice.Permission) bool { return u.Deny.Allows(p) }

// Allows reports whether the group's document allows something.
func (g *Group) Allows(p mcservice.Permission) bool { return g.Deny.Allows(p) }

// Talkers is how many members may talk, or transmit video, at once.
func (g *Group) Talkers() int { return max(g.MaxTalkers, 1) }

// SDSLimit is the size of the largest short message to the group.
func (g *Group) SDSLimit() int { return cmp.Or(g.MaxSDS, groupSDSLimit) }

// FileLimit is the size of the largest file to the group.
func (g *Group) FileLimit() int { return cmp.Or(g.MaxFile, groupFileLimit) }

// AutoReceiveLimit is the size of the largest file that members fetch unasked.
func (g *Group) AutoReceiveLimit() int { return cmp.Or(g.MaxAutoReceive, groupAutoReceiveLimit) }

// ContentServerURI is the user's folder at the MCData media storage function.
func (c *Config) ContentServerURI(u *User) string {
	return c.MCURL(c.Names.MCServer, "/user"+url.PathEscape(u.Name)+"/files")
}

func checkDenied(at place, denied mcservice.Denied, known []mcservice.Permission) {
	for i, p := range denied {
		if !slices.Contains(known, p) {
			at.index(i).failf("is %q, want one of %v", p, known)
		}
	}
}

// completeIDs gives whatever has only an MCPTT ID one in the other services too.
func (c *Config) completeIDs() {
	c.Names.PublicService.complete()
	for i := range c.Users {
		c.Users[i].IDs.complete()
	}
	for i := range c.Groups {
		c.Groups[i].IDs.complete()
	}
}

func (s *ServiceIDs) complete() {
	if name, ok := strings.CutPrefix(s.MCPTT, "sip:"); ok && s.MCVideo == "" && s.MCData == "" && uriPattern.MatchString(s.MCPTT) {
		name = strings.TrimPrefix(name, "mcptt-")
		s.MCVideo, s.MCData = "sip:mcvideo-"+name, "sip:mcdata-"+name
	}
}

// addIDs adds the IDs in all services, which share one name space. One that is
// taken is reported once, not again for the IDs derived from it.
func addIDs(taken unique, at place, ids ServiceIDs) {
	before := len(at.report.problems)
	var own []string
	for _, service := range mcservice.All() {
		if id := ids.Of(service); !slices.Contains(own, id) && len(at.report.problems) == before {
			taken.add(at.key(service.String()), id)
			own = append(own, id)
		}
	}
}
