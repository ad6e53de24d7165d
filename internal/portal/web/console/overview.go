package console

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// liveReads is how many of the latest reads are shown.
	liveReads = 10
	// loadPeriods is how many of the shortest periods the present load is taken over.
	loadPeriods = 5
)

type span struct {
	exchange.Span
	Key, Name, Step string
}

var spans = []span{
	{exchange.LastMinutes, "2m", "2 minutes", "2 seconds"},
	{exchange.LastHour, "1h", "1 hour", "minute"},
	{exchange.LastDay, "24h", "24 hours", "24 minutes"},
}

type overview struct {
	Spans                       []span
	Span                        span
	Total                       *exchange.Period
	Load                        float64
	NearLimit                   bool
	Verdicts, Latencies, Solver chart

	// The rest is from the database, if it has answered.
	Answered bool
	Reads    []storage.Read
	// Alarms are some of those that are open or unacknowledged, and Pending counts all of them.
	Alarms  alarmTable
	Pending int64
	// Deliveries are those with a fault or with events set aside. Only an admin sees them.
	Deliveries []view.Delivery
	// A site without reads is shown which steps remain.
	HasTags, HasGateways bool
}

func (c *console) overview(ctx context.Context, r *request) (page, error) {
	chosen := spanWithKey(r.URL.Query().Get("span"))
	periods := c.Admin.Activity(chosen.Span)
	latest := c.Admin.Activity(exchange.LastMinutes)
	load := exchange.Sum(latest[len(latest)-loadPeriods:]).SolverLoad()
	o := overview{
		Spans:     spans,
		Span:      chosen,
		Total:     exchange.Sum(periods),
		Load:      load,
		NearLimit: load >= nearLimit,
		Verdicts:  verdictChart(periods, chosen.Name),
		Latencies: latencyChart(periods, chosen.Name),
		Solver:    loadChart(periods, chosen.Name),
	}
	o.Answered = c.Admin.Glance(ctx, func(ctx context.Context) error { return c.addStored(ctx, r, &o) })
	live := "/?span=" + chosen.Key
	return page{template: "overview", Title: "Overview", Section: "overview", Live: live, Data: o}, nil
}

// spanWithKey returns the first span for a key that none has.
func spanWithKey(key string) span {
	for _, s := range spans {
		if s.Key == key {
			return s
		}
	}
	return spans[0]
}

// addStored fills in the part of an overview that is from the database.
func (c *console) addStored(ctx context.Context, r *request, o *overview) error {
	alarms, pending, err := c.Admin.PendingAlarms(ctx, fewAlarms)
	if err != nil {
		return err
	}
	o.Alarms, o.Pending = newAlarmTable(r, "/", alarms), pending
	if r.session.Admin() {
		if o.Deliveries, err = c.troubledDeliveries(ctx); err != nil {
			return err
		}
	}
	reads, err := c.Admin.Reads(ctx, storage.ReadFilter{}, admin.Paging{Size: liveReads})
	o.Reads = reads.Items
	if err != nil || len(o.Reads) > 0 {
		return err
	}
	tags, err := c.Admin.Tags(ctx, admin.Paging{Size: 1})
	if err != nil {
		return err
	}
	gateways, err := c.Admin.Gateways(ctx, admin.Paging{Size: 1})
	o.HasTags = len(tags.Items) > 0
	o.HasGateways = len(gateways.Items) > 0
	return err
}

func (c *console) troubledDeliveries(ctx context.Context) (troubled []view.Delivery, err error) {
	all, err := c.Admin.Deliveries(ctx)
	for _, d := range all {
		if d.Fault != "" || d.SetAside > 0 {
			troubled = append(troubled, view.OfDelivery(d))
		}
	}
	return troubled, err
}
