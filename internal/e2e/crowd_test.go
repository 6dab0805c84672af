package e2e

import (
	"encoding/binary"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/ue"
)

var crowdSeeds = flag.Uint64("crowd.seeds", 2, "how many seeds TestCrowd tries")

const (
	crowdSize    = 20
	crowdActions = 200
)

// crowd is the members of one group, who act at random.
type crowd struct {
	*network
	random  *rand.Rand
	group   string
	allowed int // talkers at once
	users   []*lab.User

	// relayed are the voices that the server has passed on since the floor last changed hands.
	relayed map[uint32]bool
	// sent counts the server's floor control messages.
	sent                    map[floor.Type]int
	mostTalkers, mostQueued int
}

func TestCrowd(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds")
	}
	for seed := range *crowdSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			goroutines := runtime.NumGoroutine()
			c := newCrowd(t, seed)
			c.storm()
			c.recovers()
			c.leavesNothing()
			if c.Close(); runtime.NumGoroutine() > goroutines {
				t.Errorf("%d goroutines are left", runtime.NumGoroutine()-goroutines)
			}
		})
	}
}

// newCrowd gives an odd seed three talkers. Every fourth user has a pre-established session.
func newCrowd(t *testing.T, seed uint64) *crowd {
	c := &crowd{random: rand.New(rand.NewPCG(seed, 0)), allowed: 1 + 2*int(seed%2), relayed: map[uint32]bool{}, sent: map[floor.Type]int{}}
	c.network = newNetwork(t, func(cfg *config.Config) {
		model, group := cfg.Users[0], &cfg.Groups[0]
		cfg.Users, cfg.Groups, group.Members, group.MaxTalkers = nil, cfg.Groups[:1], nil, c.allowed
		for i := range crowdSize {
			u, name := model, fmt.Sprintf("u%02d", i)
			u.Name, u.Username, u.MCID, u.IMSI = name, name, name+"@mcxemu.test", ident.IMSI(fmt.Sprintf("0010100000001%02d", i))
			u.PrivateID, u.PublicID = string(u.IMSI)+"@"+cfg.Names.IMSDomain, "sip:"+name+"@"+cfg.Names.IMSDomain
			u.IDs, u.ClientID = config.ServiceIDs{MCPTT: "sip:" + u.MCID}, fmt.Sprintf("%s%02d", model.ClientID[:len(model.ClientID)-2], i)
			u.CallClient = config.CallBehaviour{FloorPriority: uint8(c.random.IntN(5)), NoQueueing: i%7 == 6, AckRelease: i%2 == 0}
			cfg.Users, group.Members = append(cfg.Users, u), append(group.Members, name)
		}
		// A slow start keeps down the speech, which is most of the cost.
		cfg.Calls.SpeechDelay, cfg.Calls.Floor.T2 = 1500*time.Millisecond, 2*time.Second
		c.group = group.IDs.MCPTT
	})
	for i, u := range c.Config.Users {
		c.users = append(c.users, c.register(u.Name))
		if i%4 == 0 {
			_ = c.users[i].PreEstablish()
			c.expect(c.users[i], ue.SessionReady)
		}
	}
	c.Bus.Tap(c.watch)
	return c
}

// watch counts the talkers from what the server sends, whatever it believes.
func (c *crowd) watch(f trace.Frame) {
	if !f.Clear || f.From != bus.MCServer {
		return
	}
	switch f.Protocol {
	case trace.RTCP:
		if m, err := floor.Decode(f.Data); err == nil {
			if c.sent[m.Type]++; m.Type == floor.Granted || m.Type == floor.Taken {
				clear(c.relayed)
			}
		}
	case trace.RTP:
		c.relayed[binary.BigEndian.Uint32(f.Data[8:])] = true
	}
}

// run lets time pass, and checks the floor after every event.
func (c *crowd) run(d time.Duration) {
	c.Loop.RunUntil(func() bool {
		talkers, queue := c.Server.Floor(c.group)
		c.mostTalkers, c.mostQueued = max(c.mostTalkers, len(talkers)), max(c.mostQueued, len(queue))
		if len(talkers) > c.allowed || len(c.relayed) > c.allowed {
			c.t.Fatalf("%v have the floor and %d are heard, want at most %d", talkers, len(c.relayed), c.allowed)
		}
		if len(queue) > 0 && len(talkers) < c.allowed {
			c.t.Fatalf("%v wait while only %v talk", queue, talkers)
		}
		for i := 1; i < len(queue); i++ {
			if before, after := queue[i-1], queue[i]; after.Emergency && !before.Emergency || after.Emergency == before.Emergency && after.Priority > before.Priority {
				c.t.Fatalf("the queue %v is out of order", queue)
			}
		}
		return false
	}, d)
	c.Frames = nil
}

// onRadioBearer and onS1U pick the user plane.
func onRadioBearer(f trace.Frame) bool { return strings.HasPrefix(f.Channel, "DRB") }
func onS1U(f trace.Frame) bool         { return f.Interface == trace.S1U }

// storm has the users act over bad links. An action that makes no sense just
// then is refused by the UE, which is no fault.
func (c *crowd) storm() {
	defer c.Bus.Impair(bus.Impairment{Match: onRadioBearer, Loss: 0.05, Jitter: 30 * time.Millisecond, Duplicate: 0.01})()
	defer c.Bus.Impair(bus.Impairment{Match: onS1U, Loss: 0.02, Jitter: 60 * time.Millisecond, Duplicate: 0.02})()
	var pressing []*lab.User
	for range crowdActions {
		u := c.users[c.random.IntN(crowdSize)]
		switch dice := c.random.IntN(100); {
		case dice < 35:
			_, pressing = u.PressPTT(), append(pressing, u)
		case dice < 65 && len(pressing) > 0:
			_, pressing = pressing[0].ReleasePTT(), pressing[1:]
		case dice < 82:
			u.SwitchOn()
			u.LogIn()
			_ = u.CallGroup(c.group)
		case dice < 89:
			_ = u.HangUp()
		case dice < 93:
			_ = u.SetUrgency(mcxml.Emergency, false)
		case dice < 97:
			_ = u.SetUrgency(mcxml.Normal, false)
		default:
			u.SwitchOff()
		}
		c.run(time.Duration(c.random.IntN(500)) * time.Millisecond)
	}
	c.t.Logf("the server sent %v; at most %d talked and %d waited", c.sent, c.mostTalkers, c.mostQueued)
	if c.mostTalkers < c.allowed || c.mostQueued < 2 || c.sent[floor.Revoke] == 0 {
		c.t.Error("the run was too tame to prove anything")
	}
}

// recovers checks that the floor falls idle once all let go, and that everyone
// can then have it.
func (c *crowd) recovers() {
	for _, u := range c.users {
		u.SwitchOn()
		u.LogIn()
	}
	for range 2 {
		for _, u := range c.users {
			_ = u.ReleasePTT()
		}
		c.run(10 * time.Second)
	}
	if talkers, queue := c.Server.Floor(c.group); len(talkers)+len(queue) > 0 {
		c.t.Fatalf("%v talk and %v wait, but nobody presses PTT", talkers, queue)
	}
	for _, u := range c.users {
		if u.CallGroup(c.group) == nil {
			_ = u.ReleasePTT()
		}
		c.run(300 * time.Millisecond)
	}
	c.run(2 * time.Second)
	for _, u := range c.users {
		from := len(u.Notices)
		err := u.PressPTT()
		c.run(200 * time.Millisecond)
		if !slices.ContainsFunc(u.Notices[from:], func(n lab.Notice) bool { return n.Kind == ue.FloorGranted }) {
			c.t.Errorf("user %s does not get an idle floor (%v), and was last told %s", u.Config.Name, err, u.Told(max(0, from-4)))
		}
		_ = u.ReleasePTT()
		c.run(200 * time.Millisecond)
	}
}

// leavesNothing switches everyone off in mid-call. Their registrations are the
// last thing to time out.
func (c *crowd) leavesNothing() {
	during := c.census()
	for _, kind := range []string{"pgw.bearer", "sipstack.Dialog", "pcscf.call", "pcscf.terminal", "call.leg"} {
		if during[kind] == 0 {
			c.t.Errorf("the census finds no %s during a call, only %v", kind, during)
		}
	}
	for _, u := range c.users {
		u.SwitchOff()
	}
	c.run(2 * c.Config.IMS.MaxExpires)
	if left := c.census(); len(left) > 0 {
		c.t.Errorf("left over: %v", left)
	}
	if timers, tasks := c.Loop.Pending(); timers+tasks > 0 {
		c.t.Errorf("%d timers and %d tasks are left over", timers, tasks)
	}
}
