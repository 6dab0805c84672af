package call

import (
	"cmp"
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
	if err := cmp.Or(checkIndications(a.info), c.checkPriority(a.tx.Request, urgency)); err != nil {
		return 0, err
	}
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
	changed := urgency != c.urgency
	c.urgency, c.declarer, c.inherited = urgency, by, false
	if urgency == mcxml.Normal {
		c.declarer = nil
	}
	if c.group != nil {
		c.keepEmergency(c.group, urgency, by)
	} else if changed && c.established {
		c.startLimit()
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

// urgencyOf returns that of a group or its call. A nil group has none.
func (s *Server) urgencyOf(group *directory.Group) mcxml.Urgency {
	if c := s.callOf[group]; c != nil {
		return c.urgency
	}
	if s.inEmergency(group) {
		return mcxml.Emergency
	}
	return mcxml.Normal
}

// startLimit times a private call by the service configuration: an emergency until
// it is cancelled for the users, and a normal call until it is released.
func (c *call) startLimit() {
	c.limit.Stop()
	if c.group != nil || c.kind == mcxml.AmbientListening {
		return
	}
	served := c.serviceConfig()
	limit, expire := served.PrivateCallLimit, func() { c.release("it has lasted as long as a private call may") }
	if c.urgency == mcxml.Emergency {
		limit, expire = served.PrivateEmergencyLimit, func() { c.setUrgency(mcxml.Normal, c.declarer) }
	} else if c.origin.offer.Control == nil {
		limit = served.DuplexCallLimit
	}
	if limit > 0 {
		c.limit = c.node.Loop.After(time.Duration(limit), expire)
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

func (s *Server) resourcePriority(urgency mcxml.Urgency) string {
	return mcbody.ResourcePriority(*s.serviceConfig(), urgency)
}

// serviceConfig has the priorities and time limits as the CMS serves them (Table 5.5.8.4-1).
func (s *Server) serviceConfig() *mcdoc.ServiceConfig {
	if s.served == nil {
		document := mcdoc.ServiceConfig{Service: s.directory.Service, PrivateCallLimit: mcdoc.Duration(s.cfg.Calls.MaxPrivateDuration)}
		served, _ := mcdoc.ParseServiceConfig(document.Marshal()) // it is our own
		s.served = &served
	}
	return s.served
}
