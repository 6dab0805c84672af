package e2e

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/ue"
)

// standby is a network in which users A and B have pre-established sessions.
type standby struct {
	*network
	a, b *lab.User
	from int // the first frame after that
}

func newStandby(t *testing.T, configure ...func(*config.Config)) *standby {
	s := &standby{network: newNetwork(t, configure...)}
	s.a, s.b = s.register("A"), s.register("B")
	for _, u := range []*lab.User{s.a, s.b} {
		s.does(u.PreEstablish())
		s.expect(u, ue.SessionReady)
	}
	s.Loop.RunFor(time.Second)
	s.from = len(s.Frames)
	return s
}

func (s *standby) does(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *standby) invites() (count int) {
	for _, f := range s.Frames[s.from:] {
		if f.Protocol == trace.SIP && bytes.HasPrefix(f.Data, []byte("INVITE ")) {
			count++
		}
	}
	return count
}

// talks makes a call in which A is heard by B.
func (s *standby) talks(r ue.CallRequest) {
	s.t.Helper()
	said, heard := len(s.a.Spoken()), len(s.b.Heard())
	s.does(s.a.Call(r))
	s.expect(s.a, ue.FloorGranted)
	s.Loop.RunFor(time.Second)
	s.does(s.a.ReleasePTT())
	s.expect(s.b, ue.FloorIdle)
	if got, want := s.b.Heard()[heard:], s.a.Spoken()[said:]; len(want) == 0 || !reflect.DeepEqual(got, want) {
		s.t.Errorf("B heard %d frames, want the %d that A said", len(got), len(want))
	}
}

func (s *standby) groupCall() ue.CallRequest {
	return ue.CallRequest{Group: s.Config.Groups[0].IDs.MCPTT}
}

func TestCallsShareAPreEstablishedSession(t *testing.T) {
	s := newStandby(t)
	private := ue.CallRequest{Users: []string{s.b.Config.IDs.MCPTT}}
	for _, r := range []ue.CallRequest{s.groupCall(), private, private, s.groupCall()} {
		s.talks(r)
		s.does(s.a.HangUp())
		s.expect(s.b, ue.CallEnded)
		s.Loop.RunFor(time.Second)
	}
	if n := s.invites(); n > 0 {
		t.Errorf("%d INVITE frames, want none", n)
	}
	// The session timer has run several times by now.
	s.Loop.RunFor(3 * time.Hour)
	s.talks(s.groupCall())
	s.quiet()
}

func TestTsharkReadsTheConnectivityChecks(t *testing.T) {
	s := newStandby(t)
	var onSGi []trace.Frame
	for _, f := range s.Frames {
		if f.Interface == trace.SGi {
			onSGi = append(onSGi, f)
		}
	}
	got := map[string]int{}
	for _, row := range testenv.Fields(t, testenv.Capture(t, onSGi), "stun", "stun.type", "stun.att.crc32.status") {
		got[row.First("stun.type")+" fingerprint "+row.First("stun.att.crc32.status")]++
	}
	// Two clients check RTP, RTCP and floor control. Status 1 is "good".
	if want := map[string]int{"0x0001 fingerprint 1": 6, "0x0101 fingerprint 1": 6}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEmergencyOverAPreEstablishedSession(t *testing.T) {
	s := newStandby(t)
	s.talks(s.groupCall())
	s.does(s.b.SetUrgency(mcxml.Emergency, false))
	if e := s.expect(s.a, ue.UrgencyChanged); e.Party != s.b.Config.IDs.MCPTT {
		t.Errorf("the emergency is %q's", e.Party)
	}
	s.Loop.RunFor(time.Second)
	s.does(s.b.ReleaseSession())
	s.expect(s.a, ue.CallEnded)
	s.Loop.RunFor(5 * time.Second)
	s.talks(s.groupCall())
	s.quiet()
}

func TestReferIsHeldToTheProfile(t *testing.T) {
	s := newStandby(t, func(cfg *config.Config) { cfg.Users[0].Deny = mcservice.Denied{mcservice.PrivateCall} })
	s.does(s.a.Call(ue.CallRequest{Users: []string{s.b.Config.IDs.MCPTT}}))
	if e := s.expect(s.a, ue.CallFailed); !bytes.Contains([]byte(e.Detail), []byte("403")) {
		t.Errorf("the call failed with %q, want 403", e.Detail)
	}
	s.talks(s.groupCall())
}

func TestLostConnectIsRepeated(t *testing.T) {
	s := newStandby(t)
	mend := s.Bus.Cut(func(f trace.Frame) bool { return onRadioBearer(f) && f.To == bus.UEName("B") })
	s.Loop.After(3*time.Second, mend)
	s.talks(s.groupCall())
}

func TestUnansweredConnectFailsTheCall(t *testing.T) {
	s := newStandby(t)
	s.Bus.Cut(func(f trace.Frame) bool { return onRadioBearer(f) && f.To == bus.UEName("B") })
	s.does(s.a.Call(s.groupCall()))
	s.expect(s.a, ue.CallFailed)
}
