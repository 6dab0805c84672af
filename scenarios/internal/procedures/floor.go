package procedures

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// floorGranted is clause 5.3A.11.
var floorGranted = Procedure{
	Clause: "5.3A.11", Title: "MCPTT Floor Request - Floor Granted", Services: mcptt,
	Needs:  floorSettings,
	Before: inOwnCall,
	Steps:  Sequence{floorGrantedSteps, userIsHeard},
	Variants: []Variant{
		{About: "the user made the call"},
		{Name: "called", About: "the user was called", Before: inPeersCall},
	},
}

// floorSettings leaves the floor idle when a call begins.
func floorSettings(cfg *config.Config, user *config.User) {
	floorOffer(config.FloorExplicit, "")(cfg, user)
	cfg.Calls.Floor.Acknowledge = config.FloorAcks{Granted: true}
}

var floorGrantedSteps = Table("5.3A.11.3-1",
	Act("", "The user presses PTT", pressPTT),
	see("1", content.FloorRequest),
	see("2", content.FloorGranted.With(content.ACK)),
	see("3", content.FloorAck.With(content.Uplink)),
	UserIsTold("4", ue.FloorGranted),
)

// floorReleased is clause 5.3A.15.
var floorReleased = Procedure{
	Clause: "5.3A.15", Title: "MCPTT Floor Release - Floor Idle", Services: mcptt,
	Needs:  floorSettings,
	Before: Sequence{inOwnCall, floorGrantedSteps, userIsHeard},
	Steps: Table("5.3A.15.3-1",
		Act("", "The user releases PTT", releasePTT),
		see("1", content.FloorRelease),
		releaseAcknowledged,
		see("3", content.FloorIdle),
	),
	Variants: []Variant{
		{About: "the configured client"},
		{Name: "acknowledged", About: "step 2a1", Set: ackRelease},
	},
}

func ackRelease(_ *config.Config, u *config.User) { u.CallClient.AckRelease = true }

var releaseAcknowledged = If(func(r *Run) bool { return r.UE.Config.CallClient.AckRelease }, see("2a1", content.FloorAck.With(content.Downlink)))
