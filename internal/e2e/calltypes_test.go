package e2e

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/ue"
)

func callIDs(users ...*lab.User) (ids []string) {
	for _, u := range users {
		ids = append(ids, u.Config.IDs.MCPTT)
	}
	return ids
}

// inCall checks who is in the group's call, once things have settled.
func (g *talkGroup) inCall(users ...*lab.User) {
	g.t.Helper()
	g.Loop.RunFor(2 * time.Second)
	if got := g.Server.Participants(g.id); !slices.Equal(slices.Sorted(slices.Values(got)), callIDs(users...)) {
		g.t.Fatalf("%q are in the call, want %q", got, callIDs(users...))
	}
}

// lastTold checks the latest notice of a kind for some text, and returns it.
func (g *talkGroup) lastTold(u *lab.User, kind ue.EventKind, detail string) ue.Event {
	g.t.Helper()
	for _, notice := range slices.Backward(u.Notices) {
		if notice.Kind == kind {
			if !strings.Contains(notice.Detail, detail) {
				g.t.Errorf("user %s was told %q, want %q in it", u.Config.Name, notice.Event, detail)
			}
			return notice.Event
		}
	}
	g.t.Fatalf("user %s: want %q, got %s", u.Config.Name, kind, u.Told(0))
	return ue.Event{}
}

// sipAt counts the SIP messages to and from a user's UE that hold all the texts.
func (n *network) sipAt(u *lab.User, texts ...string) (count int) {
	name := bus.UEName(u.Config.Name)
	for _, f := range n.Frames {
		lacks := func(text string) bool { return !bytes.Contains(f.Data, []byte(text)) }
		if f.Clear && f.Protocol == trace.SIP && (f.From == name || f.To == name) && !slices.ContainsFunc(texts, lacks) {
			count++
		}
	}
	return count
}

func TestPrivateCallIsSecretFromTheServer(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b)}))
	g.expect(g.a, ue.FloorGranted)
	g.finishClip(g.a)
	g.do(g.b.PressPTT())
	g.finishClip(g.b)
	g.heardClip(1, g.a, g.b)
	g.heardClip(0, g.c)
	if slices.ContainsFunc(g.Frames, func(f trace.Frame) bool { return f.Clear && f.Protocol == trace.RTP }) {
		t.Error("the server has shown speech in clear")
	}
	g.do(g.b.HangUp())
	g.expect(g.a, ue.CallEnded)
	g.quiet()
}

func TestPrivateCallWithoutFloorControl(t *testing.T) {
	for _, srtp := range []bool{true, false} {
		g := newTalkGroup(t, func(cfg *config.Config) { cfg.Security.SRTP = srtp })
		g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b), NoFloorControl: true}))
		g.expect(g.b, ue.CallEstablished)
		g.do(g.a.PressPTT())
		g.do(g.b.PressPTT())
		g.Loop.RunFor(time.Second)
		if len(g.a.Heard()) < 30 || len(g.b.Heard()) < 30 {
			t.Errorf("SRTP %t: talking at once, A heard %d frames and B %d", srtp, len(g.a.Heard()), len(g.b.Heard()))
		}
		if keyed := g.sipAt(g.b, "a=key-mgmt:mikey ") > 0; keyed != srtp {
			t.Errorf("SRTP %t: a key was sent: %t", srtp, keyed)
		}
		g.quiet()
	}
}

func TestPrivateCallWithADamagedKey(t *testing.T) {
	n := newNetwork(t)
	n.faults["A"] = fault.Hooks{Body: func(part []byte) []byte {
		if i := bytes.Index(part, []byte("key-mgmt:mikey ")); i >= 0 {
			part = slices.Clone(part)
			copy(part[i+400:], "AAAAAAAA")
		}
		return part
	}}
	g := &talkGroup{network: n, a: n.register("A"), b: n.register("B")}
	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b)}))
	g.expect(g.a, ue.CallFailed)
	g.lastTold(g.a, ue.CallFailed, "136 authentication of the MIKEY-SAKKE")
}

func TestManualCommencement(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) {
		cfg.Users[0].CallClient.Progress, cfg.Users[1].CallClient.Progress = config.ProgressReliable, config.ProgressReliable
		cfg.Users[1].MCClient.AnswerMode = "manual"
	})
	ring := func() {
		g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b)}))
		g.expect(g.a, ue.Ringing)
		g.Loop.RunFor(5 * time.Second)
	}
	ring()
	if a, b := g.sipAt(g.a, "RAck:"), g.sipAt(g.b, "RAck:"); a != 1 || b != 1 || g.sipAt(g.b, "180 Ringing") != 1 {
		t.Errorf("%d PRACK at A and %d at B, want one each that stops the repeats", a, b)
	}
	g.do(g.b.HangUp())
	g.expect(g.a, ue.CallFailed)
	g.lastTold(g.a, ue.CallFailed, "110 user declined the call invitation")

	ring()
	g.do(g.a.HangUp())
	g.expect(g.b, ue.CallEnded)
	g.lastTold(g.b, ue.CallEnded, "cancelled")
	g.Loop.RunFor(time.Second)

	ring()
	g.expect(g.a, ue.CallFailed)
	g.lastTold(g.a, ue.CallFailed, "480")
	g.Loop.RunFor(time.Second)

	ring()
	g.do(g.b.Accept())
	g.expect(g.a, ue.FloorGranted)
	g.finishClip(g.a)
	g.heardClip(1, g.b)
	g.do(g.a.HangUp())
	g.expect(g.b, ue.CallEnded)

	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b), Forced: true}))
	g.expect(g.b, ue.CallEstablished)
	g.quiet()
}

func TestFirstToAnswer(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b, g.c)}))
	g.Loop.RunFor(2 * time.Second)
	g.do(g.c.Accept())
	if e := g.expect(g.a, ue.CallEstablished); e.Party != g.c.Config.IDs.MCPTT {
		t.Errorf("A was told that %q answered", e.Party)
	}
	g.finishClip(g.a)
	g.heardClip(1, g.c)
	g.heardClip(0, g.b)
	g.lastTold(g.b, ue.CallEnded, "cancelled")
	g.quiet()
}

func TestAmbientListening(t *testing.T) {
	g := newTalkGroup(t)
	told := len(g.b.Notices)
	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b), Ambient: mcxml.RemoteInit}))
	g.expect(g.a, ue.FloorTaken)
	g.do(g.a.PressPTT())
	g.expect(g.a, ue.FloorDenied)
	g.Loop.RunFor(3 * time.Second)
	if len(g.a.Heard()) < 100 || len(g.b.Heard()) > 0 || len(g.b.Notices) > told || g.b.HangUp() == nil {
		t.Errorf("A heard %d frames and B %d, and B was told %s", len(g.a.Heard()), len(g.b.Heard()), g.b.Told(told))
	}

	// A call of B's own takes its place.
	g.do(g.b.Call(ue.CallRequest{Users: callIDs(g.c), Ambient: mcxml.LocalInit}))
	g.expect(g.a, ue.CallEnded)
	g.finishClip(g.b)
	g.heardClip(1, g.c)
	g.quiet()
}

func TestChatGroup(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) { cfg.Groups[0].Chat = true })
	g.do(g.a.CallGroup(g.id))
	g.Loop.RunFor(40 * time.Second)
	g.inCall(g.a)
	g.do(g.b.CallGroup(g.id))
	g.inCall(g.a, g.b)
	g.do(g.b.PressPTT())
	g.finishClip(g.b)
	g.heardClip(1, g.a)
	g.heardClip(0, g.c)

	g.do(g.b.SetUrgency(mcxml.Emergency, false))
	g.inCall(g.a, g.b, g.c)
	for _, u := range []*lab.User{g.a, g.b, g.c} {
		g.do(u.HangUp())
	}
	g.inCall()
	g.quiet()
}

func TestBroadcast(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.a.Call(ue.CallRequest{Group: g.id, Broadcast: true}))
	g.finishClip(g.a)
	g.heardClip(1, g.b, g.c)
	g.lastTold(g.b, ue.IncomingCall, "broadcast")
	g.do(g.b.PressPTT())
	g.expect(g.b, ue.FloorDenied)
	g.quiet()
	g.do(g.b.WatchParticipants())
	g.expect(g.b, ue.WatchRefused)
	g.lastTold(g.b, ue.WatchRefused, "105 ")
	g.do(g.a.HangUp())
	g.inCall()
}

func TestLateEntryRejoinAndConferenceEvents(t *testing.T) {
	n := newNetwork(t, func(cfg *config.Config) { cfg.Calls.Floor.ReleaseWhenQuiet = false })
	g := &talkGroup{network: n, id: n.Config.Groups[0].IDs.MCPTT, a: n.register("A"), b: n.register("B")}
	watched := func(users ...*lab.User) {
		t.Helper()
		g.inCall(users...)
		got := strings.Fields(g.lastTold(g.a, ue.ParticipantsChanged, "").Detail)
		if slices.Sort(got); !slices.Equal(got, callIDs(users...)) {
			t.Errorf("A was told that %q are in the call", got)
		}
	}
	g.call()
	g.do(g.a.ReleasePTT())
	g.do(g.a.WatchParticipants())
	watched(g.a, g.b)
	g.c = n.register("C")
	g.expect(g.c, ue.CallEstablished)
	watched(g.a, g.b, g.c)
	if g.sipAt(g.a, "conference-info", g.b.Config.IDs.MCPTT+`"`) > 0 {
		t.Error("a participant's ID was sent in clear")
	}

	g.do(g.c.HangUp())
	g.Loop.RunFor(10 * time.Second)
	watched(g.a, g.b)
	g.do(g.c.Rejoin())
	watched(g.a, g.b, g.c)

	g.do(g.Server.ReleaseCall(g.id))
	g.inCall()
	if g.sipAt(g.a, "terminated;reason=noresource") != 1 {
		t.Error("the subscription has outlived the call")
	}
	g.quiet()
	g.do(g.c.Rejoin())
	g.inCall()
	g.lastTold(g.c, ue.CallFailed, "404")
}

func TestSessionTimersKeepAPrivateCallUp(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) {
		cfg.Calls.SessionExpires, cfg.Calls.InvitationExpires = 100*time.Second, 100*time.Second
		cfg.Radio.InactivityInCall = 0
	})
	g.do(g.a.Call(ue.CallRequest{Users: callIDs(g.b), NoFloorControl: true}))
	g.Loop.RunFor(230 * time.Second)
	if a, b := g.sipAt(g.a, "UPDATE sip:"), g.sipAt(g.b, "UPDATE sip:"); a != 4 || b != 4 {
		t.Errorf("A refreshed %d times and B %d, want 4 each", a, b)
	}
	g.do(g.a.PressPTT())
	g.finishClip(g.a)
	g.heardClip(1, g.b)
	g.quiet()
}
