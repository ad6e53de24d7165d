package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A keyRow stands for a key file: it is the row of the table keys that the file opens.
// Its name gives its place in the order of key files.
type keyRow struct {
	name   string
	number int
	// random sets the row apart from all others. after holds that of each unnumbered
	// row which was there before it.
	random string
	after  []string
}

const (
	// firstKey is the number of the row "data", which was made with the database.
	firstKey = 0
	// unnumberedKey is that of every row "data RANDOM". The first release named added
	// keys so, and may still be run. Nothing says which of two such rows is the newer.
	unnumberedKey = 1
	// All other rows are named "data NUMBER RANDOM AFTER…".
)

// keyRowAfter returns a new row that is newer than all of these.
func keyRowAfter(rows []keyRow) keyRow {
	next := keyRow{number: unnumberedKey + 1, random: rand.Text()}
	for _, r := range rows {
		next.number = max(next.number, r.number+1)
		if r.number == unnumberedKey {
			next.after = append(next.after, r.random)
		}
	}
	words := append([]string{dataKeyName, strconv.Itoa(next.number), next.random}, next.after...)
	next.name = strings.Join(words, " ")
	return next
}

func scanKeyRow(rows *sql.Rows) (r keyRow, err error) {
	if err := rows.Scan(&r.name); err != nil {
		return r, err
	}
	words := strings.Fields(r.name)
	switch len(words) {
	case 0, 1:
		r.number = firstKey
	case 2:
		r.number = unnumberedKey
		r.random = words[1]
	default:
		r.number, err = strconv.Atoi(words[1])
		r.random = words[2]
		r.after = words[3:]
	}
	return r, err
}

// String names the key in messages and in the audit trail.
func (r keyRow) String() string {
	switch r.number {
	case firstKey:
		return "the first key"
	case unnumberedKey:
		return "an unnumbered key"
	}
	return fmt.Sprintf("key number %d", r.number)
}

// precedes reports whether r is known to be older than other.
func (r keyRow) precedes(other keyRow) bool {
	switch {
	case r.number == unnumberedKey && other.number > unnumberedKey:
		return slices.Contains(other.after, r.random)
	case r.number > unnumberedKey && other.number == unnumberedKey:
		return !slices.Contains(r.after, other.random)
	}
	return r.number < other.number
}

func keyNames(rows []keyRow) string {
	names := make([]string, len(rows))
	for i, r := range rows {
		names[i] = r.String()
	}
	return strings.Join(names, ", ")
}

// keyRows returns the row of the key file in use, and the others in the order of their
// numbers. It fails if that file has been retired since the database was opened.
func (db *DB) keyRows(ctx context.Context, q Querier) (own keyRow, others []keyRow, err error) {
	rows, err := Collect(ctx, q, scanKeyRow, `SELECT name FROM keys`)
	if err != nil {
		return own, nil, err
	}
	slices.SortFunc(rows, func(a, b keyRow) int { return cmp.Compare(a.number, b.number) })
	i := slices.IndexFunc(rows, func(r keyRow) bool { return r.name == db.keys.row })
	if i < 0 {
		return own, nil, errors.New("this key file has just been retired: use the one that was kept")
	}
	own = rows[i]
	return own, slices.Delete(rows, i, i+1), nil
}
