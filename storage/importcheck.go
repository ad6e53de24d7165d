package storage

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/hip-portal/hip-portal/internal/store"
)

// A check selects staged rows that are not simply new, as (line, outcome, other
// line, epc, label). No check sees a row that an earlier one has settled.
type check string

// checksWithinList compare the rows with each other. When some contradict each other,
// all of them are refused: nothing says which is right.
func (l staging) checksWithinList() []check {
	const sameEPC = `WITH twins AS MATERIALIZED (
		SELECT * FROM temp.staged WHERE epc IN (SELECT epc FROM temp.staged GROUP BY epc HAVING COUNT(*) > 1)
	), tag_rows AS MATERIALIZED (
		SELECT epc, MIN(line) AS first_line, MAX(line) AS last_line,
		       COUNT(DISTINCT transform) = 1 AND COUNT(DISTINCT NULLIF(label, '')) <= 1 AS agree
		FROM twins GROUP BY epc
	), door_rows AS MATERIALIZED (
		SELECT epc, door, COUNT(DISTINCT fingerprint) <= 1 AND COUNT(DISTINCT alias) <= 1 AS agree,
		       COALESCE(MIN(line) FILTER (WHERE label <> ''), MIN(line)) AS kept_line
		FROM twins GROUP BY epc, door
	)
	SELECT line, CASE WHEN t.agree AND d.agree THEN 'repeated' ELSE 'epc twice' END,
	       CASE WHEN line = first_line THEN last_line ELSE first_line END, epc, ''
	FROM twins JOIN tag_rows t USING (epc) JOIN door_rows d USING (epc, door)
	WHERE NOT (t.agree AND d.agree) OR line <> kept_line`
	checks := []check{sameEPC, sharedBy("fingerprint", "secret twice")}
	if l.hasAliases {
		checks = append(checks, sharedBy("alias", "alias twice"))
	}
	return checks
}

// sharedBy returns a check for the rows that have the same value in a column.
func sharedBy(column, outcome string) check {
	return check(fmt.Sprintf(`WITH shared AS MATERIALIZED (
		SELECT %[1]s, MIN(line) AS first_line, MAX(line) AS last_line
		FROM temp.staged WHERE %[1]s IS NOT NULL GROUP BY %[1]s HAVING COUNT(*) > 1
	)
	SELECT line, '%[2]s', CASE WHEN line = first_line THEN last_line ELSE first_line END, epc, ''
	FROM shared JOIN temp.staged USING (%[1]s)`, column, outcome))
}

// checksAgainstStored leave staged the rows of new EPCs, those that give an
// active tag another door, and those that replace a revoked tag. Only an
// enrolment replaces one by a door's key, which the lost tag may already hold.
func (l staging) checksAgainstStored(enrolling bool) []check {
	const knownEPC = `SELECT line, CASE
		WHEN NOT active THEN 'revoked'
		WHEN NOT same_transform THEN 'other transform'
		WHEN NOT same_secret OR %[1]t THEN 'other secret'
		WHEN label NOT IN ('', stored_label) THEN 'relabelled'
		ELSE 'unchanged' END, 0, epc, label
	FROM (
		SELECT s.line, s.epc, s.label, s.door, t.label AS stored_label,
		       t.revoked_at IS NULL AS active, s.any_transform OR t.transform = s.transform AS same_transform,
		       s.implied OR EXISTS (SELECT 1 FROM fingerprints f
		           WHERE f.fingerprint = s.fingerprint AND f.tag_id = t.id AND f.door = s.door) AS same_secret,
		       s.door <> 0 AND NOT EXISTS (SELECT 1 FROM grants g WHERE g.tag_id = t.id AND g.door = s.door) AS new_door
		FROM temp.staged s JOIN tags t ON t.epc = s.epc AND t.replaced = 0
	) AS known
	WHERE CASE
		WHEN %[1]t THEN active
		WHEN active THEN NOT (new_door AND same_transform)
		ELSE same_secret OR door <> 0 END`
	const secretTaken = `SELECT line, 'secret taken', 0, epc, '' FROM temp.staged JOIN fingerprints USING (fingerprint)`
	checks := []check{check(fmt.Sprintf(knownEPC, enrolling)), secretTaken}
	if l.hasAliases {
		checks = append(checks, `SELECT line, 'alias taken', 0, staged.epc, ''
			FROM temp.staged JOIN aliases USING (alias) JOIN tags ON tags.id = aliases.tag_id WHERE revoked_at IS NULL`)
	}
	if l.hasDoors {
		checks = append(checks, `SELECT line, 'too many doors', max_doors, epc, ''
			FROM temp.staged WHERE epc IN (
			SELECT epc FROM temp.staged s WHERE door <> 0 GROUP BY epc
			HAVING COUNT(*) + (SELECT COUNT(*) FROM tags t JOIN grants g ON g.tag_id = t.id
				WHERE t.epc = s.epc AND t.revoked_at IS NULL AND g.withdrawn_at IS NULL) > MIN(max_doors))`)
	}
	return checks
}

const relabelOrReplace = "To change just its label, list only epc and label, or relabel that one tag. " +
	"Another tag can take the EPC only after a revocation, which is final"

// conflictReasons holds the outcomes that are conflicts. A %d stands for the settled
// row's column other: the line that it conflicts with, or the limit that it breaks.
var conflictReasons = map[string]string{
	"epc twice":    "line %d has the same EPC with another secret, transform or label: keep one of them",
	"secret twice": "line %d gives the same secret to another EPC or door: each needs its own",
	"alias twice":  "line %d gives a tag the same identifier: a portal could not tell the two apart",
	"other transform": "this EPC is already enrolled with another transform: name that one in the column transform. " +
		relabelOrReplace,
	"other secret":   "this EPC is already enrolled with another secret. " + relabelOrReplace,
	"secret taken":   "another tag or door already has this secret: each needs its own",
	"alias taken":    "another tag already shows this identifier: a portal could not tell the two apart",
	"too many doors": "a tag has room for %d doors",
}

// An executor is a scratch connection, or a transaction on one.
type executor interface {
	Affected(ctx context.Context, statement string, args ...any) (int64, error)
}

// settle moves the rows that each check selects from staged to settled.
func (l staging) settle(ctx context.Context, on executor, checks []check) error {
	const unstage = `DELETE FROM temp.staged WHERE line IN (SELECT line FROM temp.settled)`
	for _, c := range checks {
		settled, err := on.Affected(ctx, l.scratch.SQL(`INSERT INTO temp.settled `+string(c)))
		if err != nil {
			return err
		}
		if settled == 0 {
			continue
		}
		if _, err := on.Affected(ctx, l.scratch.SQL(unstage)); err != nil {
			return err
		}
	}
	return nil
}

// countOutcomes sums up the list, once all checks have run.
func (l staging) countOutcomes(ctx context.Context, tx *store.Tx) (r ImportResult, err error) {
	const (
		isConflict = `outcome NOT IN ('relabelled', 'unchanged', 'revoked', 'repeated')`
		counts     = `SELECT * FROM
			(SELECT COUNT(*), COUNT(fingerprint) FILTER (WHERE implied) FROM temp.staged) AS new_rows,
			(SELECT COUNT(*) FILTER (WHERE outcome = 'relabelled'),
			        COUNT(*) FILTER (WHERE outcome IN ('unchanged', 'revoked')),
			        COUNT(*) FILTER (WHERE outcome = 'revoked'),
			        COUNT(*) FILTER (WHERE outcome = 'repeated'),
			        COUNT(*) FILTER (WHERE ` + isConflict + `) FROM temp.settled) AS other_rows`
		conflicts = `SELECT line, outcome, other, epc FROM temp.settled WHERE ` + isConflict + ` ORDER BY line LIMIT $1`
	)
	row := tx.QueryRowContext(ctx, l.scratch.SQL(counts))
	err = row.Scan(&r.Added, &r.Implied, &r.Relabelled, &r.Unchanged, &r.Revoked, &r.Repeated, &r.Conflicted)
	if err != nil || r.Conflicted == 0 {
		return r, err
	}
	r.Conflicts, err = store.Collect(ctx, tx, scanConflict, l.scratch.SQL(conflicts), MaxConflicts)
	return r, err
}

func scanConflict(rows *sql.Rows) (c Conflict, err error) {
	var (
		outcome string
		other   int64
	)
	err = rows.Scan(&c.Line, &outcome, &other, store.EPC(&c.EPC))
	c.Reason = conflictReasons[outcome]
	if other != 0 {
		c.Reason = fmt.Sprintf(c.Reason, other)
	}
	return c, err
}
