package mcclient

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// handleRequests adds what other users, and the server, may ask of this one.
func (c *Client) handleRequests() {
	has := func(mediaType func(mcservice.Service) string) func(*Message) bool {
		return func(m *Message) bool { return m.Body.Find(mediaType(m.Session.Service)) != nil }
	}
	of := func(kinds ...string) func(*Message) bool {
		return func(m *Message) bool { return slices.Contains(kinds, cmp.Or(m.Info.RequestType, m.Info.ResponseType)) }
	}
	c.HandleMessage(isLocationInfo, fromServer((*Session).takeLocationInfo))
	c.HandleMessage(isCSK, fromServer((*Session).takeCSK))
	c.HandleMessage(has(mcservice.Service.AffiliationCommandType), fromServer((*Session).takeCommand))
	c.HandleMessage(has(mcservice.Service.RegroupType), fromServer((*Session).takeRegroup))
	c.HandleMessage(of(mcxml.CallBackRequest, mcxml.CancelCallBackRequest), fromServer((*Session).takeCallBack))
	c.HandleMessage(of(mcxml.GroupChangeRequest), fromServer((*Session).takeGroupChange))
	c.HandleMessage(of(mcxml.CallBackResponse, mcxml.CancelCallBackResponse, mcxml.GroupChangeResponse), fromServer((*Session).takeResponse))
}

func (s *Session) postTo(userID string, info mcxml.Info) {
	s.post(info, sipmsg.NewPart(mcxml.ResourceListsType, mcxml.ResourceList{userID}.Marshal()))
}

// AskCallBack is TS 24.379 clause 11.1.5.2.1.
func (s *Session) AskCallBack(userID string, on bool) {
	info := mcxml.Info{RequestType: mcxml.CancelCallBackRequest}
	if on {
		now := s.client.node.Loop.Now().UTC().Format("2006-01-02T15:04:05")
		info = mcxml.Info{RequestType: mcxml.CallBackRequest, CallBackUrgency: "normal", TimeOfRequest: now}
	}
	s.postTo(userID, info)
}

func (s *Session) takeCallBack(m *Message) error {
	kind, response := CallBackAsked, mcxml.CallBackResponse
	if m.Info.RequestType == mcxml.CancelCallBackRequest {
		kind, response = CallBackCancelled, mcxml.CancelCallBackResponse
	}
	m.Tx.Reply(sipmsg.StatusOK)
	s.postTo(m.Info.CallingUserID, mcxml.Info{ResponseType: response})
	s.tell(Event{Kind: kind, Party: m.Info.CallingUserID, Detail: m.Info.CallBackUrgency})
	return nil
}

// Selected is the group that the user has chosen, or else the first of the profile.
func (s *Session) Selected() string {
	if _, known := s.Group(s.selected); known || len(s.Profile.Groups) == 0 {
		return s.selected
	}
	return s.Profile.Groups[0].URI
}

// SelectFor is clause 10.1.4.2.1.
func (s *Session) SelectFor(userID, groupID string) {
	s.postTo(userID, mcxml.Info{RequestType: mcxml.GroupChangeRequest, RequestURI: groupID})
}

// takeGroupChange affiliates to the group too, if need be.
func (s *Session) takeGroupChange(m *Message) error {
	m.Tx.Reply(sipmsg.StatusOK)
	group, outcome := m.Info.CallingGroupID, "fail"
	if _, known := s.groups[group]; known {
		s.selected, outcome = group, "success"
		if !slices.Contains(s.affiliations.wanted, group) {
			s.Affiliate(group, true)
		}
		s.tell(Event{Kind: GroupSelected, Group: group, Party: m.Info.CallingUserID})
	}
	s.postTo(m.Info.CallingUserID, mcxml.Info{ResponseType: mcxml.GroupChangeResponse, RequestURI: group, Outcome: outcome})
	return nil
}

func (s *Session) takeResponse(m *Message) error {
	m.Tx.Reply(sipmsg.StatusOK)
	e := Event{Kind: RequestAccepted, Group: m.Info.CallingGroupID, Party: m.Info.CallingUserID, Detail: m.Info.ResponseType}
	if m.Info.Outcome == "fail" {
		e.Kind = RequestFailed
	}
	s.tell(e)
	return nil
}

// AskToAffiliate is clause 9.2.1.4.
func (s *Session) AskToAffiliate(userID, groupID string, on bool) {
	command := mcxml.AffiliationCommand{Deaffiliate: []string{groupID}}
	if on {
		command = mcxml.AffiliationCommand{Affiliate: []string{groupID}}
	}
	s.post(mcxml.Info{RequestURI: userID}, sipmsg.NewPart(s.Service.AffiliationCommandType(), command.Marshal()))
}

// takeCommand leaves the decision to the user.
func (s *Session) takeCommand(m *Message) error {
	command, err := mcbody.Decode(m.Body, s.Service.AffiliationCommandType(), mcxml.ParseAffiliationCommand)
	if err != nil {
		return err
	}
	m.Tx.Reply(sipmsg.StatusOK)
	for _, group := range command.Affiliate {
		s.tell(Event{Kind: AffiliationAsked, Group: group, Party: m.Info.CallingUserID})
	}
	for _, group := range command.Deaffiliate {
		s.tell(Event{Kind: DeaffiliationAsked, Group: group, Party: m.Info.CallingUserID})
	}
	return nil
}

func isCSK(m *Message) bool {
	message, err := mikey.Decode(m.Body.MIKEY())
	return err == nil && mckey.KeyID(message.CSBID).Purpose() == mckey.CSK
}

// takeCSK is the download of TS 33.180 clause 9.2.1.4. It runs in the task, since
// the identity keys may be those of a past key period.
func (s *Session) takeCSK(m *Message) error {
	adopt := func(*sipstack.ServerTx) error {
		if s.Identity == nil {
			return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.MIKEYAuthFailed, "the client has no identity keys")
		}
		if err := s.provision(); err != nil {
			return err
		}
		delivery, err := s.Identity.Open(m.Body.MIKEY())
		if err == nil && !delivery.SentBy(s.Server.String()) {
			err = fmt.Errorf("it is signed by %.80q", delivery.From)
		}
		if err != nil {
			return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.MIKEYAuthFailed, "CSK: %w", err)
		}
		former := s.Protection
		if err := s.useCSK(delivery.Key); err != nil {
			return err
		}
		s.Protection = former.Rekeyed(s.Protection.Key)
		m.Tx.Reply(sipmsg.StatusOK)
		s.tell(Event{Kind: KeyReceived})
		return nil
	}
	return s.enqueue(func() error {
		mcbody.Handler(s.client.host, adopt)(m.Tx)
		return nil
	})
}
