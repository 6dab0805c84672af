package floorserver

import (
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

func twoTalkers(s *Settings) { s.Talkers, s.C7, s.C20 = 2, 1, 1 }

func TestMultiTalker(t *testing.T) {
	b := inCall(t, "ABC", twoTalkers)
	b.ask("A", 0)
	b.expect(Taken, "A Granted, B Taken by A, C Taken by A")
	b.ask("B", 0)
	b.expect(Taken, "B Granted, A Taken by A+B, C Taken by A+B")
	b.ask("C", 0)
	b.expect(Taken, "C Position 1")
	b.from("A", floor.Message{Type: floor.Release})
	b.expect(Taken, "B Release Multi Talker A, C Release Multi Talker A, C Granted, A Taken by B+C, B Taken by B+C")
	// T1 runs for each talker apart.
	b.talk("C", 4*time.Second)
	b.expect(Taken, "A Release Multi Talker B, C Release Multi Talker B, B Taken by C")
	b.from("C", floor.Message{Type: floor.Release})
	b.expect(Idle, "A Idle, B Idle, C Idle")
}

func TestPreemptionRevokesOneTalkerForEachRequest(t *testing.T) {
	b := inCall(t, "ABCD", twoTalkers)
	b.ask("A", 2)
	b.ask("B", 1)
	b.sent = nil
	b.ask("C", 6)
	b.ask("C", 6)
	b.expect(PendingRevoke, "B Revoke #4, C Position 1, C Position 1")
	b.ask("D", 5)
	b.expect(PendingRevoke, "A Revoke #4, D Position 2")
}

func TestListOfManyTalkersFitsItsField(t *testing.T) {
	b := inCall(t, "ABCD", func(s *Settings) { s.Talkers = 4 })
	for _, name := range []string{"A", "B", "C", "D"} {
		b.who[name].UserID = strings.Repeat(name, 100)
		b.ask(name, 0)
	}
	m := b.taken(b.who["D"])
	if _, err := m.Encode(); err != nil || m.GrantedUsers[0] != b.who["D"].UserID {
		t.Errorf("lists %q, error %v; want the recipient first", m.GrantedUsers, err)
	}
}

func TestTalkerIsNamedByItsAlias(t *testing.T) {
	const alias = "sip:chief@mc.test"
	for _, talkers := range []int{1, 2} {
		b := inCall(t, "AB", func(s *Settings) { s.Talkers = talkers })
		b.who["A"].FunctionalAlias = alias
		b.ask("A", 0)
		if m := b.taken(b.who["B"]); m.FunctionalAlias+strings.Join(m.FunctionalAliases, "") != alias {
			t.Errorf("with %d talkers, the aliases are %q and %q", talkers, m.FunctionalAlias, m.FunctionalAliases)
		}
	}
}

func TestEmergencyGoesFirst(t *testing.T) {
	b := inCall(t, "ABC", func(s *Settings) { s.PreemptPriority = 0 })
	b.ask("A", 9)
	b.ask("B", 9)
	b.sent = nil
	b.who["C"].SetEmergency(true)
	b.who["C"].RequestImplicitly()
	b.expect(PendingRevoke, "A Revoke #4, C Position 1")
	b.from("A", floor.Message{Type: floor.Release})
	b.expect(Taken, "C Granted!, A Taken by C, B Taken by C")
}

func TestOnlyTheCallerTalksInABroadcast(t *testing.T) {
	b := inCall(t, "AB", nil)
	b.SetKind(floor.BroadcastCall)
	b.ask("B", 0)
	b.ask("A", 0)
	b.expect(Taken, "B Deny #5, A Granted, B Taken by A")
	if *b.taken(b.who["B"]).Permission {
		t.Error("a listener is told that it may request the floor")
	}
}

func TestSpeechThatTheReleaseOvertookIsNoOffence(t *testing.T) {
	b := inCall(t, "AB", nil)
	b.ask("A", 0)
	b.from("A", floor.Message{Type: floor.Release})
	b.sent = nil
	if b.who["A"].Media() {
		t.Error("speech without the floor is heard")
	}
	b.expect(Idle, "")
}
