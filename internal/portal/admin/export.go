package admin

import (
	"context"
	"fmt"
	"math"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// Export writes one active tag, or all if only is zero, with their secrets, and
// closes the sink. It returns the number of tags.
func (f Fleet) Export(ctx context.Context, only epc.EPC, sink Sink) (count int64, err error) {
	after, through, subject := int64(0), int64(math.MaxInt64), "all tags"
	if !only.IsZero() {
		tag, err := f.Store.Tag(ctx, only)
		if err != nil {
			return 0, err
		}
		if !tag.RevokedAt.IsZero() {
			return 0, sink.Close() // no secret leaves, so the audit trail has nothing to say
		}
		after, through, subject = tag.ID-1, tag.ID, fmt.Sprintf("tag number %d", tag.ID)
	}
	if err := f.Store.Audit(ctx, "export secrets", subject); err != nil {
		return 0, err
	}
	var last int64
	for c, err := range f.Store.Export(ctx, after, through) {
		if err == nil {
			err = f.export(c, sink)
		}
		if err != nil {
			return count, err
		}
		if c.TagID != last {
			count, last = count+1, c.TagID
		}
	}
	return count, sink.Close()
}

func (f Fleet) export(stored storage.Credential, sink Sink) error {
	half, err := f.Halves.Find(stored.Transform)
	if err != nil {
		return err
	}
	c, err := half.Restore(mirror.RecordOf(stored))
	if err != nil {
		return fmt.Errorf("tag number %d: %w", stored.TagID, err)
	}
	return sink.Write(taglist.Row{EPC: stored.EPC, Transform: half.Name, Label: stored.Label}.With(c)[0])
}
