package call

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/speech"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func TestBadInvitations(t *testing.T) {
	cfg := config.Default()
	tests := map[string]struct {
		old, new string
		status   int
		warning  mcservice.Warning
	}{
		"unknown caller":   {cfg.Users[0].PublicID, "sip:nobody@x.test", 404, mcservice.UserUnknown},
		"unknown group":    {cfg.Groups[0].IDs.MCPTT, "sip:nobody@x.test", 404, mcservice.NoSuchGroup},
		"another server":   {cfg.Names.PublicService.MCPTT, "sip:nobody@x.test", 404, 0},
		"chat":             {"prearranged", "chat", 404, mcservice.GroupIsPrearranged},
		"no such type":     {"prearranged", "party", 403, mcservice.FunctionNotAllowed},
		"no callee":        {"prearranged", "private", 403, mcservice.NoCalledParty},
		"plain RTP":        {"RTP/SAVP", "RTP/AVP", 488, 0},
		"another service":  {"icsi.mcptt", "icsi.mmtel", 403, 0},
		"no info":          {"mcptt-info+xml", "other", 400, 0},
		"broken XML":       {"</mcpttinfo>", "", 400, 0},
		"no SDP":           {sdp.ContentType, "text/plain", 488, 0},
		"no common codec":  {"AMR-WB", "EVS", 488, 0},
		"broken SDP":       {"t=0 0", "t", 488, 0},
		"no Accept header": {"Accept-Contact", "X-Other", 403, 0},
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, nil)
			b.a.call(test.old, test.new)
			b.expect("")
			b.a.refusedWith(test.status, test.warning)
			if b.b.session != nil {
				t.Error("B was invited")
			}
		})
	}
}

func TestCallerMustBeAnAffiliatedMember(t *testing.T) {
	b := newBench(t, nil)
	b.directory.Unbind(b.a.PublicID)
	b.directory.Bind(b.a.Client)
	b.a.call()
	b.expect("")
	b.a.refusedWith(403, mcservice.NotAffiliated)

	b.a.User.Groups = nil
	b.a.call()
	b.expect("")
	b.a.refusedWith(403, mcservice.NotGroupMember)
}

func TestKindOfGroupDecides(t *testing.T) {
	b := newBench(t, func(cfg *config.Config) { cfg.Groups[0].Chat = true })
	b.a.call()
	b.expect("")
	b.a.refusedWith(404, mcservice.GroupIsChat)

	// Joining a chat affiliates a member.
	b.directory.Unbind(b.a.PublicID)
	b.directory.Bind(b.a.Client)
	b.a.call("prearranged", "chat")
	b.loop.RunFor(2 * b.cfg.Calls.LateEntry)
	b.expect("A")

	b.group.Config.Disabled = true
	b.b.call("prearranged", "chat")
	b.expect("A")
	b.b.refusedWith(403, mcservice.GroupDisabled)
}

func TestAffiliationMovesAMemberInAndOut(t *testing.T) {
	b := newBench(t, nil)
	b.c.AnswerMode = "automatic"
	b.a.call()
	b.expect("ABC")
	b.directory.Deaffiliate(b.c.Client, b.group)
	b.expect("AB")
	b.c.Affiliate(b.group)
	b.loop.RunFor(b.cfg.Calls.LateEntry)
	b.expect("ABC")
}

func TestImplicitRequestForms(t *testing.T) {
	for form, want := range map[config.ImplicitAnswer]struct {
		implicit, granted bool
		caller, listener  string
	}{
		config.GrantedInAnswer:  {true, true, "", "Floor Taken"},
		config.GrantedByMessage: {true, false, "Floor Granted", "Floor Taken"},
		config.ImplicitIgnored:  {false, false, "Floor Idle", "Floor Idle"},
	} {
		b := newBench(t, func(cfg *config.Config) { cfg.Calls.Floor.ImplicitRequest = form })
		b.a.call()
		b.expect("ABC")
		answer := b.a.media.Peer.Control
		if answer.ImplicitRequest != want.implicit || answer.Granted != want.granted || (answer.SSRC != nil) != want.implicit || answer.Priority != 3 {
			t.Errorf("%s: the answer has %+v", form, answer)
		}
		if a, c := strings.Join(b.a.told, ","), strings.Join(b.c.told, ","); a != want.caller || c != want.listener {
			t.Errorf("%s: the caller got %q and a listener %q", form, a, c)
		}
	}
}

func TestNobodyAnswers(t *testing.T) {
	b := newBench(t, nil)
	b.b.reply, b.c.reply = sipmsg.StatusBusyHere, sipmsg.StatusRinging
	b.a.call()
	b.loop.RunFor(b.cfg.Calls.NoAnswer)
	b.expect("")
	if got := b.a.end.Message; got == nil || got.Status != 480 || b.log.Len() > 0 {
		t.Errorf("the caller got %v, want 480 and no warning\n%s", got, &b.log)
	}
	if b.c.end.Cause != sipstack.Cancelled || len(b.calls) != 0 {
		t.Errorf("C's invitation is %q, and %d calls remain", b.c.end.Cause, len(b.calls))
	}
}

func TestCallerGivesUp(t *testing.T) {
	b := newBench(t, nil)
	b.b.reply, b.c.reply = sipmsg.StatusRinging, sipmsg.StatusRinging
	b.a.call()
	b.settle()
	b.a.session.Hangup()
	b.expect("")
	for _, p := range []*phone{b.a, b.b, b.c} {
		if p.end.Cause != sipstack.Cancelled {
			t.Errorf("%s: the session's end is %q", p.User.ID, p.end.Cause)
		}
	}
}

func TestCallLastsWhileTwoAreInIt(t *testing.T) {
	b := newBench(t, nil)
	b.a.call()
	b.expect("ABC")
	b.a.session.Hangup()
	b.expect("BC")
	if last := b.b.told[len(b.b.told)-1]; last != "Floor Idle" {
		t.Errorf("after the talker left, B got %s", last)
	}
	b.directory.Unbind(b.b.PublicID)
	b.expect("")
	if b.c.end.Cause != sipstack.PeerHungUp || b.Release(b.group.ID) == nil {
		t.Errorf("the last participant's end is %q, or the call still exists", b.c.end.Cause)
	}
}

func TestQuietCall(t *testing.T) {
	for release, want := range map[bool]string{true: "", false: "ABC"} {
		b := newBench(t, func(cfg *config.Config) { cfg.Calls.Floor.ReleaseWhenQuiet = release })
		b.a.call()
		b.loop.RunFor(3 * time.Hour)
		b.expect(want)
	}
}

func TestFullCall(t *testing.T) {
	b := newBench(t, func(cfg *config.Config) { cfg.Calls.MaxParticipants = 2 })
	b.a.call()
	b.expect("AB")
	b.c.call()
	b.expect("AB")
	b.c.refusedWith(486, mcservice.TooManyParticipants)
}

func TestCallsThatCrossBecomeOne(t *testing.T) {
	b := newBench(t, nil)
	b.b.reply, b.c.reply = sipmsg.StatusBusyHere, sipmsg.StatusBusyHere
	b.a.call()
	b.b.call()
	b.expect("AB")
	if !slices.Equal(b.a.told, []string{"Floor Granted"}) || !slices.Equal(b.b.told, []string{"Floor Deny", "Floor Taken"}) {
		t.Errorf("A got %q and B %q", b.a.told, b.b.told)
	}
}

// A client that joins with its own payload type and packing hears the same frames
// as one whose packets are relayed untouched.
func TestJoinerWithAnotherFormat(t *testing.T) {
	for _, secure := range []bool{true, false} {
		b := newBench(t, func(cfg *config.Config) { cfg.Security.SRTP, cfg.Security.SRTCP = secure, secure })
		b.a.speech.Secure, b.c.reply = secure, sipmsg.StatusBusyHere
		b.a.call()
		b.expect("AB")
		b.c.speech = mcmedia.Speech{Secure: secure, Format: mcmedia.Format{PayloadType: 104, Packing: amrwb.OctetAligned}}
		b.c.call(b.psi.String(), b.a.session.Target().String())
		b.expect("ABC")
		if b.c.media.Peer.Control.ImplicitRequest || !slices.Equal(b.c.told, []string{"Floor Taken"}) {
			t.Errorf("the joiner's request was accepted, or it got %q", b.c.told)
		}
		b.a.say(speech.Clip())
		b.c.say(speech.Clip()[:5])
		for _, p := range []*phone{b.b, b.c} {
			if !slices.EqualFunc(p.heard, speech.Clip(), amrwb.Frame.Equal) {
				t.Errorf("secure %t: %s heard %d frames that are not the talker's\n%s", secure, p.User.ID, len(p.heard), &b.log)
			}
		}
		if len(b.a.heard) != 0 || !slices.Contains(b.c.told, "Floor Revoke") {
			t.Errorf("C spoke without the floor: A heard %d frames, and C got %q", len(b.a.heard), b.c.told)
		}
	}
}

func TestBadMediaDisturbsNobody(t *testing.T) {
	b := newBench(t, nil)
	b.a.call()
	b.expect("ABC")
	for range 100 {
		b.b.media.Control.Forward(nil, []byte("not SRTCP, though it is long enough to be"))
	}
	b.c.media.Control.Send([]byte("\x80\xcc\x00\x03ssrcMCPT\x00\x09no"))
	b.a.say(speech.Clip()[:10])
	b.expect("ABC")
	if lines := strings.Count(b.log.String(), "media packet discarded"); lines != 8 || len(b.b.heard) != 10 {
		t.Errorf("%d log lines and %d frames heard, want 8 and 10\n%s", lines, len(b.b.heard), &b.log)
	}
}

func TestReinvitation(t *testing.T) {
	b := newBench(t, nil)
	b.a.call()
	b.expect("ABC")
	modify := func(speech mcmedia.Speech) (status int) {
		req := b.b.session.NewRequest(sipmsg.Invite)
		req.SetBody(sdp.ContentType, b.b.media.Offer(speech, &mcmedia.Control{}))
		b.b.session.Modify(req, func(resp *sipmsg.Message) { status = resp.Status })
		b.settle()
		return status
	}
	changed := b.b.speech
	changed.Direction = sdp.Inactive
	if status := modify(changed); status != 200 {
		t.Errorf("hold got %d", status)
	}
	changed.Secure = false
	if status := modify(changed); status != 488 {
		t.Errorf("dropping SRTP got %d", status)
	}
	b.a.say(speech.Clip()[:10])
	b.expect("ABC")
	if len(b.b.heard) != 0 || len(b.c.heard) != 10 {
		t.Errorf("B on hold heard %d frames and C %d, want 0 and 10", len(b.b.heard), len(b.c.heard))
	}
}
