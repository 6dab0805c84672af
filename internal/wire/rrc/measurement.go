package rrc

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// MaxReportedCells is the most neighbours in one report.
const MaxReportedCells = 8

// MeasConfig has a UE report neighbours that become better than its cell.
type MeasConfig struct {
	Objects      []MeasObject
	Reports      []ReportConfig
	Measurements []Measurement
}

// MeasObject is an E-UTRA carrier to measure.
type MeasObject struct {
	ID     uint8
	EARFCN uint32
}

// ReportConfig is event A3 on RSRP, reported until the UE is handed over.
type ReportConfig struct {
	ID            uint8
	Offset        int // in units of 0.5 dB
	Hysteresis    int // likewise
	TimeToTrigger time.Duration
	Interval      time.Duration
}

// Measurement joins an object to a report configuration.
type Measurement struct{ ID, Object, Report uint8 }

func (c coder) measID(v *uint8) { per.Int(c.Codec, v, 1, 32) }

func (c coder) measConfig(v *MeasConfig) {
	c.Extensible(func() {
		c.Absent("measObjectToRemoveList")
		hasObjects := c.Present(len(v.Objects) > 0)
		c.Absent("reportConfigToRemoveList")
		hasReports := c.Present(len(v.Reports) > 0)
		c.Absent("measIdToRemoveList")
		hasMeasurements := c.Present(len(v.Measurements) > 0)
		hasQuantities := c.Present(true)
		for _, name := range []string{"measGapConfig", "s-Measure", "preRegistrationInfoHRPD", "speedStatePars"} {
			c.Absent(name)
		}
		if hasObjects {
			per.List(c.Codec, &v.Objects, 1, 32, c.measObject)
		}
		if hasReports {
			per.List(c.Codec, &v.Reports, 1, 32, c.reportConfig)
		}
		if hasMeasurements {
			per.List(c.Codec, &v.Measurements, 1, 32, func(m *Measurement) {
				c.measID(&m.ID)
				c.measID(&m.Object)
				c.measID(&m.Report)
			})
		}
		if hasQuantities {
			c.Extensible(func() { c.fixed("a quantityConfig other than the default for E-UTRA", 0b1000_00, 6) })
		}
	})
}

func (c coder) measObject(v *MeasObject) {
	c.measID(&v.ID)
	c.fixed("a measurement of another RAT", 0, 3)
	c.Extensible(func() {
		c.fixed("an offset or a list of cells to measure", 0, 6)
		per.Int(c.Codec, &v.EARFCN, 0, 65535)
		c.presetEnum(0, 6) // allowedMeasBandwidth mbw6
		c.presetEnum(0, 2) // presenceAntennaPort1 FALSE
		c.preset(1, 0, 3)  // neighCellConfig
	})
}

func (c coder) reportConfig(v *ReportConfig) {
	const ms = time.Millisecond
	c.measID(&v.ID)
	c.Absent("reportConfigInterRAT")
	c.Extensible(func() {
		c.fixed("a report other than on event A3", 2, 5)
		per.Int(c.Codec, &v.Offset, -30, 30)
		c.Absent("reportOnLeave")
		per.Int(c.Codec, &v.Hysteresis, 0, 30)
		oneOf(c, &v.TimeToTrigger, 0, 40*ms, 64*ms, 80*ms, 100*ms, 128*ms, 160*ms, 256*ms,
			320*ms, 480*ms, 512*ms, 640*ms, 1024*ms, 1280*ms, 2560*ms, 5120*ms)
		c.Absent("a trigger on RSRQ")
		c.presetEnum(0, 2) // reportQuantity sameAsTriggerQuantity
		c.preset(MaxReportedCells, 1, MaxReportedCells)
		c.Absent("a reportInterval of minutes")
		oneOf(c, &v.Interval, 120*ms, 240*ms, 480*ms, 640*ms, 1024*ms, 2048*ms, 5120*ms, 10240*ms)
		c.presetEnum(7, 8) // reportAmount infinity
	})
}

// MeasurementReport gives the strength of the UE's cell and of better ones.
type MeasurementReport struct {
	Measurement uint8
	Power       int // RSRP in dBm, -141 to -44
	Neighbours  []Neighbour
}

// Neighbour is one measured cell.
type Neighbour struct {
	PCI   uint16
	Power int
}

// RSRP returns a power as far as a report can give it (TS 36.133 clause 9.1.4).
func RSRP(dBm int) int { return min(max(dBm, -141), -44) }

func (*MeasurementReport) Name() string          { return "MeasurementReport" }
func (*MeasurementReport) place() (Channel, int) { return UplinkDCCH, 1 }

func (m *MeasurementReport) describe(c coder) {
	c.release8(8)
	c.trailing(1)
	c.Extensible(func() {
		hasNeighbours := c.Present(len(m.Neighbours) > 0)
		c.measID(&m.Measurement)
		c.rsrp(&m.Power)
		c.preset(20, 0, 34) // rsrqResult
		if hasNeighbours {
			c.fixed("a result of another RAT", 0, 3)
			per.List(c.Codec, &m.Neighbours, 1, MaxReportedCells, c.neighbour)
		}
	})
}

func (c coder) rsrp(v *int)   { per.Int(c.Codec, v, -141, -44) }
func (c coder) pci(v *uint16) { per.Int(c.Codec, v, 0, 503) }

func (c coder) neighbour(v *Neighbour) {
	c.Absent("cgi-Info")
	c.pci(&v.PCI)
	c.Extensible(func() {
		hasRSRP, hasRSRQ := c.Present(true), c.Present(false)
		if hasRSRP {
			c.rsrp(&v.Power)
		}
		if hasRSRQ {
			c.preset(0, 0, 34)
		}
	})
}
