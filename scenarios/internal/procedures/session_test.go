package procedures

import (
	"log/slog"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// TestCallMessagesThatNoProcedureHas holds the network to the rest of clause 5.5.2.
func TestCallMessagesThatNoProcedureHas(t *testing.T) {
	creds, err := credentials.New(config.Default())
	if err != nil {
		t.Fatal(err)
	}
	const interval = 90 * time.Second
	peersAsk := func(cfg *config.Config, _ *config.User) {
		cfg.Users[1].MCClient.AnswerMode, cfg.Users[2].MCClient.AnswerMode = "manual", "manual"
	}
	shortSessions := func(cfg *config.Config, user *config.User) {
		floorOffer(config.FloorExplicit, "")(cfg, user)
		cfg.Calls.SessionExpires, cfg.Calls.InvitationExpires, cfg.Calls.Floor.ReleaseWhenQuiet = interval, interval, false
	}
	calls := func(form callForm) Step {
		return Sequence{Act("", "The user calls", form.userCalls), Expect("", RuleBy(content.InviteFromUE.With(form...), offered))}
	}
	refreshes := Sequence{
		Verify("", "Nearly half the session interval passes", func(r *Run) error {
			r.RunFor(interval/2 - 5*time.Second)
			return nil
		}),
		see("", content.UpdateFromUE), see("", content.UpdateOKFromSS),
	}
	alerts := func(who func(*Run) *lab.User, raised bool) Step {
		return Act("", "A user raises or cancels an alert", func(r *Run) error { return who(r).Alert(groupAID(r), raised) })
	}
	user, userB := func(r *Run) *lab.User { return r.UE }, func(r *Run) *lab.User { return peers(r)[0] }

	for name, c := range map[string]struct {
		set           Setting
		before, steps Step
	}{
		"183": {peersAsk, registeredAndIdle, Sequence{calls(groupCall), see("", content.ProgressFromSS)}},
		"reliable 183": {
			func(cfg *config.Config, user *config.User) {
				peersAsk(cfg, user)
				user.CallClient.Progress = config.ProgressReliable
			},
			registeredAndIdle,
			Sequence{calls(groupCall), see("", content.ReliableProgressFromSS), see("", content.PrackFromUE), see("", content.PrackOKFromSS)},
		},
		"UPDATE of a caller": {shortSessions, inOwnCall, refreshes},
		"UPDATE of a callee": {shortSessions, inPeersCall, refreshes},
		"INFO": {
			func(_ *config.Config, user *config.User) { user.Deny = mcservice.Denied{mcservice.EmergencyAlert} },
			registeredAndIdle,
			Sequence{
				calls(emergencyCall.with(content.AlertInd)),
				see("", content.AckFromUE), see("", content.InfoFromSS), see("", content.InfoOKFromUE),
			},
		},
		"conference": {nil, inOwnCall, Sequence{
			Act("", "The user asks who is in the call", func(r *Run) error { return r.UE.WatchParticipants() }),
			see("", content.SubscribeConference), see("", content.NotifyConference), see("", content.NotifyConferenceOK),
			UserIsTold("", ue.ParticipantsChanged),
		}},
		"own alert": {nil, registeredAndIdle, Sequence{
			alerts(user, true), see("", content.AlertFromUE), see("", content.MessageOKFromSS), see("", content.MessageOKFromUE),
			alerts(user, false), see("", content.AlertCancelFromUE), see("", content.MessageOKFromSS),
		}},
		"another's alert": {nil, registeredAndIdle, Sequence{
			alerts(userB, true), see("", content.AlertFromSS), see("", content.MessageOKFromUE),
			alerts(userB, false), see("", content.AlertCancelFromSS), see("", content.MessageOKFromUE),
		}},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := config.Default()
			coSession.Configure(mcservice.MCPTT, Variant{Set: c.set}, cfg)
			l, err := lab.New(cfg, creds, lab.Options{Log: slog.New(slog.DiscardHandler)})
			if err != nil {
				t.Fatal(err)
			}
			defer l.Close()
			if outcome := NewRun(t.Context(), l, mcservice.MCPTT).Judge(c.before, c.steps); outcome.Verdict != Pass {
				t.Errorf("%+v", outcome.Steps[len(outcome.Steps)-1])
			}
		})
	}
}
