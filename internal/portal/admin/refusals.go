package admin

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/store/refusals"
	"github.com/hip-portal/hip-portal/storage"
)

const refusalCursor cursor = "refusal %d %d"

// A StoredRefusal is one refusal by any portal, or several that were alike.
type StoredRefusal = refusals.Listed

// Refusals lists the stored refusals, the newest first. They are chosen as reads are, and
// onlyKnown leaves out those whose tag is not known.
func (s *Service) Refusals(
	ctx context.Context, f storage.ReadFilter, onlyKnown bool, p Paging,
) (Page[StoredRefusal], error) {
	var before refusals.Position
	if err := refusalCursor.read(p, &before.Millis, &before.ID); err != nil {
		return Page[StoredRefusal]{}, err
	}
	epcs, err := s.store.FilterEPCs(ctx, f)
	if err != nil {
		return Page[StoredRefusal]{}, err
	}
	filter := refusals.Filter{
		EPCs: epcs, Gateway: f.Gateway, Reader: f.Reader, Door: f.Door, PersonID: f.PersonID,
		Known: onlyKnown, Since: f.Since, Until: f.Until,
	}
	fetch := func(limit int) ([]StoredRefusal, error) { return s.refusals.List(ctx, filter, before, limit) }
	cursorAfter := func(r StoredRefusal) string { return refusalCursor.write(r.First.UnixMilli(), r.ID) }
	return pageOf(s.limits, p, fetch, cursorAfter)
}
