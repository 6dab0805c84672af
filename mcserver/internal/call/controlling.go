package call

import (
	"cmp"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// call is the controlling function's state of one call.
type call struct {
	*Server
	kind     mcxml.SessionType
	group    *directory.Group // nil in a call between two users
	origin   *application     // that started the call
	identity sipmsg.URI       // the session identity
	plane    plane
	legs     []*leg
	lastSSRC uint32

	// established is set once the caller has been answered.
	established, released bool
	rang                  bool
	// declined is the latest refusal of a private call, for its caller.
	declined *mcservice.Refusal
	// keyMessage holds the PCK of a private call, which the server cannot read.
	keyMessage []byte

	urgency  mcxml.Urgency
	declarer *directory.User // of the urgency; nil in a normal call
	// inherited marks an emergency that the group was in before this call.
	inherited bool
	limit     *clock.Timer // of a private call

	reached   map[*directory.Client]bool // the clients that have had a leg
	lateEntry *clock.Timer
	watchers  []*watcher
}

// String names the call in logs.
func (c *call) String() string {
	if c.group != nil {
		return c.group.ID
	}
	return string(c.kind) + " call of " + c.origin.client.User.ID
}

func (c *call) broadcast() bool { return c.group != nil && mcxml.IsSet(c.origin.info.Broadcast) }

// admit starts the call of an authorised client, or puts the client into the one
// that its group has.
func (s *Server) admit(a *application, over link) error {
	c, running := s.callOf[a.group]
	if !running {
		c = s.newCall(a)
	}
	// A client that calls in has forgotten its leg, or has crossed our invitation.
	if old := c.legOf(a.client); old != nil {
		c.drop(old, unavailable("the client has called again"))
	}
	l, err := c.newLeg(a.client, over)
	if err == nil {
		l.state, l.application, l.urgency = calling, a, a.urgency()
		if l.urgency > mcxml.Normal && l.urgency >= c.urgency {
			c.setUrgency(l.urgency, a.client.User)
		}
		if !running && c.kind != mcxml.Chat {
			c.inviteAll(a.callees())
		}
	}
	c.progress()
	return err
}

func (s *Server) newCall(a *application) *call {
	random := s.node.Rand
	c := &call{
		Server: s, kind: a.info.SessionType, group: a.group, origin: a, lastSSRC: random.Uint32(),
		identity: sipmsg.URI{Scheme: "sip", User: s.identityPrefix() + random.Hex(8), Host: s.cfg.Names.MCServer},
		reached:  map[*directory.Client]bool{},
	}
	if s.inEmergency(c.group) {
		c.urgency, c.declarer, c.inherited = mcxml.Emergency, s.states[c.group].declarer, true
	}
	c.plane = c.newPlane(a.offer)
	s.calls = append(s.calls, c)
	if c.group != nil {
		s.callOf[c.group] = c
		c.lateEntry = s.node.Loop.After(s.cfg.Calls.LateEntry, c.inviteLatecomers)
	} else if c.kind != mcxml.FirstToAnswer {
		c.keyMessage = a.offer.KeyMessage
	}
	s.node.Log.Info("call started", "call", c, "type", c.kind, "caller", a.client.User.ID)
	return c
}

// identityPrefix starts the user part of each session identity.
func (s *Server) identityPrefix() string { return s.directory.Service.String() + "-session-" }

func (c *call) newLeg(client *directory.Client, over link) (*leg, error) {
	c.reached[client] = true
	if len(c.legs) >= c.cfg.Calls.MaxParticipants {
		return nil, mcservice.Refuse(sipmsg.StatusBusyHere, mcservice.TooManyParticipants, "the call has %d participants", len(c.legs))
	}
	// Counting up from a random start gives each client a different SSRC.
	c.lastSSRC++
	l := &leg{call: c, client: client, member: directory.Member{User: client.User, Priority: 1}, link: over, ssrc: c.lastSSRC}
	if c.group != nil {
		l.member, _ = c.group.Member(client.User.ID)
	} else if groups := client.User.Groups; len(groups) > 0 {
		// No document gives a priority for private calls; the tables use Group A's.
		l.member, _ = groups[0].Member(client.User.ID)
	}
	var err error
	if l.media, err = over.attach(l); err != nil {
		return nil, err
	}
	l.stream = c.plane.join(l)
	c.legs = append(c.legs, l)
	return l, nil
}

// inviteAll invites those of the clients that have no leg (TS 24.379 clauses
// 10.1.1.4.1.1 and 11.1.1.4.1).
func (c *call) inviteAll(clients []*directory.Client) {
	for _, client := range clients {
		if c.released || c.legOf(client) != nil {
			continue
		}
		l, err := c.newLeg(client, c.linkTo(client))
		if err == nil {
			if err = l.invite(); err != nil {
				c.drop(l, nil)
			}
		}
		if err != nil {
			c.node.Log.Warn("user not invited", "call", c, "user", client.User.ID, "cause", err)
		}
	}
}

// inviteLatecomers is late entry (clause 10.1.1.4.6). A client
// that has declined or left is not asked again. One that has yet to publish its
// settings is still fetching the group's document and key.
func (c *call) inviteLatecomers() {
	c.lateEntry = c.node.Loop.After(c.cfg.Calls.LateEntry, c.inviteLatecomers)
	var late []*directory.Client
	reached := map[*directory.Client]bool{}
	for _, client := range c.group.Affiliated() {
		if reached[client] = c.reached[client]; !reached[client] && client.AnswerMode != "" {
			late = append(late, client)
		}
	}
	c.reached = reached
	if c.established && (c.kind != mcxml.Chat || c.urgency != mcxml.Normal) {
		c.inviteAll(late)
	}
}

func (c *call) legsIn(state legState) []*leg {
	return slices.DeleteFunc(slices.Clone(c.legs), func(l *leg) bool { return l.state != state })
}

func (c *call) legOf(client *directory.Client) *leg {
	if i := slices.IndexFunc(c.legs, func(l *leg) bool { return l.client == client }); i >= 0 {
		return c.legs[i]
	}
	return nil
}

// answeredBy follows an invited client's answer. In a call between two users the
// first to answer is the only one.
func (c *call) answeredBy(l *leg) {
	if c.group == nil {
		for _, other := range c.legsIn(invited) {
			c.drop(other, nil)
		}
	}
	if c.kind == mcxml.FirstToAnswer {
		c.keyMessage = l.media.Peer.KeyMessage
	}
	c.progress()
}

// progress follows each change of the legs. With enough participants, those who
// wait are answered, and without hope of them the call ends (clause 6.3.8.1).
func (c *call) progress() {
	needed := 2
	if c.kind == mcxml.Chat {
		needed = 1
	}
	pending := len(c.legsIn(invited))
	switch present := len(c.legs) - pending; {
	case c.broadcast() && c.legOf(c.origin.client) == nil:
		c.release("the broadcast is over")
	case present >= needed:
		for _, l := range c.legsIn(calling) {
			l.link.answer()
		}
		if !c.established {
			c.established = true
			c.startLimit()
		}
	case present == 0 || pending == 0:
		c.release("there is nobody to talk to")
	}
}

// inactive is the expiry of T4 (TS 24.380 clause 6.3.4.3.5). A chat session is
// there to be waited in, and an emergency lasts until someone ends it.
func (c *call) inactive() {
	if c.cfg.Calls.Floor.ReleaseWhenQuiet && c.kind != mcxml.Chat && c.urgency != mcxml.Emergency {
		c.release("nobody has talked for T4")
	}
}

func (c *call) release(why string) {
	if c.released {
		return
	}
	c.released = true
	c.node.Log.Info("call released", "call", c, "cause", why)
	c.calls = slices.DeleteFunc(c.calls, func(other *call) bool { return other == c })
	delete(c.callOf, c.group)
	c.lateEntry.Stop()
	c.limit.Stop()
	c.plane.close()
	for _, l := range slices.Clone(c.legs) {
		c.drop(l, cmp.Or(c.declined, unavailable(why)))
	}
}

func (c *call) drop(l *leg, r *mcservice.Refusal) {
	present := l.state == connected
	c.legs = slices.DeleteFunc(c.legs, func(other *leg) bool { return other == l })
	l.close(r)
	if present {
		c.rosterChanged()
	}
}

func unavailable(why string) *mcservice.Refusal {
	return mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%s", why)
}
