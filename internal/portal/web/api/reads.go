package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/view"
	"github.com/hip-portal/hip-portal/storage"
)

func (s *server) addReadRoutes() {
	query(s, route{method: http.MethodGet, path: "/v1/resolve/{hit}", role: storage.RoleRead,
		id: "resolve", summary: "The read that proved a HIT"}, s.resolve)
	query(s, route{method: http.MethodGet, path: "/v1/reads", role: storage.RoleRead,
		id: "list-reads", summary: "Reads, the newest first"}, s.listReads)
}

func (s *server) resolve(ctx context.Context, in *HITPath) (*body[view.Read], error) {
	hit, err := in.parse()
	if err != nil {
		return nil, err
	}
	read, err := s.store.Resolve(ctx, hit)
	if errors.Is(err, storage.ErrNotFound) {
		err = huma.Error404NotFound("no tag has proved this HIT")
	}
	if err != nil {
		return nil, err
	}
	return &body[view.Read]{view.OfRead(read)}, nil
}

// ReadFilter is the query parameters that select reads. It is exported for huma.
type ReadFilter struct {
	EPC     string    `query:"epc" doc:"Hex, a URI or a Digital Link"`
	Gateway string    `query:"gateway" pattern:"^[A-Za-z0-9._:()-]{1,64}$" doc:"A gateway's name, or a plain peer's address"`
	Since   time.Time `query:"since" doc:"RFC 3339, inclusive"`
	Until   time.Time `query:"until" doc:"RFC 3339, exclusive"`
}

func (f ReadFilter) parse() (storage.ReadFilter, error) {
	filter := storage.ReadFilter{Gateway: f.Gateway, Since: f.Since, Until: f.Until}
	if f.EPC != "" {
		id, err := parseEPC(f.EPC)
		filter.EPCs = id.Encodings()
		return filter, err
	}
	return filter, nil
}

const readCursor = "read %d %d"

func (s *server) listReads(ctx context.Context, in *struct {
	ReadFilter
	Paging
}) (*body[page[view.Read]], error) {
	filter, err := in.parse()
	if err != nil {
		return nil, err
	}
	var (
		before storage.ReadPosition
		millis int64
	)
	if err := in.scanCursor(readCursor, &millis, &before.ID); err != nil {
		return nil, err
	}
	if before.ID != 0 {
		before.Time = time.UnixMilli(millis)
	}
	reads, err := s.store.Reads(ctx, filter, before, in.Limit+1)
	return pageOf(in.Paging, reads, view.OfRead, func(r storage.Read) string {
		return fmt.Sprintf(readCursor, r.Time.UnixMilli(), r.ID)
	}), err
}
