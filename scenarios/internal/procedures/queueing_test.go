package procedures

import (
	"log/slog"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// TestFloorMessagesThatNoProcedureHas holds the network to Tables 5.5.6.8-1 and
// 5.5.6.11A-1, and to the Multi-Talker rows of Table 5.5.6.7-1.
func TestFloorMessagesThatNoProcedureHas(t *testing.T) {
	creds, err := credentials.New(config.Default())
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		set   Setting
		steps Step
	}{
		"pre-emption": {
			func(cfg *config.Config, _ *config.User) {
				cfg.Calls.Floor.PreemptPriority, cfg.Users[1].CallClient.FloorPriority = 1, 1
			},
			Sequence{see("", content.FloorRevoke), see("", content.FloorRelease), see("", content.FloorTaken), UserIsTold("", ue.FloorRevoked)},
		},
		"multi-talker": {
			func(cfg *config.Config, _ *config.User) { cfg.Groups[0].MaxTalkers = 2 },
			Sequence{
				see("", content.FloorTaken.With(content.MultiTalker, content.AmongTalkers)),
				Act("", "The user releases PTT", releasePTT),
				see("", content.FloorRelease),
				see("", content.FloorTaken.With(content.MultiTalker)),
				floorGrantedSteps,
				Act("", "The other member releases PTT", func(r *Run) error { return peers(r)[0].ReleasePTT() }),
				see("", content.FloorReleaseMultiTalker),
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := config.Default()
			floorHandedOver.Configure(mcservice.MCPTT, Variant{Set: c.set}, cfg)
			l, err := lab.New(cfg, creds, lab.Options{Log: slog.New(slog.DiscardHandler)})
			if err != nil {
				t.Fatal(err)
			}
			defer l.Close()
			steps := Sequence{Act("", "Another member presses PTT", peerPressesPTT), c.steps}
			if outcome := NewRun(t.Context(), l, mcservice.MCPTT).Judge(floorHandedOver.Before, steps); outcome.Verdict != Pass {
				t.Errorf("%+v", outcome.Steps[len(outcome.Steps)-1])
			}
		})
	}
}
