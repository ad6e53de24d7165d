package storage

import "context"

// DeriveKey returns 32 secret bytes that are the same for every process on this
// database, for as long as it exists, and differ for each purpose.
func (s *Store) DeriveKey(purpose string) []byte { return s.keys().Derive(purpose) }

// AddKeyFile creates a key file that opens the database as well as those before it,
// so that portals can move to it one by one.
func (s *Store) AddKeyFile(ctx context.Context, path string) error {
	return s.db().AddKeyFile(ctx, path)
}

// RetireKeyFiles makes useless every key file but the one that opened this store,
// and returns their number. It refuses unless that one is the newest. Processes that
// are running go on.
//
// It then erases what all retired files could open. If only that fails, the number
// comes with an error, and another call tries again.
func (s *Store) RetireKeyFiles(ctx context.Context) (retired int64, err error) {
	return s.db().RetireKeyFiles(ctx)
}

// CancelKeyFiles undoes AddKeyFile: it retires and erases the key files that may be newer
// than the one that opened this store, and returns their number.
func (s *Store) CancelKeyFiles(ctx context.Context) (cancelled int64, err error) {
	return s.db().CancelKeyFiles(ctx)
}

// EraseRetiredKeys finishes a retirement that has not erased its keys: one that was
// interrupted, or was made by a release that only deleted their rows. It reports
// whether there was one.
func (s *Store) EraseRetiredKeys(ctx context.Context) (bool, error) {
	return s.db().EraseRetiredKeys(ctx)
}
