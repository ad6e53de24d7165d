package admin

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

// Backup copies the database and the key file into a new folder, while portals run.
func (s *Service) Backup(ctx context.Context, folder string) error {
	return s.store.Backup(ctx, folder)
}

// Restore fills a database that has never been used from a backup. Setbacks then says
// what that has undone.
func Restore(ctx context.Context, folder string, into storage.Config) error {
	return storage.Restore(ctx, folder, into)
}

// Setbacks are what an operator must know after a restore.
type Setbacks struct {
	// TrailEnd is when the backup's audit trail ends. It is zero if the trail was empty.
	TrailEnd time.Time
	AtRisk   []TagsAtRisk
}

// TagsAtRisk are those of a transform whose tags' states move on with each read.
type TagsAtRisk struct {
	Transform string
	Count     int64
	// Advice says, in sentences, what becomes of them.
	Advice string
}

// Setbacks returns those of a database that has just been restored.
func (s *Service) Setbacks(ctx context.Context) (Setbacks, error) {
	// The newest entry is the restore's own. Before it comes that of the backup or, in a
	// plain copy of a data folder, that of the last change.
	changes, err := s.store.Changes(ctx, 0, 2)
	if err != nil {
		return Setbacks{}, err
	}
	var setbacks Setbacks
	if len(changes) == 2 {
		setbacks.TrailEnd = changes[1].Time
	}
	counts, err := s.store.StatefulTags(ctx)
	if err != nil {
		return Setbacks{}, err
	}
	for _, half := range s.halves {
		if count := counts[half.Name]; count > 0 && half.AfterRestore != "" {
			setbacks.AtRisk = append(setbacks.AtRisk, TagsAtRisk{half.Name, count, half.AfterRestore})
		}
	}
	return setbacks, nil
}
