package mirror

import (
	"context"
	"errors"
	"iter"
	"time"

	"go.uber.org/zap"

	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// RevokedMemory is how long after its revocation a tag is still loaded. Such a
// tag is refused at the commit. Solving it lets the operator see that a lost
// badge is in use, where otherwise it would be one more unknown tag.
const RevokedMemory = 30 * 24 * time.Hour

// followTags adds new tags and door keys to the portal halves. Both commit in the
// order of their IDs, so those after the last one seen are all that is new.
func (m *Mirror) followTags(ctx context.Context) {
	var lastTag, lastKey int64
	started := time.Now()
	for s, err := m.Latest(), error(nil); err == nil; s, err = m.After(ctx, s) {
		if s.Err != nil {
			continue
		}
		if m.revision.Load() < s.Tags {
			since := time.Now().Add(-RevokedMemory)
			err := m.load(m.store.Selected(ctx, m.selection(), lastTag, since), &lastTag)
			if err == nil && m.part == nil {
				err = m.load(m.store.DoorKeys(ctx, lastKey, since), &lastKey)
			}
			if err != nil {
				if ctx.Err() == nil {
					m.log.Error("cannot load new tags, and will try again", zap.Error(err))
				}
				continue
			}
			lastTag = max(lastTag, s.Tags) // past those that are not selected
			m.revision.Store(s.Tags)
		}
		if !m.loaded.Swap(true) {
			m.log.Info("ready", zap.Int64("tags", m.TagCount()), zap.Duration("loaded_in", time.Since(started)))
		}
	}
}

// load advances last as it goes, so that it can resume after an error.
func (m *Mirror) load(credentials iter.Seq2[storage.Credential, error], last *int64) error {
	for c, err := range credentials {
		if err != nil && !errors.Is(err, storage.ErrDamaged) {
			return err
		}
		if err == nil {
			err = m.add(c)
		}
		if err != nil {
			m.log.Error("a stored tag is unusable, and counts as unknown",
				zap.Int64("tag", c.TagID), zap.String("transform", c.Transform), zap.Error(err))
		}
		*last = c.ID
	}
	return nil
}

func (m *Mirror) add(c storage.Credential) error {
	err := m.keep(c)
	if err == nil && c.Door == 0 {
		m.tags.Add(1)
	}
	return err
}

func (m *Mirror) keep(c storage.Credential) error {
	if m.part != nil {
		return m.part.table.Add(c.TagID, c.Secret)
	}
	half, err := m.halves.Find(c.Transform)
	if err != nil {
		return err
	}
	return half.Add(c.TagID, RecordOf(c))
}

// RecordOf returns a stored credential as its transform knows it.
func RecordOf(c storage.Credential) transforms.Record {
	return transforms.Record{Secret: c.Secret, Detail: c.Detail, Door: transforms.DoorID(c.Door), State: c.State, Version: c.Version}
}
