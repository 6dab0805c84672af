// Package lab assembles a whole network and its virtual UEs on one bus.
package lab

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/enb"
	"github.com/mcxemu/mcxemu/epc"
	"github.com/mcxemu/mcxemu/ims"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/mbms"
	"github.com/mcxemu/mcxemu/mcserver"
	"github.com/mcxemu/mcxemu/ue"
)

// Options are what a lab needs besides its configuration.
type Options struct {
	Seed uint64
	Log  *slog.Logger
	// Realtime runs on the wall clock. Otherwise time is virtual, and starts now.
	Realtime bool
	// Faults makes the UEs of the named users misbehave.
	Faults map[string]fault.Hooks

	// Unrecorded keeps no frames, for a network that runs without end.
	Unrecorded bool
	// Stores gives each node a store that outlives the lab.
	Stores func(node string) bus.Store
	// Subscribers are known to the EPC and the IMS, but not to the MC server.
	Subscribers []config.User
	// NoCore leaves out all but the eNB, and NoENB the eNB.
	NoCore, NoENB bool
	// Prepare is called before any node starts.
	Prepare func(*bus.Bus)
}

// Lab is a network that records every frame. Nothing happens in it except
// while its Loop is driven.
type Lab struct {
	trace.Recorder
	Config      *config.Config
	Credentials *credentials.Set
	Loop        *clock.Loop
	Bus         *bus.Bus

	ENB *enb.ENB
	// Neighbours are the virtual eNBs after the first.
	Neighbours []*enb.ENB
	EPC        *epc.EPC
	IMS        *ims.Core
	Server     *mcserver.Server

	faults map[string]fault.Hooks
	users  map[string]*User
}

// User is a virtual UE, and what it has told its user.
type User struct {
	*ue.UE
	Config  *config.User
	Notices []Notice
}

// Notice is an event, and when it came.
type Notice struct {
	ue.Event
	Time time.Time
	// Frames is how many frames came before it.
	Frames int
}

// New starts the network. Its UEs are switched off.
func New(cfg *config.Config, creds *credentials.Set, options Options) (*Lab, error) {
	l := &Lab{Config: cfg, Credentials: creds, faults: options.Faults, users: map[string]*User{}}
	if l.Loop = clock.NewVirtual(time.Now().Truncate(time.Second)); options.Realtime {
		l.Loop = clock.NewWall()
	}
	l.Bus = bus.New(l.Loop, bus.Options{Seed: options.Seed, Log: options.Log, Stores: options.Stores})
	if !options.Unrecorded {
		l.Bus.Tap(l.Record)
	}
	if options.Prepare != nil {
		options.Prepare(l.Bus)
	}
	if err := l.start(options); err != nil {
		l.Close()
		return nil, fmt.Errorf("cannot start the network: %w", err)
	}
	return l, nil
}

// start makes each node after those that it connects to.
func (l *Lab) start(options Options) (err error) {
	if !options.NoCore {
		if err = l.startCore(options.Subscribers); err != nil {
			return err
		}
	}
	if !options.NoENB {
		if l.ENB, err = enb.New(l.Bus.Node(bus.ENB), l.Config); err != nil {
			return err
		}
		if l.Neighbours, err = enb.NewNeighbours(l.Bus, l.Config); err != nil {
			return err
		}
	}
	const linksUp = 10 * time.Millisecond
	l.Loop.RunFor(linksUp)
	return nil
}

func (l *Lab) startCore(subscribers []config.User) (err error) {
	operator := l.Config
	if len(subscribers) > 0 {
		operator = new(*l.Config)
		operator.Users = slices.Concat(operator.Users, subscribers)
	}
	if l.EPC, err = epc.New(l.Bus, operator); err != nil {
		return err
	}
	if operator.MBMS.Enabled {
		if err = mbms.Start(l.Bus, operator); err != nil {
			return err
		}
	}
	if l.IMS, err = ims.New(l.Bus, operator); err != nil {
		return err
	}
	l.Server, err = mcserver.New(l.Bus.Node(bus.MCServer), l.Config, l.Credentials)
	return err
}

// User returns the UE of a configured user, or nil if there is no such user.
func (l *Lab) User(name string) *User {
	if u := l.users[name]; u != nil {
		return u
	}
	if user := l.Config.User(name); user != nil {
		return l.Join(user)
	}
	return nil
}

// Join adds a UE that is set up as user says, whatever the network knows of it.
func (l *Lab) Join(user *config.User) *User {
	u := &User{Config: user, UE: ue.New(l.Bus.Node(bus.UEName(user.Name)), l.Config, user, l.Credentials, l.faults[user.Name])}
	u.OnEvent = func(e ue.Event) { u.Notices = append(u.Notices, Notice{e, l.Loop.Now(), len(l.Frames)}) }
	l.users[user.Name] = u
	return u
}

// Await drives the lab until u has been told something of that kind, counting
// from the notice with the index from. It reports false once limit has passed.
func (l *Lab) Await(u *User, kind ue.EventKind, from int, limit time.Duration) bool {
	return l.Loop.RunUntil(func() bool {
		for from < len(u.Notices) && u.Notices[from].Kind != kind {
			from++
		}
		return from < len(u.Notices)
	}, limit)
}

// Close stops every node.
func (l *Lab) Close() { l.Bus.Close() }

// Told lists u's notices from the index from on, for a report.
func (u *User) Told(from int) string {
	var told []string
	for _, n := range u.Notices[from:] {
		told = append(told, strconv.Quote(n.String()))
	}
	return cmp.Or(strings.Join(told, ", "), "none")
}
