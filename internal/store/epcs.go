package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/hip-portal/hip-portal/epcis/epc"
)

// maxWithData is the most tags with a date or other data that one look-up takes.
const maxWithData = 10_000

// afterDate is the key of the index tags_after_date.
var afterDate = fmt.Sprintf(`substr(epc, %d)`, epc.DateEnd+1)

// A TagKey is a tag's ID and its EPC.
type TagKey struct {
	ID  int64
	EPC epc.EPC
}

func scanTagKey(rows *sql.Rows) (k TagKey, err error) {
	err = rows.Scan(&k.ID, EPC(&k.EPC))
	return k, err
}

// TagsIn returns the tags whose EPCs lie in the ranges, replaced ones too. If there are more
// than limit, it returns at least that many.
func (db *DB) TagsIn(ctx context.Context, ranges []epc.Range, limit int) (found []TagKey, _ error) {
	byDated := map[bool][]epc.Range{}
	for _, r := range ranges {
		dated := r.AfterDate != nil
		if dated {
			r = *r.AfterDate
		}
		byDated[dated] = append(byDated[dated], r)
	}
	for dated, ranges := range byDated {
		query, args := db.engine.tagsIn(ranges, dated, limit)
		more, err := Collect(ctx, db, scanTagKey, query, args...)
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	return found, nil
}

// EPCsOf returns the EPCs by which to look for the tags of some identities: their encodings,
// and those of the stored tags that have one of the identities with a date or other data.
func (db *DB) EPCsOf(ctx context.Context, ids ...epc.Identity) (epcs []epc.EPC, _ error) {
	var (
		open   []epc.Identity
		ranges []epc.Range
	)
	for _, id := range ids {
		epcs = append(epcs, id.Encodings()...)
		if more := id.Ranges(); more != nil {
			open, ranges = append(open, id), append(ranges, more...)
		}
	}
	tags, err := db.TagsIn(ctx, ranges, maxWithData+1)
	if err != nil {
		return nil, err
	}
	if len(tags) > maxWithData {
		return nil, fmt.Errorf("over %d tags have this identity with different data: name one in hex", maxWithData)
	}
	for _, tag := range tags {
		if slices.ContainsFunc(open, func(id epc.Identity) bool { return id.Matches(tag.EPC) }) {
			epcs = append(epcs, tag.EPC)
		}
	}
	return epcs, nil
}

// tagsIn orders each range, which keeps the planner on the index however many rows it expects.
func (*postgres) tagsIn(ranges []epc.Range, dated bool, limit int) (string, []any) {
	key, condition := `epc`, `TRUE`
	if dated {
		key, condition = afterDate, `substr(epc, 1, 1) = decode('FB', 'hex')`
	}
	var lows, highs [][]byte
	for _, r := range ranges {
		lows, highs = append(lows, r.Low), append(highs, r.High)
	}
	return fmt.Sprintf(`SELECT id, epc FROM unnest($1::bytea[], $2::bytea[]) AS ranges (low, high), LATERAL (
		SELECT id, epc FROM tags WHERE %[1]s AND %[2]s BETWEEN low AND high ORDER BY %[2]s LIMIT %[3]d
	) AS found LIMIT %[3]d`, condition, key, limit), []any{lows, highs}
}

// tagsIn has a CROSS JOIN, which makes the ranges the outer loop.
func (*sqlite) tagsIn(ranges []epc.Range, dated bool, limit int) (string, []any) {
	key, condition := `epc`, `TRUE`
	if dated {
		key, condition = afterDate, `substr(epc, 1, 1) = x'FB'`
	}
	appendRange := func(b []byte, r epc.Range) []byte { return fmt.Appendf(b, `["%x","%x"]`, r.Low, r.High) }
	return fmt.Sprintf(`SELECT tags.id, epc FROM json_each($1) CROSS JOIN tags
		WHERE %s AND %s BETWEEN unhex(value ->> 0) AND unhex(value ->> 1) LIMIT %d`,
		condition, key, limit), []any{jsonArray(ranges, appendRange)}
}
