package procedures

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// accountAction is something that a user does outside calls.
type accountAction func(r *Run, user ue.Account, other string)

// byUser has the user under test act, with User B as the other.
func byUser(action accountAction) func(*Run) error {
	return func(r *Run) error { return action.by(r, r.UE, peers(r)[0]) }
}

// byUserB is the reverse of byUser.
func byUserB(action accountAction) func(*Run) error {
	return func(r *Run) error { return action.by(r, peers(r)[0], r.UE) }
}

func (action accountAction) by(r *Run, user, other *lab.User) error {
	account, err := user.Account(r.Service.String())
	if err == nil {
		action(r, account, other.Config.IDs.Of(r.Service))
	}
	return err
}

func groupAID(r *Run) string { return group(r).IDs.Of(r.Service) }

// Clauses 5.4.3 and 5.4.4 have no dedicated bearer where there is no call.
var (
	coSignalling = Table("5.4.3.3-1", Expect("2", radio.ConnectionRequest("mo-Data")), serviceRequest)
	ctSignalling = Table("5.4.4.3-1", Expect("1", radio.Paging), Expect("2", radio.ConnectionRequest("mt-Access")), serviceRequest)
)

// originated is steps for which an idle UE connects first.
func originated(step string, steps ...Step) Step {
	return Parallel(If(radio.Idle, Calls(step, "MCX CO communication in E-UTRA", coSignalling)), Sequence(steps))
}

// terminated is steps for which an idle UE is paged first.
func terminated(steps ...Step) Step {
	return Parallel(If(radio.Idle, Calls("1a1", "MCX CT communication in E-UTRA", ctSignalling)), Sequence(steps))
}

func releasedAfterWait(step string, told ue.EventKind) Step {
	return Sequence{
		Row(step, "After 2 s the SS releases the RRC connection", ExpectAfter("", releaseWait-signallingTime, radio.ConnectionRelease)),
		UserIsTold("", told),
	}
}

func releasesAfterWait(cfg *config.Config, _ *config.User) { cfg.Radio.Inactivity = releaseWait }

var (
	fromIdle       = []Variant{{About: "from RRC_IDLE"}}
	speechAndVideo = []mcservice.Service{mcservice.MCPTT, mcservice.MCVideo}
)

// subscriptionAndNotification is clause 5.3.29, used for the user's affiliations.
var subscriptionAndNotification = Procedure{
	Clause: "5.3.29", Title: "MCX Subscription and Notification", Services: mcservice.All(),
	Needs: func(cfg *config.Config, u *config.User) {
		releasesAfterWait(cfg, u)
		cfg.MC.ImplicitAffiliation = true
	},
	Before: registeredAndIdle,
	Steps: Table("5.3.29.3-1",
		watchesAffiliations,
		originated("1a1",
			see("2", content.SubscribeAffiliation), see("3", content.SubscribeAffiliationOK),
			see("4", content.NotifyAffiliated), see("5", content.NotifyPresenceOK),
		),
		releasedAfterWait("6", ue.AffiliationStatus),
	),
	Variants: []Variant{fromIdle[0], {Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected}},
}

var watchesAffiliations = Act("", "The user subscribes to their affiliations", byUser(func(_ *Run, a ue.Account, _ string) { a.WatchAffiliations() }))

// feature is something that one user asks of another, who accepts.
type feature struct {
	content.Exchange
	what string
	ask  accountAction
	told ue.EventKind // what the other user is told
}

var (
	callBack = feature{content.CallBack, "to call back", func(_ *Run, a ue.Account, other string) { a.AskCallBack(other, true) }, ue.CallBackAsked}

	groupChange = feature{content.GroupChange, "to select a group", func(r *Run, a ue.Account, other string) { a.SelectFor(other, groupAID(r)) }, ue.GroupSelected}
)

func isMCPTT(r *Run) bool { return r.Service == mcservice.MCPTT }

// byService is a private call call-back in MCPTT. MCVideo has none, so there it
// is a remote change of the selected group.
func byService(steps func(feature) Step) Step {
	return Sequence{If(isMCPTT, steps(callBack)), If(func(r *Run) bool { return !isMCPTT(r) }, steps(groupChange))}
}

func withGroupChange(steps func(feature) Step) []Variant {
	return []Variant{fromIdle[0], {Name: "group-change", About: "remote change of the selected group", Only: mcptt, Steps: steps(groupChange)}}
}

// requestAcceptCO is clause 5.3.30.
var requestAcceptCO = Procedure{
	Clause: "5.3.30", Title: "MCX SIP MESSAGE Request - Accept CO", Services: speechAndVideo,
	Needs: releasesAfterWait, Before: registeredAndIdle,
	Steps: byService(requestAcceptCOSteps), Variants: withGroupChange(requestAcceptCOSteps),
}

func requestAcceptCOSteps(f feature) Step {
	return Table("5.3.30.3-1",
		Act("", "The user asks User B "+f.what, byUser(f.ask)),
		originated("1a1",
			see("2", f.RequestFromUE), see("3", content.MessageOKFromSS),
			see("4", f.ResponseFromSS), see("5", content.MessageOKFromUE),
		),
		releasedAfterWait("6", ue.RequestAccepted),
	)
}

// requestAcceptCT is clause 5.3.31. Its step 1a1 cites clause 5.4.3, but the SS sends first.
var requestAcceptCT = Procedure{
	Clause: "5.3.31", Title: "MCX SIP MESSAGE Request - Accept CT", Services: speechAndVideo,
	Needs: releasesAfterWait, Before: registeredAndIdle,
	Steps: byService(requestAcceptCTSteps), Variants: withGroupChange(requestAcceptCTSteps),
}

func requestAcceptCTSteps(f feature) Step {
	return Table("5.3.31.3-1",
		Act("", "User B asks the user "+f.what, byUserB(f.ask)),
		terminated(
			see("2", f.RequestFromSS), see("3", content.MessageOKFromUE),
			see("4", f.ResponseFromUE), see("5", content.MessageOKFromSS),
		),
		releasedAfterWait("6", f.told),
	)
}

func commandAffiliation(r *Run, a ue.Account, other string) {
	a.AskToAffiliate(other, groupAID(r), true)
}

// messageCO is clause 5.3.32, used for an affiliation command.
var messageCO = Procedure{
	Clause: "5.3.32", Title: "MCX SIP MESSAGE CO", Services: mcservice.All(),
	Needs: releasesAfterWait, Before: registeredAndIdle, Variants: fromIdle,
	Steps: Table("5.3.32.3-1",
		Act("", "The user asks User B to affiliate", byUser(commandAffiliation)),
		originated("1a1", see("2", content.CommandFromUE), see("3", content.MessageOKFromSS)),
		Row("4", "After 2 s the SS releases the RRC connection", ExpectAfter("", releaseWait-signallingTime, radio.ConnectionRelease)),
	),
}

// messageCT is clause 5.3.33, used for an affiliation command.
var messageCT = Procedure{
	Clause: "5.3.33", Title: "MCX SIP MESSAGE CT", Services: mcservice.All(),
	Needs: releasesAfterWait, Before: registeredAndIdle, Variants: fromIdle,
	Steps: Table("5.3.33.3-1",
		Act("", "User B asks the user to affiliate", byUserB(commandAffiliation)),
		terminated(see("2", content.CommandFromSS), see("3", content.MessageOKFromUE)),
		releasedAfterWait("4", ue.AffiliationAsked),
	),
}

// affiliationChange is clause 5.3.34. Its step 1a1 cites clause 5.4.4, but the UE sends first.
var affiliationChange = Procedure{
	Clause: "5.3.34", Title: "MCX Group Affiliation Status Change", Services: mcservice.All(),
	Needs: func(cfg *config.Config, u *config.User) {
		releasesAfterWait(cfg, u)
		cfg.MC.ImplicitAffiliation = false
	},
	Before: Sequence{registeredAndIdle, watchesAffiliations, UserIsTold("", ue.AffiliationStatus), Row("", "The UE falls idle", Expect("", radio.ConnectionRelease))},
	Steps: Table("5.3.34.3-1",
		Act("", "The user affiliates to the group", byUser(func(r *Run, a ue.Account, _ string) { a.Affiliate(groupAID(r), true) })),
		originated("1a1",
			see("2", content.PublishAffiliation), see("3", content.PublishPresenceOK),
			see("4", content.NotifyAffiliating), see("5", content.NotifyPresenceOK),
			see("6", content.NotifyAffiliated), see("7", content.NotifyPresenceOK),
		),
		releasedAfterWait("8", ue.AffiliationStatus),
	),
	Variants: fromIdle,
}

// aliasDetermination is clause 5.3.36.
var aliasDetermination = Procedure{
	Clause: "5.3.36", Title: "UE initiated MCX functional alias status determination and subscription", Services: mcservice.All(),
	Needs: releasesAfterWait, Before: registeredAndIdle, Steps: aliasDeterminationSteps, Variants: fromIdle,
}

var aliasDeterminationSteps = Table("5.3.36.3-1",
	Act("1", "The user asks for the status of their functional aliases", byUser(func(_ *Run, a ue.Account, _ string) { a.WatchAliases() })),
	originated("2a1",
		see("3", content.SubscribeAliases), see("4", content.SubscribeAffiliationOK),
		see("5", content.NotifyNoAlias), see("6", content.NotifyPresenceOK),
	),
	releasedAfterWait("7", ue.AliasStatus),
)

// aliasChange is clause 5.3.37.
var aliasChange = Procedure{
	Clause: "5.3.37", Title: "UE initiated MCX functional alias status change", Services: mcservice.All(),
	Needs: releasesAfterWait, Before: Sequence{registeredAndIdle, aliasDeterminationSteps}, Variants: fromIdle,
	Steps: Table("5.3.37.3-1",
		Act("1", "The user activates a functional alias", byUser(func(r *Run, a ue.Account, _ string) { a.ActivateAlias(r.Lab.Config.MC.FunctionalAlias, true) })),
		originated("2a1",
			see("3", content.PublishAlias), see("4", content.PublishPresenceOK),
			see("5", content.NotifyAlias), see("6", content.NotifyPresenceOK),
		),
		releasedAfterWait("7", ue.AliasStatus),
	),
}
