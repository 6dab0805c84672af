package procedures

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// callForm is a kind of call, given as the conditions of Table 5.5.1-1 that a
// test case would apply to its messages.
type callForm []content.Condition

var (
	groupCall        = callForm{content.GroupCall}
	chatCall         = callForm{content.ChatGroupCall}
	privateCall      = callForm{content.PrivateCall}
	firstToAnswer    = callForm{content.FirstToAnswer}
	emergencyCall    = groupCall.with(content.EmergencyCall)
	perilCall        = groupCall.with(content.ImminentPerilCall)
	broadcastCall    = groupCall.with(content.BroadcastCall)
	emergencyPrivate = privateCall.with(content.EmergencyCall)
	downgrade        = groupCall.with(content.EmergencyCancelled)
)

func (f callForm) with(conditions ...content.Condition) callForm { return slices.Concat(f, conditions) }

func (f callForm) has(c content.Condition) bool { return slices.Contains(f, c) }

func (f callForm) urgency() mcxml.Urgency {
	switch {
	case f.has(content.EmergencyCall):
		return mcxml.Emergency
	case f.has(content.ImminentPerilCall):
		return mcxml.ImminentPeril
	}
	return mcxml.Normal
}

// call has a user make such a call: to the group, or to the first of the others.
func (f callForm) call(r *judge.Run, caller *lab.User, others []*lab.User) error {
	request := ue.CallRequest{
		Urgency: f.urgency(), Alert: f.has(content.AlertInd), Broadcast: f.has(content.BroadcastCall), Manual: f.has(content.Manual),
	}
	switch {
	case f.has(content.PrivateCall):
		others = others[:1]
	case f.has(content.FirstToAnswer) && len(others) < 2:
		return errors.New("a first-to-answer call needs a group of three")
	case f.has(content.FirstToAnswer):
		others = others[:2]
	default:
		request.Group, others = group(r).IDs.Of(r.Service), nil
	}
	for _, other := range others {
		request.Users = append(request.Users, other.Config.IDs.Of(r.Service))
	}
	return caller.Call(request)
}

func (f callForm) userCalls(r *judge.Run) error { return f.call(r, r.UE, peers(r)) }

func (f callForm) peerCalls(r *judge.Run) error {
	return f.call(r, peers(r)[0], append([]*lab.User{r.UE}, peers(r)[1:]...))
}

func (f callForm) userChanges(r *judge.Run) error {
	return r.UE.SetUrgency(f.urgency(), f.has(content.AlertInd))
}

func (f callForm) peerChanges(r *judge.Run) error { return peers(r)[0].SetUrgency(f.urgency(), false) }

// chatGroups makes every group one whose members join of their own accord, and
// ask for the floor afterwards.
func chatGroups(cfg *config.Config, user *config.User) {
	floorOffer(config.FloorExplicit, "")(cfg, user)
	for i := range cfg.Groups {
		cfg.Groups[i].Chat = true
	}
}
