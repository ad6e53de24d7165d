package delivery

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/events"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/deliveries"
)

const (
	// clockInterval is how soon a courier that waits for a run notices that the clock was set.
	clockInterval = 10 * time.Second
	// maxClockSkew is how far in the future the last run can lie and still be believed.
	maxClockSkew = time.Hour
)

// followSchedule makes one run after another, until something fails.
func (c *courier) followSchedule(ctx context.Context, to receiver) error {
	for {
		if err := c.finishRun(ctx, to); err != nil {
			return err
		}
		began, err := c.awaitRun(ctx)
		if err != nil {
			return err
		}
		if err := c.beginRun(ctx, to, began); err != nil {
			return err
		}
	}
}

// awaitRun returns the time once a run is due. The run after it counts from that time, so
// all that were missed are made up by one.
func (c *courier) awaitRun(ctx context.Context) (time.Time, error) {
	due := c.delivery.NextRun()
	for ctx.Err() == nil {
		now := time.Now()
		if c.delivery.Run.At.Sub(now) > maxClockSkew { // a wrong clock must not stop the schedule for years
			c.delivery.Run.At = now
			due = c.delivery.NextRun()
		}
		if !now.Before(due) {
			return now, nil
		}
		sleep(ctx, min(due.Sub(now), clockInterval))
	}
	return time.Time{}, ctx.Err()
}

// beginRun decides what a run sends, and stores that. The query's counts apply to each run.
func (c *courier) beginRun(ctx context.Context, to receiver, now time.Time) error {
	// No read can still commit with an ID below this one.
	through, err := inTurn(ctx, c.Service, (*store.DB)(c.reads).LastRead)
	if err != nil {
		return err
	}
	after, limit, most := c.after.Load(), to.query.EventCountLimit, to.query.MaxEventCount
	count, lastCounted, err := c.count(ctx, to, after, through, max(limit, most+1))
	if err != nil {
		return err
	}
	run := deliveries.Run{At: now, Through: through, Last: through}
	switch {
	case count == 0:
		after = through
		if c.delivery.ReportIfEmpty {
			run.Notice = deliveries.NothingMatched
		}
	case most > 0 && count > most:
		after, run.Notice = through, deliveries.TooManyMatched
	case count == limit && to.newestFirst():
		after = lastCounted - 1
	case count == limit:
		run.Last = lastCounted
	}
	return c.saveRun(ctx, after, run, false)
}

// count counts the first events of a run, up to most, and returns the read of the last of those.
func (c *courier) count(ctx context.Context, to receiver, after, through int64, most int) (int, int64, error) {
	var (
		count int
		read  int64
	)
	for batch, err := range c.batches(ctx, to, after, through) {
		if err != nil {
			return 0, 0, err
		}
		batch = batch[:min(len(batch), most-count)]
		count, read = count+len(batch), batch[len(batch)-1].ReadID
		if count == most {
			break
		}
	}
	return count, read, nil
}

// finishRun sends what is left of the latest run, which another portal may have begun.
func (c *courier) finishRun(ctx context.Context, to receiver) error {
	run := c.delivery.Run
	if run.Notice != "" {
		document, err := to.notice(c.delivery)
		if err != nil {
			return err
		}
		if err := to.post(ctx, document); err != nil {
			return err
		}
		run.Notice = ""
		return c.saveRun(ctx, run.Through, run, true)
	}
	for batch, err := range c.batches(ctx, to, c.after.Load(), run.Last) {
		if err != nil {
			return err
		}
		if err := c.send(ctx, to, batch); err != nil {
			return err
		}
	}
	if c.after.Load() >= run.Through {
		return nil
	}
	return c.saveRun(ctx, run.Through, run, false)
}

// markNewestDelivered records that the newest of a run's remaining events have arrived. The
// cursor stays below the rest.
func (c *courier) markNewestDelivered(ctx context.Context, batch []events.Found) error {
	c.delivered.Add(float64(len(batch)))
	run := c.delivery.Run
	run.Last = batch[len(batch)-1].ReadID - 1
	return c.saveRun(ctx, c.after.Load(), run, true)
}

func (c *courier) saveRun(ctx context.Context, after int64, run deliveries.Run, notified bool) error {
	err := c.record(ctx, func(ctx context.Context) error {
		return c.deliveries.SaveRun(ctx, c.delivery.Lease, after, run, notified)
	})
	if err != nil {
		return err
	}
	// Only now may a renewal of the lease store this cursor, which can have passed over reads.
	c.after.Store(after)
	c.delivery.Run = run
	c.endBackOff()
	return nil
}

// batches yields the events of the reads with after < ID ≤ through, in the query's order.
// No batch is empty.
func (c *courier) batches(ctx context.Context, to receiver, after, through int64) iter.Seq2[[]events.Found, error] {
	return func(yield func([]events.Found, error) bool) {
		for after < through {
			var (
				found []events.Found
				err   error
			)
			if to.newestFirst() {
				found, through, err = c.newest(ctx, to, after, through)
			} else {
				found, after, err = c.oldest(ctx, to, after, through)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			for batch := range slices.Chunk(found, batchSize) {
				if !yield(batch, nil) {
					return
				}
			}
		}
	}
}

// oldest returns the events at the start of a range of reads, and the read that the rest follows.
func (c *courier) oldest(ctx context.Context, to receiver, after, through int64) ([]events.Found, int64, error) {
	end := min(through, after+maxSpan)
	found, err := c.find(ctx, to, after, end)
	if len(found) == batchSize {
		end = found[batchSize-1].ReadID
	}
	return found, end, err
}

// newest returns the events at the end of a range of reads, in reverse, and the last read of the rest.
func (c *courier) newest(ctx context.Context, to receiver, after, through int64) ([]events.Found, int64, error) {
	const span = maxSpan / 10 // all events of the span are in memory at once
	start := max(after, through-span)
	found, err := inTurn(ctx, c.Service, func(ctx context.Context) ([]events.Found, error) {
		return events.Between(ctx, c.reads, to.query, start, through, span)
	})
	slices.Reverse(found)
	return found, start, err
}

func (r receiver) newestFirst() bool { return r.query.Ordered && !r.query.Ascending }

// notice returns the body that a delivery's latest run sends in place of events.
func (r receiver) notice(d deliveries.Delivery) ([]byte, error) {
	if d.Run.Notice == deliveries.NothingMatched {
		return r.document(nil)
	}
	return json.Marshal(struct {
		Type   string `json:"type"`
		Title  string `json:"title"`
		Status int    `json:"status"`
		Detail string `json:"detail"`

		QueryName      string `json:"queryName"`
		SubscriptionID string `json:"subscriptionID"`
	}{
		"epcisException:QueryTooLargeException", "Query result is too large", http.StatusRequestEntityTooLarge,
		fmt.Sprintf("the run at %s has more events than the maxEventCount of %d, and sends none: query for them",
			d.Run.At.UTC().Format(time.RFC3339), r.query.MaxEventCount),
		d.Query.Name, d.ID,
	})
}
