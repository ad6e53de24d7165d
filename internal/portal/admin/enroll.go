package admin

import (
	"context"
	"errors"
	"fmt"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// MaxEnroll is the most tags in one enrolment.
const MaxEnroll = 100_000_000

// An Enrolment asks for new tags with consecutive serial numbers.
type Enrolment struct {
	First     epc.EPC
	Count     int64
	Transform string
	Label     string
	transforms.Order
}

// A Sink takes the rows of a tag file.
type Sink interface {
	Write(taglist.Row) error
	// Close makes the rows safe.
	Close() error
}

// Enroll creates tags with random secrets. It closes the sink before it
// commits, so no tag is ever enrolled whose secret was not handed out. An EPC
// may be a revoked tag's, but not an active one's.
func (f Fleet) Enroll(ctx context.Context, e Enrolment, sink Sink) error {
	half, err := f.Halves.Find(e.Transform)
	if err == nil {
		err = e.check(half.Transform)
	}
	if err != nil {
		return fmt.Errorf("%w enrolment: %w", storage.ErrInvalid, err)
	}
	result, err := f.Store.Import(ctx, func(yield func(storage.NewTag, error) bool) {
		if err := f.issue(e, half, sink, func(tag storage.NewTag) bool { return yield(tag, nil) }); err != nil {
			yield(storage.NewTag{}, err)
		}
	}, storage.ImportOptions{Enrolling: true})
	if err != nil || result.Conflicted == 0 {
		return err
	}
	first := result.Conflicts[0].EPC
	if tag, err := f.Store.Tag(ctx, first); err != nil || !tag.RevokedAt.IsZero() {
		return errors.New("two tags drew the same ID, since this transform's are short, and nothing was enrolled: try again, with fewer at a time")
	}
	return fmt.Errorf("tag %s %w, so nothing was enrolled: choose other EPCs. For a tag that exists, "+
		"'portal tags export' writes its tag file again, 'portal tags label' changes its label, "+
		"and 'portal doors grant' adds a door", first, storage.ErrExists)
}

// issue gives each new row to the sink, and to add until that returns false.
func (f Fleet) issue(e Enrolment, half *catalog.Half, sink Sink, add func(storage.NewTag) bool) error {
	var line int64
	for i := range uint64(e.Count) {
		c, err := half.Issue(e.Order)
		if err != nil {
			return fmt.Errorf("%w enrolment: %w", storage.ErrInvalid, err)
		}
		serial, _ := e.First.Add(i) // check has tried the last
		for _, row := range (taglist.Row{EPC: serial, Transform: half.Name, Label: e.Label}).With(c) {
			line++
			row.Line = line
			tag, err := f.newTag(row)
			if err == nil {
				err = sink.Write(row)
			}
			if err != nil || !add(tag) {
				return err
			}
		}
	}
	return sink.Close()
}

func (e Enrolment) check(t transforms.Transform) error {
	if t.HasDoors && len(e.Doors) == 0 {
		return fmt.Errorf("%s tags need at least one door", t.Name)
	}
	if !t.HasDoors && len(e.Doors) > 0 {
		return fmt.Errorf("%s tags have no doors", t.Name)
	}
	if e.Count < 1 || e.Count > MaxEnroll {
		return fmt.Errorf("the count is from 1 to %d", MaxEnroll)
	}
	if _, err := e.First.Add(uint64(e.Count - 1)); err != nil {
		return err
	}
	return taglist.CheckLabel(e.Label)
}
