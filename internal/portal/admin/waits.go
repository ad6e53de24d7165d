package admin

import (
	"context"

	"github.com/hip-portal/hip-portal/internal/store"
)

// WithWaitNotice returns a context for opening a database. An operation on that which has
// waited for about a second then calls notice, with the words that follow "waiting for".
func WithWaitNotice(ctx context.Context, notice func(what string)) context.Context {
	return store.WithWaitNotice(ctx, notice)
}
