package console

import (
	"context"
	"slices"

	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/storage"
)

const (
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
	// A site without reads is shown which steps remain.
	HasTags, HasGateways bool
}

func (c *console) overview(ctx context.Context, v *visit) (page, error) {
	chosen := spans[max(0, slices.IndexFunc(spans, func(s span) bool { return s.Key == v.URL.Query().Get("span") }))]
	periods, latest := c.Portal.Activity(chosen.Span), c.Portal.Activity(exchange.LastMinutes)
	o := overview{
		Spans: spans, Span: chosen, Total: exchange.Sum(periods), Load: exchange.Sum(latest[len(latest)-loadPeriods:]).SolverLoad(),
		Verdicts: verdictChart(periods, chosen.Name), Latencies: latencyChart(periods, chosen.Name), Solver: loadChart(periods, chosen.Name),
	}
	o.NearLimit = o.Load >= nearLimit
	o.Answered = c.glance(ctx, func(ctx context.Context) (err error) {
		if o.Reads, err = c.store.Reads(ctx, storage.ReadFilter{}, storage.ReadPosition{}, liveReads); err != nil || len(o.Reads) > 0 {
			return err
		}
		tags, err := c.store.Tags(ctx, 0, 1)
		if err != nil {
			return err
		}
		gateways, err := c.store.Gateways(ctx, "", 1)
		o.HasTags, o.HasGateways = len(tags) > 0, len(gateways) > 0
		return err
	})
	return page{template: "overview", Title: "Overview", Section: "overview", Live: "/?span=" + chosen.Key, Data: o}, nil
}
