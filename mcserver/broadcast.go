package mcserver

import (
	"fmt"

	"github.com/mcxemu/mcxemu/mcserver/internal/broadcast"
)

// SwitchBroadcast starts or stops the MBMS bearer of every service.
func (s *Server) SwitchBroadcast(on bool) error {
	return s.eachBroadcast(func(b *broadcast.Server) error { return b.Switch(on) })
}

func (s *Server) eachBroadcast(do func(*broadcast.Server) error) error {
	for _, service := range s.services {
		if service == nil {
			continue
		}
		if err := do(service.broadcast); err != nil {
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

// PollListeners broadcasts a Bearer Announcement on the bearer of every service.
// Each client that hears it answers with its listening status.
func (s *Server) PollListeners() error { return s.eachBroadcast((*broadcast.Server).Poll) }
