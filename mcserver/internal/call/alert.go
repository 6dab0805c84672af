package call

import (
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

func isAlert(req *message.Request) bool { return req.Info.Alert != nil }

// alert takes a MESSAGE that raises or cancels an emergency alert (TS 24.379
// clauses 12.1.3.1 and 12.1.3.2).
func (s *Server) alert(req *message.Request) error {
	user, raised := req.Client.User, *req.Info.Alert
	group, err := s.groupOf(user, req.Info.RequestURI)
	switch {
	case err != nil:
		return err
	case raised:
		err = require(user, group, mcservice.EmergencyAlert)
	default:
		err = user.Require(mcservice.CancelAlert)
	}
	if err != nil {
		return err
	}
	if raised {
		req.Client.Affiliate(group)
	}
	req.Tx.Reply(sipmsg.StatusOK)
	s.spreadAlert(req, group, group.Affiliated())
	s.messages.Tell(req.Client, mcxml.Info{
		CallingGroupID: group.ID, Alert: &raised, AlertReceived: new(true), ClientID: req.Info.ClientID,
	})
	return nil
}

// raiseAlert spreads the alert that comes with an emergency call, and reports
// false if the user may not raise one.
func (c *call) raiseAlert(a *application) bool {
	if require(a.client.User, c.group, mcservice.EmergencyAlert) != nil {
		return false
	}
	var clients []*directory.Client
	if c.group != nil {
		clients = c.group.Affiliated()
	} else {
		for _, l := range c.legs {
			clients = append(clients, l.client)
		}
	}
	c.spreadAlert(&message.Request{Client: a.client, Body: a.body, Info: a.info}, c.group, clients)
	return true
}

// spreadAlert passes an alert and its location on to the clients other than its
// sender (clause 6.3.3.1.12). group is nil in a private call.
func (s *Server) spreadAlert(req *message.Request, group *directory.Group, to []*directory.Client) {
	info := mcxml.Info{CallingUserID: req.Client.User.ID, Alert: req.Info.Alert, OriginatedBy: req.Info.OriginatedBy}
	if group != nil {
		info.CallingGroupID = group.ID
	}
	var location []sipmsg.Part
	if kind := s.directory.Service.LocationType(); *info.Alert && req.Body.Find(kind) != nil {
		location = append(location, sipmsg.NewPart(kind, req.Body.Find(kind)))
	}
	s.node.Log.Info("emergency alert", "user", info.CallingUserID, "group", info.CallingGroupID, "raised", *info.Alert)
	for _, client := range to {
		if client != req.Client {
			s.messages.Tell(client, info, location...)
		}
	}
}
