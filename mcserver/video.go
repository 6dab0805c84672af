package mcserver

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// Transmitters lists who transmits in the call of an MCVideo group, and who
// waits to, head first.
func (s *Server) Transmitters(groupID string) (transmitters, queue []string) {
	if control := s.services[mcservice.MCVideo].calls.Transmissions(groupID); control != nil {
		return control.Status()
	}
	return nil, nil
}

// EndReception takes from a user the streams that they receive in the call of an
// MCVideo group, as an operator would.
func (s *Server) EndReception(groupID, userID string) error {
	control := s.services[mcservice.MCVideo].calls.Transmissions(groupID)
	if control == nil {
		return fmt.Errorf("group %q has no call with transmission control", groupID)
	}
	return control.EndReceptions(userID)
}
