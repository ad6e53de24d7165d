package store

import (
	"context"
	"fmt"
)

// stopSampling has nothing to do: the portal gathers no statistics in SQLite.
func (*sqlite) stopSampling(context.Context, *Tx, sealedTable) error { return nil }

// rewrite relies on secure_delete, with which emptying a table fills its pages with
// zeros. That also covers rows that were deleted without it.
func (*sqlite) rewrite(ctx context.Context, tx *Tx, table sealedTable) error {
	return tx.Exec(ctx, fmt.Sprintf(`
		CREATE TABLE temp.kept AS SELECT * FROM main.%[1]s;
		DELETE FROM main.%[1]s;
		INSERT INTO main.%[1]s SELECT * FROM temp.kept;
		DROP TABLE temp.kept`, table.name))
}

// emptyLog writes the WAL's pages over the old ones in the file, and cuts the WAL to
// nothing. It cannot while anyone is reading from it.
func (s *sqlite) emptyLog(ctx context.Context) error {
	var busy, pages, moved int
	err := s.writers.QueryRowContext(ctx, `PRAGMA main.wal_checkpoint(TRUNCATE)`).Scan(&busy, &pages, &moved)
	if err == nil && busy != 0 {
		return errInUse
	}
	return err
}
