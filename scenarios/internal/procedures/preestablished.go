package procedures

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// preEstablishment is clause 5.3.3.
var preEstablishment = Procedure{
	Clause: "5.3.3", Title: "MCX pre-established session establishment", Services: withCalls,
	Needs:    standbySettings,
	Before:   registeredAndIdle,
	Steps:    preEstablishmentSteps,
	Variants: []Variant{{About: "the client checks the candidates with STUN"}},
}

// standbyWait is how long a UE with a pre-established session stays connected.
const standbyWait = 2 * time.Second

// standbySettings makes the eNB release a UE in spite of the session's bearer.
// Callers ask for no floor, so that nothing comes between the tables' steps.
func standbySettings(cfg *config.Config, user *config.User) {
	floorOffer(config.FloorExplicit, "")(cfg, user)
	cfg.Radio.InactivityInCall = standbyWait
	cfg.Calls.Floor.C7 = 1
}

var preEstablishmentSteps = Table("5.3.3.3-1",
	Act("", "The user asks for a pre-established session", func(r *Run) error { return r.UE.PreEstablish() }),
	Parallel(
		Calls("1A", "MCX CO communication in E-UTRA", coCommunicationSteps),
		Sequence{
			see("8", content.PreEstablish),
			see("8A", content.PreEstablishTrying),
			see("10", content.PreEstablishOK),
			see("10A", content.AckFromUE),
		},
	),
	Note("11A", "The SS waits 2 s"),
	ExpectAfter("12", standbyWait-signallingTime, radio.ConnectionRelease),
	UserIsTold("", ue.SessionReady),
)

var (
	standingBy         = Sequence{registeredAndIdle, preEstablishmentSteps}
	inOwnReferredCall  = Sequence{standingBy, coReferredCallSteps(groupCall), peersJoin}
	inPeersConnectCall = Sequence{standingBy, ctConnectSteps(groupCall), peersJoin}
	userSpeaks         = Sequence{Act("", "The user presses PTT", pressPTT), userIsHeard}
)

// sessionBearerRestored is steps 3 to 8 of Tables 5.4.3.3-1 and 5.4.4.3-1 for a UE
// whose pre-established session already has its dedicated bearer.
var sessionBearerRestored = serviceRequestWith(radio.RestoreSessionBearers)

// coReferredCall is clause 5.3A.3.
var coReferredCall = Procedure{
	Clause: "5.3A.3", Title: "MCPTT CO call establishment using a pre-established session", Services: mcptt,
	Needs:  standbySettings,
	Before: standingBy,
	Steps:  Sequence{coReferredCallSteps(groupCall), peersJoin, userSpeaks},
	Variants: []Variant{
		{About: "from RRC_IDLE"},
		{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: Sequence{
			inOwnReferredCall,
			Act("", "The operator releases the call", releaseCall),
		}},
		{Name: "chat", About: "condition CHAT-GROUP-CALL", Set: chatGroups, Steps: coReferredCallSteps(chatCall)},
		{Name: "private", About: "condition PRIVATE-CALL", Steps: coReferredCallSteps(privateCall)},
	},
}

func coReferredCallSteps(form callForm) Step {
	return Table("5.3A.3.3-1",
		Act("", "The user calls", form.userCalls),
		Parallel(
			If(radio.Idle, Calls("1a1", "MCX CO communication in E-UTRA", Table("5.4.3.3-1",
				Expect("2", radio.ConnectionRequest("mo-Data")),
				sessionBearerRestored,
			))),
			Sequence{
				see("2", content.ReferToCall.With(form...)),
				see("3", content.ReferOK),
				see("4", content.ConnectOwnCall.With(form...)),
				see("5", content.Acknowledge),
			},
		),
		UserIsTold("", ue.CallEstablished),
	)
}

// ctConnect is clause 5.3A.8.
var ctConnect = Procedure{
	Clause: "5.3A.8", Title: "MCPTT CT Call establishment using a pre-established session", Services: mcptt,
	Needs:  standbySettings,
	Before: standingBy,
	Steps:  Sequence{ctConnectSteps(groupCall), peersJoin, Act("", "The caller presses PTT", peerPressesPTT), peerIsHeard},
	Variants: []Variant{
		{About: "the Connect pages the UE"},
		{Name: "private", About: "condition PRIVATE-CALL", Steps: ctConnectSteps(privateCall)},
	},
}

func ctConnectSteps(form callForm) Step {
	return Table("5.3A.8.3-1",
		Act("", "Another user calls", form.peerCalls),
		Parallel(
			Calls("1", "MCX CT communication in E-UTRA", Table("5.4.4.3-1",
				Expect("1", radio.Paging),
				Expect("2", radio.ConnectionRequest("mt-Access")),
				sessionBearerRestored,
			)),
			Sequence{see("2", content.Connect.With(form...)), see("3", content.Acknowledge)},
		),
		UserIsTold("", ue.CallEstablished),
	)
}

// coReferredRelease is clause 5.3A.4.
var coReferredRelease = Procedure{
	Clause: "5.3A.4", Title: "MCPTT CO call release keeping the pre-established session", Services: mcptt,
	Needs:  standbySettings,
	Before: inOwnReferredCall,
	Steps: Table("5.3A.4.3-1",
		Act("", "The user hangs up", hangUp),
		see("1", content.ReferToBye),
		see("2", content.ReferOK),
		sessionIsKept,
	),
	Variants: []Variant{{About: "the user made the call"}},
}

// ctDisconnect is clause 5.3A.5.
var ctDisconnect = Procedure{
	Clause: "5.3A.5", Title: "MCPTT CT call release keeping the pre-established session", Services: mcptt,
	Needs:  standbySettings,
	Before: inPeersConnectCall,
	Steps: Table("5.3A.5.3-1",
		Act("", "The operator releases the call", releaseCall),
		see("1", content.Disconnect.With(content.ACK)),
		see("2", content.Acknowledge),
		sessionIsKept,
	),
	Variants: []Variant{{About: "the user was called"}},
}

var sessionIsKept = Sequence{
	Row("3", "After 2 s the SS releases the RRC connection", ExpectAfter("", standbyWait-signallingTime, radio.ConnectionRelease)),
	UserIsTold("", ue.CallEnded),
}
