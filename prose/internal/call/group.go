package call

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/direct"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// The timers of a group call. Those with a number are as in TS 36.579-1
// Table 5.5.8.1-1, except TFG5 and TFG13, whose values there only suit a test.
const (
	tfg1    = 150 * time.Millisecond // for an answer to a probe
	tfg3    = 40 * time.Millisecond  // between probes
	tfg4    = 20 * time.Second       // for the user
	tfg5    = 30 * time.Second       // after which an ignored call is taken to have ended
	tfg11   = 3 * time.Second        // between two ends of an emergency, or of imminent peril
	cfg11   = 2
	tfg13   = 255 * time.Second // the life of a raised priority
	refresh = 10 * time.Second
)

// groupState is one of the states S2 to S5. S1 is no call, and S6 an entry in Client.ignored.
type groupState uint8

const (
	waitingForAnnouncement groupState = iota
	pendingUserAction
	partOfCall
)

// groupCall is the basic call control of TS 24.379 clause 10.2.2, with the call
// type control of clause 10.2.3.
type groupCall struct {
	*Client
	group *direct.Group
	state groupState
	// stored is the call as it is announced. While probing it has only the wanted type.
	stored        monp.Message
	probeResponse bool

	timer, probing, ending, downgrade *clock.Timer
}

// A user who has left ignores the group's call, whichever it has merged into.
func groupKey(m *monp.Message) callKey { return callKey{kind: monp.Announcement, party: m.Group} }

// departure is when the user left which call.
type departure struct {
	at monp.Seconds
	id uint16
}

// staysOut reports whether an announcement is of a call that the user has left.
// One that has begun since is not: each of its announcements would prolong TFG5,
// and the user would miss all of it.
func (c *Client) staysOut(m *monp.Message) bool {
	left := c.left[m.Group]
	return (m.CallID == left.id || m.Started < left.at) && c.stillIgnores(groupKey(m), tfg5)
}

// rank orders the types of a group call. It is 0 for any other type.
func rank(t monp.CallType) int {
	return 1 + slices.Index([]monp.CallType{monp.BasicGroupCall, monp.ImminentPerilGroupCall, monp.EmergencyGroupCall}, t)
}

func (g *groupCall) stop() {
	for _, t := range []*clock.Timer{g.timer, g.probing, g.ending, g.downgrade} {
		t.Stop()
	}
}

func (g *groupCall) notice(kind notice.Kind, party string) notice.Notice {
	return notice.Notice{Kind: kind, Group: g.stored.Group, Party: party, Detail: g.stored.CallType.String()}
}

func (g *groupCall) end(kind notice.Kind, why string) {
	g.ignore(groupKey(&g.stored), tfg5)
	g.left[g.stored.Group] = departure{g.now(), g.stored.CallID}
	g.finish(notice.Notice{Kind: kind, Group: g.stored.Group, Detail: why})
}

// probe asks whether the group has a call, and starts one if nobody says so.
func (c *Client) probe(group *direct.Group, t monp.CallType) {
	g := &groupCall{Client: c, group: group, stored: monp.Message{Group: group.IDs.Of(c.service), CallType: t}}
	c.current = g
	delete(c.ignored, groupKey(&g.stored))
	c.restart(&g.timer, tfg1, g.originate)
	c.repeat(&g.probing, tfg3, int(tfg1/tfg3)+1, func() { c.send(group.Address, monp.Message{Type: monp.Probe, Group: g.stored.Group}) }, func() {})
}

func (g *groupCall) originate() {
	g.stored = monp.Message{
		Type: monp.Announcement, CallID: g.newCallID(), CallType: g.stored.CallType, Refresh: uint16(refresh / time.Millisecond),
		Started: g.now(), Changed: g.now(), Group: g.stored.Group, SDP: g.describe(g.group.Address, nil),
		Originator: g.id, Changer: g.id, Confirm: true,
	}
	if g.open() == nil {
		g.announce()
		g.established(g.notice("", g.id), true)
	}
}

// announced takes the announcement of a call that the user has not asked for.
func (c *Client) announced(group *direct.Group, m *monp.Message) error {
	if _, err := c.parse(m.SDP, group.Address); err != nil {
		return fmt.Errorf("%v: %w", m.Type, err)
	}
	g := &groupCall{Client: c, group: group, stored: *m, state: pendingUserAction}
	c.current = g
	c.restart(&g.timer, tfg4, func() { g.end(notice.CallEnded, "not answered") })
	c.Tell(g.notice(notice.IncomingCall, m.Originator))
	if c.User.OffNetwork.ManualAnswer {
		return nil
	}
	return g.answer()
}

func (g *groupCall) answer() error {
	if g.state != pendingUserAction {
		return errors.New("the call does not wait for an answer")
	}
	if err := g.open(); err != nil {
		return err
	}
	if g.stored.Confirm {
		g.send(g.group.Address, monp.Message{
			Type: monp.GroupAccept, CallID: g.stored.CallID, CallType: g.stored.CallType, Group: g.stored.Group, Sender: g.id,
		})
	}
	g.established(g.notice("", g.stored.Originator), false)
	return nil
}

// open starts the media of the stored call, or ends the call.
func (g *groupCall) open() error {
	g.probing.Stop()
	if err := g.openGroupMedia(g.group, g.stored.SDP); err != nil {
		g.end(notice.CallFailed, err.Error())
		return err
	}
	g.state = partOfCall
	g.applyType()
	g.schedule()
	return nil
}

// schedule starts TFG2. It is random, and restarts when another announces, so
// that the group as a whole announces about once in each refresh interval.
func (g *groupCall) schedule() {
	interval := max(time.Duration(g.stored.Refresh)*time.Millisecond, time.Second)
	g.probeResponse = false
	g.restart(&g.timer, time.Duration(float64(interval)*(2+2*g.Node.Rand.Float64())/3), g.announce)
}

func (g *groupCall) announce() {
	m := g.stored
	m.ProbeResponse = g.probeResponse
	g.send(g.group.Address, m)
	g.schedule()
}

func (g *groupCall) hangUp() { g.end(notice.CallEnded, "") }

func (g *groupCall) receive(m *monp.Message) bool {
	if m.Group != g.stored.Group {
		return false
	}
	same := m.CallID == g.stored.CallID && m.Originator == g.stored.Originator
	switch {
	case m.Type == monp.Announcement && g.state == waitingForAnnouncement:
		wanted := g.stored.CallType
		if g.stored = *m; g.open() == nil {
			if rank(wanted) > rank(m.CallType) {
				g.raise(wanted)
			}
			g.established(g.notice("", m.Originator), false)
		}
	case g.state != partOfCall:
	case m.Type == monp.Announcement && same:
		g.confirmed(m)
	case m.Type == monp.Announcement:
		g.merge(m)
	case m.Type == monp.Probe && !g.probeResponse:
		g.probeResponse = true
		g.restart(&g.timer, time.Duration(g.Node.Rand.Float64()*float64(time.Second)/12), g.announce)
	case m.Type == monp.GroupAccept && m.CallID == g.stored.CallID:
		g.Tell(g.notice(notice.MemberJoined, m.Sender))
	case same && m.Changed >= g.stored.Changed && m.Type == endOf(g.stored.CallType):
		g.setType(monp.BasicGroupCall, m.Changed, m.Changer)
	}
	return m.Type != monp.Broadcast
}

// confirmed takes another member's announcement of this call.
func (g *groupCall) confirmed(m *monp.Message) {
	newer := cmp.Or(cmp.Compare(m.Changed, g.stored.Changed), cmp.Compare(rank(m.CallType), rank(g.stored.CallType)))
	if newer > 0 {
		g.setType(m.CallType, m.Changed, m.Changer)
	}
	if newer >= 0 && (m.ProbeResponse || !g.probeResponse) {
		g.schedule()
	}
}

// merge takes the announcement of a second call in the group. The call of the
// higher type survives, then the older, then that with the lower identifier.
func (g *groupCall) merge(m *monp.Message) {
	own := g.stored
	if cmp.Or(
		cmp.Compare(rank(own.CallType), rank(m.CallType)), cmp.Compare(m.Started, own.Started),
		cmp.Compare(m.CallID, own.CallID), cmp.Compare(m.Originator, own.Originator),
	) > 0 {
		return
	}
	d, err := g.parse(m.SDP, g.group.Address)
	if err != nil {
		g.Node.Log.Warn("calls not merged", "cause", err)
		return
	}
	g.stored = *m
	g.Tell(g.notice(notice.CallsMerged, m.Originator))
	if d.speech != g.media.peer.speech || d.video != g.media.peer.video || d.control != g.media.peer.control || !bytes.Equal(d.key, g.media.peer.key) {
		g.closeMedia()
		_ = g.open() // a failure has ended the call
		return
	}
	g.applyType()
	g.schedule()
}

// endOf returns the message that ends a raised type, or 0.
func endOf(t monp.CallType) monp.Type {
	switch t {
	case monp.EmergencyGroupCall:
		return monp.EmergencyEnd
	case monp.ImminentPerilGroupCall:
		return monp.ImminentPerilEnd
	}
	return 0
}

func (g *groupCall) setType(t monp.CallType, changed monp.Seconds, changer string) {
	old := g.stored.CallType
	g.stored.CallType, g.stored.Changed, g.stored.Changer = t, changed, changer
	if g.applyType(); t != old {
		g.Tell(g.notice(notice.CallTypeChanged, changer))
	}
}

func (g *groupCall) applyType() {
	g.media.setType(g.stored.CallType, g.stored.Changer == g.id)
	g.ending.Stop()
	if g.downgrade.Stop(); g.stored.CallType != monp.BasicGroupCall {
		// Every member lets the priority lapse at the same time, without a message.
		lapse := g.stored.Changed + monp.Seconds(tfg13/time.Second)
		left := min(time.Unix(int64(lapse), 0).Sub(g.Node.Loop.Now()), tfg13)
		g.restart(&g.downgrade, max(left, 0), func() { g.setType(monp.BasicGroupCall, lapse, g.stored.Originator) })
	}
}

// changeTime is later than the last change, even within the same second.
func (g *groupCall) changeTime() monp.Seconds { return max(g.now(), g.stored.Changed+1) }

func (g *groupCall) raise(t monp.CallType) {
	g.setType(t, g.changeTime(), g.id)
	g.announce()
}

func (g *groupCall) changeType(t monp.CallType) error {
	old := g.stored.CallType
	if rank(t) > rank(old) {
		err := g.Allowed(g.group, permissions(t)...)
		if err == nil {
			g.raise(t)
		}
		return err
	}
	if t != monp.BasicGroupCall || old == t {
		return fmt.Errorf("a call of the type %q cannot become %q", old, t)
	}
	if g.stored.Changer != g.id {
		needed := mcservice.CancelEmergency
		if old == monp.ImminentPerilGroupCall {
			needed = mcservice.CancelImminentPeril
		}
		if err := g.Allowed(nil, needed); err != nil {
			return err
		}
	}
	g.setType(t, g.changeTime(), g.id)
	end := g.stored
	end.Type = endOf(old)
	g.repeat(&g.ending, tfg11, cfg11, func() { g.send(g.group.Address, end) }, func() {})
	return nil
}
