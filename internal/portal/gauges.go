package portal

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/alarms"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// alarmInterval is how often the alarms are counted, if they have changed.
	alarmInterval = time.Second
	// healthInterval is how often gateways and readers are judged.
	healthInterval = 10 * time.Second
)

// siteGauges are the metrics that come from the database, and are the same at every portal.
// They are fetched ahead of a scrape, and keep their last values while the database fails.
type siteGauges struct {
	alarms  alarms.Store
	service *admin.Service
	mirror  *mirror.Mirror
	log     *zap.Logger
	counted int64 // the number of the last event of an alarm that the gauges show

	open, unacknowledged          *prometheus.GaugeVec
	silentGateways, faultyReaders prometheus.Gauge
}

func newSiteGauges(db *storage.Store, m *mirror.Mirror, metrics prometheus.Registerer, log *zap.Logger) *siteGauges {
	factory := promauto.With(metrics)
	g := &siteGauges{
		alarms: alarms.New((*store.DB)(db)), service: admin.New(db), mirror: m, log: log,
		open: factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: "portal_open_alarms",
			Help: "The site's alarms that have not ended.",
		}, []string{"kind"}),
		unacknowledged: factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: "portal_unacknowledged_alarms",
			Help: "The site's alarms that nobody has acknowledged.",
		}, []string{"kind"}),
		silentGateways: factory.NewGauge(prometheus.GaugeOpts{
			Name: "portal_unheard_gateways",
			Help: "The site's gateways that have fallen silent, and are not revoked.",
		}),
		faultyReaders: factory.NewGauge(prometheus.GaugeOpts{
			Name: "portal_faulty_readers",
			Help: "The site's readers and devices whose gateways report a fault.",
		}),
	}
	g.showAlarms(nil)
	return g
}

// run keeps the gauges up to date until the context ends.
func (g *siteGauges) run(ctx context.Context) {
	alarmTicks, healthTicks := time.Tick(alarmInterval), time.Tick(healthInterval)
	g.update(ctx, g.countAlarms)
	g.update(ctx, g.judgeGateways)
	for {
		select {
		case <-ctx.Done():
			return
		case <-alarmTicks:
			g.update(ctx, g.countAlarms)
		case <-healthTicks:
			g.update(ctx, g.judgeGateways)
		}
	}
}

func (g *siteGauges) update(ctx context.Context, fetch func(context.Context) error) {
	if g.mirror.Latest().Err != nil {
		return // the mirror has reported it
	}
	if err := g.service.WithDatabase(ctx, fetch); err != nil && ctx.Err() == nil {
		g.log.Warn("the metrics of alarms or readers are out of date", zap.Error(err))
	}
}

func (g *siteGauges) countAlarms(ctx context.Context) error {
	newest := g.mirror.Latest().Alarms
	if newest == g.counted {
		return nil
	}
	counts, err := g.alarms.Counts(ctx)
	if err != nil {
		return err
	}
	g.showAlarms(counts)
	g.counted = newest
	return nil
}

func (g *siteGauges) showAlarms(counts map[alarms.Kind]alarms.Count) {
	for _, kind := range alarms.Kinds {
		g.open.WithLabelValues(string(kind)).Set(float64(counts[kind].Open))
		g.unacknowledged.WithLabelValues(string(kind)).Set(float64(counts[kind].Unacknowledged))
	}
}

func (g *siteGauges) judgeGateways(ctx context.Context) error {
	var silent, faulty float64
	now := time.Now()
	for gateway, err := range admin.All(ctx, g.service.Gateways) {
		if err != nil {
			return err
		}
		if admin.GatewayHealth(gateway, now) == admin.Silent {
			silent++
		}
		for _, reader := range gateway.Readers {
			if admin.ReaderHealth(reader, now) == admin.Faulty {
				faulty++
			}
		}
	}
	g.silentGateways.Set(silent)
	g.faultyReaders.Set(faulty)
	return nil
}
