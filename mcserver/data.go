package mcserver

import "github.com/mcxemu/mcxemu/internal/mcservice"

// StoredFiles returns how many files, whole or not, and how many octets the media storage function holds.
func (s *Server) StoredFiles() (files int, octets int64) {
	if data := s.services[mcservice.MCData]; data != nil {
		return data.files.Usage()
	}
	return 0, 0
}
