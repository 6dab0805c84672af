package access

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// measurement is event A3 on one carrier (TS 36.331 clause 5.5.4.4).
type measurement struct {
	id     uint8
	earfcn uint32
	report rrc.ReportConfig
	timer  *clock.Timer // runs while the event's condition holds
}

// configureMeasurements is clause 5.5.2, for a configuration that is complete in itself.
func (c *connection) configureMeasurements(config *rrc.MeasConfig) {
	c.stopMeasuring()
	c.measurements = nil
	for _, m := range config.Measurements {
		object := slices.IndexFunc(config.Objects, func(o rrc.MeasObject) bool { return o.ID == m.Object })
		report := slices.IndexFunc(config.Reports, func(r rrc.ReportConfig) bool { return r.ID == m.Report })
		if object >= 0 && report >= 0 {
			c.measurements = append(c.measurements, &measurement{id: m.ID, earfcn: config.Objects[object].EARFCN, report: config.Reports[report]})
		}
	}
}

func (c *connection) stopMeasuring() {
	for _, m := range c.measurements {
		m.timer.Stop()
	}
}

// measure is called when a power level or the serving cell has changed.
func (s *Stratum) measure() {
	for _, m := range s.conn.measurements {
		if len(s.betterCells(m)) == 0 {
			m.timer.Stop()
		} else if !m.timer.Running() {
			m.timer = s.node.Loop.After(m.report.TimeToTrigger, func() { s.report(m) })
		}
	}
}

// betterCells returns the neighbours that meet inequality A3-1, best first.
func (s *Stratum) betterCells(m *measurement) []rrc.Neighbour {
	serving := s.radio.Cell()
	var better []rrc.Neighbour
	for _, c := range s.radio.Scan() {
		if serving == nil || c == serving || c.Carrier().EARFCN != m.earfcn || len(better) == rrc.MaxReportedCells {
			continue
		}
		if power := s.radio.Power(c); 2*power-m.report.Hysteresis > 2*s.radio.Power(serving)+m.report.Offset {
			better = append(better, rrc.Neighbour{PCI: c.Carrier().PCI, Power: rrc.RSRP(power)})
		}
	}
	return better
}

// report is clause 5.5.5.
func (s *Stratum) report(m *measurement) {
	if better := s.betterCells(m); len(better) > 0 {
		s.send(bus.SRB1, &rrc.MeasurementReport{Measurement: m.id, Power: rrc.RSRP(s.radio.Power(s.radio.Cell())), Neighbours: better})
		m.timer = s.node.Loop.After(m.report.Interval, func() { s.report(m) })
	}
}
