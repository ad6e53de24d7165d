package sim

import (
	"context"
	"errors"
	"time"

	"github.com/hip-portal/hip-portal/internal/gateway/reader"
)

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
			return errors.New("none of the tags can be put there")
		}
		if once {
			return nil
		}
	}
}
