package procedures

import (
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
)

const (
	// speechFrames is two seconds of AMR-WB.
	speechFrames = 100
	speechGuard  = 10 * time.Second
)

var (
	userIsHeard = judge.Verify("", "The members hear the user's speech, sent on the dedicated bearer", func(r *judge.Run) error {
		return heard(r, r.UE, peers(r))
	})
	peerIsHeard = judge.Verify("", "The user hears the caller's speech, sent on the dedicated bearer", func(r *judge.Run) error {
		return heard(r, peers(r)[0], append(peers(r)[1:], r.UE))
	})
)

// heard waits until each listener has got the start of what the talker says,
// and checks that it is unchanged.
func heard(r *judge.Run, talker *lab.User, listeners []*lab.User) error {
	start := len(r.Frames())
	for _, listener := range listeners {
		r.RunUntil(func() bool { return len(listener.Heard()) >= speechFrames }, speechGuard)
		got, said := listener.Heard(), talker.Spoken()
		if len(got) < speechFrames {
			return fmt.Errorf("user %s: want %d speech frames, got %d of the %d that user %s sent",
				listener.Config.Name, speechFrames, len(got), len(said), talker.Config.Name)
		}
		for i := range speechFrames {
			if i >= len(said) || !reflect.DeepEqual(got[i], said[i]) {
				return fmt.Errorf("user %s: speech frame %d differs from the one that user %s sent", listener.Config.Name, i+1, talker.Config.Name)
			}
		}
		if isVideo(r) {
			if err := seen(r, talker, listener); err != nil {
				return err
			}
		}
	}
	return onDedicatedBearer(r, r.Frames()[start:], talker == r.UE)
}

// onDedicatedBearer checks that the speech of the UE under test, in one
// direction, was on the DRB of the call's bearer.
func onDedicatedBearer(r *judge.Run, frames []trace.Frame, uplink bool) error {
	dedicated, count := bus.DRB(radio.DedicatedDRB(r)).String(), map[string]int{}
	for _, f := range frames {
		if strings.HasPrefix(f.Channel, "DRB") && (uplink && f.From == r.UEName() || !uplink && f.To == r.UEName()) {
			count[f.Channel]++
		}
	}
	if count[dedicated] < speechFrames {
		return fmt.Errorf("clause 5.4.1A: want %d packets on the call's %s, got %v", speechFrames, dedicated, count)
	}
	return nil
}
