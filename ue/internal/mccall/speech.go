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
	latest  latestPackets
}

func (p *speechPlane) floorOffer() config.FloorOffer {
	switch {
	case p.request.NoFloorControl:
		return config.FloorNone
	case p.overheard():
		return config.FloorImplicit
	case p.request.Ambient != "":
		return config.FloorExplicit
	}
	return cmp.Or(p.behaviour.Floor, config.FloorImplicit)
}

// offer is the SDP of TS 36.579-1 Table 5.5.3.1.1-1.
func (p *speechPlane) offer() []byte {
	speech := mcmedia.Speech{Secure: p.secure, Format: mcmedia.Format{PayloadType: mcmedia.DefaultPayloadType}}
	if p.behaviour.OctetAligned {
		speech.Format.Packing = amrwb.OctetAligned
	}
	if p.overheard() {
		speech.Direction, p.pressed = sdp.SendOnly, true
	} else if p.request.Ambient != "" {
		speech.Direction = sdp.RecvOnly
	}
	form := p.floorOffer()
	if form == config.FloorNone {
		return p.media.Offer(speech, nil)
	}
	control := &mcmedia.Control{
		Queueing: !p.behaviour.NoQueueing, Priority: 1, Granted: true, ImplicitRequest: form == config.FloorImplicit,
	}
	for _, member := range p.group.Members {
		if member.URI == p.login.UserID {
			control.Priority = max(member.Priority, 1)
		}
	}
	p.pressed = control.ImplicitRequest
	return p.media.Offer(speech, control)
}

func (p *speechPlane) reoffer(upgrade bool) []byte {
	p.pressed = upgrade && p.floor != nil && p.floorOffer() == config.FloorImplicit && p.floor.State() == floorclient.HasNoPermission
	return p.media.Reoffer(p.pressed)
}

func (p *speechPlane) answer(offer *mcmedia.Description) []byte {
	var control *mcmedia.Control
	if offered := offer.Control; offered != nil {
		control = &mcmedia.Control{Queueing: offered.Queueing && !p.behaviour.NoQueueing, Priority: offered.Priority}
	}
	return p.media.Answer(offer, control)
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
	// A session that outlives its calls keeps its SRTCP index, so that no nonce is used twice.
	if _, bare := p.media.Control.Protection.(mcmedia.Unprotected); bare && p.protectsControl() {
		p.media.Control.Protection = mcmedia.ControlSRTCP(*p.login.CSK)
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
	return p.hearAs(p.media.Own.Speech.Format, packet)
}

func (p *speechPlane) hearAs(format mcmedia.Format, packet []byte) error {
	speech, err := format.Decode(packet)
	if err != nil {
		return err
	}
	p.latest.note(speech)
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
