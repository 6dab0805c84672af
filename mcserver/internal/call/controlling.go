package call

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/floorserver"
)

// groupCall is the controlling function's state of one call.
type groupCall struct {
	*Server
	group    *directory.Group
	identity sipmsg.URI           // the MCPTT session identity
	arbiter  *floorserver.Arbiter // nil in a call without floor control
	legs     []*leg
	// established is set once the caller has been answered.
	established bool
	lastSSRC    uint32
}

// admit puts an authorised caller into the group's call, and starts that if the
// group has none.
func (s *Server) admit(a *application) error {
	c, running := s.calls[a.group]
	if !running {
		c = s.newCall(a)
	}
	// A client that calls in has forgotten its leg, or has crossed our invitation.
	c.dropClient(a.client)
	l, err := c.newLeg(a.client)
	if err == nil {
		l.await(a)
		if !running {
			c.inviteMembers(a)
		}
	}
	c.progress()
	return err
}

func (s *Server) newCall(a *application) *groupCall {
	random := s.node.Rand
	c := &groupCall{Server: s, group: a.group, lastSSRC: random.Uint32()}
	c.identity = sipmsg.URI{Scheme: "sip", User: s.directory.Service.String() + "-session-" + random.Hex(8), Host: s.cfg.Names.MCServer}
	if a.offer.Control != nil {
		c.arbiter = floorserver.New(s.node.Loop, floorSettings(s.cfg.Calls.Floor, random.Uint32()), c.inactive)
	}
	s.calls[a.group] = c
	s.node.Log.Info("group call started", "group", a.group.ID, "caller", a.client.User.ID)
	return c
}

func (c *groupCall) newLeg(client *directory.Client) (*leg, error) {
	if len(c.legs) >= c.cfg.Calls.MaxParticipants {
		return nil, mcservice.Refuse(sipmsg.StatusBusyHere, mcservice.TooManyParticipants, "the call has %d participants", len(c.legs))
	}
	media, err := c.ports.Open(c.node, c.ip)
	if err != nil {
		return nil, err
	}
	member, _ := c.group.Member(client.User.ID)
	// Counting up from a random start gives each client a different SSRC.
	c.lastSSRC++
	l := &leg{call: c, client: client, member: member, media: media, ssrc: c.lastSSRC}
	c.legs = append(c.legs, l)
	return l, nil
}

// inviteMembers is TS 24.379 clause 10.1.1.4.1.1.
func (c *groupCall) inviteMembers(a *application) {
	for _, client := range c.group.Affiliated() {
		if client == a.client {
			continue
		}
		l, err := c.newLeg(client)
		if err == nil {
			if err = l.invite(a); err != nil {
				c.drop(l)
			}
		}
		if err != nil {
			c.node.Log.Warn("member not invited", "group", c.group.ID, "user", client.User.ID, "cause", err)
		}
	}
}

func (c *groupCall) legsIn(state legState) []*leg {
	return slices.DeleteFunc(slices.Clone(c.legs), func(l *leg) bool { return l.state != state })
}

// progress follows each change of the legs. A call needs two participants: with
// them, those who wait are answered, and without hope of them it ends (clause
// 6.3.8.1).
func (c *groupCall) progress() {
	pending := len(c.legsIn(invited))
	switch present := len(c.legs) - pending; {
	case present >= 2:
		for _, l := range c.legsIn(calling) {
			l.answer()
		}
		c.established = true
	case present == 0 || pending == 0:
		c.release("there is nobody to talk to")
	}
}

// inactive is the expiry of T4 (TS 24.380 clause 6.3.4.3.5).
func (c *groupCall) inactive() {
	if c.cfg.Calls.Floor.ReleaseWhenQuiet {
		c.release("nobody has talked for T4")
	}
}

func (c *groupCall) release(why string) {
	c.node.Log.Info("group call released", "group", c.group.ID, "cause", why)
	delete(c.calls, c.group)
	if c.arbiter != nil {
		c.arbiter.Close()
	}
	for _, l := range slices.Clone(c.legs) {
		if l.state == calling {
			l.application.tx.Refuse(sipmsg.StatusTemporarilyUnavailable, errors.New(why))
		}
		c.drop(l)
	}
}

func (c *groupCall) dropClient(client *directory.Client) {
	if i := slices.IndexFunc(c.legs, func(l *leg) bool { return l.client == client }); i >= 0 {
		c.drop(c.legs[i])
	}
}

func (c *groupCall) drop(l *leg) {
	c.legs = slices.DeleteFunc(c.legs, func(other *leg) bool { return other == l })
	l.close()
}
