package floorserver

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// bench is an arbiter with participants named by letters, and a record of what
// it has sent them.
type bench struct {
	*Arbiter
	t    *testing.T
	who  map[string]*Participant
	sent []string
}

func newBench(t *testing.T, change func(*Settings)) *bench {
	settings := Settings{
		T1: 4 * time.Second, T2: 30 * time.Second, T3: 3 * time.Second, T4: 30 * time.Second,
		T7: 2 * time.Second, T8: time.Second, T20: time.Second, C7: 3, C20: 3,
		QueueSize: 2, PreemptPriority: 5,
	}
	if change != nil {
		change(&settings)
	}
	b := &bench{t: t, who: map[string]*Participant{}}
	b.Arbiter = New(clock.NewVirtual(time.Unix(0, 0)), settings, func() { b.sent = append(b.sent, "inactive") })
	return b
}

// inCall returns a bench on which the named participants have an idle floor.
func inCall(t *testing.T, names string, change func(*Settings)) *bench {
	b := newBench(t, change)
	for _, name := range strings.Split(names, "") {
		b.add(name).Ready(false)
	}
	b.sent = nil
	return b
}

func (b *bench) add(name string) *Participant {
	b.who[name] = b.Add(Member{
		UserID: name, MaxPriority: 9, Queueing: true, Caller: name == "A",
		Send: func(m *floor.Message) { b.sent = append(b.sent, name+" "+describe(m)) },
	})
	return b.who[name]
}

func describe(m *floor.Message) string {
	s := strings.TrimPrefix(m.Type.String(), "Floor ")
	switch {
	case m.Reject != nil:
		s += fmt.Sprint(" #", m.Reject.Cause)
	case m.QueueInfo != nil:
		s = fmt.Sprint("Position ", m.QueueInfo.Position)
	case m.Acknowledged != nil:
		s += " of " + m.Acknowledged.String()
	case m.GrantedParty != "":
		s += " by " + m.GrantedParty
	case m.GrantedUsers != nil:
		s += " by " + strings.Join(m.GrantedUsers, "+")
	case m.UserID != "":
		s += " " + m.UserID
	}
	if m.AckRequired {
		s += "!"
	}
	return s
}

func (b *bench) from(name string, m floor.Message) {
	b.t.Helper()
	if err := b.who[name].Receive(&m); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) ask(name string, priority uint8) {
	b.t.Helper()
	b.from(name, floor.Message{Type: floor.Request, Priority: &priority})
}

func (b *bench) talk(name string, d time.Duration) {
	b.t.Helper()
	for ; d > 0; d -= time.Second {
		if !b.who[name].Media() {
			b.t.Fatalf("%s is not heard", name)
		}
		b.loop.RunFor(time.Second)
	}
}

// expect checks what has been sent since it was last called.
func (b *bench) expect(state State, want string) {
	b.t.Helper()
	if got := strings.Join(b.sent, ", "); got != want || b.State() != state {
		b.t.Fatalf("in %v, sent %q; want %v and %q", b.State(), got, state, want)
	}
	b.sent = nil
}

func TestImplicitRequestWaitsForTheCallersAck(t *testing.T) {
	b := newBench(t, func(s *Settings) { s.Acknowledged = map[floor.Type]bool{floor.Granted: true} })
	b.add("B").Ready(false)
	b.add("A")
	b.expect(Initialising, "")
	b.who["A"].Ready(true)
	b.expect(Taken, "A Granted, B Taken by A")
	b.add("C").Ready(true)
	b.expect(Taken, "C Position 1, C Taken by A")
}

func TestGrantInAnswer(t *testing.T) {
	b := newBench(t, nil)
	b.add("B").Ready(false)
	if !b.add("A").GrantInAnswer() || b.add("C").GrantInAnswer() {
		t.Error("want the first granted and the second not")
	}
	b.who["A"].Ready(true)
	b.expect(Taken, "B Taken by A")
}

func TestRequestThatOvertakesTheAck(t *testing.T) {
	b := newBench(t, nil)
	b.add("B").Ready(false)
	b.add("A")
	b.ask("A", 0)
	b.who["A"].Ready(false)
	b.expect(Taken, "A Granted, B Taken by A")
}

func TestGrantAndRelease(t *testing.T) {
	b := inCall(t, "AB", func(s *Settings) { s.Acknowledged = map[floor.Type]bool{floor.Granted: true} })
	b.ask("B", 0)
	b.expect(Taken, "B Granted!, A Taken by B")
	b.ask("B", 0)
	b.expect(Taken, "B Granted!")
	b.from("B", floor.Message{Type: floor.Release, AckRequired: true})
	b.expect(Idle, "B Ack of Floor Release, A Idle, B Idle")
	b.from("B", floor.Message{Type: floor.Release})
	b.expect(Idle, "B Idle")
	b.loop.RunFor(29 * time.Second)
	b.expect(Idle, "A Idle, B Idle, A Idle, B Idle")
	b.loop.RunFor(time.Second)
	b.expect(Idle, "inactive")
}

func TestSilentTalkerLosesTheFloor(t *testing.T) {
	b := inCall(t, "AB", nil)
	b.ask("A", 0)
	b.talk("A", 10*time.Second)
	b.loop.RunFor(2 * time.Second)
	b.expect(Taken, "A Granted, B Taken by A")
	b.loop.RunFor(time.Second)
	b.expect(Idle, "A Idle, B Idle")
}

func TestLongTalkerIsRevoked(t *testing.T) {
	b := inCall(t, "AB", nil)
	b.ask("A", 0)
	b.talk("A", 30*time.Second)
	b.expect(PendingRevoke, "A Granted, B Taken by A, A Revoke #2")
	b.talk("A", 3*time.Second)
	b.expect(Idle, "A Revoke #2, A Revoke #2, A Idle, B Idle")
}

func TestQueue(t *testing.T) {
	b := inCall(t, "ABCD", nil)
	b.ask("A", 0)
	b.sent = nil
	b.ask("B", 1)
	b.ask("C", 2)
	b.ask("D", 3)
	b.ask("C", 2)
	b.from("B", floor.Message{Type: floor.QueuePositionRequest})
	b.from("D", floor.Message{Type: floor.QueuePositionRequest})
	b.expect(Taken, "B Position 1, C Position 1, D Deny #7, C Position 1, B Position 2, D Position 254")

	b.from("A", floor.Message{Type: floor.Release})
	b.expect(Taken, "C Granted, A Taken by C, B Taken by C, D Taken by C")
	b.loop.RunFor(time.Second)
	b.talk("C", 3*time.Second)
	b.expect(Taken, "C Granted")

	b.from("B", floor.Message{Type: floor.Release})
	b.who["C"].Leave()
	b.expect(Idle, "B Taken by C, A Idle, B Idle, D Idle")
}

func TestPreemption(t *testing.T) {
	b := inCall(t, "ABC", nil)
	b.who["C"].MaxPriority = 4
	b.ask("A", 0)
	b.sent = nil
	b.ask("C", 200)
	b.expect(Taken, "C Position 1")
	b.ask("B", 5)
	b.expect(PendingRevoke, "A Revoke #4, B Position 1")
	b.from("A", floor.Message{Type: floor.Release})
	b.expect(Taken, "B Granted, A Taken by B, C Taken by B")
	b.ask("A", 5)
	b.expect(Taken, "A Position 1")
}

func TestDenials(t *testing.T) {
	b := inCall(t, "A", nil)
	b.ask("A", 0)
	b.expect(Idle, "A Deny #3")

	b = inCall(t, "ABC", nil)
	b.who["B"].Queueing, b.who["C"].ReceiveOnly = false, true
	b.ask("C", 0)
	b.expect(Idle, "C Deny #5")
	b.ask("A", 0)
	b.sent = nil
	b.ask("B", 0)
	b.expect(Taken, "B Deny #1")
}

func TestMediaWithoutPermission(t *testing.T) {
	b := inCall(t, "AB", func(s *Settings) { s.C7 = 1 })
	for range 2 {
		if b.who["B"].Media() {
			t.Error("speech without the floor is heard")
		}
	}
	b.loop.RunFor(time.Second)
	b.from("B", floor.Message{Type: floor.Release})
	b.loop.RunFor(5 * time.Second)
	b.expect(Idle, "B Revoke #3, B Revoke #3, B Idle")

	b.who["B"].Media()
	b.loop.RunFor(20 * time.Second)
	b.expect(Idle, strings.Repeat("B Revoke #3, ", maxRevokes)+"B Idle")
}

func TestTalkerLeftAlone(t *testing.T) {
	b := inCall(t, "AB", nil)
	b.ask("A", 0)
	b.who["B"].Leave()
	b.expect(PendingRevoke, "A Granted, B Taken by A, A Revoke #1")
	b.Close()
	b.loop.RunFor(time.Hour)
	b.expect(Releasing, "")
}

func TestServersMessageFromAClientIsDiscarded(t *testing.T) {
	b := inCall(t, "AB", nil)
	if err := b.who["A"].Receive(&floor.Message{Type: floor.Granted, AckRequired: true}); err == nil {
		t.Error("no error")
	}
	b.expect(Idle, "")
}
