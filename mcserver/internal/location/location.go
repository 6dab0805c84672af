// Package location tells clients what to report of their whereabouts, asks them
// for reports, and keeps the latest (TS 24.379 clause 13.2).
package location

import (
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// The shortest times between two reports (Table 5.5.3.4.2-1).
const (
	normalInterval    = 10 * time.Second
	emergencyInterval = 5 * time.Second
)

// Server is the location function of one service.
type Server struct {
	service  mcservice.Service
	triggers config.LocationTriggers
	messages *message.Router
	requests int
}

// New returns a Server that takes the reports that come to messages. An emergency
// alert has a report too, and is not taken.
func New(cfg *config.Config, service mcservice.Service, messages *message.Router) *Server {
	s := &Server{service: service, triggers: cfg.MC.LocationTriggers, messages: messages}
	messages.Handle(func(req *message.Request) bool {
		return req.Body.Find(service.LocationType()) != nil && req.Info.Alert == nil && (req.Info.Emergency == nil || !*req.Info.Emergency)
	}, s.report)
	return s
}

// Configure is TS 36.579-1 Table 5.3.2.2.2-1.
func (s *Server) Configure(client *directory.Client) {
	body := mcxml.LocationConfig{NonEmergency: everything(normalInterval), Emergency: everything(emergencyInterval)}
	if s.triggers.CellChange {
		body.Triggers.CellChange = "cell"
	}
	if s.triggers.TrackingAreaChange {
		body.Triggers.TrackingAreaChange = "tracking-area"
	}
	if s.triggers.PLMNChange {
		body.Triggers.PLMNChange = "plmn"
	}
	if s.triggers.Period > 0 {
		body.Triggers.Period = mcxml.Threshold{ID: "period", Value: uint32(s.triggers.Period / time.Second)}
	}
	if s.triggers.Distance > 0 {
		body.Triggers.Distance = mcxml.Threshold{ID: "distance", Value: s.triggers.Distance}
	}
	s.messages.Tell(client, mcxml.Info{}, sipmsg.NewPart(s.service.LocationType(), body.Marshal(s.service)))
}

func everything(interval time.Duration) *mcxml.RequestedLocation {
	return &mcxml.RequestedLocation{
		ServingCell: true, NeighbouringCells: true, MBMSServiceArea: true, MBSFNArea: true, Coordinate: true,
		MinimumInterval: interval,
	}
}

// Request asks a client for a report now.
func (s *Server) Request(client *directory.Client) {
	s.requests++
	body := mcxml.LocationRequest(strconv.Itoa(s.requests))
	s.messages.Tell(client, mcxml.Info{}, sipmsg.NewPart(s.service.LocationType(), body.Marshal(s.service)))
}

func (s *Server) report(req *message.Request) error {
	report, err := mcbody.Decode(req.Body, s.service.LocationType(), mcxml.ParseLocationReport)
	if err != nil {
		return err
	}
	req.Client.Location = &report
	req.Tx.Reply(sipmsg.StatusOK)
	return nil
}
