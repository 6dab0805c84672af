package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/video"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
	"github.com/mcxemu/mcxemu/ue"
)

// newVideoGroup returns three MCVideo users, of whom so many may transmit at once.
func newVideoGroup(t *testing.T, transmitters int, configure ...func(*config.Config)) *talkGroup {
	t.Helper()
	g := newTalkGroup(t, append([]func(*config.Config){func(cfg *config.Config) {
		cfg.Groups[0].MaxTalkers = transmitters
		for i := range cfg.Users {
			cfg.Users[i].Services, cfg.Users[i].CallClient.Floor = []string{"mcvideo"}, config.FloorExplicit
		}
	}}, configure...)...)
	g.id = g.Config.Groups[0].IDs.MCVideo
	return g
}

func videoIDs(users ...*lab.User) (ids []string) {
	for _, u := range users {
		ids = append(ids, u.Config.IDs.MCVideo)
	}
	return ids
}

func automatic(cfg *config.Config) { cfg.MCVideo.Reception = config.AutomaticReception }

// after does something, and lets its messages pass.
func (g *talkGroup) after(err error) {
	g.t.Helper()
	g.do(err)
	g.Loop.RunFor(time.Second)
}

func (g *talkGroup) watch(viewer, transmitter *lab.User, priority uint8) {
	g.t.Helper()
	g.after(viewer.Video(func(c *ue.VideoClient) error { return c.Watch(transmitter.Config.IDs.MCVideo, priority) }))
}

func (g *talkGroup) remotely(from, of *lab.User, start bool) {
	g.t.Helper()
	g.after(from.Video(func(c *ue.VideoClient) error { return c.RequestTransmission(of.Config.IDs.MCVideo, start) }))
}

func footage(viewer, transmitter *lab.User) (units []h264.Unit) {
	for _, f := range viewer.Seen() {
		if f.Party == transmitter.Config.IDs.MCVideo {
			units = append(units, f.Units...)
		}
	}
	return units
}

// sees checks whose video, and that no other audio, reaches a user from now on.
func (g *talkGroup) sees(viewer *lab.User, transmitters ...*lab.User) {
	g.t.Helper()
	before, heard := map[*lab.User]int{}, len(viewer.Heard())
	all := []*lab.User{g.a, g.b, g.c}
	for _, u := range all {
		before[u] = len(footage(viewer, u))
	}
	g.Loop.RunFor(1200 * time.Millisecond)
	got := slices.DeleteFunc(all, func(u *lab.User) bool { return len(footage(viewer, u)) == before[u] })
	if frames := len(viewer.Heard()) - heard; !slices.Equal(got, transmitters) || frames != 60*len(transmitters) {
		g.t.Fatalf("user %s sees %q and hears %d frames, want %q; told %s", viewer.Config.Name, videoIDs(got...), frames, videoIDs(transmitters...), viewer.Told(0))
	}
}

func (g *talkGroup) transmitting(transmitters []*lab.User, queue ...*lab.User) {
	g.t.Helper()
	if got, waiting := g.Server.Transmitters(g.id); !slices.Equal(got, videoIDs(transmitters...)) || !slices.Equal(waiting, videoIDs(queue...)) {
		g.t.Fatalf("%q transmit and %q wait, want %q and %q", got, waiting, videoIDs(transmitters...), videoIDs(queue...))
	}
}

// decodedFrames has ffmpeg decode video, and returns its list of the frames' hashes.
func decodedFrames(t *testing.T, stream []byte) []byte {
	t.Helper()
	file := filepath.Join(t.TempDir(), "video.h264")
	if err := os.WriteFile(file, stream, 0o600); err != nil {
		t.Fatal(err)
	}
	return testenv.Run(t, "ffmpeg", "-v", "error", "-xerror", "-i", file, "-frames:v", "20", "-f", "framemd5", "-")
}

func TestFFmpegDecodesTheReceivedVideo(t *testing.T) {
	g := newVideoGroup(t, 1, automatic)
	g.after(g.a.CallGroup(g.id))
	g.do(g.a.PressPTT())
	g.Loop.RunFor(3 * time.Second)
	g.quiet()

	clip, err := os.ReadFile("../video/clip.h264")
	g.do(err)
	want := decodedFrames(t, clip)
	if n := bytes.Count(want, []byte("\n0,")); n != len(video.Clip()) {
		t.Fatalf("ffmpeg finds %d pictures in the clip, and we %d", n, len(video.Clip()))
	}
	if got := decodedFrames(t, h264.Join(footage(g.b, g.a))); !bytes.Equal(got, want) {
		t.Errorf("B's video decodes to\n%s\nwant\n%s", got, want)
	}

	// The caller has mode 1, and those whom the server invites have mode 0.
	// Given the SDP too, tshark would take the packets in clear for SRTP.
	capture := testenv.Capture(t, slices.DeleteFunc(slices.Clone(g.Frames), func(f trace.Frame) bool {
		return f.Protocol != trace.RTP && f.Protocol != trace.S1AP
	}))
	packets := testenv.Run(t, "tshark", "-r", capture, "-d", "rtp.pt==100,h264", "-Y", "h264 && !_ws.malformed",
		"-T", "fields", "-E", "occurrence=f", "-e", "h264.nal_unit_hdr", "-e", "frame.comment")
	for kind, want := range map[string]bool{
		"28\tMCVideo-7: UE A": true, "24\tMCVideo-7: UE A": true, // FU-A and STAP-A
		"28\tMCVideo-7: MC server": false, "24\tMCVideo-7: MC server": false, "5\tMCVideo-7: MC server": true,
	} {
		if got := bytes.Contains(packets, []byte(kind)); got != want {
			t.Errorf("tshark finds %q: %t, want %t", kind, got, want)
		}
	}
	qcis := testenv.Fields(t, capture, "s1ap.procedureCode == 5 && s1ap.qCI == 67", "frame.number")
	if len(qcis) != 3 {
		t.Errorf("%d bearers have QCI 67, want one for each user", len(qcis))
	}
}

func TestReceiverGetsOnlyTheStreamsGranted(t *testing.T) {
	g := newVideoGroup(t, 2, func(cfg *config.Config) {
		cfg.MCVideo.MaxStreams, cfg.MCVideo.T11, cfg.MCVideo.ResultOctet = 1, time.Minute, 2
		cfg.MCVideo.Acknowledge.Notification = true
	})
	g.after(g.a.CallGroup(g.id))
	g.after(g.a.PressPTT())
	g.after(g.b.PressPTT())
	g.after(g.c.PressPTT())
	g.transmitting([]*lab.User{g.a, g.b}, g.c)
	g.sees(g.c)

	g.watch(g.c, g.a, 1)
	g.sees(g.c, g.a)
	g.sees(g.b)
	if e := g.lastTold(g.a, ue.TransmissionWatched, ""); e.Party != g.c.Config.IDs.MCVideo {
		t.Errorf("A is told of the receiver %q", e.Party)
	}
	g.watch(g.c, g.b, 1)
	g.lastTold(g.c, ue.ReceptionRefused, "#7")
	g.watch(g.c, g.b, 2)
	g.lastTold(g.c, ue.ReceptionEnded, "overridden by "+g.b.Config.IDs.MCVideo)
	g.sees(g.c, g.b)
	g.after(g.Server.EndReception(g.id, g.c.Config.IDs.MCVideo))
	g.sees(g.c)

	g.after(g.a.ReleasePTT())
	g.transmitting([]*lab.User{g.b, g.c})
	g.watch(g.a, g.c, 0)
	g.sees(g.a, g.c)
	g.after(g.c.HangUp())
	g.lastTold(g.a, ue.StreamEnded, "")
	g.quiet()
}

func TestMemberWithoutControlGetsOnlyWhatIsGivenUnasked(t *testing.T) {
	for _, mode := range []func(*config.Config){func(*config.Config) {}, automatic} {
		g := newVideoGroup(t, 1, mode)
		g.after(g.a.CallGroup(g.id))
		g.after(g.c.HangUp())
		g.after(g.c.Call(ue.CallRequest{Group: g.id, NoFloorControl: true}))
		g.after(g.a.PressPTT())
		if got, want := len(g.c.Seen()) > 0, g.Config.MCVideo.Reception == config.AutomaticReception; got != want {
			t.Errorf("with %s reception C gets the stream: %t; told %s", g.Config.MCVideo.Reception, got, g.c.Told(0))
		}
	}
}

func TestEndedReceptionMakesRoomInAutomaticMode(t *testing.T) {
	g := newVideoGroup(t, 2, automatic, func(cfg *config.Config) { cfg.MCVideo.MaxStreams = 1 })
	g.after(g.a.CallGroup(g.id))
	g.after(g.a.PressPTT())
	g.after(g.b.PressPTT())
	g.sees(g.c, g.a)
	g.after(g.c.Video(func(c *ue.VideoClient) error { return c.StopWatching(g.a.Config.IDs.MCVideo) }))
	g.sees(g.c, g.b)
	g.quiet()
}

func TestEmergencyRevokesAndIsReceivedUnasked(t *testing.T) {
	g := newVideoGroup(t, 1, func(cfg *config.Config) { cfg.Users[2].CallClient.NoQueueing = true })
	g.after(g.a.CallGroup(g.id))
	g.after(g.a.PressPTT())
	g.after(g.c.PressPTT())
	g.lastTold(g.c, ue.TransmissionRejected, "#1")

	g.after(g.b.SetUrgency(mcxml.Emergency, false))
	g.sees(g.c, g.a)
	g.after(g.b.PressPTT())
	g.lastTold(g.a, ue.TransmissionRevoked, "#7")
	g.transmitting([]*lab.User{g.b}, g.a)
	g.sees(g.a, g.b)
	g.after(g.b.ReleasePTT())
	g.sees(g.c, g.a)

	g.after(g.b.PressPTT())
	g.after(g.a.ReleasePTT())
	g.transmitting([]*lab.User{g.b})
	g.Loop.RunFor(4 * time.Second)
	if slices.ContainsFunc(g.a.Notices, func(n lab.Notice) bool { return n.Kind == ue.TransmissionUnanswered }) {
		t.Errorf("A was told %s", g.a.Told(0))
	}

	// Only the emergency keeps an idle call up.
	g.after(g.b.ReleasePTT())
	g.Loop.RunFor(2 * g.Config.MCVideo.T1)
	g.do(g.b.SetUrgency(mcxml.Normal, false))
	g.expect(g.a, ue.CallEnded)
	g.quiet()
}

func TestRemoteTransmissionRequests(t *testing.T) {
	g := newVideoGroup(t, 1, automatic)
	g.after(g.a.CallGroup(g.id))
	g.remotely(g.c, g.b, true)
	g.lastTold(g.c, ue.TransmissionRejected, "#255")
	g.transmitting(nil)

	g.remotely(g.a, g.b, true)
	g.lastTold(g.a, ue.RemoteRequestAccepted, "")
	g.sees(g.a, g.b)
	g.remotely(g.a, g.c, true)
	g.transmitting([]*lab.User{g.b}, g.c)
	g.remotely(g.a, g.c, false)
	g.lastTold(g.c, ue.TransmissionCancelled, "")
	g.remotely(g.a, g.b, false)
	g.lastTold(g.b, ue.TransmissionRevoked, "#5")
	g.transmitting(nil)
	g.sees(g.a)
	g.quiet()
}

func TestPrivateVideoCall(t *testing.T) {
	for _, standing := range []bool{false, true} {
		g := newVideoGroup(t, 1, automatic)
		if standing {
			g.after(g.a.PreEstablish())
			g.after(g.b.PreEstablish())
		}
		invitations := g.sipAt(g.b, "INVITE sip")
		g.after(g.a.Call(ue.CallRequest{Users: videoIDs(g.b)}))
		g.after(g.a.PressPTT())
		g.after(g.b.PressPTT())
		g.sees(g.a, g.b)
		g.sees(g.b, g.a)
		if invited := g.sipAt(g.b, "INVITE sip") > invitations; invited == standing {
			t.Errorf("with a pre-established session %t, B got an INVITE: %t", standing, invited)
		}
		if slices.ContainsFunc(g.Frames, func(f trace.Frame) bool { return f.Clear && f.Protocol == trace.RTP }) {
			t.Error("the server has shown media in clear")
		}
		g.after(g.a.HangUp())
		g.lastTold(g.b, ue.CallEnded, "")
		g.quiet()
	}
}

func TestVideoCallsFollowOnAPreEstablishedSession(t *testing.T) {
	g := newVideoGroup(t, 1, automatic, func(cfg *config.Config) { cfg.Users[0].CallClient.Floor = config.FloorImplicit })
	g.after(g.a.PreEstablish())
	g.after(g.b.PreEstablish())
	for range 2 {
		g.after(g.a.CallGroup(g.id))
		g.Loop.RunFor(time.Second)
		g.sees(g.b, g.a)
		g.sees(g.c, g.a)
		g.after(g.Server.ReleaseCall(g.id))
	}
	g.quiet()
}

func TestVideoWithOtherFormsOfControl(t *testing.T) {
	g := newVideoGroup(t, 1, automatic, func(cfg *config.Config) {
		cfg.Users[0].CallClient.Floor, cfg.Calls.Floor.ImplicitRequest = config.FloorImplicit, config.GrantedInAnswer
		cfg.Security.SRTP, cfg.Security.SRTCP = false, false
		cfg.MCVideo.Duration, cfg.MCVideo.T1 = 4*time.Second, 5*time.Second
	})
	g.after(g.a.CallGroup(g.id))
	g.sees(g.b, g.a)
	g.Loop.RunFor(3 * time.Second)
	g.lastTold(g.a, ue.TransmissionRevoked, "#2")
	g.expect(g.a, ue.CallEnded)
	g.Loop.RunFor(time.Second)

	seen := len(g.b.Seen())
	g.after(g.a.Call(ue.CallRequest{Group: g.id, NoFloorControl: true}))
	g.after(g.a.PressPTT())
	g.after(g.c.PressPTT())
	if got := g.b.Seen()[seen:]; len(got) != 2 || len(got[0].Units) == 0 || len(got[1].Units) == 0 {
		t.Errorf("without transmission control B sees %d streams, want both", len(got))
	}
	g.quiet()
}

// Each kind of message is lost once on its way from A, and one is mangled.
func TestTransmissionControlSurvivesLoss(t *testing.T) {
	n := newNetwork(t, func(cfg *config.Config) {
		cfg.MCVideo.T11 = time.Minute
		for i := range cfg.Users {
			cfg.Users[i].Services, cfg.Users[i].CallClient.Floor = []string{"mcvideo"}, config.FloorExplicit
		}
	})
	lost, hooks := map[transmission.Type]bool{}, n.faults["A"]
	hooks.Floor = func(packet []byte) []byte {
		m, _ := transmission.Decode(packet)
		switch again := lost[m.Type]; {
		case again:
			return packet
		case m.Type == transmission.ReceiveRequest:
			packet = packet[:len(packet)-4]
		default:
			packet = nil
		}
		lost[m.Type] = true
		return packet
	}
	n.faults["A"] = hooks
	g := &talkGroup{n, n.Config.Groups[0].IDs.MCVideo, n.register("A"), n.register("B"), n.register("C")}
	g.after(g.a.CallGroup(g.id))
	g.after(g.b.PressPTT())
	g.watch(g.a, g.b, 0)
	g.after(g.a.PressPTT())
	g.sees(g.a, g.b)
	g.warned("media packet discarded", "RTCP length")
	g.after(g.b.ReleasePTT())
	g.transmitting([]*lab.User{g.a})
	g.do(g.a.ReleasePTT())
	g.expect(g.a, ue.TransmissionIdle)
	if len(lost) != 4 {
		t.Errorf("lost %v, want a request of each kind and an Ack", lost)
	}
}

func TestOneUEHasACallInEachService(t *testing.T) {
	g := newVideoGroup(t, 1, automatic, func(cfg *config.Config) {
		for i := range cfg.Users {
			cfg.Users[i].Services, cfg.Users[i].CallClient.Floor = []string{"mcptt", "mcvideo", "mcdata"}, config.FloorImplicit
		}
	})
	ids := g.Config.Groups[0].IDs
	g.after(g.a.CallGroup(ids.MCPTT))
	g.after(g.c.Video(func(c *ue.VideoClient) error { return c.Call(ue.CallRequest{Group: ids.MCVideo}) }))
	g.after(g.a.Data().OpenSession(ue.DataAddress{Group: ids.MCData}))

	heard, seen := len(g.b.Heard()), len(footage(g.b, g.c))
	g.after(g.a.Data().SendInSession(mcdata.Payload{Content: mcdata.Text, Data: []byte("all three")}, 0))
	if frames, units := len(g.b.Heard())-heard, len(footage(g.b, g.c))-seen; frames != 50 || units < 10 {
		t.Errorf("in a second B heard %d frames of A and saw %d units of C; told %s", frames, units, g.b.Told(0))
	}
	if inbox := g.b.Data().Inbox(); len(inbox) != 1 || string(inbox[0].Payloads[0].Data) != "all three" {
		t.Errorf("B has the messages %v; told %s", inbox, g.b.Told(0))
	}

	// The end of one leaves the others.
	g.after(g.b.HangUp())
	if voice, picture := g.Server.Participants(ids.MCPTT), g.Server.Participants(ids.MCVideo); len(voice) != 2 || len(picture) != 3 {
		t.Errorf("%q are in the MCPTT call and %q in the MCVideo call", voice, picture)
	}
	g.quiet()
}

func TestReleaseThatCrossesAGrantIsArbitrated(t *testing.T) {
	g := newVideoGroup(t, 1, automatic)
	g.after(g.a.CallGroup(g.id))
	g.after(g.b.PressPTT())
	g.after(g.a.PressPTT())
	g.do(g.b.ReleasePTT())
	g.after(g.a.ReleasePTT())
	g.transmitting(nil)
	if !slices.ContainsFunc(g.Frames, func(f trace.Frame) bool {
		m, err := transmission.Decode(f.Data)
		return err == nil && m.Type == transmission.ArbitrationRelease && m.GrantedParty == g.a.Config.IDs.MCVideo
	}) {
		t.Errorf("A gets no Transmission Arbitration Release; told %s", g.a.Told(0))
	}
	g.after(g.a.PressPTT())
	g.sees(g.c, g.a)
	g.quiet()
}
