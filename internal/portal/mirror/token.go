package mirror

import (
	"context"
	"time"

	"github.com/hip-portal/hip-portal/storage"
)

// newTokenWait bounds the wait for a token that may have just been created.
const newTokenWait = 500 * time.Millisecond

// FindToken returns the active token with this hash. It looks in memory, so tokens
// cost the database nothing and /metrics works without it. Before it says no, it waits
// for a poll that began after the call, because scripts use a token the moment it is printed.
func (m *Mirror) FindToken(ctx context.Context, hash storage.TokenHash) (storage.Token, bool) {
	snapshot := m.Latest()
	if token, ok := snapshot.Token(hash); ok {
		return token, true
	}
	ctx, cancel := context.WithTimeout(ctx, newTokenWait)
	defer cancel()
	for range 2 { // the first of these polls may have begun before the call
		next, err := m.After(ctx, snapshot)
		if err != nil {
			break
		}
		snapshot = next
		if token, ok := snapshot.Token(hash); ok {
			return token, true
		}
	}
	return storage.Token{}, false
}
