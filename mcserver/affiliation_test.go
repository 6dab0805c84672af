package mcserver

import (
	"fmt"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// affiliation publishes the groups that the client wants. An empty expires leaves the header out.
func (c *client) affiliation(expires string, groups []config.Group) *sipmsg.Message {
	status := mcxml.ClientStatus{ClientID: c.user.ClientID}
	for _, g := range groups {
		status.Items = append(status.Items, mcxml.Item{ID: g.IDs.MCPTT})
	}
	body := mcxml.Presence{User: c.user.IDs.MCPTT, Clients: []mcxml.ClientStatus{status}}
	req := c.request(sipmsg.Publish, c.rig.cfg.Names.PublicService.MCPTT)
	c.rig.must(c.protection.Seal(req, c.rig.node.Rand,
		mcbody.InfoPart(mcptt, mcxml.Info{RequestURI: c.user.IDs.MCPTT}), sipmsg.NewPart(mcxml.PresenceType, body.Marshal(mcptt))))
	req.Add("Event", "presence")
	if expires != "" {
		req.Add("Expires", expires)
	}
	return req
}

func TestAffiliationRefusals(t *testing.T) {
	const forever, most = "4294967295", 20 // MaxAffiliationsN2 of Table 5.5.8.3-1
	r := newRig(t, func(cfg *config.Config) {
		cfg.MC.ImplicitAffiliation = false
		for n := len(cfg.Groups); n <= most; n++ {
			g := cfg.Groups[0]
			g.Name = fmt.Sprint("further-", n)
			g.IDs = config.ServiceIDs{MCPTT: "sip:mcptt-" + g.Name + "@x.test", MCVideo: "sip:mcvideo-" + g.Name + "@x.test", MCData: "sip:mcdata-" + g.Name + "@x.test"}
			cfg.Groups = append(cfg.Groups, g)
		}
	})
	a, groups := r.client("A"), r.cfg.Groups
	expectAffiliations := func(want int) {
		t.Helper()
		r.node.Loop.RunFor(time.Second)
		got := 0
		for _, g := range groups {
			got += len(r.server.Affiliated(g.IDs.MCPTT))
		}
		if got != want {
			t.Fatalf("%d affiliations, want %d", got, want)
		}
	}
	r.expect(a.publish(forever), sipmsg.StatusOK, 0)

	for _, expires := range []string{"", "3600", "4294967294"} {
		resp := r.expect(a.affiliation(expires, groups[:1]), sipmsg.StatusIntervalTooBrief, 0)
		if got := resp.Get("Min-Expires"); got != forever {
			t.Errorf("Expires %q: Min-Expires is %q", expires, got)
		}
	}
	r.expect(a.affiliation(forever, groups), sipmsg.StatusBusyHere, mcservice.Warning(102))
	expectAffiliations(0)

	r.expect(a.affiliation(forever, groups[:most]), sipmsg.StatusOK, 0)
	r.expect(a.affiliation(forever, groups), sipmsg.StatusBusyHere, mcservice.Warning(102))
	expectAffiliations(most)

	r.expect(a.affiliation("0", groups), sipmsg.StatusOK, 0)
	expectAffiliations(0)
}
