package mirror

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

// newTokenWait bounds the wait for a token that may have just been created.
const newTokenWait = 500 * time.Millisecond

// FindToken looks in memory, so tokens cost the database nothing and /metrics
// works without it. Before it says no, it waits for a poll that began after the
// request, because scripts use a token the moment it is printed.
func (m *Mirror) FindToken(ctx context.Context, hash storage.TokenHash) (storage.Token, bool) {
	snapshot := m.Latest()
	if token, ok := snapshot.Token(hash); ok {
		return token, true
	}
	ctx, cancel := context.WithTimeout(ctx, newTokenWait)
	defer cancel()
	for range 2 {
		var err error
		if snapshot, err = m.After(ctx, snapshot); err != nil {
			break
		}
		if token, ok := snapshot.Token(hash); ok {
			return token, true
		}
	}
	return storage.Token{}, false
}
