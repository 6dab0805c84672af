package e2e

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/ue"
)

const (
	groupAID   = "sip:mcptt-group-a@mcxemu.test"
	newGroupID = "sip:new@mcxemu.test"
	joinedID   = "sip:joined@mcxemu.test"
)

// withAccounts logs Users A, B and C in, and returns their MCPTT accounts.
func withAccounts(t *testing.T, configure ...func(*config.Config)) (n *network, users [3]*lab.User, accounts [3]ue.Account) {
	t.Helper()
	n = newNetwork(t, configure...)
	for i, name := range []string{"A", "B", "C"} {
		users[i] = n.User(name)
		users[i].SwitchOn()
		n.expect(users[i], ue.Registered)
		accounts[i] = sure(users[i].Account("mcptt"))
	}
	n.Loop.RunFor(time.Second)
	return n, users, accounts
}

func (n *network) expectDetail(u *lab.User, kind ue.EventKind, want string) {
	n.t.Helper()
	if got := n.expect(u, kind).Detail; !strings.Contains(got, want) {
		n.t.Errorf("user %s, %s: want %q, got %q", u.Config.Name, kind, want, got)
	}
}

func (n *network) expectNoWarnings() {
	n.t.Helper()
	if n.log.Len() > 0 {
		n.t.Error("a normal run has logged warnings")
	}
}

func TestOneUEUsesThreeServices(t *testing.T) {
	for _, protected := range []bool{true, false} {
		n := newNetwork(t, func(cfg *config.Config) {
			cfg.Users[0].Services = []string{"mcdata", "mcptt", "mcvideo"}
			s := &cfg.Security
			s.MIKEY, s.XMLEncryption, s.XMLSignature, s.SRTP, s.SRTCP = protected, protected, protected, protected, protected
		})
		a := n.User("A")
		a.SwitchOn()
		n.expect(a, ue.Registered)
		affiliated := func() (count int) {
			for _, s := range mcservice.All() {
				count += len(n.Server.Affiliated(n.Config.Groups[0].IDs.Of(s)))
			}
			return count
		}
		for i, s := range mcservice.All() {
			if affiliated() != 3-i {
				t.Fatalf("before leaving the %v group: %d affiliations", s, affiliated())
			}
			sure(a.Account(s.String())).Affiliate(n.Config.Groups[0].IDs.Of(s), false)
			n.expect(a, ue.AffiliationStatus)
		}
		n.Loop.RunFor(time.Second)
		a.LogOut()
		n.expect(a, ue.LoggedOut)
		n.expectNoWarnings()
	}
}

func TestCreatedAndTemporaryGroupsCarryCalls(t *testing.T) {
	n, u, account := withAccounts(t, func(cfg *config.Config) { cfg.Groups[0].Members = []string{"A", "B"} })
	account[0].CreateGroup(newGroupID, `<"&>`, u[2].Config.IDs.MCPTT)
	n.expect(u[2], ue.KeyReceived)
	for _, join := range []func(){
		func() { account[0].CreateTemporaryGroup(joinedID, groupAID, newGroupID) },
		func() { account[0].Regroup(joinedID, groupAID, nil, callIDs(u[0], u[1])) },
	} {
		join()
		n.Loop.RunFor(3 * time.Second)
		reached := n.Server.Affiliated(joinedID)
		if err := u[0].CallGroup(joinedID); err != nil || len(reached) < 2 {
			t.Fatalf("error %v, and the group reaches %v", err, reached)
		}
		n.Loop.RunFor(3 * time.Second)
		for _, listener := range u[1:len(reached)] {
			if len(listener.Heard()) == 0 {
				t.Errorf("user %s has heard nothing in a call to %v", listener.Config.Name, reached)
			}
		}
		if err := n.Server.ReleaseCall(joinedID); err != nil {
			t.Fatal(err)
		}
		n.Loop.RunFor(5 * time.Second)
		account[0].RemoveGroup(joinedID)
		n.expect(u[0], ue.GroupRemoved)
		n.Loop.RunFor(3 * time.Second)
	}
	account[0].RemoveGroup(newGroupID)
	n.expect(u[2], ue.GroupRemoved)
	n.Loop.RunFor(3 * time.Second)
	if got := account[2].Affiliations(); len(got) > 0 {
		t.Errorf("after its removal, User C is affiliated to %v", got)
	}
	n.expectNoWarnings()
}

func TestPolicyRefusesRequests(t *testing.T) {
	n, u, account := withAccounts(t, func(cfg *config.Config) {
		cfg.Groups[0].Members = []string{"A", "B"}
		cfg.Users[1].Deny = mcservice.UserPermissions()
	})
	a := u[0].Config.IDs.MCPTT
	for _, c := range []struct {
		user    int
		request func(ue.Account)
		want    string
	}{
		{1, func(b ue.Account) { b.AskCallBack(a, true) }, "403 Forbidden: 100 "},
		{1, func(b ue.Account) { b.SelectFor(a, groupAID) }, "403 Forbidden: 100 "},
		{1, func(b ue.Account) { b.AskToAffiliate(a, groupAID, true) }, "403 Forbidden: 100 "},
		{1, func(b ue.Account) { b.Regroup(joinedID, groupAID, nil, []string{a}) }, "403 Forbidden: 100 "},
		{1, func(b ue.Account) { b.CreateGroup(newGroupID, "New", a) }, "403"},
		{2, func(c ue.Account) { c.Affiliate(groupAID, true) }, "403 Forbidden: 116 "},
		{2, func(c ue.Account) { c.Affiliate(newGroupID, true) }, "404 Not Found: 163 "},
		{2, func(c ue.Account) { c.ActivateAlias(n.Config.MC.FunctionalAlias, true) }, "403 Forbidden: 100 "},
		{2, func(c ue.Account) { c.CreateTemporaryGroup(joinedID, groupAID, newGroupID) }, "403"},
		{2, func(c ue.Account) { c.CreateGroup(groupAID, "Mine", a) }, "409"},
		{2, func(c ue.Account) { c.AskCallBack("sip:nobody@x.test", true) }, "404 Not Found: 141 "},
	} {
		c.request(account[c.user])
		n.expectDetail(u[c.user], ue.RequestFailed, c.want)
	}
}

func TestAliasesKeysAndLocation(t *testing.T) {
	n, u, account := withAccounts(t, func(cfg *config.Config) {
		cfg.Users[1].FunctionalAliases = []string{cfg.MC.FunctionalAlias}
		cfg.MC.LocationTriggers.Distance = 100
	})
	a, alias := u[0].Config.IDs.MCPTT, n.Config.MC.FunctionalAlias
	account[0].WatchAliases()
	n.expect(u[0], ue.AliasStatus)
	if err := n.Server.RenewClientKey(a); err != nil {
		t.Fatal(err)
	}
	n.expect(u[0], ue.KeyReceived)
	if err := n.Server.RenewGroupKey(groupAID); err != nil {
		t.Fatal(err)
	}
	n.expect(u[0], ue.KeyReceived)

	account[0].ActivateAlias(alias, true)
	n.expectDetail(u[0], ue.AliasStatus, alias)
	account[1].ActivateAlias(alias, true)
	if n.expect(u[0], ue.AliasStatus); len(account[0].Aliases()) > 0 {
		t.Error("User A keeps an alias that User B has taken over")
	}

	expectAt := func(north, east float64) {
		t.Helper()
		n.Loop.RunFor(12 * time.Second)
		if gotNorth, gotEast, err := n.Server.Location(a); err != nil || math.Hypot(gotNorth-north, gotEast-east) > 5e-5 {
			t.Errorf("want %v, %v, got %v, %v, error %v", north, east, gotNorth, gotEast, err)
		}
	}
	account[0].MoveTo(-33.9, -70.6)
	expectAt(-33.9, -70.6)
	account[0].MoveTo(-33.9005, -70.6) // 56 m, too little for the trigger
	expectAt(-33.9, -70.6)
	if err := n.Server.RequestLocation(a); err != nil {
		t.Fatal(err)
	}
	expectAt(-33.9005, -70.6)
	n.expectNoWarnings()
}

func TestCreatedGroupsOutliveTheServer(t *testing.T) {
	first, u, account := withAccounts(t)
	account[0].CreateGroup(newGroupID, "New", u[1].Config.IDs.MCPTT)
	first.expect(u[0], ue.GroupCreated)
	account[0].CreateTemporaryGroup(joinedID, groupAID, newGroupID)
	first.expect(u[0], ue.GroupCreated)

	stores := func(node string) bus.Store { return first.Bus.Node(node).Store }
	second := &network{t: t, Lab: sure(lab.New(first.Config, first.Credentials, lab.Options{Stores: stores}))}
	defer second.Close()
	b := second.User("B")
	b.SwitchOn()
	second.expect(b, ue.Registered)
	for _, id := range []string{newGroupID, joinedID} {
		if got := second.Server.Affiliated(id); len(got) != 1 {
			t.Errorf("%s reaches %v, want User B", id, got)
		}
	}
}

func TestRemoteChangeOfTheSelectedGroup(t *testing.T) {
	n, u, account := withAccounts(t)
	b := u[1].Config.IDs.MCPTT
	account[0].CreateGroup(newGroupID, "New", u[0].Config.IDs.MCPTT, b)
	n.expect(u[0], ue.GroupCreated)
	n.Loop.RunFor(5 * time.Second)
	if got := account[1].Selected(); got != groupAID {
		t.Errorf("at first User B has selected %s", got)
	}
	account[0].SelectFor(b, newGroupID)
	n.expect(u[1], ue.GroupSelected)
	if got := account[1].Selected(); got != newGroupID {
		t.Errorf("after the change User B has selected %s", got)
	}
	n.expectNoWarnings()
}
