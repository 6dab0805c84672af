package mccall

import (
	"cmp"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/ue/internal/floorclient"
)

// speechPlane is the media plane of an MCPTT call (TS 24.380).
type speechPlane struct {
	*call
	voice *voice                   // nil until SDP is agreed
	floor *floorclient.Participant // likewise, and without floor control
	// pressed is the PTT button, as far as it was worked before SDP was agreed.
	pressed bool
}

func (k *call) floorOffer() config.FloorOffer {
	switch {
	case k.request.NoFloorControl:
		return config.FloorNone
	case k.overheard():
		return config.FloorImplicit
	case k.request.Ambient != "":
		return config.FloorExplicit
	}
	return cmp.Or(k.behaviour.Floor, config.FloorImplicit)
}

// describe returns the audio and the control channel of the call's first offer.
func (k *call) describe() (mcmedia.Speech, *mcmedia.Control) {
	speech := mcmedia.Speech{Secure: k.secure, Format: mcmedia.Format{PayloadType: mcmedia.DefaultPayloadType}}
	if k.behaviour.OctetAligned {
		speech.Format.Packing = amrwb.OctetAligned
	}
	if k.overheard() {
		speech.Direction = sdp.SendOnly
	} else if k.request.Ambient != "" {
		speech.Direction = sdp.RecvOnly
	}
	form := k.floorOffer()
	if form == config.FloorNone {
		return speech, nil
	}
	control := &mcmedia.Control{
		Queueing: !k.behaviour.NoQueueing, Priority: 1, Granted: true, ImplicitRequest: form == config.FloorImplicit,
	}
	for _, member := range k.group.Members {
		if member.URI == k.login.UserID {
			control.Priority = max(member.Priority, 1)
		}
	}
	return speech, control
}

// offer is the SDP of TS 36.579-1 Table 5.5.3.1.1-1.
func (p *speechPlane) offer() []byte {
	speech, control := p.describe()
	if control != nil || p.overheard() {
		p.pressed = p.overheard() || control.ImplicitRequest
	}
	return p.media.Offer(speech, control)
}

func (p *speechPlane) reoffer(upgrade bool) []byte {
	p.pressed = upgrade && p.floor != nil && p.floorOffer() == config.FloorImplicit && p.floor.State() == floorclient.HasNoPermission
	return p.media.Reoffer(p.pressed)
}

// answer serves both planes.
func (k *call) answer(offer *mcmedia.Description) []byte {
	var control *mcmedia.Control
	if offered := offer.Control; offered != nil {
		control = &mcmedia.Control{Queueing: offered.Queueing && !k.behaviour.NoQueueing, Priority: offered.Priority, ReceptionPriority: offered.ReceptionPriority}
	}
	return k.media.Answer(offer, control)
}

func (p *speechPlane) start() {
	switch speech := p.media.Speech; {
	case !p.secure:
	case p.request.Group != "":
		speech.Protection = mcmedia.GroupSRTP(p.key, p.login.UserID)
	case p.outgoing:
		speech.Protection = mcmedia.PrivateSRTP(p.key, mckey.MCPTTInitiator, mckey.MCPTTReceiver)
	default:
		speech.Protection = mcmedia.PrivateSRTP(p.key, mckey.MCPTTReceiver, mckey.MCPTTInitiator)
	}
	if p.protectsControl() {
		p.media.ProtectControl(*p.login.CSK)
	}
	p.voice = newVoice(p.node, p.media, &p.spoken)
	p.media.Speech.Receive = p.hear
	if p.media.Own.Control != nil {
		p.floor = floorclient.New(p.node.Loop, p.floorSettings(), p)
		p.media.OnFloor(p.floor.Receive)
	}
}

func (p *speechPlane) answered() {
	offered, agreed := p.media.Own.Control, p.media.Peer.Control
	switch {
	case offered == nil || !offered.ImplicitRequest:
		if p.pressed {
			p.press()
		}
	case agreed.ImplicitRequest || agreed.Granted:
		p.voice.useSSRC(agreed.SSRC)
		p.floor.RequestedInOffer(agreed.Granted)
		if !p.pressed {
			p.release()
		}
	default:
		// The server has passed over the request: the user has to press again.
	}
}

func (p *speechPlane) urgencyChanged() {
	if p.floor != nil {
		p.floor.SetKind(mcmedia.CallKind(p.urgency, p.request.Broadcast))
	}
}

func (p *speechPlane) hear(packet, _ []byte) error {
	p.noteUnicast(packet)
	return p.hearAs(p.media.Own.Speech.Format, packet)
}

func (p *speechPlane) hearAs(format mcmedia.Format, packet []byte) error {
	speech, err := format.Decode(packet)
	if err != nil {
		return err
	}
	p.heard.add(speech.Frames...)
	if p.floor != nil {
		p.floor.Media()
	}
	return nil
}

func (p *speechPlane) close() {
	p.media.Speech.Receive = nil
	if p.floor != nil {
		p.floor.Close()
	}
	if p.voice != nil {
		p.voice.stop()
	}
}
