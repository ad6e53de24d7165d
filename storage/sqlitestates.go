package storage

import (
	"context"
	"database/sql"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/store"
)

// A stateRow is a tag's row of the table states. Its aliases are keyed hashes.
type stateRow struct {
	epc             epc.EPC
	transform       string
	version         int64
	sealed          []byte // set only once the row has changed
	alias, oldAlias []byte
	changed         bool
}

// stateChanges works out a group's updates in memory, so that they take the same
// few statements however many there are.
type stateChanges struct {
	keys *store.Keyring
	rows map[int64]*stateRow // by tag ID
	// taken holds those of the group's new aliases that some tag has already.
	taken map[string]bool
	// freed and added are the aliases to delete and to insert. owners has the tag of
	// each that is added.
	freed, added [][]byte
	owners       []int64
}

// loadStates fetches all that apply needs to judge the updates of these proofs.
func (s *Store) loadStates(ctx context.Context, tx *store.Tx, proofs []Proof) (*stateChanges, error) {
	c := &stateChanges{keys: s.keys(), rows: map[int64]*stateRow{}, taken: map[string]bool{}}
	ids := tagIDs(proofs, func(p *Proof) bool { return p.Update != nil })
	if len(ids) == 0 {
		return c, nil
	}
	list, arg := s.db().IDList(ids)
	states := `SELECT t.id, epc, transform, version, alias, old_alias FROM ` + list + `
		CROSS JOIN states s CROSS JOIN tags t WHERE s.tag_id = list.value AND t.id = list.value`
	if err := store.Each(ctx, tx, c.scanRow, states, arg); err != nil {
		return nil, err
	}
	var wanted [][]byte
	for _, p := range proofs {
		row := c.rows[p.TagID]
		if row != nil && p.Update != nil && p.Update.Alias != nil {
			wanted = append(wanted, c.keys.HashAlias(row.transform, p.Update.Alias))
		}
	}
	list, arg = s.db().BlobList(wanted)
	taken := `SELECT value FROM ` + list + ` WHERE (SELECT TRUE FROM aliases WHERE alias = list.value)`
	err := store.Each(ctx, tx, c.scanTaken, taken, arg)
	return c, err
}

func (c *stateChanges) scanRow(rows *sql.Rows) error {
	var id int64
	row := new(stateRow)
	err := rows.Scan(&id, store.EPC(&row.epc), &row.transform, &row.version, &row.alias, &row.oldAlias)
	c.rows[id] = row
	return err
}

func (c *stateChanges) scanTaken(rows *sql.Rows) error {
	var alias []byte
	err := rows.Scan(&alias)
	c.taken[string(alias)] = true
	return err
}

// apply makes an update in memory, and reports whether it won. It loses if the state has
// changed since the exchange was solved, or if its alias is taken. A nil update wins.
func (c *stateChanges) apply(tagID int64, u *Update) (won bool) {
	if u == nil {
		return true
	}
	row := c.rows[tagID]
	if row == nil || row.version != u.Version {
		return false
	}
	if u.State == nil {
		return true
	}
	if u.Alias != nil {
		alias := c.keys.HashAlias(row.transform, u.Alias)
		if c.taken[string(alias)] {
			return false
		}
		c.taken[string(alias)] = true
		c.freed = append(c.freed, row.oldAlias)
		c.added = append(c.added, alias)
		c.owners = append(c.owners, tagID)
		row.oldAlias = row.alias
		row.alias = alias
	}
	row.version++
	row.sealed = c.keys.SealState(row.epc, u.State)
	row.changed = true
	return true
}

var (
	statesTarget = store.Target{
		Table:   "states",
		Columns: []string{"tag_id", "version", "sealed", "alias", "old_alias"},
		OnConflict: `ON CONFLICT (tag_id) DO UPDATE SET version = excluded.version, sealed = excluded.sealed,
			alias = excluded.alias, old_alias = excluded.old_alias`,
	}
	aliasesTarget = store.Target{Table: "aliases", Columns: []string{"alias", "tag_id"}}
)

// saveStates writes the updates that have won.
func (s *Store) saveStates(ctx context.Context, tx *store.Tx, c *stateChanges) error {
	if err := tx.Insert(ctx, statesTarget, c.changedRows); err != nil {
		return err
	}
	if len(c.added) == 0 {
		return nil
	}
	list, arg := s.db().BlobList(c.freed)
	if err := tx.Exec(ctx, `DELETE FROM aliases WHERE alias IN (SELECT value FROM `+list+`)`, arg); err != nil {
		return err
	}
	return tx.Insert(ctx, aliasesTarget, c.addedAliases)
}

func (c *stateChanges) changedRows(yield func([]any, error) bool) {
	for id, row := range c.rows {
		if !row.changed {
			continue
		}
		if !yield([]any{id, row.version, row.sealed, row.alias, notNull(row.oldAlias)}, nil) {
			return
		}
	}
}

func (c *stateChanges) addedAliases(yield func([]any, error) bool) {
	for i, alias := range c.added {
		if !yield([]any{alias, c.owners[i]}, nil) {
			return
		}
	}
}
