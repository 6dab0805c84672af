package call

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// crossingDelay is the wait before a re-INVITE that crossed the client's is sent
// again. The client waits longer (RFC 3261 clause 14.1).
const crossingDelay = time.Second

// authoriseChange returns the urgency that a re-INVITE leaves the call with (TS
// 24.379 clauses 10.1.1.4.7 and 10.1.1.4.8).
func (c *call) authoriseChange(a *application) (mcxml.Urgency, error) {
	user, urgency := a.client.User, a.info.Urgency(c.urgency)
	if urgency < c.urgency {
		cancel := mcservice.CancelEmergency
		if c.urgency == mcxml.ImminentPeril {
			cancel = mcservice.CancelImminentPeril
		}
		if err := user.Require(cancel); err != nil {
			return 0, err
		}
	}
	if a.urgency() != mcxml.Normal && a.urgency() < urgency {
		return 0, forbid(mcservice.FunctionNotAllowed, "the call is an emergency, which overrides imminent peril")
	}
	return urgency, mayDeclare(user, c.group, a.urgency())
}

// setUrgency changes the call's urgency at a user's request, and tells the others.
func (c *call) setUrgency(urgency mcxml.Urgency, by *directory.User) {
	c.node.Log.Info("urgency changed", "call", c, "urgency", urgency, "user", by.ID)
	c.urgency, c.declarer = urgency, by
	if urgency == mcxml.Normal {
		c.declarer = nil
	}
	c.plane.urgencyChanged()
	for _, l := range c.legsIn(connected) {
		l.announce()
	}
	// In an emergency even a chat group's members are sent for (clause 10.1.2.4.1.1).
	if c.group != nil && urgency != mcxml.Normal {
		c.inviteAll(c.group.Affiliated())
	}
}

// announce brings the client up to date with the call's urgency. Its re-INVITE
// is also what moves the priority of the client's bearer.
func (l *leg) announce() {
	c := l.call
	if l.state != connected || !l.confirmed || l.announcing || l.urgency == c.urgency {
		return
	}
	urgency, info := c.urgency, l.info()
	info.SetUrgency(l.urgency, urgency)
	l.announcing = true
	l.link.announce(info, func(told bool) {
		l.announcing = false
		if !told {
			l.retry.Stop()
			l.retry = c.node.Loop.After(crossingDelay, l.announce)
			return
		}
		l.urgency = urgency
		l.announce()
	})
}

// resourcePriority is the value of the service configuration (Table 5.5.8.4-1).
func (s *Server) resourcePriority(urgency mcxml.Urgency) string {
	if s.served == nil {
		served, _ := mcdoc.ParseServiceConfig(mcdoc.ServiceConfig{Service: s.directory.Service}.Marshal()) // it is our own
		s.served = &served
	}
	return mcbody.ResourcePriority(*s.served, urgency)
}
