package live

import (
	"context"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/mcxemu/mcxemu/internal/trace"
)

type metrics struct {
	registry           *prometheus.Registry
	frames, octets     *prometheus.CounterVec
	panics, uncaptured prometheus.Counter
}

func describe(name, help string) prometheus.Opts {
	return prometheus.Opts{Namespace: "mcxemu", Name: name, Help: help}
}

func newMetrics() *metrics {
	counter := func(name, help string) prometheus.CounterOpts { return prometheus.CounterOpts(describe(name, help)) }
	m := &metrics{
		registry:   prometheus.NewRegistry(),
		frames:     prometheus.NewCounterVec(counter("frames_total", "Messages on each interface."), []string{"interface"}),
		octets:     prometheus.NewCounterVec(counter("frame_bytes_total", "Bytes on each interface."), []string{"interface"}),
		panics:     prometheus.NewCounter(counter("panics_total", "Handlers that panicked.")),
		uncaptured: prometheus.NewCounter(counter("capture_dropped_frames_total", "Frames that the capture was too slow for.")),
	}
	m.registry.MustRegister(m.frames, m.octets, m.panics, m.uncaptured,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *metrics) count(f trace.Frame) {
	m.frames.WithLabelValues(string(f.Interface)).Inc()
	m.octets.WithLabelValues(string(f.Interface)).Add(float64(len(f.Data)))
}

// metricsHandler adds the figures that are read at each scrape.
func (n *Network) metricsHandler() http.Handler {
	gauge := func(name, help string, read func() int) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts(describe(name, help)), func() float64 {
			value, _ := onLoop(context.Background(), n, func() (int, error) { return read(), nil })
			return float64(value)
		})
	}
	n.metrics.registry.MustRegister(
		gauge("s1_associations", "S1 associations with other processes.", func() int { return int(n.edge.Associations.Load()) }),
		gauge("virtual_users_in_service", "Virtual users who have service.", func() (count int) {
			for _, u := range n.users {
				if u.hasService() {
					count++
				}
			}
			return count
		}),
		gauge("call_participants", "Users in the calls of the configured groups.", func() (count int) {
			for _, g := range n.groups() {
				count += len(g.Participants)
			}
			return count
		}),
		prometheus.NewCounterFunc(prometheus.CounterOpts(describe("dropped_datagrams_total", "Datagrams that a host socket could not take.")),
			func() float64 { return float64(n.edge.Dropped.Load()) }),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts(describe("loop_delay_seconds", "How long a callback waited for the event loop.")), func() float64 {
			start := time.Now()
			_ = n.ping(context.Background())
			return time.Since(start).Seconds()
		}),
	)
	return promhttp.HandlerFor(n.metrics.registry, promhttp.HandlerOpts{})
}
