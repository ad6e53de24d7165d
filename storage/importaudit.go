package storage

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
)

// importDeeds is what an import has done, for its entry in the audit trail.
type importDeeds struct {
	added                []string // a description for each transform
	replaced, relabelled tagNumbers
	doors                []grantedDoor
	granted              tagNumbers // the tags that got a key for any door
}

// A grantedDoor is one for which an import has given keys to tags.
type grantedDoor struct {
	id    uint32
	isNew bool
	tags  tagNumbers // left empty if there are more than maxListed doors
}

// doors returns the doors of the staged rows. It must run before the new ones are added.
func (l staging) doors(ctx context.Context, t tx) ([]grantedDoor, error) {
	if !l.hasDoors {
		return nil, nil
	}
	return collect(ctx, t, func(rows *sql.Rows) (d grantedDoor, err error) {
		err = rows.Scan(&d.id, &d.isNew)
		return d, err
	}, l.engine.scratch(`SELECT door, NOT EXISTS (SELECT 1 FROM doors WHERE id = door)
		FROM temp.staged WHERE door <> 0 GROUP BY door ORDER BY door`))
}

// findAdded looks up the new tags, which are those with an ID above baseID.
func (d *importDeeds) findAdded(ctx context.Context, t tx, transforms []string, baseID int64) error {
	for _, transform := range transforms {
		tags, err := selectedNumbers(ctx, t, `SELECT id FROM tags WHERE id > $1 AND transform = $2`, baseID, transform)
		if err != nil {
			return err
		}
		if tags.count > 0 {
			d.added = append(d.added, tags.describe(transform+" "))
		}
	}
	return nil
}

// findGranted looks up the tags of the new grants, which are those with an ID above baseID.
func (d *importDeeds) findGranted(ctx context.Context, t tx, baseID int64) (err error) {
	if len(d.doors) == 0 {
		return nil
	}
	const granted = `SELECT DISTINCT tag_id AS id FROM grants WHERE grants.id > $1`
	d.granted, err = selectedNumbers(ctx, t, granted, baseID)
	if err != nil || len(d.doors) > maxListed {
		return err
	}
	for i, door := range d.doors {
		d.doors[i].tags, err = selectedNumbers(ctx, t, granted+` AND door = $2`, baseID, int64(door.id))
		if err != nil {
			return err
		}
	}
	return nil
}

// entry returns the action and the subject. An import that only gives one stored tag a
// key for one stored door is a grant, whichever way it was asked for.
func (d *importDeeds) entry(enrolling bool) (action, subject string) {
	var deeds []string
	for _, tags := range d.added {
		deeds = append(deeds, "added "+tags)
	}
	if d.replaced.count > 0 {
		deeds = append(deeds, "replaced "+d.replaced.describe("revoked "))
	}
	if d.relabelled.count > 0 {
		deeds = append(deeds, "relabelled "+d.relabelled.describe(""))
	}
	if len(deeds) == 0 && d.granted.count == 1 && len(d.doors) == 1 && !d.doors[0].isNew {
		return "grant", grantName(d.doors[0].id, d.granted.lowest) + ", with a new key"
	}
	subject = strings.Join(append(deeds, d.describeGrants()...), "; ")
	if enrolling {
		return "enroll tags", subject
	}
	return "import tags", subject
}

func (d *importDeeds) describeGrants() (deeds []string) {
	var newDoors int
	for _, door := range d.doors {
		kind := "door"
		if door.isNew {
			kind = "new door"
			newDoors++
		}
		deeds = append(deeds, fmt.Sprintf("granted %s %08X to %s", kind, door.id, door.tags.describe("")))
	}
	if len(deeds) > maxListed {
		tags := d.granted.describe("")
		return []string{fmt.Sprintf("granted %d doors, %d of them new, to %s", len(deeds), newDoors, tags)}
	}
	return deeds
}
