package console

import (
	"context"
	"slices"

	"github.com/hip-portal/hip-portal/internal/portal/exchange"
	"github.com/hip-portal/hip-portal/storage"
)

type refusalRow struct {
	exchange.Run
	cause
	Tag *storage.Tag
}

func refusalRowOf(run exchange.Run) refusalRow {
	return refusalRow{Run: run, cause: causeOf(run.Refusal)}
}

func (c *console) refusals(ctx context.Context, _ *visit) (page, error) {
	var (
		rows []refusalRow
		ids  []int64
	)
	for _, run := range c.Portal.RecentRefusals() {
		if rows = append(rows, refusalRowOf(run)); run.TagID != 0 {
			ids = append(ids, run.TagID)
		}
	}
	if len(ids) > 0 {
		c.glance(ctx, func(ctx context.Context) error {
			tags, err := c.store.TagsNumbered(ctx, ids)
			for i, row := range rows {
				if at := slices.IndexFunc(tags, func(t storage.Tag) bool { return t.ID == row.TagID }); at >= 0 {
					rows[i].Tag = &tags[at]
				}
			}
			return err
		})
	}
	return page{template: "refusals", Title: "Refusals", Section: "refusals", Live: "/refusals", Data: rows}, nil
}
