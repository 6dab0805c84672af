package mccall

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Request is a call that a user asks for.
type Request struct {
	// Group is the ID of a group, whose document says whether it is a chat group.
	Group string
	// Users stands in for Group: the ID of one user makes a private call, and
	// those of several a first-to-answer call.
	Users []string

	Urgency mcxml.Urgency
	// Alert raises an emergency alert with an emergency call.
	Alert bool
	// Broadcast makes a group call in which only the caller talks.
	Broadcast bool
	// Manual asks that the called user accept a private call, and Forced that the
	// client do so even if it is set to ask.
	Manual, Forced bool
	// NoFloorControl lets everyone talk at once.
	NoFloorControl bool
	// Ambient makes a private call ambient listening: [mcxml.RemoteInit] to hear
	// the other user, [mcxml.LocalInit] to be heard.
	Ambient string
}

// Call starts a call, or joins the one that a group has (TS 24.379 clauses
// 10.1.1.2.1.1, 10.1.2.2.1.1 and 11.1.1.2.1.1). [CallEstablished] or [CallFailed]
// follows. It is the server that holds the user to their profile.
//
// Unless the UE is configured otherwise, the request asks for the floor, and the
// user holds the PTT button until [Client.ReleasePTT].
func (c *Client) Call(r Request) error {
	r.Users = slices.Clone(r.Users)
	return c.originate(r, nil)
}

// Rejoin goes back into the last group call by its session identity (clause
// 10.1.1.2.4.1). It fails, and starts none, if the group no longer has a call.
func (c *Client) Rejoin() error {
	if c.last == nil {
		return errors.New("the user has been in no group call")
	}
	return c.originate(Request{Group: c.last.group}, &c.last.identity)
}

// pastCall is the way back into a group call.
type pastCall struct {
	group    string
	identity sipmsg.URI
}

// originate calls the session identity to, or with nil the participating function.
func (c *Client) originate(r Request, to *sipmsg.URI) error {
	login := c.mc.SessionOf(c.service)
	switch {
	case login == nil:
		return errors.New("the MC client is not registered")
	case (r.Group == "") == (len(r.Users) == 0):
		return errors.New("a call is either to a group or to users")
	case r.Ambient != "" && len(r.Users) != 1:
		return errors.New("ambient listening takes one user")
	case c.current != nil && !c.current.covert():
		return errors.New("the user is already in a call")
	}
	k := &call{Client: c, login: login, request: r, outgoing: true, urgency: r.Urgency}
	if err := k.prepare(); err != nil {
		return err
	}
	if k.kind() != mcxml.FirstToAnswer && len(r.Users) == 1 {
		k.party = r.Users[0]
		if err := k.makeKey(); err != nil {
			return err
		}
	}
	c.Close()
	if err := k.attach(k.linkFor(to)); err != nil {
		return err
	}
	if err := k.link.originate(); err != nil {
		k.plane.close()
		k.link.close()
		return err
	}
	c.current = k
	return nil
}

// kind is the call's session type.
func (k *call) kind() mcxml.SessionType {
	switch r := k.request; {
	case r.Ambient != "":
		return mcxml.AmbientListening
	case len(r.Users) > 1 || k.contested:
		return mcxml.FirstToAnswer
	case r.Group == "":
		return mcxml.Private
	case k.group.Chat:
		return mcxml.Chat
	}
	return mcxml.Prearranged
}

// info is TS 36.579-1 Table 5.5.3.2.1-1, for a request that takes the call from
// one urgency to another.
func (k *call) info(before, after mcxml.Urgency, alert bool) mcxml.Info {
	info := mcxml.Info{SessionType: k.kind(), RequestURI: k.request.Group, ClientID: k.login.ClientID, AmbientType: k.request.Ambient}
	if k.request.Broadcast {
		info.Broadcast = new(true)
	}
	if alert && after == mcxml.Emergency {
		info.Alert = new(true)
	}
	info.SetUrgency(before, after)
	return info
}

// bodies are the parts that follow the SDP of an INVITE. The user's location
// leaves the UE only with an alert.
func (k *call) bodies(info mcxml.Info) []sipmsg.Part {
	parts := []sipmsg.Part{mcbody.InfoPart(k.service, info)}
	if k.request.Group == "" {
		users := mcxml.ResourceList(k.request.Users)
		if k.party != "" {
			users = mcxml.ResourceList{k.party}
		}
		parts = append(parts, sipmsg.NewPart(mcxml.ResourceListsType, users.Marshal()))
	}
	if mcxml.IsSet(info.Alert) {
		parts = append(parts, k.login.LocationPart(true))
	}
	return parts
}

// preferences are the header fields that say how a new call is to be treated.
func (k *call) preferences() sipmsg.Header {
	var h sipmsg.Header
	switch r := k.request; {
	case r.Forced || r.Ambient != "":
		h.Add("Priv-Answer-Mode", "Auto")
	case r.Manual:
		h.Add("Answer-Mode", "Manual")
	default:
		h.Add("Answer-Mode", "Auto")
	}
	if k.urgency != mcxml.Normal {
		h.Add("Resource-Priority", mcbody.ResourcePriority(k.login.ServiceConfig, k.urgency))
	}
	return h
}
