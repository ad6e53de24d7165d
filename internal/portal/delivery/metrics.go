package delivery

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/hip-portal/hip-portal/storage"
)

// The gauges come from the database, and are the same at all portals. The
// counters count this portal's work.
type metrics struct {
	backlog, setAside   *prometheus.GaugeVec
	delivered, failures *prometheus.CounterVec
}

func newMetrics(registry prometheus.Registerer) metrics {
	with, labels := promauto.With(registry), []string{"delivery"}
	return metrics{
		backlog: with.NewGaugeVec(prometheus.GaugeOpts{
			Name: "portal_delivery_backlog_reads", Help: "Reads that a delivery has yet to look at."}, labels),
		setAside: with.NewGaugeVec(prometheus.GaugeOpts{
			Name: "portal_delivery_set_aside_events", Help: "Events that the repository refused."}, labels),
		delivered: with.NewCounterVec(prometheus.CounterOpts{
			Name: "portal_delivery_events_total", Help: "Events that their receiver confirmed."}, labels),
		failures: with.NewCounterVec(prometheus.CounterOpts{
			Name: "portal_delivery_failures_total", Help: "Attempts that failed, and will be repeated."}, labels),
	}
}

func (m metrics) show(d storage.Delivery) {
	m.backlog.WithLabelValues(d.ID).Set(float64(d.Backlog))
	if d.ID == storage.CaptureDelivery {
		m.setAside.WithLabelValues(d.ID).Set(float64(d.SetAside))
	}
}

func (m metrics) forget(id string) {
	for _, vector := range []*prometheus.MetricVec{m.backlog.MetricVec, m.setAside.MetricVec, m.delivered.MetricVec, m.failures.MetricVec} {
		vector.DeleteLabelValues(id)
	}
}
