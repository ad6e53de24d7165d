package exchange

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"

	"github.com/hip-portal/hip-portal/hip"
	"github.com/hip-portal/hip-portal/internal/portal/access"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/relay"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/alarms"
	"github.com/hip-portal/hip-portal/transforms"
)

var alarmKinds = map[relay.AlarmKind]alarms.Kind{
	relay.Forced: alarms.Forced, relay.HeldOpen: alarms.HeldOpen, relay.Tamper: alarms.Tamper,
}

var alarmWarnings = map[alarms.Kind]string{
	alarms.Forced:   "alarm: a door has been forced",
	alarms.HeldOpen: "alarm: a door is held open",
	alarms.Tamper:   "alarm: a device or its wiring has been tampered with",
}

// doorAlarms takes the alarms that gateways report.
type doorAlarms struct {
	store           alarms.Store
	mirror          *mirror.Mirror
	log, sampled    *zap.Logger
	stored, dropped *prometheus.CounterVec

	// Reports take turns at the database anyway. They wait here, where they hold no connection,
	// first behind those of their own gateway. So a gateway's flood delays another by one commit.
	gatewayTurns sync.Map // of *semaphore.Weighted, by gateway
	turn         *semaphore.Weighted
}

func newDoorAlarms(parts Parts, monitor *monitor) *doorAlarms {
	byKind := func(name, help string) *prometheus.CounterVec {
		opts := prometheus.CounterOpts{Name: name, Help: help}
		counter := promauto.With(parts.Metrics).NewCounterVec(opts, []string{"kind"})
		for _, kind := range alarms.Kinds {
			counter.WithLabelValues(string(kind))
		}
		return counter
	}
	return &doorAlarms{
		store:   alarms.New((*store.DB)(parts.Store)),
		mirror:  parts.Mirror,
		log:     monitor.log,
		sampled: monitor.sampled,
		stored:  byKind("portal_alarms_total", "Alarms that this portal has stored."),
		dropped: byKind("portal_dropped_alarms_total", "Alarms that were not stored: their gateway raises too many."),
		turn:    semaphore.NewWeighted(1),
	}
}

// take is the consultation about alarms. It answers once the report is committed.
func (d *doorAlarms) take(ctx context.Context, gateway string, question []byte) ([]byte, error) {
	changes, err := relay.ParseAlarmReport(question)
	if err != nil {
		return nil, codecRefusals[hip.ErrMalformed]
	}
	report := alarms.Report{Gateway: gateway, Received: time.Now()}
	for _, c := range changes {
		report.Changes = append(report.Changes, alarms.Change{
			Run: int64(c.Run), Number: int64(c.Number),
			Cause: d.causeOf(gateway, c), Raised: c.Raised, Time: report.Received.Add(-c.Age),
		})
	}
	outcome, err := d.commit(ctx, report)
	if err != nil {
		return nil, fmt.Errorf("commit alarms: %w", err)
	}
	d.announce(gateway, outcome)
	return []byte{byte(relay.Applied)}, nil
}

// causeOf believes a gateway about a door only if it could ask for that door to be opened.
func (d *doorAlarms) causeOf(gateway string, c relay.AlarmChange) alarms.Cause {
	cause := alarms.Cause{Kind: alarmKinds[c.Kind], Source: printable([]byte(c.Source))}
	snapshot := d.mirror.Latest()
	attempt := attemptAt(snapshot, transforms.DoorID(c.Door), gateway, false)
	if _, refused := access.RefuseSender(snapshot.Policy.Request(attempt)); refused {
		cause.ClaimedDoor = c.Door
	} else {
		cause.Door = c.Door
	}
	return cause
}

func (d *doorAlarms) commit(ctx context.Context, report alarms.Report) (alarms.Outcome, error) {
	own, _ := d.gatewayTurns.LoadOrStore(report.Gateway, semaphore.NewWeighted(1))
	for _, turn := range []*semaphore.Weighted{own.(*semaphore.Weighted), d.turn} {
		if err := turn.Acquire(ctx, 1); err != nil {
			return alarms.Outcome{}, err
		}
		defer turn.Release(1)
	}
	return d.store.Apply(ctx, report)
}

// announce counts and logs new alarms. It logs each that is stored, since their number is limited.
func (d *doorAlarms) announce(gateway string, outcome alarms.Outcome) {
	for _, c := range outcome.Stored {
		d.stored.WithLabelValues(string(c.Kind)).Inc()
		d.log.Warn(alarmWarnings[c.Kind], describeAlarm(gateway, c)...)
	}
	for _, c := range outcome.Dropped {
		d.dropped.WithLabelValues(string(c.Kind)).Inc()
		d.sampled.Warn("an alarm is not stored, as its gateway has raised too many in a day: check the source's wiring",
			append(describeAlarm(gateway, c), zap.Int("limit", alarms.DailyLimit))...)
	}
}

func describeAlarm(gateway string, c alarms.Change) []zap.Field {
	fields := []zap.Field{
		zap.String("kind", string(c.Kind)), zap.String("gateway", gateway), zap.String("source", c.Source),
		zap.Time("raised", c.Time),
	}
	if c.Door != 0 {
		fields = append(fields, zap.Stringer("door", transforms.DoorID(c.Door)))
	}
	if c.ClaimedDoor != 0 {
		fields = append(fields, zap.Stringer("claimed_door", transforms.DoorID(c.ClaimedDoor)))
	}
	return fields
}
