package procedures

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// floorQueued is clause 5.3A.12.
var floorQueued = Procedure{
	Clause: "5.3A.12", Title: "MCPTT Floor Request - Floor Queue Position Info", Services: mcptt,
	Needs:    contestedFloor,
	Before:   Sequence{inOwnCall, peerTakesFloor},
	Steps:    floorQueuedSteps,
	Variants: []Variant{{About: "another member talks"}},
}

// contestedFloor has one talker at a time, and a queue in which all are equal.
func contestedFloor(cfg *config.Config, user *config.User) {
	floorSettings(cfg, user)
	cfg.Calls.Floor.QueueSize = max(cfg.Calls.Floor.QueueSize, 1)
	for i := range cfg.Users {
		cfg.Users[i].CallClient.NoQueueing, cfg.Users[i].CallClient.FloorPriority = false, 0
	}
	for i := range cfg.Groups {
		cfg.Groups[i].MaxTalkers = 1
	}
}

var peerTakesFloor = Sequence{
	Act("", "Another member presses PTT", peerPressesPTT),
	see("", content.FloorTaken),
}

func peerPressesPTT(r *Run) error { return peers(r)[0].PressPTT() }

var floorQueuedSteps = Table("5.3A.12.3-1",
	Act("", "The user presses PTT", pressPTT),
	see("1", content.FloorRequest),
	see("2", content.FloorQueuePositionInfo),
	UserIsTold("", ue.FloorQueued),
)

// queuePosition is clause 5.3A.13.
var queuePosition = Procedure{
	Clause: "5.3A.13", Title: "MCPTT Queuing Position Request", Services: mcptt,
	Needs:  contestedFloor,
	Before: Sequence{inOwnCall, peerTakesFloor, floorQueuedSteps},
	Steps: Table("5.3A.13.3-1",
		Act("", "The user asks for the queue position", func(r *Run) error { return r.UE.AskQueuePosition() }),
		see("1", content.FloorQueuePositionRequest),
		see("2", content.FloorQueuePositionInfo),
		UserIsTold("", ue.FloorQueued),
	),
	Variants: []Variant{{About: "the user is first in the queue"}},
}

// floorDenied is clause 5.3A.14. The server has a queue, as the table's Floor
// Indicator says, but the client has not offered to wait in it.
var floorDenied = Procedure{
	Clause: "5.3A.14", Title: "MCPTT Floor Request - Floor Deny", Services: mcptt,
	Needs: func(cfg *config.Config, user *config.User) {
		contestedFloor(cfg, user)
		user.CallClient.NoQueueing = true
	},
	Before: Sequence{inOwnCall, peerTakesFloor},
	Steps: Table("5.3A.14.3-1",
		Act("", "The user presses PTT", pressPTT),
		see("1", content.FloorRequest),
		see("2", content.FloorDeny),
		UserIsTold("3", ue.FloorDenied),
	),
	Variants: []Variant{{About: "another member talks"}},
}

// floorHandedOver is clause 5.3A.16.
var floorHandedOver = Procedure{
	Clause: "5.3A.16", Title: "MCPTT Floor Release - Floor Taken", Services: mcptt,
	Needs:  contestedFloor,
	Before: Sequence{inOwnCall, floorGrantedSteps},
	Steps: Table("5.3A.16.3-1",
		Act("", "Another member presses PTT", peerPressesPTT),
		Act("", "The user releases PTT", releasePTT),
		see("1", content.FloorRelease),
		releaseAcknowledged,
		see("3", content.FloorTaken),
	),
	Variants: []Variant{
		{About: "another member waits in the queue"},
		{Name: "acknowledged", About: "step 2a1", Set: ackRelease},
	},
}
