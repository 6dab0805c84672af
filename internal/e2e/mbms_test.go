package e2e

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/speech"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/ue"
)

func withMBMS(cfg *config.Config) {
	cfg.MBMS.Enabled, cfg.MBMS.TMGILifetime = true, 20*time.Second
	cfg.Calls.Floor.ReleaseWhenQuiet = false
}

// broadcastCall sets up a call in which nobody talks yet, and checks that the
// members have moved to the bearer.
func (g *talkGroup) broadcastCall(members ...*lab.User) {
	g.t.Helper()
	g.call()
	g.do(g.a.ReleasePTT())
	g.Loop.RunFor(3 * time.Second)
	for _, u := range members {
		if !slices.ContainsFunc(u.Notices, func(n lab.Notice) bool { return n.Kind == ue.BroadcastHeard && n.Group == g.id }) {
			g.t.Fatalf("user %s is not on the bearer; told %s", u.Config.Name, u.Told(0))
		}
	}
}

// speak has A say the clip, and returns the frames of that time.
func (g *talkGroup) speak() []trace.Frame {
	g.t.Helper()
	start := len(g.Frames)
	g.do(g.a.PressPTT())
	g.finishClip(g.a)
	return g.Frames[start:]
}

func countFrames(frames []trace.Frame, match func(trace.Frame) bool) (n int) {
	for _, f := range frames {
		if match(f) {
			n++
		}
	}
	return n
}

func unicastSpeech(f trace.Frame) bool {
	return (f.Interface == trace.MCPTT7 || f.Interface == trace.MCVideo7) && f.From == bus.MCServer
}

func TestSpeechCrossesM1OnceForAllListeners(t *testing.T) {
	members := 51
	if testing.Short() {
		members = 4
	}
	g := newTalkGroup(t, withMBMS, manyMembers(members))
	listeners := []*lab.User{g.b, g.c}
	for _, user := range g.Config.Users[3:] {
		listeners = append(listeners, g.register(user.Name))
	}
	g.Loop.RunFor(10 * time.Second)
	g.broadcastCall(listeners...)
	frames := g.speak()
	g.heardClip(1, listeners...)
	g.heardClip(0, g.a)
	spoken := 0
	for _, said := range frames {
		if said.Interface != trace.MCPTT7 {
			continue
		}
		spoken++
		onM1 := func(f trace.Frame) bool { return f.Interface == trace.M1 && bytes.HasSuffix(f.Data, said.Protected) }
		if n := countFrames(frames, onM1); n != 1 || unicastSpeech(said) {
			t.Fatalf("the speech in frame %d, from %s, crosses M1 %d times", said.Number, said.From, n)
		}
	}
	if spoken != len(speech.Clip()) {
		t.Errorf("%d speech packets", spoken)
	}
	g.quiet()
}

func TestIdleUEListensWithoutConnecting(t *testing.T) {
	for _, protected := range []bool{true, false} {
		g := newTalkGroup(t, withMBMS, func(cfg *config.Config) {
			cfg.Radio.InactivityInCall, cfg.Security.SRTP, cfg.Security.SRTCP = 5*time.Second, protected, protected
		})
		g.broadcastCall(g.b, g.c)
		if g.Loop.RunFor(30 * time.Second); g.ENB.Connections() > 0 {
			t.Fatalf("%d UEs are still connected", g.ENB.Connections())
		}
		told := len(g.b.Notices)
		frames := g.speak()
		g.heardClip(1, g.b, g.c)
		if n := countFrames(frames, func(f trace.Frame) bool { return f.From == bus.UEName("B") }); n > 0 {
			t.Errorf("B has sent %d frames", n)
		}
		if got := g.b.Told(told); !strings.HasPrefix(got, `"`+string(ue.FloorTaken)+`", "`+string(ue.FloorIdle)) {
			t.Errorf("B is told %s", got)
		}
		clear := frames[slices.IndexFunc(frames, func(f trace.Frame) bool { return f.Interface == trace.MCPTT9 })]
		if readable := bytes.Contains(clear.Protected, []byte("sip:")); readable == protected {
			t.Errorf("SRTCP is %v, but control on the bearer is %q", protected, clear.Protected)
		}
		g.quiet()
	}
}

// A listener that leaves the area misses only what is said until its report arrives.
func TestFallbackToUnicast(t *testing.T) {
	const mostMissed = 15 // frames of 20 ms
	for name, tc := range map[string]struct {
		idleAfter time.Duration
		lose      func(*talkGroup)
	}{
		"by handover":         {time.Minute, func(g *talkGroup) { g.move(2, "B") }},
		"by reselection":      {2 * time.Second, func(g *talkGroup) { g.move(2, "B") }},
		"as the bearer stops": {time.Minute, func(g *talkGroup) { g.do(g.Server.SwitchBroadcast(false)) }},
	} {
		t.Run(name, func(t *testing.T) {
			g := newTalkGroup(t, withMBMS, secondCell(func(*config.Cell) {}), func(cfg *config.Config) { cfg.Radio.InactivityInCall = tc.idleAfter })
			g.broadcastCall(g.b, g.c)
			g.Loop.RunFor(15 * time.Second)
			g.Loop.After(time.Second, func() { tc.lose(g) })
			frames := g.speak()
			heard, clip := g.b.Heard(), speech.Clip()
			t.Logf("%d frames missed", len(clip)-len(heard))
			if len(heard) < len(clip)-mostMissed || len(heard) > len(clip) || !slices.EqualFunc(heard[len(heard)-30:], clip[len(clip)-30:], amrwb.Frame.Equal) {
				t.Errorf("B heard %d of %d frames; told %s", len(heard), len(clip), g.b.Told(0))
			}
			if countFrames(frames, unicastSpeech) < 30 || !g.Await(g.b, ue.BroadcastLost, 0, 0) {
				t.Errorf("B is not on unicast; told %s", g.b.Told(0))
			}

			// On the way back to the bearer, in mid-speech, nothing is lost or heard twice.
			g.do(g.Server.SwitchBroadcast(true))
			g.Loop.RunFor(10 * time.Second)
			g.Loop.After(500*time.Millisecond, func() { g.move(1, "B") })
			g.speak()
			if again := g.b.Heard()[len(heard):]; !slices.EqualFunc(again, clip, amrwb.Frame.Equal) {
				t.Errorf("B heard %d of %d frames", len(again), len(clip))
			}
			if n := countFrames(g.speak(), unicastSpeech); n > 0 {
				t.Errorf("%d packets still go by unicast; B is told %s", n, g.b.Told(0))
			}
			g.quiet()
		})
	}
}

// B moves to the bearer in mid-transmission, and C, outside the area, stays on unicast.
func TestVideoOverMBMS(t *testing.T) {
	g := newTalkGroup(t, withMBMS, secondCell(func(*config.Cell) {}), func(cfg *config.Config) {
		for i := range cfg.Users {
			cfg.Users[i].Services = []string{"mcvideo"}
		}
		cfg.MCVideo.Reception = config.AutomaticReception
	})
	g.move(2, "B", "C")
	g.Loop.RunFor(time.Second)
	g.do(g.a.CallGroup(g.Config.Groups[0].IDs.Of(mcservice.MCVideo)))
	g.Loop.RunFor(2 * time.Second)
	g.move(1, "B")
	g.Loop.RunFor(2 * time.Second)
	start := len(g.Frames)
	g.Loop.RunFor(2 * time.Second)
	g.do(g.a.ReleasePTT())
	g.Loop.RunFor(time.Second)
	to := func(user string) int {
		return countFrames(g.Frames[start:], func(f trace.Frame) bool { return f.Protocol == trace.RTP && f.To == bus.UEName(user) })
	}
	if to("B") > 0 || to("C") == 0 {
		t.Errorf("by unicast B gets %d packets and C %d; B is told %s", to("B"), to("C"), g.b.Told(0))
	}
	if b, c := g.b.Seen(), g.c.Seen(); len(b) != 1 || len(c) != 1 || len(c[0].Units) == 0 || !reflect.DeepEqual(b[0].Units, c[0].Units) {
		t.Errorf("B and C do not see the same one stream, of %d and %d", len(b), len(c))
	}
	if b, c := g.b.Heard(), g.c.Heard(); len(c) == 0 || !slices.EqualFunc(b, c, amrwb.Frame.Equal) {
		t.Errorf("B hears %d frames, and C %d", len(b), len(c))
	}
	g.quiet()
}

func TestTsharkReadsMBMS(t *testing.T) {
	// SRTCP would trip the heuristics with which tshark finds RTCP.
	n := newNetwork(t, withMBMS, func(cfg *config.Config) { cfg.Security.SRTCP = false })
	n.User("A").SwitchOn()
	n.Loop.RunFor(11 * time.Second)
	if err := n.Server.PageGroup(n.Config.Groups[0].IDs.MCPTT); err != nil {
		t.Fatal(err)
	}
	if err := n.Server.SwitchBroadcast(false); err != nil {
		t.Fatal(err)
	}
	n.Loop.RunFor(6 * time.Second)
	n.quiet()
	want := map[string][]string{
		"diameter.TMGI": {"0f0f0f00f110"}, "diameter.MBMS-StartStop-Indication": {"0", "1"},
		"gtpv2.message_type": {"231", "232", "235", "236"}, "gtpv2.mbms_ip_mc_dist_addrv4": {"232.15.15.15"},
		"m3ap.procedureCode": {"0", "1", "7"}, "m3ap.serviceID": {"0f0f0f"}, "m3ap.qCI": {"65"},
		"m3ap.mBMS_E_RAB_GuaranteedBitrateDL": {"1000000"}, "m3ap.gTP_DLTEID": {"000f0f0f"},
		"m2ap.procedureCode": {"0", "1", "2", "5"}, "m2ap.serviceID": {"0f0f0f"}, "m2ap.lcid": {"1"}, "m2ap.dataMCS": {"15"},
		"m2ap.gTP_TEID": {"000f0f0f"}, "m2ap.MCCH_Update_Time": {"1", "3"},
		"lte-rrc.mbsfn_AreaId_r9": {"1"}, "lte-rrc.serviceId_r9": {"0f0f0f"}, "gtp.teid": {"0x000f0f0f"}, "rtcp.app.name": {"MCMC"},
	}
	var fields []string
	for field := range want {
		fields = append(fields, field)
	}
	// tshark takes a TCP segment that it sees on a second interface for an error.
	frames := slices.DeleteFunc(n.Frames, func(f trace.Frame) bool {
		return slices.Contains([]trace.Interface{trace.S1U, trace.S5U, trace.SGi}, f.Interface)
	})
	rows := testenv.Dissect(t, frames, fields...)
	for field, values := range want {
		for _, value := range values {
			if !slices.ContainsFunc(rows, func(row testenv.Row) bool { return slices.Contains(row[field], value) }) {
				t.Errorf("tshark finds no %s of %s", field, value)
			}
		}
	}
}

func TestNoMBMSUnlessConfigured(t *testing.T) {
	n := newNetwork(t)
	n.Loop.RunFor(time.Minute)
	for _, f := range n.Frames {
		if slices.Contains([]trace.Interface{trace.MB2C, trace.Sm, trace.M3, trace.M2}, f.Interface) || f.Channel == "MCCH" {
			t.Fatalf("frame %d is on %s", f.Number, f.Interface)
		}
	}
	if n.Server.SwitchBroadcast(true) == nil {
		t.Error("the operator can start a bearer")
	}
}
