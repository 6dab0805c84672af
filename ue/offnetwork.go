package ue

import (
	"cmp"
	"errors"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/prose"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

// What the user is told of the sidelink. Calls on it have the notices of any
// call, and those that docs/off-network.md lists.
const (
	OffNetworkStarted EventKind = "off-network operation started"
	OffNetworkStopped EventKind = "off-network operation stopped"
	DirectLinkUp      EventKind = "direct link established"
	DirectLinkDown    EventKind = "direct link ended"
	MemberDiscovered  EventKind = "group member discovered"
)

// coverageCheck is the time between two looks at the serving cell. A UE that
// has none twice running is out of coverage.
const coverageCheck = 5 * time.Second

// offNetwork is the UE's part without a network, and what decides on its use.
type offNetwork struct {
	terminal *prose.Terminal
	position *config.Position // once the UE has moved
	watch    *clock.Timer
	misses   int
}

// OffNetwork returns the UE's off-network part, or why it is not in use.
func (u *UE) OffNetwork() (*prose.Terminal, error) {
	if u.off.terminal == nil {
		return nil, cmp.Or(u.offNetworkBarred(), errors.New("the UE has not started off-network operation"))
	}
	return u.off.terminal, nil
}

// MoveOffNetwork puts the UE at a position, which decides whether it may use
// the sidelink, and who hears it there.
func (u *UE) MoveOffNetwork(p config.Position) {
	u.off.position = &p
	u.reviewOffNetwork()
}

func (u *UE) sidelinkPosition() config.Position {
	return *cmp.Or(u.off.position, u.user.OffNetwork.Position, &u.cfg.ProSe.Position)
}

func (u *UE) offNetworkBarred() error {
	if u.off.misses < 2 {
		return errors.New("the UE is switched off, or not out of coverage")
	}
	switch files := usim.Personalise(&u.cfg.ProSe, u.user); {
	case len(files.OffNetwork(u.user.ServiceList())) == 0:
		return errors.New("the USIM does not allow MC services over ProSe")
	case !files.Permits(u.sidelinkPosition()):
		return errors.New("the UE is outside the USIM's area for ProSe")
	}
	return nil
}

// watchCoverage starts or stops looking for the loss of coverage.
func (u *UE) watchCoverage(on bool) {
	if !on {
		u.off.watch.Stop()
		u.off.misses = 0
		u.reviewOffNetwork()
	} else if !u.off.watch.Running() {
		u.off.watch = u.node.Loop.After(coverageCheck, func() {
			u.off.misses++
			if _, camped := u.modem.Access.Cell(); camped {
				u.off.misses = 0
			}
			u.watchCoverage(true)
			u.reviewOffNetwork()
		})
	}
}

func (u *UE) reviewOffNetwork() {
	switch barred, t := u.offNetworkBarred(), u.off.terminal; {
	case barred != nil && t != nil:
		u.off.terminal = nil
		t.Close()
		u.tellCause(OffNetworkStopped, barred)
	case t != nil:
		t.MoveTo(u.sidelinkPosition())
	case barred == nil:
		u.startOffNetwork()
	}
}

func (u *UE) newTerminal() (*prose.Terminal, error) {
	services := usim.Personalise(&u.cfg.ProSe, u.user).OffNetwork(u.user.ServiceList())
	profiles, groups, err := usim.ReadMCSConfig(usim.MCSConfig(u.cfg, u.user), services)
	if err != nil {
		return nil, err
	}
	return prose.New(u.node, prose.Options{
		Config: u.cfg, User: u.user, KMS: u.creds.KMS, Hooks: u.hooks, Profiles: profiles, Groups: groups,
		Tell: func(kind, group, party, detail string) {
			u.report(Event{Kind: EventKind(kind), Group: group, Party: party, Detail: detail})
		},
	})
}

func (u *UE) startOffNetwork() {
	t, err := u.newTerminal()
	if err != nil {
		u.node.Log.Warn("off-network operation not started", "cause", err)
		return
	}
	t.MoveTo(u.sidelinkPosition())
	u.off.terminal = t
	u.tell(OffNetworkStarted, "")
}
