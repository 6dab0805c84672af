package mcmedia

import "github.com/mcxemu/mcxemu/internal/wire/floor"

// OnCallControl has receive get each Connect, Disconnect and Acknowledge that
// arrives, whether or not a call uses the session.
func (s *Session) OnCallControl(receive func(*floor.CallControl) error) {
	s.Control.Intercept = func(packet []byte) (bool, error) {
		if !floor.IsCallControl(packet) {
			return false, nil
		}
		m, err := floor.DecodeCallControl(packet)
		if err == nil {
			err = receive(m)
		}
		return true, err
	}
}

// Rest clears what a call has left on a pre-established session. SRTCP carries
// on, so that no nonce is used twice.
func (s *Session) Rest() {
	s.KeyMessage, s.KeyInAnswer, s.offering = nil, false, false
	for _, c := range s.channels() {
		c.Receive = nil
	}
	s.Own.Control = s.steadyControl()
}
