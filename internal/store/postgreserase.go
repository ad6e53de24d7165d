package store

import (
	"bytes"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// stopSampling does nothing for a role that does not own the table. Such a role can
// still add a key file, and is told when it cannot erase one.
func (*postgres) stopSampling(ctx context.Context, tx *Tx, table sealedTable) error {
	for _, column := range table.sealed {
		err := tx.Exec(ctx, fmt.Sprintf(`DO $$ BEGIN ALTER TABLE %s ALTER %s SET STATISTICS 0;
			EXCEPTION WHEN insufficient_privilege THEN NULL; END $$`, table.name, column))
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *postgres) rewrite(ctx context.Context, tx *Tx, table sealedTable) error {
	err := p.truncateAndRefill(ctx, tx, table)
	switch postgresCode(err) {
	case lockNotAvailable:
		return errInUse
	case featureNotSupported:
		return fmt.Errorf("%w: %w", errDependedOn, err)
	}
	return err
}

// truncateAndRefill gives the table a new file, and empties the old one at the commit.
// VACUUM FULL would carry a dead row over while any older transaction runs.
func (p *postgres) truncateAndRefill(ctx context.Context, tx *Tx, table sealedTable) error {
	// A request that waits for this lock holds up all the table's readers, so it gives up soon.
	if err := tx.Exec(ctx, `SET LOCAL lock_timeout = '50ms'; LOCK TABLE `+table.name); err != nil {
		return err
	}
	for _, column := range table.sealed {
		// Setting a column's type, even to the same, deletes the samples that ANALYZE has taken.
		if err := tx.Exec(ctx, `ALTER TABLE `+table.name+` ALTER `+column+` TYPE bytea`); err != nil {
			return err
		}
	}
	if err := p.stopSampling(ctx, tx, table); err != nil {
		return err
	}
	return withPgx(ctx, tx.conn, func(conn *pgx.Conn) error {
		var rows bytes.Buffer
		if _, err := conn.PgConn().CopyTo(ctx, &rows, `COPY `+table.name+` TO STDOUT`); err != nil {
			return err
		}
		if _, err := conn.Exec(ctx, `TRUNCATE `+table.name); err != nil {
			return err
		}
		// Without FREEZE, a dump that began a moment ago would find the table empty.
		_, err := conn.PgConn().CopyFrom(ctx, &rows, `COPY `+table.name+` FROM STDIN (FREEZE)`)
		return err
	})
}

// emptyLog can do nothing: the server decides how long it keeps its WAL.
func (*postgres) emptyLog(context.Context) error { return nil }
