package admin

import (
	"context"
	"fmt"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// Label gives a tag another label, or none if that is empty.
func (f Fleet) Label(ctx context.Context, e epc.EPC, label string) error {
	if err := taglist.CheckLabel(label); err != nil {
		return fmt.Errorf("%w label: %w", storage.ErrInvalid, err)
	}
	return f.Store.LabelTag(ctx, e, label)
}
