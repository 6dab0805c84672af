package call

import (
	"maps"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// groupState is what the controlling function keeps of a group from call to call.
type groupState struct {
	// declarer is the user who has put the group into an emergency, or nil.
	declarer *directory.User
	tng2     *clock.Timer
	alerts   []*outstandingAlert // at most one for each member
}

func (s *Server) stateOf(group *directory.Group) *groupState {
	if s.states[group] == nil {
		// Users may make and remove groups without end.
		maps.DeleteFunc(s.states, func(g *directory.Group, _ *groupState) bool { return s.directory.Group(g.ID) != g })
		s.states[group] = &groupState{}
	}
	return s.states[group]
}

// keepEmergency makes an emergency that of the group, so that hanging up is no way
// to cancel it. It lasts for the group-time-limit at most (TS 24.379 clause 6.3.3.1.16).
func (s *Server) keepEmergency(group *directory.Group, urgency mcxml.Urgency, by *directory.User) {
	state := s.stateOf(group)
	if urgency != mcxml.Emergency {
		state.declarer = nil
		state.tng2.Stop()
		return
	}
	state.declarer = by
	if limit := time.Duration(s.serviceConfig().GroupEmergencyLimit); limit > 0 && !state.tng2.Running() {
		state.tng2 = s.node.Loop.After(limit, func() { s.endEmergency(group, state.declarer) })
	}
}

// endEmergency cancels a group's emergency, with or without a call.
func (s *Server) endEmergency(group *directory.Group, by *directory.User) {
	if c := s.callOf[group]; c != nil {
		c.setUrgency(mcxml.Normal, by)
	} else {
		s.keepEmergency(group, mcxml.Normal, by)
	}
}

func (s *Server) inEmergency(group *directory.Group) bool {
	return s.states[group] != nil && s.states[group].declarer != nil
}
