package mccall

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// Alert raises an emergency alert in a group, with the user's location, or cancels
// it (TS 24.379 clauses 12.1.1.1 and 12.1.1.2). [AlertConfirmed] or [AlertFailed]
// follows.
func (c *Client) Alert(groupID string, raised bool) error {
	login := c.mc.SessionOf(c.service)
	if login == nil {
		return errors.New("the MC client is not registered")
	}
	parts := []sipmsg.Part{mcbody.InfoPart(c.service, mcxml.Info{RequestURI: groupID, Alert: &raised, ClientID: login.ClientID})}
	if raised {
		parts = append(parts, login.LocationPart(true))
	}
	login.Send(login.NewMessage(), func(err error) {
		if err != nil {
			c.tell(Event{Kind: AlertFailed, Group: groupID, Detail: err.Error()})
		}
	}, parts...)
	return nil
}

func (c *Client) isAlert(m *mcclient.Message) bool {
	return m.Session.Service == c.service && m.Info.Alert != nil
}

// alerted takes another user's alert, or the receipt for one's own (clause 12.1.1.3).
func (c *Client) alerted(m *mcclient.Message) error {
	if err := checkSender(m.Session, m.Tx.Request); err != nil {
		return err
	}
	e := Event{Kind: AlertCancelled, Group: m.Info.CallingGroupID, Party: cmp.Or(m.Info.OriginatedBy, m.Info.CallingUserID)}
	switch {
	case mcxml.IsSet(m.Info.AlertReceived):
		e.Kind = AlertConfirmed
	case *m.Info.Alert:
		e.Kind = AlertRaised
		// An alert whose location cannot be read is still an alert.
		if report, err := mcxml.ParseLocationReport(m.Body.Find(c.service.LocationType())); err == nil {
			e.Detail = whereabouts(report)
		}
	}
	m.Tx.Reply(sipmsg.StatusOK)
	c.tell(e)
	return nil
}

// whereabouts is a location as a user is told it.
func whereabouts(report mcxml.LocationReport) string {
	var parts []string
	if report.Coordinate != nil {
		north, east := report.Coordinate.Degrees()
		parts = append(parts, fmt.Sprintf("at %.4f, %.4f", north, east))
	}
	if report.ServingCell != "" {
		parts = append(parts, "in cell "+report.ServingCell)
	}
	return strings.Join(parts, " ")
}

// checkSender keeps out other users, who can reach the UE through the IMS.
func checkSender(login *mcclient.Session, req *sipmsg.Message) error {
	if sender, _ := req.Address("P-Asserted-Identity"); sender.URI.AOR() != login.Server.AOR() {
		return mcservice.Refuse(sipmsg.StatusForbidden, 0, "only the participating function may send this")
	}
	return nil
}
