package procedures

import (
	"bytes"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// TestRequestsThatNoProcedureHas holds the network to clauses 5.5.3.4 and 5.5.3.16,
// and to Table 5.5.9.1-1A.
func TestRequestsThatNoProcedureHas(t *testing.T) {
	fourMembers := func(cfg *config.Config, user *config.User) {
		fourUsers(cfg, user)
		cfg.Groups[0].Members = append(cfg.Groups[0].Members, cfg.Users[3].Name)
	}
	ofGroups := func(r *Run, a ue.Account, _ string) {
		a.Regroup(inService(r, content.GroupTID), groupAID(r), []string{groupAID(r), inService(r, content.GroupBID)}, nil)
	}
	ofUsers := func(r *Run, a ue.Account, _ string) {
		users := r.Lab.Config.Users
		a.Regroup(inService(r, content.GroupTID), groupAID(r), nil, []string{users[0].IDs.MCPTT, users[1].IDs.MCPTT, users[3].IDs.MCPTT})
	}
	own := func(ask func(*Run, ue.Account, string), kind content.Condition, told ue.EventKind) Step {
		return Sequence{
			Act("", "The user asks", byUser(ask)),
			see("", content.RegroupFromUE.With(kind)), see("", content.MessageOKFromSS), UserIsTold("", told),
		}
	}
	anothers := func(ask func(*Run, ue.Account, string), kind content.Condition, told ue.EventKind) Step {
		return Sequence{
			Act("", "User B asks", byUserB(ask)),
			see("", content.RegroupFromSS.With(kind)), see("", content.MessageOKFromUE), UserIsTold("", told),
		}
	}
	locates := Sequence{
		Act("", "The operator asks where the user is", func(r *Run) error { return r.Lab.Server.RequestLocation(r.UE.Config.IDs.MCPTT) }),
		see("", content.LocationRequest), see("", content.MessageOKFromUE),
		see("", content.RequestedReport), see("", content.MessageOKFromSS),
	}

	tests := map[string]exchangeTest{
		"own group regroup": {fourUsers, Sequence{registeredAndIdle, groupCreationSteps, settles}, Sequence{
			own(ofGroups, content.GroupRegroup, ue.GroupCreated), own(removeGroupT, content.RemoveRegroup, ue.GroupRemoved),
		}},
		"another's group regroup": {fourUsers, withGroupB, Sequence{
			anothers(ofGroups, content.GroupRegroup, ue.GroupCreated), anothers(removeGroupT, content.RemoveRegroup, ue.GroupRemoved),
		}},
		"own user regroup":       {fourMembers, registeredAndIdle, own(ofUsers, content.UserRegroup, ue.GroupCreated)},
		"another's user regroup": {fourMembers, registeredAndIdle, anothers(ofUsers, content.UserRegroup, ue.GroupCreated)},
		"location request":       {nil, registeredAndIdle, locates},
		"location trigger": {
			func(cfg *config.Config, _ *config.User) { cfg.MC.LocationTriggers.Distance = 100 },
			registeredAndIdle,
			Sequence{
				Act("", "The user moves", byUser(func(_ *Run, a ue.Account, _ string) { a.MoveTo(-33.9, -70.6) })),
				see("", content.TriggeredReport), see("", content.MessageOKFromSS),
			},
		},
		// The judge can read the request and the report only if both ends use the new key.
		"CSK download": {nil, registeredAndIdle, Sequence{
			Act("", "The operator renews the CSK", func(r *Run) error { return r.Lab.Server.RenewClientKey(r.UE.Config.IDs.MCPTT) }),
			see("", content.CSKDownload), see("", content.MessageOKFromUE), UserIsTold("", ue.KeyReceived),
			settles, locates,
		}},
	}
	judgeAll(t, fault.Hooks{}, tests)

	for _, c := range []struct{ test, right, wrong, finding string }{
		{"own user regroup", "mcptt-added-4", "mcptt-added-5", "users-for-regroup/user[3]"},
		{"location request", `ReportID="1"`, `ReportID="2"`, "@ReportID"},
		{"location trigger", ">distance<", ">other<", "TriggerId"},
	} {
		t.Run("wrong "+c.test, func(t *testing.T) {
			change := func(part []byte) []byte { return bytes.Replace(part, []byte(c.right), []byte(c.wrong), 1) }
			if passed, lastStep := tests[c.test].run(t, fault.Hooks{Body: change}); passed || !strings.Contains(lastStep, c.finding) {
				t.Errorf("want a finding for %s, got %s", c.finding, lastStep)
			}
		})
	}
}
