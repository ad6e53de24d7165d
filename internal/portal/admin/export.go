package admin

import (
	"context"
	"fmt"
	"math"

	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// ExportTags writes all active tags with their secrets, and closes the sink. It returns
// the number of tags.
func (s *Service) ExportTags(ctx context.Context, sink Sink) (int64, error) {
	return s.export(ctx, 0, math.MaxInt64, "all tags", sink)
}

// ExportTag is ExportTags for one tag. It writes nothing for one that has been revoked.
func (s *Service) ExportTag(ctx context.Context, tag storage.Tag, sink Sink) (int64, error) {
	if !tag.RevokedAt.IsZero() {
		return 0, sink.Close() // no secret leaves, so the audit trail has nothing to say
	}
	return s.export(ctx, tag.ID-1, tag.ID, fmt.Sprintf("tag number %d", tag.ID), sink)
}

// export writes the tags with afterID < ID ≤ throughID. It first enters that in the audit
// trail, under the subject.
func (s *Service) export(ctx context.Context, afterID, throughID int64, subject string, sink Sink) (int64, error) {
	if err := s.store.Audit(ctx, "export secrets", subject); err != nil {
		return 0, err
	}
	var count, lastID int64
	for stored, err := range s.store.Export(ctx, afterID, throughID) {
		if err != nil {
			return count, err
		}
		if err := s.writeRow(stored, sink); err != nil {
			return count, err
		}
		// A tag has a row for each of its doors, and counts once.
		if stored.TagID != lastID {
			count++
			lastID = stored.TagID
		}
	}
	return count, sink.Close()
}

func (s *Service) writeRow(stored storage.Credential, sink Sink) error {
	half, err := s.halves.Find(stored.Transform)
	if err != nil {
		return err
	}
	credential, err := half.Restore(mirror.RecordOf(stored))
	if err != nil {
		return fmt.Errorf("tag number %d: %w", stored.TagID, err)
	}
	tag := taglist.Row{EPC: stored.EPC, Transform: half.Name, Label: stored.Label}
	return sink.Write(tag.With(credential)[0])
}
