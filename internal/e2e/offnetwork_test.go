package e2e

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
)

// caller is what a user can do with an off-network call client.
type caller interface {
	Start(target string, t monp.CallType, mode monp.Mode) error
	Answer() error
	ChangeType(monp.CallType) error
	HangUp() error
	PressPTT() error
	ReleasePTT() error
	AskQueuePosition() error
	Alert(group string) error
	CancelAlert() error
	RequestPush(source, recipient string) error
}

func (f *field) calls(i int) caller { return sure(sure(f.ues[i].OffNetwork()).Calls(f.service)) }

func (f *field) callGroup(i int, t monp.CallType) error {
	return f.calls(i).Start(f.group, t, monp.Automatic)
}

// talks lets two seconds pass, in which exactly one user must talk, and the
// listeners must hear just that. It returns the talker.
func (f *field) talks(listeners ...int) int {
	f.t.Helper()
	spoken, heard := map[int][]amrwb.Frame{}, map[int][]amrwb.Frame{}
	for range 2 {
		f.Loop.RunFor(10 * time.Millisecond)
		for _, i := range listeners {
			r := &sure(sure(f.ues[i].OffNetwork()).Calls(f.service)).Recording
			spoken[i], heard[i], r.Spoken, r.Heard = r.Spoken, r.Heard, nil, nil
		}
		f.Loop.RunFor(2 * time.Second)
	}
	talkers := slices.DeleteFunc(slices.Clone(listeners), func(i int) bool { return len(spoken[i]) == 0 })
	if len(talkers) != 1 {
		f.t.Fatalf("the talkers are %v", talkers)
	}
	// A frame may be on its way at either end of the time.
	said := spoken[talkers[0]][1:99]
	for _, i := range listeners {
		if h := heard[i]; i != talkers[0] && (len(h) < 100 || !cmp.Equal(h[1:99], said) && !cmp.Equal(h[2:100], said)) {
			f.t.Errorf("user %d has heard %d frames, which are not those of user %d", i, len(h), talkers[0])
		}
	}
	return talkers[0]
}

// control returns the call control messages from a frame on.
func (f *field) control(from int) (messages []*monp.Message) {
	for _, frame := range f.Frames[from:] {
		p, _ := ip.Parse(frame.Data)
		if d, err := p.Datagram(); frame.Interface == trace.PC5 && frame.Protocol == trace.IP && err == nil && d.Destination.Port() == monp.Port {
			messages = append(messages, sure(monp.Decode(d.Data)))
		}
	}
	return messages
}

func inCallServices(t *testing.T, test func(*testing.T, mcservice.Service)) {
	for _, service := range []mcservice.Service{mcservice.MCPTT, mcservice.MCVideo} {
		t.Run(service.String(), func(t *testing.T) { test(t, service) })
	}
}

func TestFiveUEsHoldACallWithoutANetwork(t *testing.T) {
	inCallServices(t, func(t *testing.T, service mcservice.Service) {
		f := newField(t, service)
		all := []int{0, 1, 2, 3, 4}
		f.do(f.callGroup(0, monp.BasicGroupCall), f.calls(0).PressPTT())
		if f.told("call established", all...); f.talks(all...) != 0 || f.count(0, "member accepted") != 4 {
			t.Fatal(f.ues[0].Told(0))
		}
		f.do(f.calls(0).ReleasePTT())
		f.told("floor idle", all...)

		f.do(f.calls(1).PressPTT(), f.calls(3).PressPTT())
		f.Loop.RunFor(5 * time.Second)
		winner := f.talks(all...)
		if f.told("floor denied", 1+3-winner); f.count(1+3-winner, "floor granted") > 0 {
			t.Error("both have had the floor")
		}

		// The talker vanishes without a word.
		f.ues[winner].SwitchOff()
		f.do(f.calls(2).PressPTT())
		f.Loop.RunFor(3 * time.Second)
		if f.talks(slices.Delete(all, winner, winner+1)...) != 2 {
			t.Error("a lost talker blocks the group")
		}
		if f.ENB != nil || slices.ContainsFunc(f.Frames, func(frame trace.Frame) bool { return frame.Interface != trace.PC5 }) {
			t.Error("there is more than the sidelink")
		}
		f.quiet()
	})
}

func TestHalvesOfASplitGroupMerge(t *testing.T) {
	f := newField(t, mcservice.MCPTT)
	mend := f.split()
	f.do(f.callGroup(0, monp.BasicGroupCall), f.calls(0).PressPTT())
	f.do(f.callGroup(4, monp.BasicGroupCall), f.calls(4).PressPTT())
	if f.talks(0, 1) != 0 || f.talks(2, 3, 4) != 4 {
		t.Fatal("each half should have its own talker")
	}
	mend()
	f.do()
	talker := f.talks(0, 1, 2, 3, 4)
	f.told("floor revoked: another talker", 4-talker)
	f.Loop.RunFor(15 * time.Second)
	f.told("calls merged", 2, 3, 4)
	from := len(f.Frames)
	f.Loop.RunFor(time.Minute)
	announcements := f.control(from)
	if n := len(announcements); n < 4 || n > 9 || slices.ContainsFunc(announcements, func(m *monp.Message) bool { return m.Originator != f.id(0) }) {
		t.Errorf("want only the older call, announced by one member at a time; got %d announcements", n)
	}
	f.quiet()
}

func TestUserWhoHasLeftACallHearsTheNextOne(t *testing.T) {
	f := newField(t, mcservice.MCPTT)
	f.do(f.callGroup(0, monp.BasicGroupCall))
	for i := range f.ues {
		f.do(f.calls(i).HangUp())
	}
	f.do(f.callGroup(1, monp.EmergencyGroupCall))
	f.told("call established: emergency", 0, 1, 2, 3, 4)
}

func TestDocumentsOnTheUSIMLimitTheUser(t *testing.T) {
	for _, service := range mcservice.All() {
		f := newField(t, service, func(cfg *config.Config) {
			cfg.Groups[0].Members, cfg.Groups[0].MaxSDS = cfg.Groups[0].Members[:4], 3
			cfg.Groups[0].Deny = mcservice.Denied{mcservice.EmergencyCall, mcservice.ImminentPerilCall, mcservice.EmergencyAlert}
			cfg.Users[0].Deny = mcservice.Denied{mcservice.PrivateCallToAnyone, mcservice.BroadcastCall, mcservice.TransmitData}
		})
		refused := func(err error, want string) {
			t.Helper()
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%v: got %v, want %q", service, err, want)
			}
		}
		if service == mcservice.MCData {
			a, b := sure(f.ues[0].OffNetwork()), sure(f.ues[1].OffNetwork())
			refused(a.SendText(f.group, "yes", 0), "transmit_data is denied")
			refused(b.SendText(f.group, "four", 0), "too long")
			f.do(b.SendText(f.group, "yes", 0))
			continue
		}
		refused(f.callGroup(0, monp.EmergencyGroupCall), "emergency_call is denied")
		refused(f.callGroup(0, monp.ImminentPerilGroupCall), "imminent_peril_call is denied")
		refused(f.callGroup(0, monp.BroadcastGroupCall), "broadcast_call is denied")
		refused(f.calls(0).Alert(f.group), "emergency_alert is denied")
		refused(f.calls(0).Start(f.id(4), monp.PrivateCall, monp.Automatic), "private_call_to_anyone is denied")
		f.do(f.calls(0).Start(f.id(1), monp.PrivateCall, monp.Automatic))
		f.told("call established", 0, 1)
	}
}

func TestOffNetworkQueueAndPreemption(t *testing.T) {
	inCallServices(t, func(t *testing.T, service mcservice.Service) {
		f := newField(t, service, func(cfg *config.Config) { cfg.ProSe.Queueing = true })
		f.do(f.callGroup(0, monp.BasicGroupCall), f.calls(0).PressPTT())
		for i := 1; i <= 3; i++ {
			f.do(f.calls(i).PressPTT())
		}
		f.told("floor request queued: position 3", 3)
		f.do(f.calls(0).ReleasePTT())
		f.do(f.calls(3).AskQueuePosition())
		if f.told("floor request queued: position 2", 3); f.talks(0, 1, 2, 3, 4) != 1 {
			t.Error("the head of the queue does not talk")
		}
		f.ues[2].SwitchOff()
		f.do(f.calls(1).ReleasePTT())
		f.Loop.RunFor(4 * time.Second)
		if f.talks(0, 1, 3, 4) != 3 {
			t.Error("a lost member blocks the queue")
		}
		f.do(f.calls(4).ChangeType(monp.EmergencyGroupCall), f.calls(4).PressPTT())
		if f.told("floor revoked: pre-empted", 3); f.talks(0, 1, 3, 4) != 4 {
			t.Error("an emergency does not take the floor")
		}
		f.quiet()
		if service != mcservice.MCPTT {
			return
		}
		subtypes := map[string]bool{}
		for _, row := range testenv.Dissect(t, slices.DeleteFunc(f.Frames, func(frame trace.Frame) bool { return frame.Protocol != trace.RTCP }), "rtcp.app.subtype") {
			subtypes[row.First("rtcp.app.subtype")] = true
		}
		if got := slices.Sorted(maps.Keys(subtypes)); !slices.Equal(got, []string{"0", "1", "8", "9"}) {
			t.Errorf("tshark reads the subtypes %v", got)
		}
	})
}

// Between them, these calls use every message of TS 36.579-1 clauses 5.5.5 and 5.5.14.
func TestEveryKindOfOffNetworkCall(t *testing.T) {
	inCallServices(t, func(t *testing.T, service mcservice.Service) {
		f := newField(t, service, func(cfg *config.Config) {
			cfg.Users[4].OffNetwork.ManualAnswer = true
			cfg.Users[3].Deny = mcservice.Denied{mcservice.CancelEmergency}
		})
		f.broadcast()
		f.privateCalls()
		want := int(monp.AlertCancelAck)
		if service == mcservice.MCVideo {
			f.videoPush()
			want += 2
		}
		f.priorityCalls()
		seen := map[monp.Type]bool{}
		for _, m := range f.control(0) {
			seen[m.Type] = true
		}
		if len(seen) != want {
			t.Errorf("want %d kinds of message, got %v", want, slices.Sorted(maps.Keys(seen)))
		}
		f.quiet()
	})
}

// forget clears what the users have been told.
func (f *field) forget() {
	for _, u := range f.ues {
		u.Notices = nil
	}
}

func (f *field) broadcast() {
	f.do(f.callGroup(0, monp.BroadcastGroupCall))
	f.do(f.calls(4).Answer())
	if f.calls(1).PressPTT() == nil || f.talks(0, 1, 2, 3, 4) != 0 {
		f.t.Error("only the originator may talk in a broadcast")
	}
	f.do(f.calls(1).HangUp())
	f.Loop.RunFor(10 * time.Second)
	f.do(f.calls(0).HangUp())
	f.told("call established: broadcast", 0, 1, 2, 3, 4)
	f.told("call ended", 0, 1, 2, 3, 4)
}

func (f *field) privateCalls() {
	f.forget()
	a, b, c := f.calls(0), f.calls(1), f.calls(2)
	f.do(a.Start(f.id(1), monp.PrivateCall, monp.Manual), a.PressPTT())
	f.told("peer is ringing", 0)
	f.do(b.Answer())
	f.do(c.Start(f.id(1), monp.PrivateCall, monp.Automatic))
	if f.told("call failed: busy", 2); f.talks(0, 1) != 0 {
		f.t.Error("the caller does not talk")
	}
	if f.service == mcservice.MCPTT {
		f.do(b.ChangeType(monp.EmergencyPrivateCall), b.PressPTT())
		if f.told("call type changed: emergency private", 0, 1); f.talks(0, 1) != 1 {
			f.t.Error("the callee in an emergency does not talk")
		}
		f.do(b.ChangeType(monp.PrivateCall))
		f.told("call type changed: private", 0, 1)
	}
	f.do(b.HangUp())
	f.told("call ended", 0, 1)
	f.do(a.Start(f.id(4), monp.PrivateCall, monp.Automatic))
	f.do(f.calls(4).HangUp())
	f.told("call failed: rejected", 0)
}

func (f *field) videoPush() {
	f.forget()
	f.do(f.calls(0).RequestPush(f.id(1), f.id(2)))
	if f.told("video push succeeded", 0); f.talks(1, 2) != 1 {
		f.t.Error("the source does not transmit")
	}
	f.do(f.calls(3).RequestPush(f.id(1), f.group))
	f.told("video push failed: busy", 3)
	f.do(f.calls(2).HangUp())
	f.do(f.calls(3).RequestPush(f.id(1), f.group))
	if f.told("video push succeeded", 3); f.talks(0, 1, 2, 3) != 1 {
		f.t.Error("the source does not transmit to the group")
	}
	for i := range f.ues {
		f.do(f.calls(i).HangUp())
	}
	f.Loop.RunFor(time.Minute)
}

func (f *field) priorityCalls() {
	f.forget()
	a, b := f.calls(0), f.calls(1)
	f.do(f.callGroup(0, monp.ImminentPerilGroupCall))
	f.told("call established: imminent peril", 0, 1, 2, 3)
	f.do(a.ChangeType(monp.BasicGroupCall))
	f.told("call type changed: basic", 0, 1, 2, 3)

	// A user who has left stays out, until their own call finds the one that goes on.
	f.do(b.HangUp())
	f.Loop.RunFor(time.Minute)
	f.told("call established", 1)
	f.do(b.Alert(f.group))
	f.told("off-network alert received: Organization A", 0, 2, 3, 4)
	f.do(f.callGroup(1, monp.BasicGroupCall))
	f.told("call type changed: emergency", 0, 1, 2, 3)
	if f.calls(3).ChangeType(monp.BasicGroupCall) == nil {
		f.t.Error("a user who may not has cancelled an emergency")
	}
	f.forget()
	f.Loop.RunFor(time.Minute)
	f.do(b.ChangeType(monp.BasicGroupCall), b.CancelAlert())
	f.told("call type changed: basic", 0, 1, 2, 3)
	f.told("off-network alert ended: cancelled", 0, 2, 3, 4)

	f.forget()
	f.do(b.Alert(f.group), b.ChangeType(monp.EmergencyGroupCall))
	f.ues[1].SwitchOff()
	f.Loop.RunFor(5 * time.Minute)
	f.told("off-network alert ended: no longer heard", 0, 2, 3, 4)
	f.told("call type changed: basic", 0, 2, 3)
}

func TestOffNetworkCallUnderLoss(t *testing.T) {
	f := newField(t, mcservice.MCPTT, func(cfg *config.Config) { cfg.ProSe.Loss = 20 })
	f.do(f.callGroup(0, monp.BasicGroupCall))
	f.Loop.RunFor(40 * time.Second)
	f.told("call established", 0, 1, 2, 3, 4)
	f.do(f.calls(0).PressPTT())
	f.Loop.RunFor(20 * time.Second)
	media := func(i int) (spoken, heard int) {
		r := sure(sure(f.ues[i].OffNetwork()).Calls(f.service)).Recording
		return len(r.Spoken), len(r.Heard)
	}
	spoken, _ := media(0)
	for i := 1; i < len(f.ues); i++ {
		if _, heard := media(i); heard < spoken*75/100 || heard > spoken*85/100 || spoken < 800 {
			t.Errorf("user %d has heard %d of %d frames", i, heard, spoken)
		}
	}
	f.quiet()
}

func TestOffNetworkVideoArrivesWhole(t *testing.T) {
	for _, kind := range []monp.CallType{monp.BasicGroupCall, monp.PrivateCall} {
		f := newField(t, mcservice.MCVideo)
		target := f.group
		if kind == monp.PrivateCall {
			target = f.id(1)
		}
		f.do(f.calls(0).Start(target, kind, monp.Automatic), f.calls(0).PressPTT())
		f.Loop.RunFor(2 * time.Second)
		f.do(f.calls(0).ReleasePTT())
		filmed := sure(sure(f.ues[0].OffNetwork()).Calls(f.service)).Recording.Filmed
		seen := sure(sure(f.ues[1].OffNetwork()).Calls(f.service)).Recording.Seen
		if len(filmed) < 25 || !bytes.Equal(h264.Join(filmed), h264.Join(seen)) {
			t.Errorf("%v call: %d units were sent, and %d others arrived", kind, len(filmed), len(seen))
		}
		if testing.Short() {
			continue
		}
		counts := map[string]int{}
		for _, row := range testenv.Dissect(t, f.Frames, "frame.protocols") {
			counts[row.First("frame.protocols")]++
		}
		if counts["exported_pdu:rtp:h264"] < 25 {
			t.Errorf("%v call: tshark reads %v", kind, counts)
		}
		f.quiet()
	}
}
