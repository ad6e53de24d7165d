package storage

import "context"

// store applies a list that has been checked, and returns what that did.
func (l staging) store(ctx context.Context, t tx, baseID int64) (d importDeeds, err error) {
	d.replaced, err = returnedNumbers(ctx, t, l.engine.scratch(`UPDATE tags SET replaced = id
		WHERE replaced = 0 AND revoked_at IS NOT NULL AND epc IN (SELECT epc FROM temp.staged) RETURNING id`))
	if err != nil {
		return d, err
	}
	if d.relabelled, err = l.relabel(ctx, t); err != nil {
		return d, err
	}
	if d.doors, err = l.doors(ctx, t); err != nil {
		return d, err
	}
	if err := l.add(ctx, t, baseID); err != nil {
		return d, err
	}
	if err := d.findAdded(ctx, t, l.transforms, baseID); err != nil {
		return d, err
	}
	err = d.findGranted(ctx, t, baseID)
	return d, err
}

// relabel gives stored tags the labels that the list has for them. Such a label can
// also be in a row that is still staged, because it gives the tag another door.
func (l staging) relabel(ctx context.Context, t tx) (tagNumbers, error) {
	labels := `SELECT epc, label FROM temp.settled WHERE outcome = 'relabelled'`
	if l.hasDoors {
		labels += ` UNION SELECT epc, label FROM temp.staged WHERE door <> 0 AND label <> ''`
	}
	return returnedNumbers(ctx, t, l.engine.scratch(`UPDATE tags SET label = listed.label FROM (`+labels+`) AS listed
		WHERE tags.epc = listed.epc AND tags.replaced = 0 AND tags.label <> listed.label RETURNING id`))
}

// add adds the rows that are still staged. The ID of a tag or a grant is baseID
// plus its line, which keeps the list's order.
func (l staging) add(ctx context.Context, t tx, baseID int64) error {
	type statement struct {
		needed bool
		sql    string
		args   []any
	}
	at := now()
	for _, s := range []statement{
		{true, `INSERT INTO tags (id, epc, transform, label, secret, detail, enrolled_at)
			SELECT $1 + line, epc, transform, label, secret, detail, $2 FROM temp.staged
			WHERE door = 0`, []any{baseID, at}},
		{true, `INSERT INTO fingerprints (fingerprint, tag_id)
			SELECT fingerprint, $1 + line FROM temp.staged
			WHERE door = 0 AND fingerprint IS NOT NULL ORDER BY fingerprint`, []any{baseID}},

		{l.hasAliases, `INSERT INTO states (tag_id, version, sealed, alias, old_alias)
			SELECT $1 + line, 1, state, alias, substr(alias, 1, 0) FROM temp.staged
			WHERE alias IS NOT NULL`, []any{baseID}},
		{l.hasAliases, `INSERT INTO aliases (alias, tag_id)
			SELECT alias, $1 + line FROM temp.staged WHERE alias IS NOT NULL ORDER BY alias
			ON CONFLICT (alias) DO UPDATE SET tag_id = excluded.tag_id`, []any{baseID}},

		// A tag with doors has no secret of its own.
		{l.hasDoors, `INSERT INTO tags (id, epc, transform, label, secret, enrolled_at)
			SELECT $1 + MIN(line), epc, MIN(transform), MAX(label), substr(epc, 1, 0), $2 FROM temp.staged s
			WHERE door <> 0 AND NOT EXISTS (SELECT 1 FROM tags t WHERE t.epc = s.epc AND t.replaced = 0)
			GROUP BY epc`, []any{baseID, at}},
		{l.hasDoors, `INSERT INTO grants (id, tag_id, door, secret, granted_at)
			SELECT $1 + line, t.id, door, s.secret, $2 FROM temp.staged s JOIN tags t USING (epc)
			WHERE door <> 0 AND replaced = 0`, []any{baseID, at}},
		{l.hasDoors, `INSERT INTO fingerprints (fingerprint, tag_id, door)
			SELECT fingerprint, t.id, door FROM temp.staged JOIN tags t USING (epc)
			WHERE door <> 0 AND replaced = 0 ORDER BY fingerprint`, nil},
		// This lock holds up the revocation of gateways and tokens, so it comes last.
		{l.hasDoors, `UPDATE counters SET value = value + 1 WHERE name = $1`, []any{string(accessCounter)}},
		{l.hasDoors, `INSERT INTO doors (id, created_at)
			SELECT door, $1 FROM temp.staged WHERE door <> 0 GROUP BY door
			ON CONFLICT (id) DO NOTHING`, []any{at}},
	} {
		if s.needed {
			if _, err := t.ExecContext(ctx, l.engine.scratch(s.sql), s.args...); err != nil {
				return err
			}
		}
	}
	_, err := t.advance(ctx, tagCounter, l.lastLine)
	return err
}
