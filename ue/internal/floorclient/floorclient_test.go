package floorclient

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// bench is a participant with a record of what it has asked of its host.
type bench struct {
	*Participant
	t    *testing.T
	done []string
}

func newBench(t *testing.T, change func(*Settings)) *bench {
	settings := Settings{
		T100: time.Second, T101: time.Second, T103: 4 * time.Second, T104: time.Second, T132: 2 * time.Second,
		C100: 2, C101: 3, C104: 2, Queueing: true,
	}
	if change != nil {
		change(&settings)
	}
	b := &bench{t: t}
	b.Participant = New(clock.NewVirtual(time.Unix(0, 0)), settings, b)
	return b
}

func (b *bench) SendFloor(m *floor.Message) {
	s := strings.TrimPrefix(m.Type.String(), "Floor ")
	if m.AckRequired {
		s += "!"
	}
	b.done = append(b.done, s)
}

func (b *bench) StartTalking(ssrc *uint32) {
	s := "talk"
	if ssrc != nil {
		s = fmt.Sprint("talk as ", *ssrc)
	}
	b.done = append(b.done, s)
}

func (b *bench) StopTalking() { b.done = append(b.done, "stop") }

func (b *bench) Notify(n Notice) {
	kind := [...]string{"granted", "taken", "idle", "denied", "revoked", "queued", "unanswered"}[n.Kind]
	b.done = append(b.done, "("+strings.TrimSpace(kind+" "+n.Talker+n.Reject.Phrase)+")")
}

func (b *bench) gets(m floor.Message) {
	b.t.Helper()
	if err := b.Receive(&m); err != nil {
		b.t.Fatal(err)
	}
}

// expect checks what has been done since it was last called.
func (b *bench) expect(state State, want string) {
	b.t.Helper()
	if got := strings.Join(b.done, ", "); got != want || b.State() != state {
		b.t.Fatalf("in %v, did %q; want %v and %q", b.State(), got, state, want)
	}
	b.done = nil
}

func (b *bench) queue() {
	b.t.Helper()
	b.Press()
	b.gets(floor.Message{Type: floor.QueuePositionInfo, QueueInfo: &floor.QueueInfo{Position: 1}})
	b.loop.RunFor(time.Minute)
	b.expect(InQueue, "Request, (queued)")
}

func TestTalkBurst(t *testing.T) {
	b := newBench(t, func(s *Settings) { s.AckRelease = true })
	b.Press()
	b.gets(floor.Message{Type: floor.Idle})
	b.expect(PendingRequest, "Request")
	b.gets(floor.Message{Type: floor.Granted, AckRequired: true, SSRC: new(uint32(7))})
	b.gets(floor.Message{Type: floor.Granted, AckRequired: true})
	b.loop.RunFor(time.Minute)
	b.expect(HasPermission, "Ack, talk as 7, (granted), Ack")
	b.Release()
	b.expect(PendingRelease, "stop, Release!")
	b.gets(floor.Message{Type: floor.Idle})
	b.gets(floor.Message{Type: floor.Idle})
	b.loop.RunFor(time.Minute)
	b.expect(HasNoPermission, "(idle)")
}

func TestImplicitRequest(t *testing.T) {
	b := newBench(t, nil)
	b.RequestedInOffer(true)
	b.expect(HasPermission, "talk, (granted)")

	b = newBench(t, nil)
	b.RequestedInOffer(false)
	b.expect(PendingRequest, "")
	b.loop.RunFor(time.Minute)
	b.expect(HasNoPermission, "Request, Request, (unanswered)")
}

func TestSilentServer(t *testing.T) {
	b := newBench(t, nil)
	b.Press()
	b.loop.RunFor(time.Minute)
	b.expect(HasNoPermission, "Request, Request, Request, (unanswered)")

	b.queue()
	b.AskPosition()
	b.loop.RunFor(time.Minute)
	b.expect(HasNoPermission, "Queue Position Request, Queue Position Request, Release, (unanswered), Release")
}

func TestDeniedAndRevoked(t *testing.T) {
	b := newBench(t, nil)
	b.Press()
	b.gets(floor.Message{Type: floor.Deny, Reject: &floor.Reject{Phrase: "busy"}})
	b.loop.RunFor(time.Minute)
	b.expect(HasNoPermission, "Request, (denied busy)")

	b.RequestedInOffer(true)
	b.gets(floor.Message{Type: floor.Revoke, Reject: &floor.Reject{Phrase: "enough"}})
	b.expect(PendingRelease, "talk, (granted), stop, Release, (revoked enough)")
	b.Media()
	b.expect(PendingRelease, "")
}

func TestSilenceMeansIdle(t *testing.T) {
	b := newBench(t, nil)
	b.gets(floor.Message{Type: floor.Taken, GrantedParty: "B"})
	b.loop.RunFor(3 * time.Second)
	b.Media()
	b.loop.RunFor(3 * time.Second)
	b.expect(HasNoPermission, "(taken B)")
	b.loop.RunFor(time.Second)
	b.expect(HasNoPermission, "(idle)")
}

func TestGrantFromTheQueue(t *testing.T) {
	b := newBench(t, nil)
	b.queue()
	b.gets(floor.Message{Type: floor.Granted})
	b.expect(HasPermission, "talk, (granted)")

	b = newBench(t, func(s *Settings) { s.ConfirmQueuedGrant = true })
	b.queue()
	b.gets(floor.Message{Type: floor.Granted})
	b.gets(floor.Message{Type: floor.Granted})
	b.expect(InQueue, "(granted)")
	b.Press()
	b.loop.RunFor(time.Minute)
	b.expect(HasPermission, "talk")

	b = newBench(t, func(s *Settings) { s.ConfirmQueuedGrant = true })
	b.queue()
	b.gets(floor.Message{Type: floor.Granted})
	b.loop.RunFor(2 * time.Second)
	b.expect(PendingRelease, "(granted), Release")
}

func TestCloseStopsEverything(t *testing.T) {
	b := newBench(t, nil)
	b.RequestedInOffer(true)
	b.Close()
	b.gets(floor.Message{Type: floor.Taken, AckRequired: true})
	b.Press()
	b.loop.RunFor(time.Minute)
	b.expect(Releasing, "talk, (granted), stop")
}

func TestBadMessagesAreDiscarded(t *testing.T) {
	b := newBench(t, nil)
	b.Press()
	for _, messageType := range []floor.Type{floor.Request, floor.Deny, floor.Revoke, floor.QueuePositionInfo, 13} {
		if err := b.Receive(&floor.Message{Type: messageType, AckRequired: true}); err == nil {
			t.Errorf("an empty %v was accepted", messageType)
		}
	}
	b.expect(PendingRequest, "Request")
}
