package storage

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/hip-portal/hip-portal/internal/store"
)

// RegisterPortal returns the number under which proofs name the portal at a URL.
func (s *Store) RegisterPortal(ctx context.Context, url string) (int64, error) {
	sum := sha256.Sum256([]byte(url))
	id := int64(binary.BigEndian.Uint64(sum[:])>>1 | 1) // positive, since zero means no portal
	// A portal that is known can start while the database takes no commits.
	known, err := store.Values[int64](ctx, s.db(), `SELECT id FROM portals WHERE id = $1`, id)
	if err != nil || len(known) > 0 {
		return id, err
	}
	return id, s.db().Write(ctx, func(tx *store.Tx) error {
		return tx.Exec(ctx, `INSERT INTO portals (id, url) VALUES ($1, $2) ON CONFLICT (id) DO NOTHING`, id, url)
	})
}

// ChannelHolder returns the URL of the portal that last opened a secure channel to
// a HIT, or ErrNotFound if none has since then.
func (s *Store) ChannelHolder(ctx context.Context, hit [16]byte, since time.Time) (string, error) {
	// Each "+ 0" keeps the planner on the index of HITs.
	const query = `SELECT url FROM reads r JOIN portals p ON p.id = r.portal
		WHERE r.hit = $1 AND r.read_at + 0 >= $2 ORDER BY r.id + 0 DESC LIMIT 1`
	return store.Value[string](ctx, s.db(), query, hit[:], since.UnixMilli())
}
