package mcclient

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// reporter is the state of location reporting (TS 24.379 clause 13.3).
type reporter struct {
	timer *clock.Timer
	// What the triggers measure from: the last report, or the configuration.
	time     time.Time
	cell     ident.ECGI
	area     ident.TAI
	position mcxml.Coordinate
}

func isLocationInfo(m *Message) bool {
	return m.Body.Find(m.Session.Service.LocationType()) != nil && m.Info.Alert == nil && (m.Info.Emergency == nil || !*m.Info.Emergency)
}

// takeLocationInfo answers a request, or takes a configuration.
func (s *Session) takeLocationInfo(m *Message) error {
	if id, ok := mcxml.FindLocationRequest(m.Body.Find(s.Service.LocationType())); ok {
		m.Tx.Reply(sipmsg.StatusOK)
		s.report(mcxml.LocationReport{RequestID: string(id)})
		return nil
	}
	wanted, err := mcbody.Decode(m.Body, s.Service.LocationType(), mcxml.ParseLocationConfig)
	if err != nil {
		return err
	}
	if old := s.Location; wanted.Update && old != nil {
		wanted.Emergency = cmp.Or(wanted.Emergency, old.Emergency)
		wanted.NonEmergency = cmp.Or(wanted.NonEmergency, old.NonEmergency)
		wanted.Triggers = cmp.Or(wanted.Triggers, old.Triggers)
	}
	s.Location = &wanted
	s.markLocation()
	m.Tx.Reply(sipmsg.StatusOK)
	s.client.tell(Event{Kind: LocationConfigured})
	return nil
}

// LocationPart is a report of where the user is, for the body of another request.
func (s *Session) LocationPart(emergency bool) sipmsg.Part {
	return s.reportPart(mcxml.LocationReport{Emergency: emergency})
}

// reportPart fills in what the server has asked for, or all if it has not said.
func (s *Session) reportPart(r mcxml.LocationReport) sipmsg.Part {
	wanted := &mcxml.RequestedLocation{ServingCell: true, Coordinate: true}
	if s.Location != nil && r.Emergency {
		wanted = cmp.Or(s.Location.Emergency, wanted)
	} else if s.Location != nil {
		wanted = cmp.Or(s.Location.NonEmergency, wanted)
	}
	if wanted.ServingCell {
		_, cell := s.client.servingCell()
		r.ServingCell = fmt.Sprintf("%03s%03s%028b", cell.PLMN.MCC, cell.PLMN.MNC, uint32(cell.ECI))
	}
	if wanted.Coordinate {
		r.Coordinate = new(s.client.position)
	}
	return sipmsg.NewPart(s.Service.LocationType(), r.Marshal(s.Service))
}

func (c *Client) servingCell() (area ident.TAI, cell ident.ECGI) {
	if c.ims.Cell != nil {
		area, cell = c.ims.Cell()
	}
	return area, cell
}

// MoveTo sets the position that the reports of all services give, in degrees.
func (s *Session) MoveTo(north, east float64) { s.client.position = mcxml.NewCoordinate(north, east) }

func (s *Session) report(r mcxml.LocationReport) {
	s.post(mcxml.Info{}, s.reportPart(r))
	s.markLocation()
}

// markLocation starts the triggers afresh, and holds them for the minimum interval.
func (s *Session) markLocation() {
	c := s.client
	s.reporter.timer.Stop()
	s.reporter = reporter{time: c.node.Loop.Now(), position: c.position}
	s.reporter.area, s.reporter.cell = c.servingCell()
	if l := s.Location; l != nil && l.NonEmergency != nil && l.Triggers != (mcxml.Triggers{}) {
		s.reporter.timer = c.node.Loop.After(max(l.NonEmergency.MinimumInterval, time.Second), s.checkTriggers)
	}
}

// checkTriggers runs once a second until a trigger has fired.
func (s *Session) checkTriggers() {
	c, t, last := s.client, s.Location.Triggers, s.reporter
	var fired []string
	fire := func(id string, met bool) {
		if id != "" && met {
			fired = append(fired, id)
		}
	}
	area, cell := c.servingCell()
	fire(t.CellChange, cell != last.cell)
	fire(t.TrackingAreaChange, area != last.area)
	fire(t.PLMNChange, area.PLMN != last.area.PLMN)
	fire(t.Period.ID, c.node.Loop.Now().Sub(last.time) >= time.Duration(t.Period.Value)*time.Second)
	fire(t.Distance.ID, c.position.MetresTo(last.position) >= float64(t.Distance.Value))
	if fired != nil {
		s.report(mcxml.LocationReport{Triggers: fired})
	} else {
		s.reporter.timer = c.node.Loop.After(time.Second, s.checkTriggers)
	}
}
