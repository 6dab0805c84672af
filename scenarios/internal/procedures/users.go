package procedures

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// The initial conditions. The peers come first, so that the UE under test is
// as its own last step left it.
var (
	registeredAndIdle      = judge.Sequence{peersRegister, registration(mcxRegistrationSteps)}
	registeredAndConnected = judge.Sequence{peersRegister, attach(mcxRegistrationSteps), judge.If(
		func(r *judge.Run) bool { return !attachesToMCX(r) }, fallsIdle, lateMCX(mcxRegistrationSteps),
	)}
	inOwnCall   = judge.Sequence{registeredAndIdle, coSessionSteps, peersJoin}
	inPeersCall = judge.Sequence{registeredAndIdle, ctSessionSteps, peersJoin}

	fallsIdle = judge.Table("5.4.2.3-1", judge.Expect("17", radio.ConnectionRelease))

	peersRegister = judge.Verify("", "The other members register", func(r *judge.Run) error {
		if len(peers(r)) == 0 {
			return errors.New("a group call needs a group with the first user and another as members")
		}
		for _, peer := range peers(r) {
			peer.SwitchOn()
			peer.LogIn()
		}
		return peersAreTold(r, ue.LocationConfigured)
	})
	peersJoin = judge.Verify("", "The other members join the call", func(r *judge.Run) error {
		return peersAreTold(r, ue.CallEstablished)
	})
)

const (
	// maxPeers bounds the time and the capture of a run in a large group.
	maxPeers  = 4
	peerGuard = 30 * time.Second
)

// group returns the first group of the user under test: the specification's Group A.
func group(r *judge.Run) config.Group {
	for _, g := range r.Lab.Config.Groups {
		if slices.Contains(g.Members, r.UE.Config.Name) {
			return g
		}
	}
	return config.Group{}
}

// peers returns the other members of the group who take part.
func peers(r *judge.Run) (users []*lab.User) {
	for _, name := range group(r).Members {
		if name != r.UE.Config.Name && len(users) < maxPeers {
			users = append(users, r.Lab.User(name))
		}
	}
	return users
}

func peersAreTold(r *judge.Run, kind ue.EventKind) error {
	for _, peer := range peers(r) {
		if !r.Lab.Await(peer, kind, 0, peerGuard) {
			return fmt.Errorf("user %s: want the notice %q, got %s", peer.Config.Name, kind, peer.Told(0))
		}
	}
	return nil
}

func switchOn(r *judge.Run) error {
	r.UE.SwitchOn()
	return nil
}

func logIn(r *judge.Run) error {
	r.UE.LogIn()
	return nil
}

func releaseCall(r *judge.Run) error { return r.Lab.Server.ReleaseCall(group(r).IDs.Of(r.Service)) }
func pressPTT(r *judge.Run) error    { return r.UE.PressPTT() }
func releasePTT(r *judge.Run) error  { return r.UE.ReleasePTT() }
func hangUp(r *judge.Run) error      { return r.UE.HangUp() }
