package api

import (
	"context"
	"io"
	"sync"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

// draft holds a slot for a request until its answer has been encoded. Without such a
// limit, answers pile up in memory whenever the database is quicker than the encoder. A
// client that reads slowly holds no slot.
func (s *server) draft(request huma.Context, next func(huma.Context)) {
	ctx, cancel := context.WithTimeout(request.Context(), admin.RequestTime)
	defer cancel()
	request = huma.WithContext(request, ctx)
	if err := s.drafts.Acquire(ctx, 1); err != nil {
		next(request) // which fails at once, as any request does whose time is up
		return
	}
	release := sync.OnceFunc(func() { s.drafts.Release(1) })
	defer release()
	next(draftContext{request, release})
}

// humaContext renames huma.Context, so that it can be embedded: a field called Context
// would hide the method of that name.
type humaContext = huma.Context

// A draftContext frees its slot when the encoded answer is written.
type draftContext struct {
	humaContext
	release func()
}

func (c draftContext) BodyWriter() io.Writer { return c }

func (c draftContext) Write(encoded []byte) (int, error) {
	c.release()
	return c.humaContext.BodyWriter().Write(encoded)
}
