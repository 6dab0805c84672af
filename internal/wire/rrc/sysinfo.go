package rrc

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// MIB is the MasterInformationBlock.
type MIB struct {
	ResourceBlocks int   // the downlink bandwidth: 6, 15, 25, 50, 75 or 100
	Frame          uint8 // the system frame number divided by 4
}

func (*MIB) Name() string          { return "MasterInformationBlock" }
func (*MIB) place() (Channel, int) { return BCH, 0 }

func (m *MIB) describe(c coder) {
	oneOf(c, &m.ResourceBlocks, 6, 15, 25, 50, 75, 100)
	c.presetEnum(0, 2) // phich-Duration normal
	c.presetEnum(2, 4) // phich-Resource one
	per.Bits(c.Codec, &m.Frame, 8)
	c.preset(0, 0, 1023) // spare
}

// SIB1 is SystemInformationBlockType1, which says who may camp on a cell.
type SIB1 struct {
	PLMNs    []BroadcastPLMN
	TAC      ident.TAC
	ECI      ident.ECI
	Barred   bool
	RxLevMin int // q-RxLevMin, in units of 2 dBm
	Band     int
	ValueTag uint8
	HasSIB13 bool
}

// BroadcastPLMN is a network that a cell belongs to.
type BroadcastPLMN struct {
	PLMN     ident.PLMN
	Reserved bool // for the operator's own use
}

func (*SIB1) Name() string          { return "SystemInformationBlockType1" }
func (*SIB1) place() (Channel, int) { return BCCH, 1 }

func (m *SIB1) describe(c coder) {
	hasPMax, hasTDD := c.Present(false), c.Present(false)
	c.trailing(1)
	m.accessInfo(c)
	hasOffset := c.Present(false)
	per.Int(c.Codec, &m.RxLevMin, -70, -22)
	if hasOffset {
		c.preset(1, 1, 8)
	}
	if hasPMax {
		c.preset(0, -30, 33)
	}
	per.Int(c.Codec, &m.Band, 1, 64)
	schedule := make([][]uint8, 1) // one SI message, which implicitly has SIB2
	const sibType13 = 10
	if m.HasSIB13 {
		schedule[0] = []uint8{sibType13}
	}
	per.List(c.Codec, &schedule, 1, 32, func(sibs *[]uint8) {
		c.presetEnum(1, 7) // si-Periodicity rf16
		per.List(c.Codec, sibs, 0, 31, func(sib *uint8) { per.ExtEnum(c.Codec, sib, 16) })
		if c.Decoding() && slices.Contains(*sibs, sibType13) {
			m.HasSIB13 = true
		}
	})
	if hasTDD {
		c.presetEnum(0, 7)
		c.presetEnum(0, 9)
	}
	c.presetEnum(5, 7) // si-WindowLength ms20
	per.Int(c.Codec, &m.ValueTag, 0, 31)
}

func (m *SIB1) accessInfo(c coder) {
	hasCSG := c.Present(false)
	var mcc string
	per.List(c.Codec, &m.PLMNs, 1, 6, func(v *BroadcastPLMN) {
		c.plmn(&v.PLMN, mcc)
		mcc = v.PLMN.MCC
		oneOf(c, &v.Reserved, true, false)
	})
	per.Bits(c.Codec, &m.TAC, 16)
	per.Bits(c.Codec, &m.ECI, 28)
	oneOf(c, &m.Barred, true, false)
	c.presetEnum(1, 2) // intraFreqReselection notAllowed
	c.presetEnum(0, 2) // csg-Indication FALSE
	if hasCSG {
		c.preset(0, 0, 1<<27-1)
	}
}

// SystemInformation carries the blocks after SIB1.
type SystemInformation struct {
	SIB2  SIB2
	SIB13 *SIB13
}

func (*SystemInformation) Name() string          { return "SystemInformation" }
func (*SystemInformation) place() (Channel, int) { return BCCH, 0 }

// describe reads the first block, which is SIB2 whenever the message has it
// (clause 5.2.1.2), and the second if that is SIB13.
func (m *SystemInformation) describe(c coder) {
	c.release8(1)
	c.trailing(1)
	const sib13 = 11
	blocks := 1
	if m.SIB13 != nil {
		blocks++
	}
	per.Int(c.Codec, &blocks, 1, 32)
	if c.ExtChoice(0, 10) != 0 {
		c.Failf("a block other than SIB2 is not supported")
	}
	m.SIB2.describe(c)
	if blocks > 1 && c.ExtChoice(sib13, 10) == sib13 {
		if c.Decoding() {
			m.SIB13 = new(SIB13)
		}
		c.Open(func() { m.SIB13.describe(c) })
	}
}

// SIB2 is what an emulated UE needs of SystemInformationBlockType2.
type SIB2 struct {
	PagingCycle int // in radio frames: 32, 64, 128 or 256
	T300        time.Duration
	MBSFN       []Subframes
}

func (s *SIB2) describe(c coder) {
	c.Extensible(func() {
		c.Absent("ac-BarringInfo")
		hasMBSFN := c.Present(len(s.MBSFN) > 0)
		c.Extensible(func() { // radioResourceConfigCommon
			c.rachConfig()
			c.presetEnum(1, 4) // modificationPeriodCoeff n4
			oneOf(c, &s.PagingCycle, 32, 64, 128, 256)
			c.presetEnum(2, 8) // nB oneT
			c.physicalChannels()
			c.uplinkPowerControl()
			c.presetEnum(0, 2) // ul-CyclicPrefixLength len1
		})
		c.Extensible(func() { // ue-TimersAndConstants
			const ms = time.Millisecond
			oneOf(c, &s.T300, 100*ms, 200*ms, 300*ms, 400*ms, 600*ms, 1000*ms, 1500*ms, 2000*ms)
			c.presetEnum(5, 8) // t301 ms1000
			c.presetEnum(5, 7) // t310 ms1000
			c.presetEnum(0, 8) // n310 n1
			c.presetEnum(3, 7) // t311 ms10000
			c.presetEnum(0, 8) // n311 n1
		})
		c.Absent("ul-CarrierFreq")
		c.Absent("ul-Bandwidth")
		c.preset(1, 1, 32) // additionalSpectrumEmission
		if hasMBSFN {
			c.subframes(&s.MBSFN)
		}
		c.presetEnum(7, 8) // timeAlignmentTimerCommon infinity
	})
}

func (c coder) rachConfig() {
	c.Extensible(func() {
		c.Absent("preamblesGroupAConfig")
		c.presetEnum(12, 16) // numberOfRA-Preambles n52
		c.presetEnum(1, 4)   // powerRampingStep dB2
		c.presetEnum(8, 16)  // preambleInitialReceivedTargetPower dBm-104
		c.presetEnum(3, 11)  // preambleTransMax n6
		c.presetEnum(7, 8)   // ra-ResponseWindowSize sf10
		c.presetEnum(5, 8)   // mac-ContentionResolutionTimer sf48
		c.preset(4, 1, 8)    // maxHARQ-Msg3Tx
	})
}

// physicalChannels is prach-Config to soundingRS-UL-ConfigCommon.
func (c coder) physicalChannels() {
	c.preset(22, 0, 837)  // rootSequenceIndex
	c.preset(3, 0, 63)    // prach-ConfigIndex
	c.presetEnum(0, 2)    // highSpeedFlag FALSE
	c.preset(5, 0, 15)    // zeroCorrelationZoneConfig
	c.preset(0, 0, 94)    // prach-FreqOffset
	c.preset(18, -60, 50) // referenceSignalPower
	c.preset(0, 0, 3)     // p-b
	c.puschConfig()
	c.presetEnum(1, 3)   // deltaPUCCH-Shift ds2
	c.preset(2, 0, 98)   // nRB-CQI
	c.preset(6, 0, 7)    // nCS-AN
	c.preset(0, 0, 2047) // n1PUCCH-AN
	c.first("a sounding reference signal", 2)
}

func (c coder) puschConfig() {
	c.preset(1, 1, 4)  // n-SB
	c.presetEnum(0, 2) // hoppingMode interSubFrame
	c.preset(4, 0, 98) // pusch-HoppingOffset
	c.presetEnum(0, 2) // enable64QAM FALSE
	c.presetEnum(1, 2) // groupHoppingEnabled TRUE
	c.preset(0, 0, 29) // groupAssignmentPUSCH
	c.presetEnum(0, 2) // sequenceHoppingEnabled FALSE
	c.preset(0, 0, 7)  // cyclicShift
}

func (c coder) uplinkPowerControl() {
	c.preset(-85, -126, 24)   // p0-NominalPUSCH
	c.presetEnum(5, 8)        // alpha al08
	c.preset(-117, -127, -96) // p0-NominalPUCCH
	c.presetEnum(1, 3)        // deltaF-PUCCH-Format1 deltaF0
	c.presetEnum(1, 3)        // deltaF-PUCCH-Format1b deltaF3
	c.presetEnum(1, 4)        // deltaF-PUCCH-Format2 deltaF0
	c.presetEnum(1, 3)        // deltaF-PUCCH-Format2a deltaF0
	c.presetEnum(1, 3)        // deltaF-PUCCH-Format2b deltaF0
	c.preset(4, -1, 6)        // deltaPreambleMsg3
}
