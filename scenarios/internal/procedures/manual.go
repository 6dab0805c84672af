package procedures

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// The bearer of these calls comes only once a user has accepted, so the branch
// in which they do is judged before that of clause 5.4.

const (
	progressTimer = 5 * time.Second // Timer_1 of Table 5.3.5.3-1
	// tryingTime is well over the 200 ms within which a 100 (Trying) is due.
	tryingTime = time.Second
)

// ctManualGroupCall is clause 5.3.5.
var ctManualGroupCall = Procedure{
	Clause: "5.3.5", Title: "MCX CT group call establishment with manual commencement", Services: withCalls,
	Needs: func(cfg *config.Config, user *config.User) {
		user.MCClient.AnswerMode = "manual"
		// The table has no RRC release while Timer_1 runs.
		cfg.Radio.Inactivity = progressTimer + time.Second
	},
	Before: registeredAndIdle,
	Steps: Table("5.3.5.3-1",
		Act("", "Another member calls the group", groupCall.peerCalls),
		Parallel(
			Sequence{
				see("2", content.InviteFromSS.With(content.GroupCall, content.Manual)),
				Within(tryingTime, Sequence{}, see("3a1", content.TryingFromUE)),
				Note("4", "The SS starts Timer_1"),
				Within(progressTimer, Note("5c1", "Timer_1 expires"), OneOf(
					Sequence{see("5a1", content.ProgressFromUE), Note("5a2", "The SS stops Timer_1")},
					Sequence{
						see("5b1", content.ReliableProgressFromUE), Note("5b2", "The SS stops Timer_1"),
						see("5b3", content.PrackFromSS), see("5b4", content.PrackOKFromUE),
					},
				)),
				UserIsTold("5A", ue.IncomingCall),
				Act("6", "The user accepts the call", accept),
				see("7", content.InviteOKFromUE.With(content.GroupCall)),
				see("8", content.AckFromSS),
			},
			pagedIfIdle,
		),
		UserIsTold("", ue.CallEstablished),
	),
	Variants: []Variant{
		{About: "from RRC_IDLE, with steps 5a1 and 5a2"},
		{Name: "reliable", About: "steps 5b1 to 5b4", Set: progress(config.ProgressReliable)},
		{Name: "no-progress", About: "steps 3a1 and 5c1", Set: progress(config.ProgressNone)},
		{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected},
	},
}

// ctManualPrivateCall is clause 5.3.6.
var ctManualPrivateCall = Procedure{
	Clause: "5.3.6", Title: "MCX CT private call establishment with manual commencement", Services: withCalls,
	Before: registeredAndIdle,
	Steps:  ctManualSteps(privateCall),
	Variants: []Variant{
		{About: "from RRC_IDLE, with step 4a1"},
		{Name: "reliable", About: "steps 4b1 to 4b3", Set: progress(config.ProgressReliable)},
		{Name: "trying", About: "step 3a1", Set: sendsTrying},
		{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected},
		{Name: "first-to-answer", About: "condition FIRST-TO-ANSWER", Only: mcptt, Steps: ctManualSteps(firstToAnswer)},
	},
}

func ctManualSteps(form callForm) Step {
	form = form.with(content.Manual)
	return Table("5.3.6.3-1",
		Act("", "Another user calls", form.peerCalls),
		Parallel(
			Sequence{
				see("2", content.InviteFromSS.With(form...)),
				Optional(see("3a1", content.TryingFromUE)),
				OneOf(
					see("4a1", content.RingingFromUE),
					Sequence{see("4b1", content.ReliableRingingFromUE), see("4b2", content.PrackFromSS), see("4b3", content.PrackOKFromUE)},
				),
				UserIsTold("4A", ue.IncomingCall),
				Act("5", "The user accepts the call", accept),
				see("6", content.InviteOKFromUE.With(form...)),
				see("7", content.AckFromSS),
			},
			pagedIfIdle,
		),
		UserIsTold("", ue.CallEstablished),
	)
}

// coManualPrivateCall is clause 5.3.35.
var coManualPrivateCall = Procedure{
	Clause: "5.3.35", Title: "MCX CO private call establishment with manual commencement", Services: withCalls,
	// The table has no step at which a request for the floor is granted.
	Needs:  floorOffer(config.FloorExplicit, ""),
	Before: registeredAndIdle,
	Steps:  coManualSteps(privateCall),
	Variants: []Variant{
		{About: "from RRC_IDLE"},
		{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected},
		{Name: "first-to-answer", About: "condition FIRST-TO-ANSWER", Only: mcptt, Steps: coManualSteps(firstToAnswer)},
	},
}

func coManualSteps(form callForm) Step {
	form = form.with(content.Manual)
	return Table("5.3.35.3-1",
		Act("", "The user calls", form.userCalls),
		Parallel(
			Sequence{
				Expect("2", RuleBy(content.InviteFromUE.With(form...), offered)),
				see("3", content.TryingFromSS),
				see("4", content.RingingFromSS),
				Act("", "The called user accepts", peerAccepts),
				Expect("5", RuleBy(content.InviteOKFromSS.With(form...), answered)),
				see("6", content.AckFromUE),
			},
			connectsIfIdle,
		),
		UserIsTold("", ue.CallEstablished),
	)
}

// Step 1a1 of every table that starts a call.
var (
	pagedIfIdle    = If(radio.Idle, Calls("1a1", "MCX CT communication in E-UTRA", ctCommunicationSteps))
	connectsIfIdle = If(radio.Idle, Calls("1a1", "MCX CO communication in E-UTRA", coCommunicationSteps))
)

func progress(how config.Progress) Setting {
	return func(_ *config.Config, user *config.User) { user.CallClient.Progress = how }
}

func sendsTrying(_ *config.Config, user *config.User) { user.CallClient.Trying = true }

func accept(r *Run) error { return r.UE.Accept() }

// peerAccepts waits, since another user's UE may have been the first to ring.
func peerAccepts(r *Run) error {
	r.Lab.Await(peers(r)[0], ue.IncomingCall, 0, peerGuard)
	return peers(r)[0].Accept()
}
