package transmissionclient

// Receiving reports whether the user has the stream with that SSRC. Over MBMS
// all streams come, and the client has to pick.
func (p *Participant) Receiving(ssrc uint32) bool {
	return p.stream(func(s *stream) bool { return s.ssrc == ssrc && s.state == receiving }) != nil
}
