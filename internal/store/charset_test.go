package store_test

import (
	"testing"

	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

// A character that we took for storable, and the server did not, would fail a group of reads.
func TestOurTablesOfEncodingsAgreeWithTheServers(t *testing.T) {
	t.Parallel()
	ctx, db := t.Context(), testdb.Behind(t, testdb.PostgresWith(t, "ENCODING 'UTF8' TEMPLATE template0"))
	need.Must(db.ExecContext(ctx, `CREATE FUNCTION decoded(byte INT, encoding NAME) RETURNS TEXT LANGUAGE plpgsql AS $$
		BEGIN RETURN convert_from(set_byte('\x00', 0, byte), encoding);
		EXCEPTION WHEN untranslatable_character THEN RETURN U&'\FFFD'; END $$`))
	for name, table := range store.SingleByte {
		const query = `SELECT string_agg(decoded(byte, $1), '' ORDER BY byte) FROM generate_series(128, 255) AS byte`
		for i, theirs := range []rune(need.Must(store.Value[string](ctx, db, query, name))) {
			ours := table.DecodeByte(byte(128 + i))
			isControlThatWeLack := ours == '\ufffd' && theirs <= 0x9f
			if ours != theirs && !isControlThatWeLack {
				t.Errorf("byte %#x of %s is %q, and we take it for %q", 128+i, name, theirs, ours)
			}
		}
	}
}
