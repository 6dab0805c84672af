package transmissionserver

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
)

func TestMediaUnderAnothersSSRCAreRefused(t *testing.T) {
	arbiter := New(clock.NewVirtual(time.Unix(0, 0)), Settings{}, func() {})
	a := arbiter.Add(Member{UserID: "A", SSRC: 1})
	arbiter.Add(Member{UserID: "B", SSRC: 2})
	for ssrc, refused := range map[uint32]bool{1: false, ^uint32(1): false, 77: false, 2: true, ^uint32(2): true} {
		if err := a.CheckSource(ssrc); (err != nil) != refused {
			t.Errorf("SSRC %#x: %v", ssrc, err)
		}
	}
}
