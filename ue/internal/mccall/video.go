package mccall

import (
	"cmp"
	"errors"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
	"github.com/mcxemu/mcxemu/ue/internal/transmissionclient"
)

// videoPlane is the media plane of an MCVideo call (TS 24.581). The PTT button
// stands for the one that starts and ends the user's transmission.
type videoPlane struct {
	*call
	camera  *camera
	voice   *voice                          // nil until SDP is agreed
	control *transmissionclient.Participant // likewise, and without transmission control
	// pressed is the button, as far as it was worked before SDP was agreed.
	pressed bool
	// watched says when a stream on MBMS was last one that the user had asked for.
	watched bySender[time.Time]
}

// offer is the SDP of TS 36.579-1 Table 5.5.3.1.1-2. The server cannot convert
// the video of a private call, which is therefore in the mode that all clients have.
func (p *videoPlane) offer() []byte {
	mode := h264.SingleUnit
	if p.request.Group != "" {
		mode = h264.Mode(p.cfg.MCVideo.Client.PacketizationMode)
	}
	speech, control := p.describe()
	p.media.VideoOffer = mcmedia.ClientVideo(mode)
	p.media.VideoOffer.Direction = speech.Direction
	if p.pressed = p.overheard() || control != nil && control.ImplicitRequest; p.pressed {
		// A grant in the answer has no other way to agree on it.
		p.media.VideoOffer.SSRC = new(p.camera.ssrc)
	}
	return p.media.Offer(speech, control)
}

func (p *videoPlane) reoffer(upgrade bool) []byte {
	p.pressed = upgrade && p.control != nil && p.floorOffer() == config.FloorImplicit && p.control.State() == transmissionclient.NoPermission
	return p.media.Reoffer(p.pressed)
}

func (p *videoPlane) start() {
	media := p.media
	for _, channel := range []*mcmedia.Channel{media.Speech, media.Video} {
		switch {
		case !p.secure:
		case p.request.Group != "":
			channel.Protection = mcmedia.VideoGroupSRTP(p.key, p.login.UserID)
		case p.outgoing:
			channel.Protection = mcmedia.PrivateSRTP(p.key, mckey.MCVideoInitiator, mckey.MCVideoReceiver)
		default:
			channel.Protection = mcmedia.PrivateSRTP(p.key, mckey.MCVideoReceiver, mckey.MCVideoInitiator)
		}
	}
	if p.protectsControl() {
		media.ProtectControl(*p.login.CSK)
	}
	agreed := media.Peer.Video.Format
	media.VideoOffer = mcmedia.ClientVideo(agreed.Mode).In(agreed)
	media.VideoOffer.Direction = media.Own.Video.Direction
	p.voice = newVoice(p.node, media, &p.spoken)
	media.Speech.Receive, media.Video.Receive = p.hear, p.see
	if media.Own.Control != nil {
		settings := p.cfg.MCVideo.Client
		p.control = transmissionclient.New(p.node.Loop, transmissionclient.Settings{
			Retry: settings.Retry, Attempts: settings.Attempts,
			UserID: p.login.UserID, FunctionalAlias: cmp.Or(p.login.Aliases()...), SSRC: p.node.Rand.Uint32(),
			Priority: min(p.behaviour.FloorPriority, media.Peer.Control.Priority),
		}, p)
		media.OnTransmission(p.control.Receive)
	}
}

func (p *videoPlane) answered() {
	switch offered, agreed := p.media.Own.Control, p.media.Peer.Control; {
	case offered == nil || !offered.ImplicitRequest:
		if p.pressed {
			p.press()
		}
	case agreed.ImplicitRequest || agreed.Granted:
		if p.control.RequestedInOffer(agreed.Granted); !p.pressed {
			p.release()
		}
	}
}

func (p *videoPlane) urgencyChanged() {
	if p.control != nil {
		p.control.SetKind(mcmedia.CallKind(p.urgency, p.request.Broadcast))
	}
}

func (p *videoPlane) press() {
	switch {
	case p.control != nil:
		p.control.Press()
	case p.voice != nil:
		p.StartTransmitting(nil)
	default:
		p.pressed = true
	}
}

func (p *videoPlane) release() {
	if p.pressed = false; p.control != nil {
		p.control.Release()
	} else {
		p.StopTransmitting()
	}
}

func (p *videoPlane) askPosition() {
	if p.control != nil {
		p.control.AskPosition()
	}
}

func (p *videoPlane) close() {
	p.media.Speech.Receive, p.media.Video.Receive = nil, nil
	if p.StopTransmitting(); p.control != nil {
		p.control.Close()
	}
}

func (p *videoPlane) hear(packet, _ []byte) error {
	p.noteUnicast(packet)
	return p.hearAs(p.media.Own.Speech.Format, packet)
}

func (p *videoPlane) hearAs(format mcmedia.Format, packet []byte) error {
	speech, err := format.Decode(packet)
	p.heard.add(speech.Frames...)
	return err
}

func (p *videoPlane) see(packet, _ []byte) error {
	p.noteUnicast(packet)
	return p.seeAs(p.media.Own.Video.Format, packet)
}

func (p *videoPlane) seeAs(format mcmedia.VideoFormat, packet []byte) error {
	var from *Footage
	video, err := format.Decode(packet, func(ssrc uint32) *h264.Assembler {
		from = p.seen.of(ssrc)
		return &from.assembler
	})
	if err != nil {
		return err
	}
	if from.Party == "" && p.control != nil {
		from.Party = p.control.Transmitter(video.SSRC)
	}
	from.add(video.Units)
	return nil
}

// SendControl implements [transmissionclient.Host].
func (p *videoPlane) SendControl(m *transmission.Message) { p.sendControl(p.media, m) }

// StartTransmitting implements [transmissionclient.Host]. Release 16 grants one
// SSRC and has one key for audio and video. Together they would repeat GCM's
// nonces, so the audio takes the SSRC's complement.
func (p *videoPlane) StartTransmitting(ssrc *uint32) {
	if ssrc != nil {
		p.camera.ssrc = *ssrc
	}
	p.voice.useSSRC(new(^p.camera.ssrc))
	p.voice.start(p.cfg.Calls.SpeechDelay)
	p.camera.start(p.cfg.Calls.SpeechDelay)
}

// StopTransmitting implements [transmissionclient.Host].
func (p *videoPlane) StopTransmitting() {
	if p.camera.stop(); p.voice != nil {
		p.voice.stop()
	}
}

// Notify implements [transmissionclient.Host].
func (p *videoPlane) Notify(n transmissionclient.Notice) {
	p.report(Event{Kind: EventKind(n.Kind), Party: n.Party, Detail: n.Detail})
}

// Watch asks for the stream of a user who transmits. When the client has as many
// as it may, one of lower priority gives way.
func (c *Client) Watch(userID string, priority uint8) error {
	return c.inTransmissionControl(func(p *transmissionclient.Participant) error { return p.Watch(userID, priority) })
}

// StopWatching gives up the stream of a user.
func (c *Client) StopWatching(userID string) error {
	return c.inTransmissionControl(func(p *transmissionclient.Participant) error { return p.StopWatching(userID) })
}

// RequestTransmission has another user in the call start to transmit, or stop.
func (c *Client) RequestTransmission(userID string, start bool) error {
	return c.inTransmissionControl(func(p *transmissionclient.Participant) error {
		p.RequestRemotely(userID, start)
		return nil
	})
}

func (c *Client) inTransmissionControl(act func(*transmissionclient.Participant) error) error {
	return c.inCall(func(k *call) error {
		if p, ok := k.plane.(*videoPlane); ok && p.control != nil {
			return act(p.control)
		}
		return errors.New("the call has no transmission control")
	})
}
