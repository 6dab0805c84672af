package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
	"github.com/mcxemu/mcxemu/ue"
)

const locationPart = "mcptt-location-info+xml"

// grantedARP returns the priority level in each E-RAB setup and modification.
func grantedARP(frames []trace.Frame) (levels []uint8) {
	for _, f := range frames {
		if f.Protocol != trace.S1AP {
			continue
		}
		switch m, _ := s1ap.Decode(f.Data); m := m.(type) {
		case *s1ap.ERABSetupRequest:
			levels = append(levels, m.ERABs[0].QoS.ARP.Level)
		case *s1ap.ERABModifyRequest:
			levels = append(levels, m.ERABs[0].QoS.ARP.Level)
		}
	}
	return levels
}

func TestUrgencyMovesEveryBearer(t *testing.T) {
	g := newTalkGroup(t)
	start := len(g.Frames)
	// after returns the one level that all three bearers get from an action.
	after := func(action error) uint8 {
		t.Helper()
		g.do(action)
		from := len(g.Frames)
		g.Loop.RunFor(2 * time.Second)
		levels := grantedARP(g.Frames[from:])
		if len(levels) != 3 || slices.Min(levels) != slices.Max(levels) {
			t.Fatalf("the bearers got the ARP levels %v, want three equal ones", levels)
		}
		return levels[0]
	}
	normal := after(g.a.CallGroup(g.id))
	peril := after(g.b.SetUrgency(mcxml.ImminentPeril, false))
	g.do(g.b.ReleasePTT())
	emergency := after(g.c.SetUrgency(mcxml.Emergency, false))
	if e := g.lastTold(g.a, ue.UrgencyChanged, "emergency"); e.Party != g.c.Config.IDs.MCPTT {
		t.Errorf("A was told of an emergency of %q", e.Party)
	}
	// C has the lowest priority in the group, and A was talking.
	g.lastTold(g.a, ue.FloorRevoked, "")
	g.lastTold(g.c, ue.FloorGranted, "")
	again := after(g.c.SetUrgency(mcxml.Normal, false))
	g.lastTold(g.b, ue.UrgencyChanged, "normal")
	if emergency >= peril || peril >= normal || again != normal {
		t.Errorf("ARP levels: normal %d, imminent peril %d, emergency %d, normal again %d", normal, peril, emergency, again)
	}
	if g.sipAt(g.c, "INVITE sip:", locationPart) > 0 {
		t.Error("an INVITE without an alert has the user's location")
	}
	g.quiet()

	signalling := slices.DeleteFunc(slices.Clone(g.Frames[start:]), func(f trace.Frame) bool { return f.Protocol != trace.S1AP })
	var read []string
	for _, row := range testenv.Fields(t, testenv.Capture(t, signalling), "s1ap.E_RABModifyRequest_element", "s1ap.priorityLevel") {
		read = append(read, row.First("s1ap.priorityLevel"))
	}
	if want := []string{fmt.Sprint(peril), fmt.Sprint(emergency), fmt.Sprint(normal)}; !slices.Equal(slices.Compact(read), want) {
		t.Errorf("tshark reads the ARP levels %v, want %v", read, want)
	}
}

func TestEmergencyCallPreemptsInAFullCell(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) {
		cfg.Radio.Cells[0].GBRCapacity = 170 // two bearers of a call
		cfg.Groups[0].Chat, cfg.Groups[0].Members = true, []string{"A"}
	})
	g.do(g.b.Call(ue.CallRequest{Users: callIDs(g.c)}))
	g.finishClip(g.b)
	told := len(g.c.Notices)

	g.do(g.a.CallGroup(g.id))
	g.expect(g.a, ue.CallEnded)
	g.Loop.RunFor(5 * time.Second)
	if len(g.c.Notices) != told {
		t.Errorf("a normal call in a full cell has disturbed C, who was told %s", g.c.Told(told))
	}

	g.do(g.a.Call(ue.CallRequest{Group: g.id, Urgency: mcxml.Emergency}))
	g.expect(g.c, ue.CallEnded)
	g.inCall(g.a)
}

func TestJoinerLearnsOfAnEmergency(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.a.Call(ue.CallRequest{Group: g.id, Urgency: mcxml.Emergency}))
	g.inCall(g.a, g.b, g.c)
	g.lastTold(g.b, ue.IncomingCall, "emergency")
	g.do(g.a.ReleasePTT())
	g.do(g.c.HangUp())
	g.Loop.RunFor(time.Minute)
	g.inCall(g.a, g.b)
	g.do(g.c.Rejoin())
	g.expect(g.c, ue.UrgencyChanged)
	g.quiet()
	g.do(g.b.SetUrgency(mcxml.ImminentPeril, false))
	g.expect(g.a, ue.UrgencyChanged)
	g.lastTold(g.a, ue.UrgencyChanged, "imminent peril")
}

func TestUpgradesThatCross(t *testing.T) {
	g := newTalkGroup(t)
	g.call()
	g.do(g.a.ReleasePTT())
	g.Loop.RunFor(time.Second)
	g.do(g.b.SetUrgency(mcxml.ImminentPeril, false))
	g.do(g.c.SetUrgency(mcxml.Emergency, false))
	g.Loop.RunFor(6 * time.Second)
	for _, u := range []*lab.User{g.a, g.b, g.c} {
		g.lastTold(u, ue.UrgencyChanged, "emergency")
	}
	g.inCall(g.a, g.b, g.c)
}

func TestEmergencyCallDisplacesANormalOne(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.b.Call(ue.CallRequest{Users: callIDs(g.c)}))
	g.expect(g.c, ue.CallEstablished)
	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.c)}))
	g.expect(g.a, ue.CallFailed)
	g.lastTold(g.a, ue.CallFailed, "486")
	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.c), Urgency: mcxml.Emergency}))
	g.expect(g.a, ue.FloorGranted)
	g.lastTold(g.c, ue.CallEnded, "pre-empted")
	g.lastTold(g.b, ue.CallEnded, "")
}

func TestEmergencyAlerts(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) { cfg.Users[2].Deny = mcservice.Denied{mcservice.EmergencyAlert} })
	g.do(g.a.Alert(g.id, true))
	g.Loop.RunFor(2 * time.Second)
	g.lastTold(g.a, ue.AlertConfirmed, "")
	if e := g.lastTold(g.b, ue.AlertRaised, "at "); e.Party != g.a.Config.IDs.MCPTT || e.Group != g.id {
		t.Errorf("B was told %+v", e)
	}
	g.do(g.a.Alert(g.id, false))
	g.expect(g.c, ue.AlertCancelled)

	g.do(g.b.Call(ue.CallRequest{Group: g.id, Urgency: mcxml.Emergency, Alert: true}))
	g.inCall(g.a, g.b, g.c)
	if e := g.lastTold(g.a, ue.AlertRaised, "at "); e.Party != g.b.Config.IDs.MCPTT || g.sipAt(g.b, "INVITE sip:", locationPart) != 1 {
		t.Errorf("A was told %+v, or B's INVITE has no location", e)
	}

	// C gets the emergency, but is told by INFO that it has raised no alert.
	g.do(g.c.SetUrgency(mcxml.Emergency, true))
	g.expect(g.c, ue.AlertFailed)
	g.Loop.RunFor(time.Second)
	if g.sipAt(g.c, "149 SIP INFO request pending") != 1 || g.lastTold(g.a, ue.AlertRaised, "").Party != g.b.Config.IDs.MCPTT {
		t.Error("C was not warned, or its alert was passed on")
	}
	g.quiet()
	g.do(g.c.Alert(g.id, true))
	g.expect(g.c, ue.AlertFailed)
	g.lastTold(g.c, ue.AlertFailed, "100 function not allowed")
}

func TestProfileAndGroupAreEnforced(t *testing.T) {
	g := newTalkGroup(t)
	a, b, group := g.a.Config, g.b.Config, &g.Config.Groups[0]
	toB := callIDs(g.b)
	for _, test := range []struct {
		policy  *mcservice.Denied
		denied  mcservice.Permission
		request ue.CallRequest
		want    string
	}{
		{&a.Deny, mcservice.PrivateCall, ue.CallRequest{Users: toB}, "107 user not authorised to make private calls"},
		{&a.Deny, mcservice.AutomaticCommencement, ue.CallRequest{Users: toB}, "125 user not authorised"},
		{&a.Deny, mcservice.ManualCommencement, ue.CallRequest{Users: toB, Manual: true}, "126 user not authorised"},
		{&b.Deny, mcservice.ReceivePrivateCall, ue.CallRequest{Users: toB}, "127 user not authorised to be called"},
		{&a.Deny, mcservice.ForceAutoAnswer, ue.CallRequest{Users: toB, Forced: true}, "143 not authorised to force"},
		{&a.Deny, mcservice.FirstToAnswer, ue.CallRequest{Users: callIDs(g.b, g.c)}, "100 function not allowed"},
		{&a.Deny, mcservice.AmbientListening, ue.CallRequest{Users: toB, Ambient: mcxml.RemoteInit}, "100 function"},
		{&a.Deny, mcservice.EmergencyPrivateCall, ue.CallRequest{Users: toB, Urgency: mcxml.Emergency}, "100 function"},
		{&a.Deny, mcservice.BroadcastCall, ue.CallRequest{Group: g.id, Broadcast: true}, "100 function"},
		{&a.Deny, mcservice.EmergencyCall, ue.CallRequest{Group: g.id, Urgency: mcxml.Emergency}, "100 function"},
		{&group.Deny, mcservice.EmergencyCall, ue.CallRequest{Group: g.id, Urgency: mcxml.Emergency}, "100 function"},
		{&group.Deny, mcservice.ImminentPerilCall, ue.CallRequest{Group: g.id, Urgency: mcxml.ImminentPeril}, "100 function"},
	} {
		*test.policy = mcservice.Denied{test.denied}
		g.do(g.a.Call(test.request))
		g.expect(g.a, ue.CallFailed)
		g.lastTold(g.a, ue.CallFailed, "403 Forbidden")
		g.lastTold(g.a, ue.CallFailed, test.want)
		*test.policy = nil
	}
	if g.sipAt(g.b, "INVITE sip:") > 0 {
		t.Error("a refused call has reached B")
	}

	a.Deny, group.Deny = mcservice.Denied{mcservice.CancelEmergency}, mcservice.Denied{mcservice.ConferenceState}
	g.do(g.a.Call(ue.CallRequest{Group: g.id, Urgency: mcxml.Emergency}))
	g.inCall(g.a, g.b, g.c)
	g.do(g.a.SetUrgency(mcxml.Normal, false))
	g.expect(g.a, ue.ChangeRefused)
	g.do(g.a.WatchParticipants())
	g.expect(g.a, ue.WatchRefused)
	g.lastTold(g.a, ue.WatchRefused, "138 ")
	g.do(g.b.SetUrgency(mcxml.Normal, false))
	g.expect(g.a, ue.UrgencyChanged)
}

func TestAlertReachesThoseWhoComeLater(t *testing.T) {
	n := newNetwork(t)
	id := n.Config.Groups[0].IDs.MCPTT
	a := n.register("A")
	if err := a.Alert(id, true); err != nil {
		t.Fatal(err)
	}
	n.expect(a, ue.AlertConfirmed)
	alerts := func(u *lab.User) int {
		n.Loop.RunFor(5 * time.Second)
		return len(slices.DeleteFunc(slices.Clone(u.Notices), func(n lab.Notice) bool { return n.Kind != ue.AlertRaised }))
	}
	b := n.register("B")
	if got := alerts(b); got != 1 {
		t.Fatalf("B has logged in and is told of %d alerts: %s", got, b.Told(0))
	}
	account, err := b.Account("mcptt")
	if err != nil {
		t.Fatal(err)
	}
	account.Affiliate(id, false)
	n.Loop.RunFor(time.Second)
	account.Affiliate(id, true)
	if got := alerts(b); got != 2 {
		t.Errorf("B has affiliated again and is told of %d alerts in all", got)
	}
	if err := a.Alert(id, false); err != nil {
		t.Fatal(err)
	}
	n.expect(b, ue.AlertCancelled)
	if got := alerts(n.register("C")) + alerts(a); got != 0 {
		t.Error("C is told of a cancelled alert, or A of its own")
	}
}

func TestPrivateCallLastsAsLongAsTheServiceAllows(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) {
		cfg.Calls.Floor.ReleaseWhenQuiet, cfg.Calls.Floor.C7, cfg.Calls.MaxPrivateDuration = false, 1, time.Minute
	})
	for _, test := range []struct {
		request ue.CallRequest
		lasts   time.Duration
	}{
		{ue.CallRequest{}, time.Minute},
		{ue.CallRequest{NoFloorControl: true}, 20 * time.Minute},
		{ue.CallRequest{Urgency: mcxml.Emergency}, 31 * time.Minute}, // the emergency, then a normal call
	} {
		test.request.Users = callIDs(g.b)
		g.do(g.a.Call(test.request))
		g.expect(g.a, ue.CallEstablished)
		g.do(g.a.ReleasePTT())
		from := len(g.b.Notices)
		endsWithin := func(d time.Duration) bool { return g.Await(g.b, ue.CallEnded, from, d) }
		if endsWithin(test.lasts-2*time.Second) || !endsWithin(4*time.Second) {
			t.Fatalf("%+v does not last %v: B was told %s", test.request, test.lasts, g.b.Told(from))
		}
		g.Loop.RunFor(time.Second)
	}
}

func TestPreEstablishedBearerFallsAfterAnEmergency(t *testing.T) {
	s := newStandby(t)
	s.talks(s.groupCall())
	s.does(s.a.SetUrgency(mcxml.Emergency, false))
	s.expect(s.b, ue.UrgencyChanged)
	s.Loop.RunFor(time.Second)
	s.does(s.a.HangUp())
	s.Loop.RunFor(5 * time.Second)
	if got := grantedARP(s.Frames[s.from:]); !slices.Equal(got, []uint8{2, 2, 9, 9}) {
		t.Errorf("the two bearers got the ARP levels %v, want 2 and then 9", got)
	}
	s.talks(ue.CallRequest{Users: callIDs(s.b)})
}
