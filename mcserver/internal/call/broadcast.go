package call

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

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

// unicastReceivers has a packet broadcast if one of its receivers listens to
// the bearer, and returns those who still need a copy.
func (s *videoStream) unicastReceivers(broadcast func() (sent bool)) []*videoStream {
	receivers := s.receivers()
	reached := func(to *videoStream) bool { return s.plane.subchannel.Reaches(to.client) }
	if slices.ContainsFunc(receivers, reached) && broadcast() {
		return slices.DeleteFunc(receivers, reached)
	}
	return receivers
}
