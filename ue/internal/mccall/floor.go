package mccall

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/ue/internal/floorclient"
)

// attempts is C100, C101 and C104, which no configuration document holds.
const attempts = 3

// floorSettings takes the timers from the UE initial configuration.
func (p *speechPlane) floorSettings() floorclient.Settings {
	timers := p.login.Initial.Timers
	// A timer of zero would send all of a message's repetitions at once.
	seconds := func(n uint8) time.Duration { return time.Duration(cmp.Or(n, 1)) * time.Second }
	return floorclient.Settings{
		T100: seconds(timers.T100), T101: seconds(timers.T101), T103: seconds(timers.T103),
		T104: seconds(timers.T104), T132: seconds(timers.T132),
		C100: attempts, C101: attempts, C104: attempts,
		UserID:             p.login.UserID,
		FunctionalAlias:    cmp.Or(p.login.Aliases()...),
		SSRC:               p.node.Rand.Uint32(),
		Priority:           min(p.behaviour.FloorPriority, p.media.Peer.Control.Priority),
		Queueing:           !p.behaviour.NoQueueing,
		AckRelease:         p.behaviour.AckRelease,
		ConfirmQueuedGrant: p.behaviour.ConfirmQueuedGrant,
	}
}

func (p *speechPlane) press() {
	switch {
	case p.floor != nil:
		p.floor.Press()
	case p.voice != nil:
		p.StartTalking(nil)
	default:
		p.pressed = true
	}
}

func (p *speechPlane) release() {
	p.pressed = false
	switch {
	case p.floor != nil:
		p.floor.Release()
	case p.voice != nil:
		p.StopTalking()
	}
}

func (p *speechPlane) askPosition() {
	if p.floor != nil {
		p.floor.AskPosition()
	}
}

// SendFloor implements [floorclient.Host].
func (p *speechPlane) SendFloor(m *floor.Message) { p.sendControl(p.media, m) }

func (c *Client) sendControl(media *mcmedia.Session, m interface{ Encode() ([]byte, error) }) {
	packet, err := m.Encode()
	if err != nil {
		media.Control.Discard(err)
		return
	}
	if c.Tamper != nil {
		packet = c.Tamper(packet)
	}
	if packet != nil {
		media.Control.Send(packet)
	}
}

// StartTalking implements [floorclient.Host]. The time that the user takes to
// react also lets the dedicated bearer of a new call come up.
func (p *speechPlane) StartTalking(ssrc *uint32) {
	p.voice.useSSRC(ssrc)
	p.voice.start(p.cfg.Calls.SpeechDelay)
}

// StopTalking implements [floorclient.Host].
func (p *speechPlane) StopTalking() { p.voice.stop() }

// Notify implements [floorclient.Host].
func (p *speechPlane) Notify(n floorclient.Notice) {
	e := Event{Party: n.Talker}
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
	p.report(e)
}
