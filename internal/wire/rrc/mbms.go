package rrc

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

const radioFrame = 10 * time.Millisecond

// MaxLCID is the highest logical channel of an MTCH. The MCCH has 0.
const MaxLCID = 28

// SIB13 is SystemInformationBlockType13, which says where to find the MCCHs.
type SIB13 struct {
	Areas []MBSFNArea
}

// MBSFNArea is MBSFN-AreaInfo.
type MBSFNArea struct {
	ID            uint8
	ControlRegion uint8 // non-MBSFNregionLength, less one
	MCCH          MCCHConfig
}

// MCCHConfig is mcch-Config. The periods and the MCS are indices of their enumerations.
type MCCHConfig struct {
	Repetition   uint8
	Offset       uint8
	Modification uint8
	Subframes    uint8 // 6 bits
	MCS          uint8
}

// ModificationPeriod returns the time between two chances for the MCCH to change.
func (m MCCHConfig) ModificationPeriod() time.Duration { return 512 * radioFrame << m.Modification }

// Describe visits the components, which M2AP has too.
func (m *MCCHConfig) Describe(c *per.Codec) {
	per.Enum(c, &m.Repetition, 4)
	per.Int(c, &m.Offset, 0, 10)
	per.Enum(c, &m.Modification, 2)
	per.Bits(c, &m.Subframes, 6)
	per.Enum(c, &m.MCS, 4)
}

func (s *SIB13) describe(c coder) {
	c.Extensible(func() {
		hasLate := c.Present(false)
		per.List(c.Codec, &s.Areas, 1, 8, func(a *MBSFNArea) {
			c.Extensible(func() {
				per.Int(c.Codec, &a.ID, 0, 255)
				per.Enum(c.Codec, &a.ControlRegion, 2)
				c.preset(0, 0, 7) // notificationIndicator
				a.MCCH.Describe(c.Codec)
			})
		})
		c.presetEnum(1, 2) // notificationRepetitionCoeff n4
		c.preset(0, 0, 10) // notificationOffset
		c.preset(1, 1, 6)  // notificationSF-Index
		if hasLate {
			c.Octets(new([]byte))
		}
	})
}

// MBSFNAreaConfiguration lists the sessions of an MBSFN area.
type MBSFNAreaConfiguration struct {
	Subframes        []Subframes
	AllocationPeriod uint8 // 4 radio frames, doubled this many times
	PMCHs            []PMCH
}

func (*MBSFNAreaConfiguration) Name() string          { return "MBSFNAreaConfiguration" }
func (*MBSFNAreaConfiguration) place() (Channel, int) { return MCCH, 0 }

func (m *MBSFNAreaConfiguration) describe(c coder) {
	c.trailing(1)
	c.subframes(&m.Subframes)
	per.Enum(c.Codec, &m.AllocationPeriod, 7)
	per.List(c.Codec, &m.PMCHs, 0, 15, func(p *PMCH) {
		c.Extensible(func() {
			c.Extensible(func() { p.Describe(c.Codec) })
			per.List(c.Codec, &p.Sessions, 0, MaxLCID+1, c.mbmsSession)
		})
	})
}

// Subframes is MBSFN-SubframeConfig with an allocation of one frame.
type Subframes struct {
	Period     uint8 // one radio frame, doubled this many times
	Offset     uint8
	Allocation uint8 // 6 bits
}

// Describe visits the components, which M2AP has too.
func (s *Subframes) Describe(c *per.Codec) {
	per.Enum(c, &s.Period, 6)
	per.Int(c, &s.Offset, 0, 7)
	c.Absent("an allocation of four frames")
	per.Bits(c, &s.Allocation, 6)
}

func (c coder) subframes(list *[]Subframes) {
	per.List(c.Codec, list, 1, 8, func(s *Subframes) { s.Describe(c.Codec) })
}

// PMCH is PMCH-Info: a physical multicast channel and the sessions on it.
type PMCH struct {
	LastSubframe uint16
	MCS          uint8
	Scheduling   uint8 // the index of mch-SchedulingPeriod
	Sessions     []MBMSSession
}

// SchedulingPeriod returns the time between two turns of an MTCH.
func (p *PMCH) SchedulingPeriod() time.Duration { return 8 * radioFrame << p.Scheduling }

// Describe visits the components of PMCH-Config, which M2AP has too.
func (p *PMCH) Describe(c *per.Codec) {
	per.Int(c, &p.LastSubframe, 0, 1535)
	per.Int(c, &p.MCS, 0, 28)
	per.Enum(c, &p.Scheduling, 8)
}

// MBMSSession says which MTCH carries a bearer.
type MBMSSession struct {
	TMGI ident.TMGI
	LCID uint8
}

func (c coder) mbmsSession(s *MBMSSession) {
	c.Extensible(func() {
		hasID := c.Present(false)
		if c.Choice(1, 2) == 0 {
			c.Failf("a TMGI with a plmn-Index is not supported")
		}
		c.plmn(&s.TMGI.PLMN, "")
		per.Bits(c.Codec, &s.TMGI.ServiceID, 24)
		if hasID {
			c.preset(0, 0, 255)
		}
		per.Int(c.Codec, &s.LCID, 0, MaxLCID)
	})
}
