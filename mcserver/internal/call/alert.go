package call

import (
	"cmp"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// outstandingAlert is an emergency alert that nobody has cancelled.
type outstandingAlert struct {
	info     mcxml.Info
	location []sipmsg.Part
	told     map[*directory.Client]bool
}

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
	req.Tx.Reply(sipmsg.StatusOK)
	if raised {
		req.Client.Affiliate(group)
		s.raiseAlert(req, group, group.Affiliated())
		s.tellAlerts(req.Client)
	} else {
		s.cancelAlert(req.Client, group, req.Info)
	}
	s.messages.Tell(req.Client, mcxml.Info{
		CallingGroupID: group.ID, Alert: &raised, AlertReceived: new(true), ClientID: req.Info.ClientID,
	})
	if cancelsBoth(req.Info) && s.inEmergency(group) && user.Config.May(mcservice.CancelEmergency) {
		s.endEmergency(group, user)
	}
	return nil
}

// cancelsBoth reports whether a request is to end an alert and the emergency with it.
func cancelsBoth(info mcxml.Info) bool {
	return info.Alert != nil && !*info.Alert && info.Emergency != nil && !*info.Emergency
}

// refusesAlert spreads the alert that comes with an emergency call, if one does,
// and reports whether the user may not raise it.
func (c *call) refusesAlert(a *application) bool {
	if !mcxml.IsSet(a.info.Alert) {
		return false
	}
	if require(a.client.User, c.group, mcservice.EmergencyAlert) != nil {
		return true
	}
	var clients []*directory.Client
	if c.group != nil {
		clients = c.group.Affiliated()
	} else {
		for _, l := range c.legs {
			clients = append(clients, l.client)
		}
	}
	c.raiseAlert(&message.Request{Client: a.client, Body: a.body}, c.group, clients)
	return false
}

// raiseAlert passes an alert and its location on to the clients other than its
// sender (clause 6.3.3.1.12). group is nil in a private call.
func (s *Server) raiseAlert(req *message.Request, group *directory.Group, to []*directory.Client) {
	service := s.directory.Service
	alert := &outstandingAlert{
		info: mcxml.Info{CallingUserID: req.Client.User.ID, Alert: new(true)},
		told: map[*directory.Client]bool{req.Client: true},
	}
	// TS 36.579-1 Table 5.5.3.4.4-1 has the coordinate alone. Without one, the cell
	// is better than nothing, and an alert without either is still an alert.
	if sent, err := mcxml.ParseLocationReport(req.Body.Find(service.LocationType())); err == nil {
		report := mcxml.LocationReport{Emergency: true, Coordinate: sent.Coordinate}
		if sent.Coordinate == nil {
			report.ServingCell = sent.ServingCell
		}
		alert.location = []sipmsg.Part{sipmsg.NewPart(service.LocationType(), report.Marshal(service))}
	}
	if group != nil {
		alert.info.CallingGroupID = group.ID
		state := s.stateOf(group)
		state.dropAlert(req.Client.User.ID)
		state.alerts = append(state.alerts, alert)
	}
	s.node.Log.Info("emergency alert", "user", req.Client.User.ID, "group", alert.info.CallingGroupID, "raised", true)
	for _, client := range to {
		s.tellAlert(client, alert)
	}
}

// cancelAlert ends the sender's alert, or that of the user in <originated-by>.
func (s *Server) cancelAlert(sender *directory.Client, group *directory.Group, asked mcxml.Info) {
	s.stateOf(group).dropAlert(cmp.Or(asked.OriginatedBy, sender.User.ID))
	s.node.Log.Info("emergency alert", "user", sender.User.ID, "group", group.ID, "raised", false)
	for _, client := range group.Affiliated() {
		if client != sender {
			s.messages.Tell(client, mcxml.Info{CallingUserID: sender.User.ID, CallingGroupID: group.ID, Alert: new(false), OriginatedBy: asked.OriginatedBy})
		}
	}
}

func (g *groupState) dropAlert(userID string) {
	g.alerts = slices.DeleteFunc(g.alerts, func(a *outstandingAlert) bool { return a.info.CallingUserID == userID })
}

// tellAlerts gives a client the alerts of its groups that it has missed (clause 12.1.3.4).
func (s *Server) tellAlerts(client *directory.Client) {
	for _, group := range client.User.Groups {
		if state := s.states[group]; state != nil && client.IsAffiliated(group) {
			for _, alert := range state.alerts {
				s.tellAlert(client, alert)
			}
		}
	}
}

func (s *Server) tellAlert(client *directory.Client, alert *outstandingAlert) {
	if alert.told[client] {
		return
	}
	alert.told[client] = true
	s.messages.Send(client, s.messages.New(client), func(err error) {
		if err != nil {
			delete(alert.told, client)
		}
	}, append([]sipmsg.Part{client.Info(alert.info)}, alert.location...)...)
}

// untell has a client that comes back to a group told its alerts anew.
func (s *Server) untell(client *directory.Client, group *directory.Group) {
	if state := s.states[group]; state != nil {
		for _, alert := range state.alerts {
			delete(alert.told, client)
		}
	}
}
