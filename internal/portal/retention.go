package portal

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/store/alarms"
	"github.com/hip-portal/hip-portal/internal/store/presence"
	"github.com/hip-portal/hip-portal/internal/store/refusals"
	"github.com/hip-portal/hip-portal/storage"
)

const (
	// MinRetention is the shortest time for which reads may be kept. It is far longer
	// than anything lasts that relies on a read being there.
	MinRetention  = time.Hour
	pruneInterval = time.Minute
)

// keepPruning deletes the reads, refusals, movements and finished alarms that are older than age,
// until the context ends.
func keepPruning(ctx context.Context, db *storage.Store, age time.Duration, log *zap.Logger) {
	for ctx.Err() == nil {
		pruned, err := refusals.New((*store.DB)(db)).Prune(ctx, time.Now().Add(-age))
		if err != nil && ctx.Err() == nil {
			log.Error("cannot delete old refusals, and will try again", zap.Error(err))
		}
		log.Debug("deleted old refusals", zap.Int64("rows", pruned))
		pruned, err = presence.New((*store.DB)(db)).Prune(ctx, time.Now().Add(-age))
		if err != nil && ctx.Err() == nil {
			log.Error("cannot delete old movements, and will try again", zap.Error(err))
		}
		log.Debug("deleted old movements", zap.Int64("rows", pruned))
		pruned, err = alarms.New((*store.DB)(db)).Prune(ctx, time.Now().Add(-age))
		if err != nil && ctx.Err() == nil {
			log.Error("cannot delete old alarms, and will try again", zap.Error(err))
		}
		log.Debug("deleted old alarms", zap.Int64("rows", pruned))
		pruned, err = db.PruneReads(ctx, time.Now().Add(-age))
		if err != nil && ctx.Err() == nil {
			log.Error("cannot delete old reads, and will try again", zap.Error(err))
		}
		log.Debug("deleted old reads", zap.Int64("reads", pruned))
		select {
		case <-ctx.Done():
		case <-time.After(pruneInterval):
		}
	}
}
