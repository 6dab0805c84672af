package procedures

import (
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// fourUsers adds Users C and D where the configuration has fewer. They stay switched off.
func fourUsers(cfg *config.Config, _ *config.User) {
	for n := len(cfg.Users); n < 4; n++ {
		u, name := cfg.Users[0], fmt.Sprintf("added-%d", n+1)
		u.Name, u.Username, u.MCID, u.MSISDN = name, name, name+"@"+cfg.Names.MCDomain, ""
		u.IMSI = ident.IMSI(fmt.Sprintf("%s99999%d", u.IMSI[:len(u.IMSI)-6], n))
		u.PrivateID, u.PublicID = name+"@"+cfg.Names.IMSDomain, "sip:"+name+"@"+cfg.Names.IMSDomain
		u.IDs = config.ServiceIDs{MCPTT: "sip:mcptt-" + u.MCID, MCVideo: "sip:mcvideo-" + u.MCID, MCData: "sip:mcdata-" + u.MCID}
		cfg.Users = append(cfg.Users, u)
	}
}

func inService(r *Run, id string) string { return strings.ReplaceAll(id, "{mc}", r.Service.String()) }

func createGroupB(r *Run, a ue.Account, _ string) {
	users := r.Lab.Config.Users
	a.CreateGroup(inService(r, content.GroupBID), "Group B", users[2].IDs.Of(r.Service), users[3].IDs.Of(r.Service))
}

func createGroupT(r *Run, a ue.Account, _ string) {
	a.CreateTemporaryGroup(inService(r, content.GroupTID), groupAID(r), inService(r, content.GroupBID))
}

func removeGroupT(r *Run, a ue.Account, _ string) { a.RemoveGroup(inService(r, content.GroupTID)) }

// settles lets the notifications that follow a change reach all members.
var settles = Verify("", "The members learn of the change", func(r *Run) error {
	r.RunFor(r.Lab.Config.MC.GroupKeyWait + 2*releaseWait)
	return nil
})

// regroupNotification is clause 5.3.22. User B makes and tears down the temporary group.
var regroupNotification = Procedure{
	Clause: "5.3.22", Title: "MCX NW initiated notifications regarding temporary group creation or tear down", Services: mcservice.All(),
	Needs: fourUsers, Before: withGroupB,
	Steps: Sequence{
		Act("", "User B makes a temporary group of Groups A and B", byUserB(createGroupT)),
		regroupNotificationSteps(content.TempGroupCreate),
		Act("", "User B tears it down", byUserB(removeGroupT)),
		regroupNotificationSteps(),
	},
	Variants: []Variant{{About: "creation, then tear-down"}},
}

var withGroupB = Sequence{registeredAndIdle, Act("", "User B creates Group B", byUserB(createGroupB)), settles}

func regroupNotificationSteps(conditions ...content.Condition) Step {
	return Table("5.3.22.3-1",
		see("1", content.NotifyGroup),
		Parallel(
			see("2", content.NotifyGroupOK),
			Sequence{see("3", content.GetGroup), see("4", content.RegroupedDocument.With(conditions...))},
		),
		see("5", content.NotifyRegroupedKeys.With(conditions...)),
		see("6", content.NotifyKeyOK),
		UserIsTold("", ue.KeyReceived),
	)
}

// groupCreation is clause 5.3.26.
var groupCreation = Procedure{
	Clause: "5.3.26", Title: "MCX CO Group Creation", Services: mcservice.All(),
	Needs: fourUsers, Before: registeredAndIdle, Steps: groupCreationSteps, Variants: fromIdle,
}

var groupCreationSteps = Table("5.3.26.3-1",
	Act("", "The user creates a group of Users C and D", byUser(createGroupB)),
	see("1", content.PutGroup),
	see("2", content.GroupCreated),
	UserIsTold("", ue.GroupCreated),
)

// temporaryGroupCreation is clause 5.3.27.
var temporaryGroupCreation = Procedure{
	Clause: "5.3.27", Title: "MCX CO Temporary Group Creation", Services: mcservice.All(),
	Needs: fourUsers, Before: Sequence{registeredAndIdle, groupCreationSteps, settles}, Steps: temporaryGroupSteps, Variants: fromIdle,
}

var temporaryGroupSteps = Table("5.3.27.3-1",
	Act("", "The user makes a temporary group of Groups A and B", byUser(createGroupT)),
	see("1", content.PostTemporaryGroup),
	see("2", content.TemporaryGroupCreated),
	UserIsTold("", ue.GroupCreated),
)

// temporaryGroupTearDown is clause 5.3.28.
var temporaryGroupTearDown = Procedure{
	Clause: "5.3.28", Title: "MCX CO Temporary Group Tear Down", Services: mcservice.All(),
	Needs: fourUsers, Variants: fromIdle,
	Before: Sequence{
		registeredAndIdle, groupCreationSteps, settles,
		Act("", "The user makes a temporary group of Groups A and B", byUser(createGroupT)), settles,
	},
	Steps: Table("5.3.28.3-1",
		Act("", "The user tears the temporary group down", byUser(removeGroupT)),
		see("1", content.DeleteTemporaryGroup),
		see("2", content.TemporaryGroupDeleted),
		UserIsTold("", ue.GroupRemoved),
	),
}
