package shard

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Register adds the solver's metrics. Those that a portal also has keep its names.
func (s *Solver) Register(metrics prometheus.Registerer) {
	s.bus.register(metrics)
	for _, name := range statusNames[found:] {
		s.answers.WithLabelValues(name)
	}
	metrics.MustRegister(s.answers,
		flagGauge("portal_ready", "1 if the database answers, the tags are loaded and NATS can be used.",
			func() bool { return s.NotReady() == nil }))
	add := promauto.With(metrics)
	add.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "portal_tags",
		Help: "Tags in memory, lately revoked ones included.",
	}, func() float64 { return float64(s.mirror.TagCount()) })
	add.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "portal_solver_jobs",
		Help: "Scans that are queued or running.",
	}, func() float64 {
		jobs, _ := s.scheduler.Load()
		return float64(jobs)
	})
	add.NewCounterFunc(prometheus.CounterOpts{
		Name: "portal_solver_busy_seconds_total",
		Help: "Its rate is 1 when scans fill all cores.",
	}, func() float64 {
		_, spent := s.scheduler.Load()
		return spent.Seconds()
	})
}
