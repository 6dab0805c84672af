package procedures

import (
	"cmp"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// coSession is clause 5.3A.1. Unless a variant says otherwise, the call is to a prearranged group.
var coSession = Procedure{
	Clause: "5.3A.1", Services: mcptt,
	Title:  "MCPTT CO session establishment/modification without provisional responses other than 100 Trying",
	Before: registeredAndIdle,
	Steps:  coSessionSteps,
	Variants: []Variant{
		{About: "from RRC_IDLE, with the configured floor request"},
		{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected},
		{Name: "no-implicit-request", About: "note 1 a", Set: floorOffer(config.FloorExplicit, "")},
		{Name: "granted-in-answer", About: "note 1 b.i", Set: floorOffer(config.FloorImplicit, config.GrantedInAnswer)},
		{Name: "request-ignored", About: "note 1 b.iii", Set: floorOffer(config.FloorImplicit, config.ImplicitIgnored)},
		{Name: "no-floor-control", About: "note 1 c", Set: floorOffer(config.FloorNone, "")},
		{Name: "chat", About: "condition CHAT-GROUP-CALL", Set: chatGroups, Steps: coCallSteps(chatCall)},
		{Name: "broadcast", About: "condition BROADCAST-CALL", Steps: coCallSteps(broadcastCall)},
		{Name: "private", About: "condition PRIVATE-CALL", Steps: coCallSteps(privateCall)},
		{Name: "emergency", About: "condition EMERGENCY-CALL", Steps: coCallSteps(emergencyCall)},
		{Name: "emergency-alert", About: "condition ALERT_IND", Steps: coCallSteps(emergencyCall.with(content.AlertInd))},
		{Name: "imminent-peril", About: "condition IMMPERIL-CALL", Steps: coCallSteps(perilCall)},
	},
}

// floorOffer sets what every caller offers and, unless it is empty, how the server answers.
func floorOffer(offer config.FloorOffer, answer config.ImplicitAnswer) Setting {
	return func(cfg *config.Config, _ *config.User) {
		for i := range cfg.Users {
			cfg.Users[i].CallClient.Floor = offer
		}
		cfg.Calls.Floor.ImplicitRequest = cmp.Or(answer, cfg.Calls.Floor.ImplicitRequest)
	}
}

var coSessionSteps = coCallSteps(groupCall)

// coCallSteps is Table 5.3A.1.3-1 or, for MCVideo, Table 5.3B.1.3-1.
func coCallSteps(form callForm) Step {
	return Sequence{
		If(func(r *Run) bool { return !isVideo(r) }, coCallTable("5.3A.1.3-1", form, see("6a1", content.FloorGranted.With(form...)))),
		If(isVideo, coCallTable("5.3B.1.3-1", form, see("6a1", grantWithAck.With(form...)), see("6a2", uplinkAck))),
	}
}

func coCallTable(number string, form callForm, grant ...Step) Step {
	return Table(number,
		Act("", "The user calls", form.userCalls),
		Parallel(
			connectsIfIdle,
			Sequence{
				Expect("2", RuleBy(content.InviteFromUE.With(form...), offered)),
				see("3", content.TryingFromSS),
				Expect("4", RuleBy(content.InviteOKFromSS.With(form...), answered)),
				see("5", content.AckFromUE),
				If(implicitRequestIs(config.GrantedByMessage), grant...),
			},
		),
		UserIsTold("", ue.CallEstablished),
	)
}

// offered returns the conditions of the SDP offer that the UE is set to make.
func offered(r *Run) []content.Condition {
	switch r.UE.Config.CallClient.Floor {
	case config.FloorExplicit:
		return nil
	case config.FloorNone:
		return []content.Condition{content.WithoutFloorControl}
	}
	return []content.Condition{content.ImplicitGrantRequested}
}

// answered returns the conditions of the SDP answer that the server is set to give.
func answered(r *Run) []content.Condition {
	switch {
	case implicitRequestIs(config.ImplicitIgnored)(r):
		return nil
	case implicitRequestIs(config.GrantedInAnswer)(r):
		return append(offered(r), content.ImplicitFloorGranted)
	}
	return offered(r)
}

func implicitRequestIs(answer config.ImplicitAnswer) func(*Run) bool {
	return func(r *Run) bool {
		offer := cmp.Or(r.UE.Config.CallClient.Floor, config.FloorImplicit)
		return offer == config.FloorImplicit && r.Lab.Config.Calls.Floor.ImplicitRequest == answer
	}
}

// ctSession is clause 5.3.4, likewise.
var ctSession = Procedure{
	Clause: "5.3.4", Services: withCalls,
	Title:  "MCX CT session establishment/modification without provisional responses other than 100 Trying",
	Needs:  floorOffer(config.FloorImplicit, ""),
	Before: registeredAndIdle,
	Steps:  ctSessionSteps,
	Variants: []Variant{
		{About: "from RRC_IDLE"},
		{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected},
		{Name: "trying", About: "step 3a1", Set: sendsTrying},
		{Name: "broadcast", About: "condition BROADCAST-CALL", Steps: ctCallSteps(broadcastCall)},
		{Name: "private", About: "condition PRIVATE-CALL", Steps: ctCallSteps(privateCall)},
		{Name: "emergency-private", About: "conditions PRIVATE-CALL and EMERGENCY-CALL", Steps: ctCallSteps(emergencyPrivate)},
		{Name: "emergency-chat", About: "conditions CHAT-GROUP-CALL and EMERGENCY-CALL", Set: chatGroups, Steps: ctCallSteps(chatCall.with(content.EmergencyCall))},
		{Name: "imminent-peril", About: "condition IMMPERIL-CALL", Steps: ctCallSteps(perilCall)},
		{Name: "upgrade", About: "condition re_INVITE", Before: inOwnCall, Steps: ctInvitation(
			emergencyCall.with(content.ReInvite), Act("", "Another member declares an emergency", emergencyCall.peerChanges), ue.UrgencyChanged,
		)},
	},
}

var ctSessionSteps = ctCallSteps(groupCall)

func ctCallSteps(form callForm) Step {
	return ctInvitation(form, Act("", "Another user calls", form.peerCalls), ue.CallEstablished)
}

// ctInvitation is the table for the INVITE or re-INVITE that cause brings about.
func ctInvitation(form callForm, cause Step, outcome ue.EventKind) Step {
	return Table("5.3.4.3-1",
		cause,
		Parallel(
			pagedIfIdle,
			Sequence{
				see("2", content.InviteFromSS.With(form...)),
				Optional(see("3a1", content.TryingFromUE)),
				see("4", content.InviteOKFromUE.With(form...)),
				see("5", content.AckFromSS),
			},
		),
		UserIsTold("", outcome),
	)
}

// coRelease is clause 5.3.10.
var coRelease = Procedure{
	Clause: "5.3.10", Title: "MCX CO call release", Services: withCalls,
	Needs:  releaseSettings,
	Before: inOwnCall,
	Steps: Table("5.3.10.3-1",
		Act("", "The user hangs up", hangUp),
		see("1", content.ByeFromUE),
		see("2", content.ByeOKFromSS),
		bearerRelease,
	),
	Variants: []Variant{
		{About: "the user made the call"},
		{Name: "called", About: "the user was called", Before: inPeersCall},
	},
}

// ctRelease is clause 5.3.12.
var ctRelease = Procedure{
	Clause: "5.3.12", Title: "MCX CT call release", Services: withCalls,
	Needs:  releaseSettings,
	Before: inPeersCall,
	Steps: Table("5.3.12.3-1",
		Act("", "The operator releases the call", releaseCall),
		see("1", content.ByeFromSS),
		see("2", content.ByeOKFromUE),
		bearerRelease,
	),
	Variants: []Variant{
		{About: "the user was called"},
		{Name: "caller", About: "the user made the call", Before: inOwnCall},
	},
}

const (
	releaseWait = 2 * time.Second
	// signallingTime is how much earlier than the 200 (OK) the wait may start:
	// the P-CSCF tells the PCRF as soon as it sees the BYE.
	signallingTime = 100 * time.Millisecond
)

func releaseSettings(cfg *config.Config, user *config.User) {
	floorOffer(config.FloorExplicit, "")(cfg, user)
	cfg.EPC.ReleaseDelay = releaseWait
}

var bearerRelease = Sequence{
	Row("3", "After 2 s the SS deactivates the dedicated bearer and releases the RRC connection",
		ExpectAfter("", releaseWait-signallingTime, radio.DeactivateDedicatedBearer),
		Expect("", radio.ReconfigurationComplete),
		Expect("", radio.AcceptDeactivation),
		Expect("", radio.ConnectionRelease),
	),
	UserIsTold("", ue.CallEnded),
}
