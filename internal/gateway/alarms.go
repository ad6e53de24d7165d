package gateway

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/gateway/alarm"
	"github.com/hip-portal/hip-portal/internal/gateway/asynclog"
	"github.com/hip-portal/hip-portal/internal/relay"
)

// Alarms says when a gateway raises alarms, and where they wait for a portal.
type Alarms struct {
	// HeldOpenAfter is how long a door may stay open.
	HeldOpenAfter time.Duration
	// File keeps the alarms that no portal has taken across a restart. It may be empty.
	File string
}

// startAlarms begins to watch the doors, and to take their alarms to the portals. The caller calls
// finish once its drivers and locks have ended.
func (g *Gateway) startAlarms(ctx context.Context) (finish func(), err error) {
	g.doorLog = asynclog.New(g.Log)
	queue := alarm.NewQueue(g.doorLog)
	stopSaving := func() {}
	switch {
	case g.Alarms.File != "":
		if stopSaving, err = queue.KeepIn(g.Alarms.File); err != nil {
			return nil, fmt.Errorf("--alarm-file %s: %w", g.Alarms.File, err)
		}
	case g.wiring.hasInputs():
		g.doorLog.Warn("without --alarm-file, a restart of the gateway loses the alarms that no portal has taken yet")
	}
	stopLog := g.doorLog.Start()
	times := alarm.Times{OpenFor: g.Locks.OpenFor, HeldOpenAfter: g.Alarms.HeldOpenAfter}
	g.monitor = alarm.NewMonitor(times, queue, g.doorLog)
	c := &alarmCourier{rota: newRota(g.Client), queue: queue, log: g.doorLog}
	finishCourier := startCourier(ctx, c.run)
	return func() {
		g.monitor.Stop()
		finishCourier()
		stopSaving()
		if left := queue.Len(); left > 0 {
			g.doorLog.Warn("the gateway stops with changes of alarms that no portal has taken",
				zap.Int("changes", left), zap.String("alarm_file", g.Alarms.File))
		}
		stopLog()
	}, nil
}

// An alarmCourier takes the changes of alarms to the portals, one report at a time. Unlike the
// courier of stays it never gives any up, since an alarm is still news when it is late.
type alarmCourier struct {
	rota
	queue    *alarm.Queue
	log      *asynclog.Log
	failures int // in a row
}

// run sends until stop is closed, and then makes one more try with what is left.
func (c *alarmCourier) run(ctx context.Context, stop <-chan struct{}) {
	for {
		added := c.queue.Added()
		var retry <-chan time.Time
		if !c.sendAll(ctx) {
			added, retry = nil, time.After(batchPause)
		}
		select {
		case <-added:
		case <-retry:
		case <-stop:
			c.sendAll(ctx)
			return
		}
	}
}

// sendAll reports whether it has emptied the queue. It gives up at the first report that no portal takes.
func (c *alarmCourier) sendAll(ctx context.Context) bool {
	for c.queue.Len() > 0 {
		taken, fault := c.send(ctx)
		if ctx.Err() != nil {
			return false
		}
		c.note(taken, fault)
		if !taken {
			return false
		}
	}
	return true
}

// send offers the next report to each portal in turn. Those that are too old add nothing to the fault.
func (c *alarmCourier) send(ctx context.Context) (taken bool, fault error) {
	for _, at := range c.order() {
		l, report := c.client.links[at], c.queue.Next()
		switch err := c.sendTo(ctx, l, report); {
		case err == nil:
			c.last = at
			c.queue.Settle(report)
			return true, nil
		case !errors.Is(err, errTooOld):
			fault = errors.Join(fault, fmt.Errorf("the portal %s: %w", l, err))
		case c.passOver(at):
			c.log.Warn("the portal is too old to take alarms, so they wait for another or for its upgrade",
				zap.Stringer("portal", l))
		}
	}
	return false, fault
}

func (c *alarmCourier) sendTo(ctx context.Context, l *link, report relay.AlarmReport) error {
	ctx, cancel := context.WithTimeout(ctx, batchTime)
	defer cancel()
	receipt, err := c.client.receiptFrom(ctx, l, relay.AlarmsTopic, report.Append(nil))
	if err == nil && receipt != relay.Applied {
		return errNoReceipt
	}
	return err
}

// note logs when reports begin and cease to fail.
func (c *alarmCourier) note(taken bool, fault error) {
	switch {
	case taken:
		if c.failures >= lastingFailures {
			c.log.Info("a portal takes alarms again")
		}
		c.failures = 0
	case fault != nil:
		c.failures++
		if c.failures == lastingFailures {
			c.log.Warn("no portal takes alarms, so they wait", zap.Error(fault))
		}
	}
}
