package mccall

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/ue/internal/floorclient"
)

// attempts is C100, C101 and C104, which no configuration document holds.
const attempts = 3

// floorSettings takes the timers from the UE initial configuration.
func (k *call) floorSettings() floorclient.Settings {
	timers := k.login.Initial.Timers
	// A timer of zero would send all of a message's repetitions at once.
	seconds := func(n uint8) time.Duration { return time.Duration(cmp.Or(n, 1)) * time.Second }
	return floorclient.Settings{
		T100: seconds(timers.T100), T101: seconds(timers.T101), T103: seconds(timers.T103),
		T104: seconds(timers.T104), T132: seconds(timers.T132),
		C100: attempts, C101: attempts, C104: attempts,
		SSRC:               k.node.Rand.Uint32(),
		Priority:           min(k.behaviour.FloorPriority, k.media.Peer.Control.Priority),
		Queueing:           !k.behaviour.NoQueueing,
		AckRelease:         k.behaviour.AckRelease,
		ConfirmQueuedGrant: k.behaviour.ConfirmQueuedGrant,
	}
}

func (k *call) press() {
	switch {
	case k.floor != nil:
		k.floor.Press()
	case k.voice != nil:
		k.StartTalking(nil)
	default:
		k.pressed = true
	}
}

func (k *call) release() {
	switch {
	case k.floor != nil:
		k.floor.Release()
	case k.voice != nil:
		k.StopTalking()
	default:
		k.pressed = false
	}
}

func (k *call) askPosition() {
	if k.floor != nil {
		k.floor.AskPosition()
	}
}

// SendFloor implements [floorclient.Host].
func (k *call) SendFloor(m *floor.Message) {
	packet, err := m.Encode()
	if err != nil {
		k.media.Control.Discard(err)
		return
	}
	if k.Tamper != nil {
		packet = k.Tamper(packet)
	}
	if packet != nil {
		k.media.Control.Send(packet)
	}
}

// StartTalking implements [floorclient.Host]. The time that the user takes to
// react also lets the dedicated bearer of a new call come up.
func (k *call) StartTalking(ssrc *uint32) {
	k.voice.useSSRC(ssrc)
	k.voice.start(k.cfg.Calls.SpeechDelay)
}

// StopTalking implements [floorclient.Host].
func (k *call) StopTalking() { k.voice.stop() }

// Notify implements [floorclient.Host].
func (k *call) Notify(n floorclient.Notice) {
	e := Event{Group: k.group.URI, Party: n.Talker}
	e.Kind = [...]EventKind{
		floorclient.Granted: FloorGranted, floorclient.Taken: FloorTaken, floorclient.Idle: FloorIdle,
		floorclient.Denied: FloorDenied, floorclient.Revoked: FloorRevoked, floorclient.Queued: FloorQueued,
		floorclient.Unanswered: FloorUnanswered,
	}[n.Kind]
	switch n.Kind {
	case floorclient.Denied, floorclient.Revoked:
		e.Detail = fmt.Sprintf("#%d %s", n.Reject.Cause, n.Reject.Phrase)
	case floorclient.Queued:
		e.Detail = fmt.Sprint("position ", n.Position)
	}
	k.tell(e)
}
