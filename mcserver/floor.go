package mcserver

import (
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/mcserver/internal/floorserver"
)

// Floor lists who talks in the call of an MCPTT group, and who waits to, head first.
func (s *Server) Floor(groupID string) (talkers, queue []floorserver.Holder) {
	return s.services[mcservice.MCPTT].calls.Floor(groupID)
}
