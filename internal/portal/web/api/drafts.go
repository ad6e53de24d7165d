package api

import (
	"context"
	"io"
	"sync"

	"github.com/danielgtaylor/huma/v2"
)

// maxDrafts bounds the answers that are being fetched or encoded. Without it they
// pile up in memory whenever the database is quicker than the encoder.
const maxDrafts = maxQueries

// draft holds a slot for a request until its answer has been encoded. A client
// that reads slowly therefore holds none.
func (s *server) draft(request huma.Context, next func(huma.Context)) {
	ctx, cancel := context.WithTimeout(request.Context(), requestTime)
	defer cancel()
	request = huma.WithContext(request, ctx)
	select {
	case s.drafts <- struct{}{}:
		release := sync.OnceFunc(s.drafts.release)
		defer release()
		next(draftContext{request, release})
	case <-ctx.Done():
		next(request) // which fails at once, as any request does whose time is up
	}
}

// humaContext can be embedded: huma.Context has a method of its own name.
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
