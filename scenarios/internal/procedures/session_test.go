package procedures

import (
	"bytes"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// TestCallMessagesThatNoProcedureHas holds the network to the rest of clause 5.5.2.
func TestCallMessagesThatNoProcedureHas(t *testing.T) {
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
	waits := Verify("", "Nearly half the session interval passes", func(r *Run) error {
		r.RunFor(interval/2 - 5*time.Second)
		return nil
	})
	refreshes := Sequence{waits, see("", content.UpdateFromUE), see("", content.UpdateOKFromSS)}
	alerts := func(who func(*Run) *lab.User, raised bool) Step {
		return Act("", "A user raises or cancels an alert", func(r *Run) error { return who(r).Alert(groupAID(r), raised) })
	}
	user, userB := func(r *Run) *lab.User { return r.UE }, func(r *Run) *lab.User { return peers(r)[0] }

	judgeAll(t, fault.Hooks{}, map[string]exchangeTest{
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
			alerts(user, true), see("", content.AlertFromUE), see("", content.MessageOKFromSS),
			see("", content.AlertReceipt), see("", content.MessageOKFromUE),
			alerts(user, false), see("", content.AlertCancelFromUE), see("", content.MessageOKFromSS),
			see("", content.AlertCancelReceipt), see("", content.MessageOKFromUE),
		}},
		"another's alert": {nil, registeredAndIdle, Sequence{
			alerts(userB, true), see("", content.AlertFromSS), see("", content.MessageOKFromUE),
			alerts(userB, false), see("", content.AlertCancelFromSS), see("", content.MessageOKFromUE),
		}},
	})

	// The server refreshes the session of a caller that cannot.
	withoutTimers := fault.Hooks{SIP: func(data []byte) []byte {
		return bytes.Replace(data, []byte("\r\nSupported: timer\r\n"), []byte("\r\n"), 1)
	}}
	judgeAll(t, withoutTimers, map[string]exchangeTest{"UPDATE of the SS": {
		shortSessions,
		Sequence{registeredAndIdle, Act("", "The user calls", groupCall.userCalls), UserIsTold("", ue.CallEstablished), peersJoin},
		Sequence{waits, see("", content.UpdateFromSS), see("", content.UpdateOKFromUE)},
	}})
}

// exchangeTest is a procedure for MCPTT that the specification does not have.
type exchangeTest struct {
	set           Setting
	before, steps Step
}

var testCredentials = sync.OnceValues(func() (*credentials.Set, error) { return credentials.New(config.Default()) })

// run judges the test in a lab of its own, where the hooks change what the UE under test sends.
func (c exchangeTest) run(t *testing.T, hooks fault.Hooks) (passed bool, lastStep string) {
	t.Helper()
	creds, err := testCredentials()
	if err != nil {
		t.Fatal(err)
	}
	cfg := config.Default()
	coSession.Configure(mcservice.MCPTT, Variant{Set: c.set}, cfg)
	l, err := lab.New(cfg, creds, lab.Options{Log: slog.New(slog.DiscardHandler), Faults: map[string]fault.Hooks{cfg.Users[0].Name: hooks}})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	outcome := NewRun(t.Context(), l, mcservice.MCPTT).Judge(c.before, c.steps)
	return outcome.Verdict == Pass, fmt.Sprintf("%+v", outcome.Steps[len(outcome.Steps)-1])
}

func judgeAll(t *testing.T, hooks fault.Hooks, tests map[string]exchangeTest) {
	t.Helper()
	for name, c := range tests {
		t.Run(name, func(t *testing.T) {
			if passed, lastStep := c.run(t, hooks); !passed {
				t.Error(lastStep)
			}
		})
	}
}
