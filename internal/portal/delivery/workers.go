package delivery

import (
	"context"
	"sync"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/mirror"
)

// gaugeInterval is how old the gauges of the deliveries may get.
const gaugeInterval = time.Second

// workers keeps one goroutine for each delivery in the database. Only Run uses it.
type workers struct {
	service *Service
	running sync.WaitGroup
	stops   map[string]context.CancelFunc // by the delivery's ID

	// revision is the access revision of the last update, and updated is its time.
	revision int64
	updated  time.Time
}

// needUpdate reports whether the deliveries may have changed, or their gauges are old.
func (w *workers) needUpdate(snapshot *mirror.Snapshot) bool {
	if snapshot.Err != nil {
		return false
	}
	gaugesAreOld := len(w.stops) > 0 && time.Since(w.updated) >= gaugeInterval
	return gaugesAreOld || snapshot.Counters.Access != w.revision
}

// update starts workers for new deliveries, stops those of deleted ones, and sets the
// gauges.
func (w *workers) update(ctx context.Context, revision int64) {
	s := w.service
	list, err := inTurn(ctx, s, s.deliveries.List)
	if err != nil {
		return // the mirror reports on the database, and its next snapshot brings a new try
	}
	w.revision = revision
	w.updated = time.Now()

	kept := map[string]context.CancelFunc{}
	for _, d := range list {
		s.metrics.show(d)
		stop := w.stops[d.ID]
		if stop == nil {
			stop = w.start(ctx, d.ID)
		}
		kept[d.ID] = stop
	}
	for id, stop := range w.stops {
		if kept[id] == nil {
			stop()
			s.metrics.forget(id)
		}
	}
	w.stops = kept
}

func (w *workers) start(ctx context.Context, id string) context.CancelFunc {
	ctx, stop := context.WithCancel(ctx)
	w.running.Go(func() { w.service.work(ctx, id) })
	return stop
}
