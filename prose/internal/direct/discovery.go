package direct

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

const (
	// discoveryPeriod is the time between two chances to send on SL-DCH.
	discoveryPeriod = 320 * time.Millisecond
	solicitations   = 10
	// maxOffset is how many seconds a message's counter may be from the receiver's.
	maxOffset = 2
	// absence is after how many silent seconds a member is discovered anew.
	absence = 10
)

// heardKey is a kind of message from one member.
type heardKey struct {
	user uint64
	kind pc5.DiscoveryType
}

// counter is the UTC-based counter: seconds since 1900.
func (d *Device) counter() uint32 {
	return uint32(d.node.Loop.Now().Unix() + mikey.SecondsFrom1900To1970)
}

// inNextPeriod calls f when the next discovery period begins.
func (d *Device) inNextPeriod(f func()) *clock.Timer {
	return d.node.Loop.At(d.node.Loop.Now().Truncate(discoveryPeriod).Add(discoveryPeriod), f)
}

// Announce starts or stops announcing the user to a group (model A).
func (d *Device) Announce(groupID string, on bool) error {
	g, err := d.Group(groupID)
	if err != nil {
		return err
	}
	if d.user.OffNetwork.NoModelA {
		return errors.New("the UE cannot announce")
	}
	if g.announcing.Stop(); on {
		d.announce(g)
	}
	return nil
}

func (d *Device) announce(g *Group) {
	g.announcing = d.inNextPeriod(func() {
		d.sendDiscovery(g, pc5.Discovery{Type: pc5.Announcement, UE: d.id})
		d.announce(g)
	})
}

// Solicit asks who of a group is in range (model B), until somebody answers.
func (d *Device) Solicit(groupID string) error {
	g, err := d.Group(groupID)
	if err != nil {
		return err
	}
	if d.user.OffNetwork.NoModelB {
		return errors.New("the UE cannot solicit")
	}
	g.soliciting.Stop()
	d.solicit(g, solicitations)
	return nil
}

func (d *Device) solicit(g *Group, left int) {
	g.soliciting = d.inNextPeriod(func() {
		g.solicited = d.counter()
		d.sendDiscovery(g, pc5.Discovery{Type: pc5.Solicitation, Composition: pc5.ForGroup, TargetGroup: g.Layer2ID})
		if left > 1 {
			// The next period is left to the responses.
			g.soliciting = d.inNextPeriod(func() { d.solicit(g, left-1) })
		}
	})
}

func (d *Device) sendDiscovery(g *Group, m pc5.Discovery) {
	m.User, m.Group = d.user.UserInfoID(), g.DiscoveryID
	if content := d.outgoing(m.Encode()); len(content) == pc5.DiscoveryContentSize {
		plain, protected := g.discovery.protect(content, d.counter())
		d.Radio.Send(bus.Transmission{Channel: bus.SLDCH, Data: protected, Clear: plain, Protocol: trace.Data})
	}
}

func (d *Device) receiveDiscovery(message []byte) error {
	if len(message) != pc5.DiscoverySize {
		return fmt.Errorf("PC5_DISCOVERY has %d octets", len(message))
	}
	// The sender's counter is the nearest one with the low bits that it has sent.
	now := d.counter()
	offset := int8((message[len(message)-1]-byte(now))<<4) >> 4
	counter := now + uint32(offset)
	for _, g := range d.Groups {
		content := g.discovery.open(message, counter)
		if content == nil {
			continue
		}
		if offset < -maxOffset || offset > maxOffset {
			return fmt.Errorf("PC5_DISCOVERY is %d s from now: %w", offset, errReplayed)
		}
		m, err := pc5.DecodeDiscovery(content)
		if err != nil {
			return err
		}
		return d.discovered(g, m, counter)
	}
	// A forgery cannot be told from the message of another group.
	d.node.Log.Debug("PC5_DISCOVERY dropped", "cause", "no group's keys open it")
	return nil
}

func (d *Device) discovered(g *Group, m pc5.Discovery, counter uint32) error {
	member := d.contact(func(u *config.User) bool { return u.UserInfoID() == m.User })
	if member == nil || m.Group != g.DiscoveryID || !slices.Contains(g.Members, member.Name) {
		return fmt.Errorf("%v: %012x is no other member of discovery group %06x", m.Type, m.User, m.Group)
	}
	if m.Type == pc5.Response {
		if d.counter()-g.solicited > maxOffset {
			return nil // it answers another's solicitation
		}
		g.soliciting.Stop()
	}
	key := heardKey{m.User, m.Type}
	last, before := g.heard[key]
	if before && counter <= last {
		return nil // a repetition within one second has the same octets
	}
	g.heard[key] = counter
	switch {
	case m.Type == pc5.Announcement && d.user.OffNetwork.NoModelA, m.Type != pc5.Announcement && d.user.OffNetwork.NoModelB:
	case m.Type == pc5.Solicitation:
		if (m.Composition&pc5.ForUser == 0 || m.TargetUser == d.user.UserInfoID()) &&
			(m.Composition&pc5.ForGroup == 0 || m.TargetGroup == g.Layer2ID) {
			d.inNextPeriod(func() { d.sendDiscovery(g, pc5.Discovery{Type: pc5.Response, UE: d.id}) })
		}
	case m.Type == pc5.Response || !before || counter-last > absence:
		d.OnMember(g.Group, member)
	}
	return nil
}
