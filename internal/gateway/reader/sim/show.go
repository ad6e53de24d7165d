package sim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

var errNoneShown = errors.New("none of the tags can be put there")

// Show puts the tags on a stage in turn, round and round unless once is set. It
// calls leftOut for each transform that the stage cannot carry.
func (f *File) Show(
	ctx context.Context, stage reader.Stage, idle time.Duration, once bool, leftOut func(transform string),
) error {
	skipped := map[string]bool{}
	for {
		shown := 0
		for i := range f.Len() {
			err := f.Use(i, func(tag reader.Tag) error { return stage.Show(ctx, tag, idle) })
			transform := f.tags[i].Transform
			switch {
			case err == nil:
				shown++
			case !errors.Is(err, reader.ErrCannotShow):
				return err
			case !skipped[transform]:
				skipped[transform] = true
				leftOut(transform)
			}
		}
		if shown == 0 {
			return errNoneShown
		}
		if once {
			return nil
		}
	}
}

// Find implements reader.TagFile.
func (f *File) Find(name string) (int, error) {
	if digits, isPlace := strings.CutPrefix(name, "#"); isPlace {
		n, err := strconv.Atoi(digits)
		if err != nil || n < 1 || n > f.Len() {
			return 0, fmt.Errorf("the file has the tags #1 to #%d", f.Len())
		}
		return n - 1, nil
	}
	id, err := epc.ParseIdentity(name)
	if err != nil {
		return 0, fmt.Errorf("no tag of the file has that EPC; its first tag is also called #1: %w", err)
	}
	exact, _ := id.EPC() // zero for an open form
	if i := slices.IndexFunc(f.tags, func(t Tag) bool { return t.Rows[0].EPC == exact }); i >= 0 {
		return i, nil
	}
	fits := func(t Tag) bool { return id.Matches(t.Rows[0].EPC) }
	i := slices.IndexFunc(f.tags, fits)
	switch {
	case i < 0:
		return 0, errors.New("no tag of the file has that EPC; its first tag is also called #1")
	case slices.ContainsFunc(f.tags[i+1:], fits):
		return 0, errors.New("several tags of the file have that form of an EPC: name one in hex or by its tag URI")
	}
	return i, nil
}

// UHFTags returns the tags that a reader.CrowdStage can carry. It calls leftOut for each other transform.
func (f *File) UHFTags(leftOut func(transform string)) ([]reader.CrowdTag, error) {
	var tags []reader.CrowdTag
	skipped := map[string]bool{}
	for _, tag := range f.tags {
		transform, err := catalog.Find(tag.Transform)
		switch {
		case err != nil:
			return nil, err
		case transform.Gen2 != nil:
			tags = append(tags, reader.CrowdTag{EPC: tag.Rows[0].EPC.String(), Link: tag.Link})
		case !skipped[tag.Transform]:
			skipped[tag.Transform] = true
			leftOut(tag.Transform)
		}
	}
	if len(tags) == 0 {
		return nil, errNoneShown
	}
	return tags, nil
}
