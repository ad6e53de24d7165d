package admin

import "context"

// AddKeyFile creates another key file that opens the database, so that portals can move
// to it one by one.
func (s *Service) AddKeyFile(ctx context.Context, path string) error {
	return s.store.AddKeyFile(ctx, path)
}

// RetireKeyFiles makes useless every key file but the one in use, which must be the
// newest. It returns their number, even with an error if only erasing their keys has failed.
func (s *Service) RetireKeyFiles(ctx context.Context) (int64, error) {
	return s.store.RetireKeyFiles(ctx)
}

// CancelKeyFiles undoes AddKeyFile: it makes useless the key files that were added after
// the one in use. It returns their number as RetireKeyFiles does.
func (s *Service) CancelKeyFiles(ctx context.Context) (int64, error) {
	return s.store.CancelKeyFiles(ctx)
}
