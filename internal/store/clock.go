package store

// Clock returns an SQL expression for the present by the database's own clock, as times are stored.
// It is for a deadline that processes on different machines must agree on.
func (db *DB) Clock() string { return db.engine.clock() }

func (*sqlite) clock() string { return `CAST(unixepoch('subsec') * 1000 AS INTEGER)` }

// clock does not use now(), which stands still during a transaction.
func (*postgres) clock() string {
	return `CAST(floor(extract(epoch FROM clock_timestamp()) * 1000) AS BIGINT)`
}
