package floorclient

import (
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// talkerNotes is a host that keeps the talkers whom the user is told of.
type talkerNotes []string

func (*talkerNotes) SendFloor(*floor.Message) {}
func (*talkerNotes) StartTalking(*uint32)     {}
func (*talkerNotes) StopTalking()             {}

func (t *talkerNotes) Notify(n Notice) {
	if n.Kind == Taken {
		*t = append(*t, n.Talker)
	}
}

func TestTalkerAmongSeveral(t *testing.T) {
	var told talkerNotes
	p := New(clock.NewVirtual(time.Unix(0, 0)), Settings{UserID: "A", T103: time.Second}, &told)
	p.RequestedInOffer(true)
	for _, step := range []struct {
		about string
		m     floor.Message
		want  State
	}{
		{"others join", floor.Message{Type: floor.Taken, Sequence: new(uint16(65535)), GrantedUsers: []string{"A", "B", "C"}}, HasPermission},
		{"an older list", floor.Message{Type: floor.Taken, Sequence: new(uint16(65534)), GrantedUsers: []string{"B"}}, HasPermission},
		{"another stops", floor.Message{Type: floor.ReleaseMultiTalker, UserID: "B"}, HasPermission},
		{"the floor is lost", floor.Message{Type: floor.Taken, Sequence: new(uint16(0)), GrantedUsers: []string{"D"}}, HasNoPermission},
	} {
		if err := p.Receive(&step.m); err != nil || p.State() != step.want {
			t.Fatalf("%s: in %v with error %v, want %v", step.about, p.State(), err, step.want)
		}
	}
	if want := []string{"B, C", "C", "D"}; !slices.Equal(told, want) {
		t.Errorf("told of %q, want %q", told, want)
	}
}
