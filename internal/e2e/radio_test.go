package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
	"github.com/mcxemu/mcxemu/ue"
)

// A call may start at any moment of an inactivity release, at either end.
func TestCallCrossesInactivityRelease(t *testing.T) {
	for _, caller := range []string{"A", "B"} {
		for offset := -32 * time.Millisecond; offset <= 10*time.Millisecond; offset += 7 * time.Millisecond {
			t.Run(fmt.Sprint(caller, offset), func(t *testing.T) {
				n := newNetwork(t)
				var lastPacket time.Time
				n.Bus.Tap(func(f trace.Frame) {
					if f.Interface == trace.S1U {
						lastPacket = f.Time
					}
				})
				a := n.register("A")
				n.Loop.RunFor(10 * time.Second)
				callee := n.register("B") // the one being released
				n.Loop.RunFor(time.Second)
				n.Loop.RunFor(lastPacket.Add(n.Config.Radio.Inactivity + offset).Sub(n.Loop.Now()))
				if caller == "B" {
					callee = a
				}
				if err := n.User(caller).CallGroup(n.Config.Groups[0].IDs.MCPTT); err != nil {
					t.Fatal(err)
				}
				n.Loop.RunFor(4 * time.Second)
				if len(callee.Heard()) == 0 {
					t.Errorf("the callee heard nothing; told %s", callee.Told(0))
				}
				n.quiet()
			})
		}
	}
}

func TestCallAfterMovingToAnotherCell(t *testing.T) {
	g := newTalkGroup(t, func(c *config.Config) {
		weaker := c.Radio.Cells[0]
		weaker.ID, weaker.Power = 2, weaker.Power-10
		c.Radio.Cells = append(c.Radio.Cells, weaker)
	})
	var connections int
	g.Bus.Tap(func(f trace.Frame) {
		if f.Protocol != trace.S1AP {
			return
		}
		m, _ := s1ap.Decode(f.Data)
		if initial, ok := m.(*s1ap.InitialUEMessage); ok {
			if connections++; initial.ECGI.ECI != g.Config.Radio.ECI(g.Config.Radio.Cells[1]) {
				t.Errorf("a UE connected in cell %v", initial.ECGI)
			}
		}
	})
	g.do(g.ENB.SwitchCell(1, false))
	g.Loop.RunFor(time.Second)
	g.call()
	g.finishClip(g.a)
	g.heardClip(1, g.b, g.c)
	if connections != 3 {
		t.Errorf("%d UEs connected, want 3", connections)
	}
	g.quiet()
}

func TestCallAfterACellOutage(t *testing.T) {
	g := newTalkGroup(t)
	g.do(g.ENB.SwitchCell(1, false))
	g.Loop.RunFor(time.Second)
	g.do(g.a.CallGroup(g.id))
	g.Loop.RunFor(3 * time.Second)
	g.do(g.ENB.SwitchCell(1, true))
	g.expect(g.a, ue.FloorGranted)
	g.finishClip(g.a)
	if len(g.b.Heard()) == 0 {
		t.Errorf("B heard nothing; told %s", g.b.Told(0))
	}
}
