package directory

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

func TestMembership(t *testing.T) {
	cfg := config.Default()
	cfg.Groups[0].Members = []string{"B", "A"}
	d := New(mcservice.MCPTT, cfg, rand.NewPCG(1, 1))
	group, users := d.Group(cfg.Groups[0].IDs.MCPTT), d.Users()
	if a, ok := group.Member(users[0].ID); !ok || a.Priority != 1 || group.Members[0].Priority != 2 || group.GMK == nil {
		t.Errorf("group %+v", group)
	}
	if outsider := (&Client{User: users[2]}); outsider.Affiliate(group) || outsider.IsAffiliated(group) {
		t.Error("a user who is no member was affiliated")
	}
	cfg.Groups[0].IDs.MCVideo, cfg.Users[0].IDs.MCVideo = "", ""
	if video := New(mcservice.MCVideo, cfg, rand.NewPCG(1, 1)); len(video.Users()) != len(users)-1 || video.Group("") != nil {
		t.Error("users and groups without an ID are listed")
	}
}

func TestBindingReplacesTheClientAtAnIdentity(t *testing.T) {
	cfg := config.Default()
	d := New(mcservice.MCPTT, cfg, rand.NewPCG(1, 1))
	group := d.Group(cfg.Groups[0].IDs.MCPTT)
	var left []*Client
	d.OnLeave(func(c *Client) { left = append(left, c) })
	bind := func(user int, publicID string) *Client {
		c := &Client{User: d.Users()[user], PublicID: publicID}
		d.Bind(c)
		c.Affiliate(group)
		return c
	}
	replaced, secondDevice, other := bind(0, "sip:1@ims"), bind(0, "sip:2@ims"), bind(1, "sip:1@ims")
	if !slices.Equal(group.Affiliated(), []*Client{secondDevice, other}) || d.ClientAt("sip:1@ims") != other {
		t.Errorf("affiliated: %v", group.Affiliated())
	}
	d.Unbind("sip:2@ims")
	d.Unbind("sip:2@ims")
	if !slices.Equal(left, []*Client{replaced, secondDevice}) || len(group.Affiliated()) != 1 {
		t.Errorf("left: %v", left)
	}
}
