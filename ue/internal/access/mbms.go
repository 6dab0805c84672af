package access

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// Broadcasts reports whether the serving cell has that MBMS bearer on the air.
// A UE receives it in RRC_IDLE and RRC_CONNECTED alike (TS 36.331 clause 5.8).
func (s *Stratum) Broadcasts(tmgi ident.TMGI) bool {
	return slices.ContainsFunc(s.sessions, func(m rrc.MBMSSession) bool { return m.TMGI == tmgi })
}

// MBSFNArea returns the area that the serving cell belongs to, if any.
func (s *Stratum) MBSFNArea() (id uint8, ok bool) {
	if s.state < Idle || s.selection.sib13 == nil {
		return 0, false
	}
	return s.selection.sib13.Areas[0].ID, true
}

func (s *Stratum) setSessions(sessions []rrc.MBMSSession) {
	changed := !slices.Equal(sessions, s.sessions)
	if s.sessions = sessions; changed && s.OnMBMS != nil {
		s.node.Loop.Post(s.OnMBMS)
	}
}

// areaConfiguration is clause 5.8.2.4. Only SIB13 tells a UE where the MCCH is.
func (s *Stratum) areaConfiguration(m *rrc.MBSFNAreaConfiguration) {
	if _, ok := s.MBSFNArea(); !ok {
		return
	}
	var sessions []rrc.MBMSSession
	for _, pmch := range m.PMCHs {
		sessions = append(sessions, pmch.Sessions...)
	}
	s.setSessions(sessions)
}

func (s *Stratum) receiveMTCH(lcid uint8, packet []byte) {
	i := slices.IndexFunc(s.sessions, func(m rrc.MBMSSession) bool { return m.LCID == lcid })
	if i >= 0 && s.OnMTCH != nil {
		s.OnMTCH(s.sessions[i].TMGI, packet)
	}
}
