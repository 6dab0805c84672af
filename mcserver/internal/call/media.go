package call

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/mcserver/internal/floorserver"
)

func floorSettings(f config.Floor, ssrc uint32) floorserver.Settings {
	return floorserver.Settings{
		T1: f.T1, T2: f.T2, T3: f.T3, T4: f.T4, T7: f.T7, T8: f.T8, T20: f.T20, C7: f.C7, C20: f.C20,
		QueueSize: f.QueueSize, PreemptPriority: f.PreemptPriority, AckImplicitGrant: f.Acknowledge.ImplicitGranted,
		SSRC: ssrc,
		Acknowledged: map[floor.Type]bool{
			floor.Granted:           f.Acknowledge.Granted,
			floor.Taken:             f.Acknowledge.Taken,
			floor.Idle:              f.Acknowledge.Idle,
			floor.Deny:              f.Acknowledge.Deny,
			floor.QueuePositionInfo: f.Acknowledge.QueuePosition,
		},
	}
}

// connect sets the keys of a leg whose SDP is agreed, and starts to listen.
func (l *leg) connect() {
	c := l.call
	l.state = connected
	secure := l.media.Own.Speech.Secure
	if secure {
		// Speech that has to be protected anew goes under a key of this leg's own,
		// since GCM must never meet two packets with one key and nonce.
		l.media.Speech.Protection = mcmedia.GroupSRTP(*c.group.GMK, l.session.CallID())
	}
	// A client that declines the SRTP of its group protects nothing.
	declined := !secure && c.protectsSpeech(c.group)
	if c.cfg.Security.SRTCP && l.client.CSK != nil && !declined {
		l.media.Control.Protection = mcmedia.ControlSRTCP(*l.client.CSK)
	}
	l.media.Speech.Receive = l.relay
}

// joinFloor adds the client to floor control, if both ends have described it.
func (l *leg) joinFloor(own *mcmedia.Control, peer *mcmedia.Description, caller bool) {
	if own == nil {
		return
	}
	l.floor = l.call.arbiter.Add(floorserver.Member{
		UserID:      l.member.ID,
		SSRC:        l.ssrc,
		MaxPriority: min(own.Priority, peer.Control.Priority),
		Queueing:    own.Queueing && peer.Control.Queueing,
		ReceiveOnly: !peer.Speech.Sends(),
		Caller:      caller,
		Send:        l.sendFloor,
	})
	l.media.OnFloor(l.floor.Receive)
}

// confirm starts to send to the client.
func (l *leg) confirm(implicitRequest bool) {
	l.confirmed = true
	if l.floor != nil {
		l.floor.Ready(implicitRequest)
	}
}

func (l *leg) sendFloor(m *floor.Message) {
	packet, err := m.Encode()
	if err != nil {
		l.media.Control.Discard(err)
		return
	}
	l.media.Control.Send(packet)
}

// relay is the media distributor of TS 24.380 clause 4.2.1. Without floor
// control everyone is heard, each under their own SSRC.
func (l *leg) relay(packet, protected []byte) error {
	from := l.media.Own.Speech
	speech, err := from.Format.Decode(packet)
	if err != nil {
		return err
	}
	if l.call.arbiter != nil && (l.floor == nil || !l.floor.Media()) {
		return nil
	}
	for _, listener := range l.call.legs {
		if listener == l || !listener.confirmed || !listener.media.Peer.Speech.Receives() {
			continue
		}
		to := listener.media.Peer.Speech
		if to.Format == from.Format && to.Secure == from.Secure {
			// The group's key protects the packet from end to end.
			listener.media.Speech.Forward(packet, protected)
			continue
		}
		converted, err := to.Format.Encode(speech)
		if err != nil {
			return err
		}
		listener.media.Speech.Send(converted)
	}
	return nil
}
