package sim

import (
	"cmp"
	"fmt"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
	"github.com/hip-portal/hip-portal/internal/taglist"
)

// MaxTags is the most rows in one file. All are held in memory.
const MaxTags = 2_000_000

// A Tag is a software tag. If it has doors, it stands at the first.
type Tag struct {
	reader.Tag
	Rows []taglist.Row
}

// Rows collects the rows of a tag file. An enrolment can write to it in place of a file.
type Rows []taglist.Row

// Write adds a row.
func (rs *Rows) Write(row taglist.Row) error {
	if len(*rs) == MaxTags {
		return fmt.Errorf("there are more than %d rows", MaxTags)
	}
	*rs = append(*rs, row)
	return nil
}

// Close does nothing.
func (*Rows) Close() error { return nil }

// Tags returns the tags that the rows describe. A tag has a row for each of its
// doors, and a repeated row is no second tag.
func (rs Rows) Tags() ([]Tag, error) {
	type identity struct {
		epc    epc.EPC
		secret string
	}
	tags := make([]Tag, 0, len(rs))
	places := make(map[identity]int, len(rs)) // in tags
	for i, row := range rs {
		id := identity{row.EPC, string(row.Secret)}
		if row.Door != 0 {
			id.secret = "" // a tag has another secret for each door
		}
		if at, known := places[id]; known {
			tags[at].Rows = append(tags[at].Rows, row)
		} else {
			places[id] = len(tags)
			tags = append(tags, Tag{Rows: rs[i : i+1 : i+1]})
		}
	}
	for i := range tags {
		if err := tags[i].build(); err != nil {
			return nil, &taglist.RowError{Line: tags[i].Rows[0].Line, Err: err}
		}
	}
	return tags, nil
}

// build makes the software tag from its rows.
func (t *Tag) build() error {
	transform, err := catalog.Find(t.Rows[0].Transform)
	if err != nil {
		return err
	}
	c := t.Rows[0].Credential()
	c.Keys = nil
	for _, row := range t.Rows {
		if err := row.CheckDoor(transform); err != nil {
			return err
		}
		c.Keys = append(c.Keys, row.Credential().Keys...)
		t.Door = cmp.Or(t.Door, row.Door)
	}
	t.Transform = transform.Name
	t.Link, err = transform.NewTag(c)
	return err
}
