package mccall

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// CallGroup starts a call to a prearranged group, or joins the group's running
// call (TS 24.379 clause 10.1.1.2.1.1). [CallEstablished] or [CallFailed] follows.
//
// Unless the UE is configured otherwise, the INVITE asks for the floor, and the
// user holds the PTT button until [Client.ReleasePTT].
func (c *Client) CallGroup(groupID string) error {
	mc := c.mc.Session()
	switch {
	case mc == nil:
		return errors.New("the MC client is not registered")
	case c.current != nil:
		return errors.New("the user is already in a call")
	}
	k, err := c.newCall(mc, groupID)
	if err != nil {
		return err
	}
	req, err := k.invitation()
	if err != nil {
		k.media.Close()
		return err
	}
	k.follow(c.ims.SIP.Invite(req))
	k.session.OnAnswer = k.answered
	return nil
}

// invitation is the INVITE of TS 36.579-1 Table 5.5.2.5.1-1, less what the IMS
// client adds to every request.
func (k *call) invitation() (*sipmsg.Message, error) {
	service := k.login.Service
	req := k.ims.NewRequest(sipmsg.Invite, k.login.Server)
	req.Add("Contact", k.contact())
	req.Add("Supported", "timer")
	req.Add("Session-Expires", fmt.Sprint(int64(k.cfg.Calls.SessionExpires/time.Second)))
	req.Add("Accept", sdp.ContentType+", "+service.InfoType())
	req.Add("P-Preferred-Service", service.ICSI())
	req.Add("Accept-Contact", "*;"+service.ICSIFeature()+";require;explicit")
	req.Add("Accept-Contact", "*;"+service.FeatureTag()+";require;explicit")
	req.Add("Answer-Mode", "Auto")
	info := mcxml.Info{SessionType: mcxml.Prearranged, RequestURI: k.group.URI, ClientID: k.login.ClientID}
	return req, k.login.Seal(req, sipmsg.NewPart(sdp.ContentType, k.offer()), mcbody.InfoPart(service, info))
}

// offer is the SDP of Table 5.5.3.1.1-1.
func (k *call) offer() []byte {
	speech := mcmedia.Speech{Secure: k.group.ProtectMedia, Format: mcmedia.Format{PayloadType: mcmedia.DefaultPayloadType}}
	if k.behaviour.OctetAligned {
		speech.Format.Packing = amrwb.OctetAligned
	}
	form := cmp.Or(k.behaviour.Floor, config.FloorImplicit)
	if form == config.FloorNone {
		return k.media.Offer(speech, nil)
	}
	control := &mcmedia.Control{
		Queueing: !k.behaviour.NoQueueing, Priority: 1, Granted: true, ImplicitRequest: form == config.FloorImplicit,
	}
	for _, member := range k.group.Members {
		if member.URI == k.login.UserID {
			control.Priority = max(member.Priority, 1)
		}
	}
	k.pressed = control.ImplicitRequest
	return k.media.Offer(speech, control)
}

// answered takes the 200 (OK), which has been acknowledged.
func (k *call) answered(resp *sipmsg.Message) {
	if err := k.media.Accept(resp); err != nil {
		k.refuseAnswer(err)
		return
	}
	k.connect()
	k.establish()
	offered, agreed := k.media.Own.Control, k.media.Peer.Control
	switch {
	case offered == nil || !offered.ImplicitRequest:
		if k.pressed {
			k.press()
		}
	case agreed.ImplicitRequest || agreed.Granted:
		k.voice.useSSRC(agreed.SSRC)
		k.floor.RequestedInOffer(agreed.Granted)
		if !k.pressed {
			k.release()
		}
	default:
		// The server has passed over the request: the user has to press again.
	}
}
