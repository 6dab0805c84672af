package live

import (
	"log/slog"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/ue"
)

const (
	watchInterval = 200 * time.Millisecond
	// A user without service restarts the UE after firstPatience, and waits twice
	// as long each time that this does not help.
	firstPatience = 20 * time.Second
	maxPatience   = 5 * time.Minute
	// offTime lets a detach finish before the UE is on again.
	offTime   = time.Second
	maxEvents = 200
)

// user is a virtual UE, with the person who keeps it in service.
type user struct {
	*ue.UE
	config *config.User
	log    *slog.Logger

	on, attached, registered bool
	// next is when the user switches the UE on or, if it is on without service, off.
	next     time.Time
	patience time.Duration

	call, talker string // IDs; empty if there is none
	events       []event
	lastEvent    int
}

// event is a notice to a user, as the API shows it.
type event struct {
	Number int       `json:"number"`
	Time   time.Time `json:"time"`
	Kind   string    `json:"kind"`
	Group  string    `json:"group,omitempty"`
	Party  string    `json:"party,omitempty"`
	Detail string    `json:"detail,omitempty"`
}

func (n *Network) startUsers() {
	if n.lab.ENB == nil {
		return
	}
	for i := range n.cfg.Users {
		if settings := &n.cfg.Users[i]; settings.IsVirtual() {
			u := &user{UE: n.lab.Join(settings).UE, config: settings, log: n.log.With("node", bus.UEName(settings.Name)), patience: firstPatience}
			u.OnEvent = func(e ue.Event) { u.notice(e, n.lab.Loop.Now()) }
			n.users = append(n.users, u)
		}
	}
	n.watchUsers()
}

func (n *Network) watchUsers() {
	n.lab.Loop.After(watchInterval, n.watchUsers)
	now, covered := n.lab.Loop.Now(), n.lab.ENB.InService()
	for _, u := range n.users {
		u.watch(now, covered)
	}
}

// watch switches the UE off while S1 is down. An idle UE would otherwise not
// notice that the core has restarted and forgotten it, and would miss its calls.
func (u *user) watch(now time.Time, covered bool) {
	switch {
	case u.on && !covered:
		u.switchOff(now)
	case u.hasService():
		u.patience = firstPatience
		u.next = now.Add(u.patience)
	case !covered || now.Before(u.next):
	case u.on:
		u.log.Warn("no service, so the UE restarts", "waited", u.patience)
		u.patience = min(2*u.patience, maxPatience)
		u.switchOff(now)
	default:
		u.on, u.next = true, now.Add(u.patience)
		u.SwitchOn()
	}
}

func (u *user) hasService() bool {
	return u.registered || u.attached && !slices.Contains(u.config.PDNs, config.PDNMCX)
}

func (u *user) switchOff(now time.Time) {
	u.SwitchOff()
	u.on, u.attached, u.registered, u.call, u.talker, u.next = false, false, false, "", "", now.Add(offTime)
}

func (n *Network) stopUsers() {
	if len(n.users) == 0 {
		return
	}
	for _, u := range n.users {
		u.switchOff(n.lab.Loop.Now())
	}
	n.users = nil
	const detachTime = 200 * time.Millisecond
	n.lab.Loop.RunFor(detachTime)
}

func (u *user) notice(e ue.Event, now time.Time) {
	u.log.Info(e.String())
	u.lastEvent++
	u.events = append(u.events[max(0, len(u.events)+1-maxEvents):], event{u.lastEvent, now, string(e.Kind), e.Group, e.Party, e.Detail})
	switch e.Kind {
	case ue.Attached:
		u.attached = true
	case ue.Detached:
		u.attached, u.registered = false, false
	case ue.Registered:
		u.registered = true
	case ue.RegistrationFailed, ue.LoggedOut:
		u.registered = false
	case ue.PDNDisconnected:
		u.registered = u.registered && e.Detail != string(config.PDNMCX)
	case ue.CallEstablished:
		u.call = e.Group
	case ue.CallEnded:
		u.call, u.talker = "", ""
	case ue.FloorGranted:
		u.talker = u.config.IDs.MCPTT
	case ue.FloorTaken:
		u.talker = e.Party
	case ue.FloorIdle:
		u.talker = ""
	}
}
