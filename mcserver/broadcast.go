package mcserver

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// SwitchBroadcast starts or stops the MBMS bearer of every service.
func (s *Server) SwitchBroadcast(on bool) error {
	for _, service := range s.services {
		if service == nil {
			continue
		}
		if err := service.broadcast.Switch(on); err != nil {
			return err
		}
	}
	return nil
}

// PageGroup broadcasts Application Paging, on which a group's idle members connect.
func (s *Server) PageGroup(groupID string) error {
	service := s.withGroup(groupID)
	if service == nil {
		return fmt.Errorf("there is no group %q", groupID)
	}
	return service.broadcast.Page(service.directory.Group(groupID))
}

// PollListeners broadcasts a Bearer Announcement, which each MCPTT client that
// hears it answers with its listening status.
func (s *Server) PollListeners() error { return s.services[mcservice.MCPTT].broadcast.Poll() }
