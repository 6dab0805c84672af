package floorserver

import (
	"math"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// talker is a granted request. Each has timers of its own, since a multi-talker
// call has several at once.
type talker struct {
	request
	arbiter         *Arbiter
	revoked         bool
	t1, t2, t3, t20 *clock.Timer
}

func (a *Arbiter) talkerOf(p *Participant) *talker {
	if i := slices.IndexFunc(a.talkers, func(t *talker) bool { return t.from == p }); i >= 0 {
		return a.talkers[i]
	}
	return nil
}

// grant is clause 6.3.4.4.2. tell lets the new talker know.
func (a *Arbiter) grant(r request, tell func(*talker)) {
	t := &talker{request: r, arbiter: a}
	a.talkers = append(a.talkers, t)
	a.enterTaken()
	r.from.enter(permitted)
	tell(t)
	for _, p := range a.participants {
		if p != r.from {
			p.announce()
		}
	}
	t.restartT1()
}

// granted leaves the Floor Priority field out, as TS 36.579-1 Table 5.5.6.3-1 does.
func (t *talker) granted() {
	seconds := min(t.arbiter.settings.T2/time.Second, math.MaxUint16)
	t.from.send(&floor.Message{Type: floor.Granted, AckRequired: t.ack, Duration: new(uint16(seconds)), SSRC: new(t.from.SSRC)})
}

// repeatGranted tells a participant that was queued, and so is not waiting
// with a timer of its own, until its speech arrives (clause 6.3.4.4.9).
func (t *talker) repeatGranted(c20 int) {
	t.granted()
	if a := t.arbiter; c20 < a.settings.C20 {
		t.t20 = a.loop.After(a.settings.T20, func() { t.repeatGranted(c20 + 1) })
	}
}

func (t *talker) restartT1() {
	t.t1.Stop()
	t.t1 = t.arbiter.loop.After(t.arbiter.settings.T1, t.end)
}

// media notes an RTP packet (clauses 6.3.4.4.5 and 6.3.4.5.3).
func (t *talker) media() {
	t.restartT1()
	t.t20.Stop()
	if !t.revoked && !t.t2.Running() {
		t.t2 = t.arbiter.loop.After(t.arbiter.settings.T2, func() { t.revoke(floor.RevokeTooLong, "Media burst too long") })
	}
}

// revoke is clause 6.3.4.5.2. The talker is heard until T3 ends.
func (t *talker) revoke(cause floor.Cause, phrase string) {
	t.t2.Stop()
	t.t20.Stop()
	t.revoked = true
	t.arbiter.enterTaken()
	t.from.revoke(pendingRevoke, floor.Reject{Cause: cause, Phrase: phrase})
	t.t3 = t.arbiter.loop.After(t.arbiter.settings.T3, t.end)
}

func (t *talker) stop() {
	for _, timer := range []*clock.Timer{t.t1, t.t2, t.t3, t.t20} {
		timer.Stop()
	}
}

// end takes the floor back. If someone waits it goes straight to them, and no
// Floor Idle is sent (clause 6.3.4.3.2).
func (t *talker) end() {
	a, p := t.arbiter, t.from
	t.stop()
	a.talkers = slices.DeleteFunc(a.talkers, func(other *talker) bool { return other == t })
	p.quietFrom = a.loop.Now().Add(a.settings.T8)
	if len(a.talkers) > 0 {
		for _, other := range a.participants {
			if other != p && other.listens() {
				other.send(&floor.Message{Type: floor.ReleaseMultiTalker, UserID: p.UserID})
			}
		}
	}
	switch {
	case len(a.queue) > 0:
		next := a.queue[0]
		a.queue = a.queue[1:]
		a.grant(next, func(t *talker) { t.repeatGranted(1) })
	case len(a.talkers) > 0:
		a.enterTaken()
		p.announce()
	default:
		a.enterIdle()
	}
}

// taken returns the Floor Taken for a participant, less its sequence number.
func (a *Arbiter) taken(to *Participant) *floor.Message {
	m := &floor.Message{Type: floor.Taken, Permission: new(to.mayTalk())}
	if !a.multiTalker() {
		p := a.talkers[0].from
		m.GrantedParty, m.SSRC, m.FunctionalAlias, m.Location = p.UserID, new(p.SSRC), p.FunctionalAlias, &floor.Location{}
		return m
	}
	// A list has at most 255 octets. The recipient comes first, since a talker
	// that is not listed would stop.
	talkers := a.talkers
	if own := a.talkerOf(to); own != nil {
		talkers = append([]*talker{own}, slices.DeleteFunc(slices.Clone(talkers), func(t *talker) bool { return t == own })...)
	}
	size, aliased := 1, false
	for _, t := range talkers {
		p := t.from
		if size += 1 + max(len(p.UserID), len(p.FunctionalAlias)); size > math.MaxUint8 {
			break
		}
		m.GrantedUsers, m.SSRCs = append(m.GrantedUsers, p.UserID), append(m.SSRCs, p.SSRC)
		m.FunctionalAliases, m.Locations = append(m.FunctionalAliases, p.FunctionalAlias), append(m.Locations, floor.Location{})
		aliased = aliased || p.FunctionalAlias != ""
	}
	if !aliased {
		m.FunctionalAliases = nil
	}
	return m
}
