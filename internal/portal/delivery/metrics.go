package delivery

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

// metrics has a series for each delivery. The gauges come from the database, and are the
// same at all portals. The counters count this portal's work.
type metrics struct {
	backlog, setAside   *prometheus.GaugeVec
	delivered, failures *prometheus.CounterVec
}

func newMetrics(registry prometheus.Registerer) metrics {
	factory := promauto.With(registry)
	labels := []string{"delivery"}
	gauge := func(name, help string) *prometheus.GaugeVec {
		return factory.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels)
	}
	counter := func(name, help string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return metrics{
		backlog:   gauge("portal_delivery_backlog_reads", "Reads that a delivery has yet to look at."),
		setAside:  gauge("portal_delivery_set_aside_events", "Events that the repository refused or did not confirm."),
		delivered: counter("portal_delivery_events_total", "Events that their receiver confirmed."),
		failures:  counter("portal_delivery_failures_total", "Attempts that failed, and will be repeated."),
	}
}

func (m metrics) show(d deliveries.Delivery) {
	m.backlog.WithLabelValues(d.ID).Set(float64(d.Backlog))
	if d.ID == deliveries.Capture {
		m.setAside.WithLabelValues(d.ID).Set(float64(d.SetAside))
	}
}

// forget removes the series of a delivery that has been deleted.
func (m metrics) forget(id string) {
	m.backlog.DeleteLabelValues(id)
	m.setAside.DeleteLabelValues(id)
	m.delivered.DeleteLabelValues(id)
	m.failures.DeleteLabelValues(id)
}
