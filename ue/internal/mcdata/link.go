package mcdata

import (
	"errors"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// link is a SIP session and its MSRP session. It serves one communication, or if
// it is pre-established one after another.
type link struct {
	*Client
	login      *mcclient.Session
	capability mcservice.Capability
	session    *sipstack.Session
	media      *msrpstack.Session
	inUse      *communication

	// tx and offer are the INVITE of an incoming communication.
	tx    *sipstack.ServerTx
	offer *msrpstack.Description
	// description is this end's latest SDP, and ok the 200 (OK) to its INVITE.
	description []byte
	ok          *sipmsg.Message
}

func (c *Client) newLink(login *mcclient.Session, capability mcservice.Capability) (*link, error) {
	if len(c.communications) >= maxCommunications {
		return nil, mcservice.Refuse(sipmsg.StatusBusyHere, 0, "the client has %d data communications", maxCommunications)
	}
	media, err := c.Media.Open()
	return &link{Client: c, login: login, capability: capability, media: media}, err
}

func (l *link) contact() string { return l.ims.Contact(nil).String() + l.capability.ContactFeatures() }

func (l *link) follow(session *sipstack.Session) {
	l.session = session
	session.OnModify = mcbody.Handler(l.host, l.modify)
	session.OnEnd = func(end sipstack.End) {
		switch end.Cause {
		case sipstack.Rejected:
			l.close(refusal(end.Message))
		case sipstack.PeerHungUp:
			l.close("released by the network")
		default:
			l.close("the session was " + string(end.Cause))
		}
	}
}

func refusal(resp *sipmsg.Message) string {
	return strings.TrimSpace(resp.String() + " " + resp.Get("Warning"))
}

// invite sends the INVITE of TS 36.579-1 Table 5.5.2.5.1-1, and has answered called once SDP is agreed.
func (l *link) invite(req *sipmsg.Message, terms msrpstack.Terms, answered func(), parts ...sipmsg.Part) error {
	mcbody.ClientInvite(req, l.capability, mcservice.MCData.InfoType(), l.contact(), l.cfg.Calls.SessionExpires)
	l.description = l.media.Offer(terms)
	if err := l.login.Seal(req, append([]sipmsg.Part{sipmsg.NewPart(sdp.ContentType, l.description)}, parts...)...); err != nil {
		l.media.Close()
		return err
	}
	l.follow(l.ims.SIP.Invite(req))
	l.session.OnAnswer = func(resp *sipmsg.Message) {
		answer, _ := resp.Content(sdp.ContentType)
		if err := l.media.Accept(answer); err != nil {
			l.node.Log.Warn("answer refused", "cause", err)
			l.close("bad SDP answer: " + err.Error())
			return
		}
		l.ok = resp
		answered()
	}
	return nil
}

func (r *route) originate(info mcxml.Info, terms msrpstack.Terms, parts ...sipmsg.Part) (k *communication, err error) {
	l, err := r.newLink(r.login, info.SessionType.Capability())
	if err != nil {
		return nil, err
	}
	req := r.ims.NewRequest(sipmsg.Invite, r.login.Server)
	req.Add("Answer-Mode", mcbody.AnswerMode(r.Manual))
	terms.KeyMessage = r.keyMessage
	if err := l.invite(req, terms, func() { k.establish() }, slices.Concat(r.addressing(info), parts)...); err != nil {
		return nil, err
	}
	l.session.OnProgress = func(*sipmsg.Message) { r.tell(Ringing, r.Address, "") }
	return r.join(l, info.SessionType), nil
}

// invitation is what an INVITE of the server's asks the client into.
type invitation struct {
	*route
	kind  mcxml.SessionType
	offer *msrpstack.Description
	file  *Item
}

func (c *Client) readInvitation(login *mcclient.Session, body mcbody.Body) (*invitation, error) {
	info, err := body.Info(mcservice.MCData)
	if err != nil {
		return nil, err
	}
	in := &invitation{kind: info.SessionType}
	if in.offer, err = msrpstack.Parse(body.Find(sdp.ContentType)); err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	}
	if in.route, err = c.routeFrom(login, info, in.offer.KeyMessage); err != nil || !in.kind.IsFD() {
		return in, err
	}
	signal, err := datacrypt.OpenSignal(login.CSK, body.Find(mcdata.SignallingType))
	file, errFile := mcdata.ParseSelector(in.offer.FileSelector)
	if err = errors.Join(err, errFile); err != nil {
		return nil, unreadable(err)
	}
	in.file = in.newItem(signal)
	in.file.File = &file
	return in, nil
}

func (in *invitation) take(l *link, tx *sipstack.ServerTx) *communication {
	k := in.join(l, in.kind)
	k.state, k.file, l.tx, l.offer = ringing, in.file, tx, in.offer
	k.tell(Invited, k.Address, string(k.kind))
	return k
}

// invited is clauses 9.2.3.2.4, 9.2.4.2.4 and 10.2.5.2.4.
func (c *Client) invited(tx *sipstack.ServerTx) error {
	login := c.mc.SessionOf(mcservice.MCData)
	if login == nil {
		return mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%w", errLoggedOut)
	}
	if sender, _ := tx.Request.Address("P-Asserted-Identity"); sender.URI.AOR() != login.Server.AOR() {
		return mcservice.Refuse(sipmsg.StatusForbidden, 0, "only the participating function may send this")
	}
	body, err := login.Protection.Open(tx.Request)
	if err != nil {
		return err
	}
	in, err := c.readInvitation(login, body)
	if err != nil {
		return err
	}
	l, err := c.newLink(login, in.kind.Capability())
	if err != nil {
		return err
	}
	l.follow(c.ims.SIP.Incoming(tx))
	k := in.take(l, tx)
	c.try(tx)
	if mode, _ := tx.Request.Token("Answer-Mode"); strings.EqualFold(mode, "Manual") {
		l.ring()
		return nil
	}
	return k.accept()
}

func (c *Client) try(tx *sipstack.ServerTx) {
	if c.user.CallClient.Trying {
		tx.Reply(sipmsg.StatusTrying)
	}
}

// ring sends a 180 or, for a group, a 183, which a client is free to leave out.
func (l *link) ring() {
	how, status := l.user.CallClient.Progress, sipmsg.StatusRinging
	if l.inUse.Group != "" {
		if status = sipmsg.StatusSessionProgress; how == config.ProgressNone {
			return
		}
	}
	resp := l.tx.Response(status)
	resp.Add("Contact", l.contact())
	resp.Add("Supported", "norefersub")
	l.session.Progress(resp, how == config.ProgressReliable)
}

// accept sends the 200 (OK) of Table 5.5.2.17.1.1-1.
func (k *communication) accept() error {
	l := k.link
	k.state, l.description = settingUp, k.media.Answer(l.offer, !k.user.DataClient.Passive)
	resp := mcbody.ClientAcceptance(l.tx, l.contact())
	if err := k.login.Seal(resp, sipmsg.NewPart(sdp.ContentType, l.description), mcbody.InfoPart(mcservice.MCData, mcxml.Info{})); err != nil {
		k.finish(err.Error())
		return err
	}
	l.session.OnAck = func(*sipmsg.Message) { k.establish() }
	l.tx.Respond(resp)
	return nil
}

// hangUp rejects what is ringing with the 480 of Table 5.5.2.19.4-1.
func (l *link) hangUp() {
	switch {
	case l == l.standing:
		l.referToBye()
	case l.tx != nil && !l.tx.Answered():
		l.tx.Reply(sipmsg.StatusTemporarilyUnavailable, sipmsg.Field{Name: "Warning", Value: mcservice.CallDeclined.Header(l.host)})
	default:
		l.session.Hangup()
	}
}

// close lets go of the link and its communication, and leaves SIP to finish by itself.
func (l *link) close(why string) {
	if l == l.standing {
		l.standing = nil
		l.tell(StandbyStopped, Address{}, why)
	}
	if l.inUse != nil {
		l.inUse.finish(why)
		return
	}
	l.media.Close()
	s := l.session
	s.OnProgress, s.OnAnswer, s.OnAck, s.OnModify, s.OnEnd = nil, nil, nil, nil, nil
	l.hangUp()
}
