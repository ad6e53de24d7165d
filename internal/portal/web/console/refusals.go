package console

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

type refusalRow struct {
	admin.Refusal
	cause
}

func refusalRows(refusals []admin.Refusal) []refusalRow {
	var rows []refusalRow
	for _, refusal := range refusals {
		rows = append(rows, refusalRow{refusal, causeOf(refusal.Refusal)})
	}
	return rows
}

func (c *console) refusals(ctx context.Context, _ *request) (page, error) {
	rows := refusalRows(c.Admin.RecentRefusals(ctx))
	return page{template: "refusals", Title: "Refusals", Section: "refusals", Live: "/refusals", Data: rows}, nil
}
