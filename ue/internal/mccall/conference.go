package mccall

import (
	"errors"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// WatchParticipants subscribes to the conference event package of a group call
// (TS 24.379 clause 10.1.3.2). [ParticipantsChanged] follows, now and at each
// change, or else [WatchRefused].
func (c *Client) WatchParticipants() error { return c.inCall((*call).watch) }

func (k *call) watch() error {
	switch {
	case k.state != established || k.request.Group == "":
		return errors.New("the user is in no group call")
	case k.conference != nil:
		return errors.New("the participants are already watched")
	}
	to := k.identity
	to.Port = 0
	req := k.ims.NewRequest(sipmsg.Subscribe, to)
	req.Add("Contact", k.contact())
	req.Add("Event", "conference")
	req.Add("Expires", "4294967295")
	req.Add("Accept", mcxml.ConferenceType)
	req.Add("P-Preferred-Service", k.service.ICSI())
	mcbody.AskFor(k.service, req)
	if err := k.login.Seal(req, mcbody.InfoPart(k.service, mcxml.Info{RequestURI: k.request.Group})); err != nil {
		return err
	}
	k.conference = k.ims.SIP.Subscribe(req)
	k.conference.OnNotify = mcbody.Handler(k.ip.Addr().String(), k.notified)
	accepted := false
	k.conference.OnAccept = func(*sipmsg.Message) { accepted = true }
	k.conference.OnEnd = func(err error) {
		k.conference = nil
		if err != nil && !accepted {
			k.report(Event{Kind: WatchRefused, Detail: err.Error()})
		}
	}
	return nil
}

func (k *call) notified(tx *sipstack.ServerTx) error {
	if len(tx.Request.Body) == 0 {
		return nil
	}
	body, err := k.login.Protection.Open(tx.Request)
	if err != nil {
		return err
	}
	state, err := mcbody.Decode(body, mcxml.ConferenceType, mcxml.ParseConference)
	if err != nil {
		return err
	}
	users := make([]string, len(state.Endpoints))
	for i, e := range state.Endpoints {
		users[i] = e.UserID
	}
	k.report(Event{Kind: ParticipantsChanged, Detail: strings.Join(users, " ")})
	return nil
}
