package mccall

import (
	"cmp"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// answer takes a group call in automatic commencement mode (TS 24.379 clauses
// 10.1.1.2.1.2 and 6.2.3.1.2).
func (c *Client) answer(tx *sipstack.ServerTx) error {
	mc := c.mc.Session()
	if mc == nil {
		return mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "the MC client is not registered")
	}
	info, offer, err := readInvitation(mc, tx.Request)
	if err != nil {
		return err
	}
	if c.current != nil {
		tx.Reply(sipmsg.StatusBusyHere)
		return nil
	}
	k, err := c.newCall(mc, info.CallingGroupID)
	if err != nil {
		return mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%w", err)
	}
	resp, err := k.acceptance(tx, offer)
	if err != nil {
		k.media.Close()
		return err
	}
	c.tell(Event{Kind: IncomingCall, Group: k.group.URI, Party: info.CallingUserID})
	k.follow(c.ims.SIP.Incoming(tx))
	k.session.OnAck = func(*sipmsg.Message) { k.establish() }
	k.connect()
	if c.behaviour.Trying {
		tx.Reply(sipmsg.StatusTrying)
	}
	tx.Respond(resp)
	return nil
}

func readInvitation(mc *mcclient.Session, req *sipmsg.Message) (info mcxml.Info, offer *mcmedia.Description, err error) {
	if sender, _ := req.Address("P-Asserted-Identity"); sender.URI.AOR() != mc.Server.AOR() {
		return info, nil, mcservice.Refuse(sipmsg.StatusForbidden, 0, "only the participating function invites to calls")
	}
	body, err := mc.Protection.Open(req)
	if err != nil {
		return info, nil, err
	}
	if info, err = body.Info(mc.Service); err != nil {
		return info, nil, err
	}
	if info.SessionType != mcxml.Prearranged {
		return info, nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "session type %.40q is not supported", info.SessionType)
	}
	if offer, err = mcmedia.Parse(body.Find(sdp.ContentType)); err != nil {
		return info, nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	}
	return info, offer, nil
}

// acceptance is the 200 (OK) of TS 36.579-1 Table 5.5.2.17.1.1-1.
func (k *call) acceptance(tx *sipstack.ServerTx, offer *mcmedia.Description) (*sipmsg.Message, error) {
	if offer.Speech.Secure != k.group.ProtectMedia {
		return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "the RTP profile disagrees with protect-media in the group document")
	}
	var control *mcmedia.Control
	if offered := offer.Control; offered != nil {
		control = &mcmedia.Control{Queueing: offered.Queueing && !k.behaviour.NoQueueing, Priority: offered.Priority}
	}
	resp := k.ok(tx)
	return resp, k.login.Seal(resp,
		sipmsg.NewPart(sdp.ContentType, k.media.Answer(offer, control)),
		mcbody.InfoPart(k.login.Service, mcxml.Info{CalledPartyID: k.login.UserID}))
}

// ok starts a 200 (OK) that takes on the session timer (RFC 4028 clause 9).
func (k *call) ok(tx *sipstack.ServerTx) *sipmsg.Message {
	resp := tx.Response(sipmsg.StatusOK)
	resp.Add("Contact", k.contact())
	if interval, timed := tx.Request.Number("Session-Expires"); timed {
		_, params := tx.Request.Token("Session-Expires")
		resp.Add("Require", "timer")
		resp.Add("Session-Expires", fmt.Sprintf("%d;refresher=%s", interval, cmp.Or(params.Get("refresher"), "uas")))
	}
	return resp
}

// modify takes a re-INVITE or UPDATE, with which the server refreshes the
// session or moves its streams.
func (k *call) modify(tx *sipstack.ServerTx) {
	description, err := k.media.Update(tx.Request)
	if err != nil {
		tx.Refuse(sipmsg.StatusNotAcceptableHere, err)
		return
	}
	k.session.OnAck = func(ack *sipmsg.Message) {
		if err := k.media.Confirm(ack); err != nil {
			k.refuseAnswer(err)
			return
		}
		k.establish()
	}
	resp := k.ok(tx)
	resp.SetBody(sdp.ContentType, description)
	tx.Respond(resp)
}
