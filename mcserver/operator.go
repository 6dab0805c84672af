package mcserver

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// eachClient does something for each client of the user who has an ID in any service.
func (s *Server) eachClient(userID string, do func(*service, *directory.Client) error) error {
	var outcomes []error
	for _, service := range s.services {
		if service != nil && service.directory.User(userID) != nil {
			for _, client := range service.directory.User(userID).Clients() {
				outcomes = append(outcomes, do(service, client))
			}
		}
	}
	if outcomes == nil {
		return fmt.Errorf("%q is not logged in", userID)
	}
	return errors.Join(outcomes...)
}

// RequestLocation asks a user's clients where they are. [Server.Location] has the answer.
func (s *Server) RequestLocation(userID string) error {
	return s.eachClient(userID, func(service *service, client *directory.Client) error {
		service.locations.Request(client)
		return nil
	})
}

// Location is where a user's client last reported to be, in degrees.
func (s *Server) Location(userID string) (north, east float64, err error) {
	err = s.eachClient(userID, func(_ *service, client *directory.Client) error {
		if client.Location == nil || client.Location.Coordinate == nil {
			return fmt.Errorf("%s has reported no position", userID)
		}
		north, east = client.Location.Coordinate.Degrees()
		return nil
	})
	return north, east, err
}

// RenewClientKey downloads a new CSK to each client of a user (Table 5.5.9.1-1A).
// The server takes it into use when the client has accepted it.
func (s *Server) RenewClientKey(userID string) error {
	return s.eachClient(userID, func(service *service, client *directory.Client) error {
		csk, message, err := service.checker.NewCSK(client, s.node.Rand, s.node.Loop.Now())
		if err != nil {
			return err
		}
		service.messages.Send(client, service.messages.New(client), func(err error) {
			if err == nil {
				service.checker.Adopt(client, csk)
				service.documents.UseKey(client)
			}
		}, client.Info(mcxml.Info{}), sipmsg.NewPart(mcbody.MIKEYType, message))
		return nil
	})
}

// RenewGroupKey gives a group a new GMK. It refuses during a call, which would be
// left with members on two keys.
func (s *Server) RenewGroupKey(groupID string) error {
	service := s.withGroup(groupID)
	if service == nil {
		return fmt.Errorf("there is no group %q", groupID)
	}
	group := service.directory.Group(groupID)
	borrows := func(g *directory.Group) bool {
		return g.GMK == group.GMK && g.Charter != nil && g.Charter.Preconfigured != ""
	}
	if len(s.Participants(groupID)) > 0 || slices.ContainsFunc(service.directory.Groups(), borrows) {
		return fmt.Errorf("the key of %s is in use by a call or a regroup", groupID)
	}
	service.documents.RenewKey(group)
	return nil
}
