package e2e

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/speech"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/ue"
)

// talkGroup is a network whose three users are registered and have gone idle.
type talkGroup struct {
	*network
	id      string
	a, b, c *lab.User
}

func newTalkGroup(t *testing.T, configure ...func(*config.Config)) *talkGroup {
	t.Helper()
	n := newNetwork(t, configure...)
	g := &talkGroup{n, n.Config.Groups[0].IDs.MCPTT, n.register("A"), n.register("B"), n.register("C")}
	n.Loop.RunFor(10 * time.Second)
	return g
}

func (g *talkGroup) do(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

// call has A call the group, and waits until A has the floor.
func (g *talkGroup) call() {
	g.t.Helper()
	g.do(g.a.CallGroup(g.id))
	g.expect(g.a, ue.FloorGranted)
}

// finishClip lets a user who is about to speak say the clip once.
func (g *talkGroup) finishClip(u *lab.User) {
	g.t.Helper()
	all := len(u.Spoken()) + len(speech.Clip())
	if !g.Loop.RunUntil(func() bool { return len(u.Spoken()) == all }, time.Minute) {
		g.t.Fatalf("user %s did not say the clip; told %s", u.Config.Name, u.Told(0))
	}
	g.do(u.ReleasePTT())
	g.Loop.RunFor(time.Second)
}

// heardClip checks that each user has heard the clip so many times, and no more.
func (g *talkGroup) heardClip(times int, users ...*lab.User) {
	g.t.Helper()
	want := slices.Repeat(speech.Clip(), times)
	for _, u := range users {
		if !slices.EqualFunc(u.Heard(), want, amrwb.Frame.Equal) {
			g.t.Errorf("user %s heard %d frames, which are not the %d spoken; told %s", u.Config.Name, len(u.Heard()), len(want), u.Told(0))
		}
	}
}

func TestListenersHearTheTalker(t *testing.T) {
	g := newTalkGroup(t)
	g.call()
	g.finishClip(g.a)
	g.heardClip(1, g.b, g.c)
	g.heardClip(0, g.a)
	if !slices.EqualFunc(g.a.Spoken(), g.b.Heard(), amrwb.Frame.Equal) {
		t.Errorf("A spoke %d frames, and B heard %d others", len(g.a.Spoken()), len(g.b.Heard()))
	}

	g.do(g.b.PressPTT())
	if e := g.expect(g.c, ue.FloorTaken); e.Party != g.b.Config.IDs.MCPTT {
		t.Errorf("C is told that %q talks", e.Party)
	}
	g.finishClip(g.b)
	g.heardClip(1, g.a, g.b)
	g.heardClip(2, g.c)
	g.quiet()

	file, err := amrwb.EncodeFile(g.b.Heard())
	g.do(err)
	path := filepath.Join(t.TempDir(), "heard.awb")
	g.do(os.WriteFile(path, file, 0o600))
	pcm := testenv.Run(t, "ffmpeg", "-v", "error", "-xerror", "-i", path, "-f", "s16le", "-")
	if samples, silent := len(pcm)/2, bytes.Count(pcm, []byte{0, 0}); samples != 2*amrwb.ClockRate || silent > samples/2 {
		t.Errorf("ffmpeg gives %d samples, %d of them silent; want two seconds of speech", samples, silent)
	}
}

// Each way of setting a call up carries speech, and protects it or not as configured.
func TestCallVariants(t *testing.T) {
	caller := func(b config.CallBehaviour) func(*config.Config) {
		return func(cfg *config.Config) { cfg.Users[0].CallClient = b }
	}
	implicit := func(form config.ImplicitAnswer) func(*config.Config) {
		return func(cfg *config.Config) { cfg.Calls.Floor.ImplicitRequest = form }
	}
	tests := map[string]struct {
		configure func(*config.Config)
		press     bool
	}{
		"granted in the answer": {configure: implicit(config.GrantedInAnswer)},
		"request ignored":       {implicit(config.ImplicitIgnored), true},
		"no implicit request":   {caller(config.CallBehaviour{Floor: config.FloorExplicit}), true},
		"no floor control":      {caller(config.CallBehaviour{Floor: config.FloorNone}), true},
		"octet-aligned":         {configure: caller(config.CallBehaviour{OctetAligned: true, AckRelease: true})},
		"SRTP off":              {configure: func(cfg *config.Config) { cfg.Security.SRTP = false }},
		"SRTCP off":             {configure: func(cfg *config.Config) { cfg.Security.SRTCP = false }},
		"all security off":      {configure: func(cfg *config.Config) { cfg.Security = config.Security{} }},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			g := newTalkGroup(t, test.configure)
			g.do(g.a.CallGroup(g.id))
			g.expect(g.a, ue.CallEstablished)
			if test.press {
				g.do(g.a.PressPTT())
			}
			g.finishClip(g.a)
			g.heardClip(1, g.b, g.c)
			g.quiet()

			protected := map[trace.Protocol]bool{trace.RTP: g.Config.Security.SRTP, trace.RTCP: g.Config.Security.SRTCP}
			for _, f := range g.Frames {
				if want, isMedia := protected[f.Protocol]; isMedia && bytes.Contains(f.Protected, f.Data[8:]) == want {
					t.Fatalf("frame %d, %s: want protected %t, but %x travelled as %x", f.Number, f.Protocol, want, f.Data, f.Protected)
				}
			}
		})
	}
}

func TestSpeechRidesTheQCI65Bearer(t *testing.T) {
	g := newTalkGroup(t)
	start := len(g.Frames)
	g.call()
	g.finishClip(g.a)
	release := len(g.Frames)
	g.do(g.Server.ReleaseCall(g.id))
	g.Loop.RunFor(10 * time.Second)
	g.quiet()

	// tshark says which tunnels the call's E-RAB set-ups made.
	const setUp, deactivated = "s1ap.procedureCode == 5", "nas_eps.nas_msg_esm_type == 0xce"
	capture := testenv.Capture(t, g.Frames)
	var qcis, tunnels []string
	for _, row := range testenv.Fields(t, capture, fmt.Sprintf("frame.number > %d && %s", start, setUp),
		"s1ap.qCI", "s1ap.transportLayerAddressIPv4", "s1ap.gTP_TEID") {
		qcis = append(qcis, row["s1ap.qCI"]...)
		tunnels = append(tunnels, row.First("s1ap.transportLayerAddressIPv4")+" "+strings.ReplaceAll(row.First("s1ap.gTP_TEID"), ":", ""))
	}
	if !slices.Equal(qcis, []string{"65", "65", "65"}) {
		t.Fatalf("the call set up bearers with QCI %v, want 65 for each user", qcis)
	}
	used := speechTunnels(g.Frames)
	if want := 3 * len(speech.Clip()); len(used) != want {
		t.Errorf("%d packets of speech crossed S1-U, want %d", len(used), want)
	}
	for _, tunnel := range used {
		if !slices.Contains(tunnels, tunnel) {
			t.Fatalf("speech went through tunnel %s, not one of %v", tunnel, tunnels)
		}
	}
	filter := fmt.Sprintf("frame.number > %d && !s1ap && !lte_rrc && %s", release, deactivated)
	if rows := testenv.Fields(t, capture, filter, "frame.number"); len(rows) != 3 {
		t.Errorf("%d UEs gave their bearer up after the call, want 3", len(rows))
	}
}

// speechTunnels returns the address and TEID of each RTP packet on S1-U.
func speechTunnels(frames []trace.Frame) []string {
	isSpeech := map[netip.AddrPort]bool{}
	for _, f := range frames {
		if f.Protocol == trace.RTP {
			isSpeech[f.Source] = true
		}
	}
	var tunnels []string
	for _, f := range frames {
		if f.Interface != trace.S1U {
			continue
		}
		outer, _ := ip.Parse(f.Data)
		datagram, _ := outer.Datagram()
		message, _ := gtpu.Decode(datagram.Data)
		inner, _ := ip.Parse(message.Payload)
		if source, _, ok := inner.Endpoints(); ok && isSpeech[source] {
			tunnels = append(tunnels, fmt.Sprintf("%v %08x", outer.Destination, uint32(message.TEID)))
		}
	}
	return tunnels
}

func TestCallNeedsItsLinks(t *testing.T) {
	for name, link := range map[string]func(trace.Frame) bool{
		"DRB":   func(f trace.Frame) bool { return strings.HasPrefix(f.Channel, "DRB") },
		"GTP-U": func(f trace.Frame) bool { return f.Interface == trace.S1U },
	} {
		t.Run(name+" cut before the call", func(t *testing.T) {
			g := newTalkGroup(t)
			mend := g.Bus.Cut(link)
			told := len(g.b.Notices)
			g.do(g.a.CallGroup(g.id))
			g.expect(g.a, ue.CallFailed)
			if len(g.b.Notices) != told {
				t.Errorf("B was told %s", g.b.Told(told))
			}

			mend()
			g.Loop.RunFor(2 * time.Minute)
			g.call()
			g.finishClip(g.a)
			g.heardClip(1, g.b, g.c)
		})
		t.Run(name+" cut during the call", func(t *testing.T) {
			g := newTalkGroup(t)
			g.call()
			g.Bus.Cut(link)
			g.finishClip(g.a)
			g.heardClip(0, g.b, g.c)
			g.do(g.a.PressPTT())
			g.expect(g.a, ue.FloorUnanswered)
		})
	}
}

func TestContentionForTheFloor(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) {
		cfg.Users[0].CallClient.FloorPriority = 3
		cfg.Users[2].CallClient.NoQueueing = true
	})
	g.call()
	g.do(g.b.PressPTT())
	if e := g.expect(g.b, ue.FloorQueued); e.Detail != "position 1" {
		t.Errorf("B is told %q", e)
	}
	g.do(g.b.AskQueuePosition())
	g.expect(g.b, ue.FloorQueued)
	g.do(g.c.PressPTT())
	g.expect(g.c, ue.FloorDenied)
	g.do(g.a.ReleasePTT())
	g.expect(g.b, ue.FloorGranted)
	g.Loop.RunFor(time.Second)
	g.do(g.a.PressPTT())
	if e := g.expect(g.b, ue.FloorRevoked); !strings.HasPrefix(e.Detail, "#4") {
		t.Errorf("B is told %q, want pre-emption", e)
	}
	g.expect(g.a, ue.FloorGranted)
	g.quiet()
}

func TestLeavingAndJoining(t *testing.T) {
	g := newTalkGroup(t)
	g.call()
	g.do(g.c.HangUp())
	g.expect(g.c, ue.CallEnded)
	g.Loop.RunFor(10 * time.Second)
	g.heardClip(0, g.c)

	g.do(g.c.CallGroup(g.id))
	if e := g.expect(g.c, ue.FloorTaken); e.Party != g.a.Config.IDs.MCPTT {
		t.Errorf("the joiner is told that %q talks", e.Party)
	}
	g.Loop.RunFor(time.Second)
	if heard, all := g.c.Heard(), g.b.Heard(); len(heard) < 40 || !slices.EqualFunc(heard, all[len(all)-len(heard):], amrwb.Frame.Equal) {
		t.Errorf("the joiner heard %d frames, want the last second of what B heard", len(heard))
	}

	g.do(g.a.HangUp())
	g.expect(g.c, ue.FloorIdle)
	g.b.LogOut()
	g.expect(g.c, ue.CallEnded)
	g.Loop.RunFor(time.Minute)
	g.do(g.c.CallGroup(g.id))
	g.expect(g.a, ue.FloorTaken)
	g.quiet()
}

func TestCallersWhoCrossShareOneCall(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.a.CallGroup(g.id))
	g.do(g.b.CallGroup(g.id))
	g.Loop.RunFor(5 * time.Second)
	if in := g.Server.Participants(g.id); len(in) != 3 || len(g.c.Heard()) == 0 {
		t.Errorf("%v are in the call, and C heard %d frames", in, len(g.c.Heard()))
	}
	g.quiet()
}

func TestLongCallOutlivesItsSessionTimers(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) { cfg.Calls.Floor.ReleaseWhenQuiet = false })
	g.call()
	g.finishClip(g.a)
	g.Loop.RunFor(3 * time.Hour)
	g.do(g.b.PressPTT())
	g.expect(g.b, ue.FloorGranted)
	g.Loop.RunFor(time.Second)
	if in := g.Server.Participants(g.id); len(in) != 3 || len(g.a.Heard()) == 0 {
		t.Errorf("%v are in the call, and A heard %d frames", in, len(g.a.Heard()))
	}
	g.quiet()
}

func TestCallOutlivesAMemberThatVanishes(t *testing.T) {
	g := newTalkGroup(t)
	g.c.SwitchOff()
	g.Loop.RunFor(time.Second)
	g.call()
	g.finishClip(g.a)
	g.heardClip(1, g.b)

	g.b.SwitchOff()
	g.expect(g.a, ue.CallEnded)
	g.Loop.RunFor(time.Minute)
	g.do(g.a.CallGroup(g.id))
	if e := g.expect(g.a, ue.CallFailed); !strings.HasPrefix(e.Detail, "480") {
		t.Errorf("with nobody to call, A is told %q", e)
	}
}

// tshark reads the talker's packets as one unbroken RTP stream, with the SSRC
// that Floor Granted gave.
func TestTalkersRTPStream(t *testing.T) {
	g := newTalkGroup(t)
	g.call()
	g.finishClip(g.a)
	// The capture's SDP is what keeps tshark from taking payload type 99 for RFC 2198.
	const grantedSSRC = "rtcp.app_data.mcptt.rtcp"
	const filter = `exported_pdu && !_ws.malformed && (rtp && frame.comment contains "UE A ->" || rtcp.app.subtype == 1)`
	rows := testenv.Fields(t, testenv.Capture(t, g.Frames), filter, grantedSSRC, "rtp.ssrc", "rtp.seq", "rtp.timestamp", "rtp.marker")
	if len(rows) != 1+len(speech.Clip()) {
		t.Fatalf("tshark reads %d frames, want Floor Granted and the clip", len(rows))
	}
	number := func(row int, field string) uint32 {
		n, err := strconv.ParseUint(rows[row].First(field), 0, 32)
		g.do(err)
		return uint32(n)
	}
	for i := range speech.Clip() {
		got := []uint32{
			number(1+i, "rtp.ssrc"), (number(1+i, "rtp.seq") - number(1, "rtp.seq")) & 0xffff,
			number(1+i, "rtp.timestamp") - number(1, "rtp.timestamp"),
		}
		want := []uint32{number(0, grantedSSRC), uint32(i), uint32(320 * i)}
		if marked := rows[1+i].First("rtp.marker") == "1"; !slices.Equal(got, want) || marked != (i == 0) {
			t.Fatalf("packet %d has SSRC, sequence and time %v and marker %t, want %v", i, got, marked, want)
		}
	}
}

func TestUserActsWhileTheCallIsSetUp(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.a.CallGroup(g.id))
	g.do(g.a.ReleasePTT())
	g.expect(g.b, ue.FloorIdle)
	g.Loop.RunFor(time.Second)
	g.do(g.Server.ReleaseCall(g.id))
	g.Loop.RunFor(10 * time.Second)

	g.do(g.a.CallGroup(g.id))
	g.do(g.a.HangUp())
	g.expect(g.a, ue.CallEnded)
	g.Loop.RunFor(time.Minute)
	if in := g.Server.Participants(g.id); len(in) != 0 || g.a.PressPTT() == nil {
		t.Errorf("after the caller gave up, %v are in the call", in)
	}
	g.heardClip(0, g.b, g.c)
	g.quiet()
}

func TestMemberWithoutTheGroupKey(t *testing.T) {
	g := newTalkGroup(t, func(cfg *config.Config) { cfg.Users[2].MCClient.GroupKeys = "never" })
	if err := g.c.CallGroup(g.id); err == nil {
		t.Error("C could call without the GMK")
	}
	g.call()
	g.finishClip(g.a)
	g.heardClip(1, g.b)
	g.heardClip(0, g.c)
	g.warned("UE C", "no GMK")
}

func TestFaultyCallerDisturbsNobody(t *testing.T) {
	n := newNetwork(t)
	n.faults["C"] = fault.Hooks{
		Floor: func(packet []byte) []byte { return packet[:len(packet)-4] },
		SIP: func(message []byte) []byte {
			if !bytes.HasPrefix(message, []byte("INVITE")) {
				return message
			}
			return bytes.Replace(message, []byte("prearranged"), []byte("PREARRANGED"), 1)
		},
	}
	g := &talkGroup{n, n.Config.Groups[0].IDs.MCPTT, n.register("A"), n.register("B"), n.register("C")}
	g.do(g.c.CallGroup(g.id))
	if e := g.expect(g.c, ue.CallFailed); !strings.Contains(e.Detail, "139 integrity") {
		t.Errorf("with a body that does not fit its signature, C is told %q", e)
	}
	g.call()
	g.Loop.RunFor(g.Config.Calls.SpeechDelay / 2)
	g.do(g.c.PressPTT())
	g.finishClip(g.a)
	g.expect(g.c, ue.FloorUnanswered)
	g.heardClip(1, g.b, g.c)
	g.warned(bus.MCServer, "media packet discarded", "RTCP length")
}
