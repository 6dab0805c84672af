package call

import "github.com/mcxemu/mcxemu/internal/wire/floor"

// receiveFloor notes that the client has asked for something.
func (s *speechStream) receiveFloor(m *floor.Message) error {
	s.involved = s.involved || m.Type != floor.Ack
	return s.floor.Receive(m)
}

// broadcastFloor reports whether a message has gone over MBMS, and needs no
// unicast. A client that talks or wants to is served by unicast until the floor
// is idle, since the bearer is slower and its messages would overtake each other.
func (s *speechStream) broadcastFloor(m *floor.Message) bool {
	if s.involved || m.Type == floor.Granted || m.Type == floor.QueuePositionInfo {
		s.involved = m.Type != floor.Idle
		return false
	}
	return s.plane.subchannel.Floor(s.client, *m)
}
