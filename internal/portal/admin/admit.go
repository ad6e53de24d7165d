package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
)

// strongSecret is the least size of a secret that draws no warning.
const strongSecret = 16

// admit has a row checked by its transform, and returns what to store for it. A row that
// the transform refuses gives a RowError.
func (s *Service) admit(row taglist.Row) (_ storage.NewTag, warning string, _ error) {
	refuse := func(err error) (storage.NewTag, string, error) {
		return storage.NewTag{}, "", &taglist.RowError{Line: row.Line, Err: err}
	}
	half, err := s.halves.Find(row.Transform)
	if err != nil {
		return refuse(err)
	}
	if err := row.CheckDoor(half.Transform); err != nil {
		return refuse(err)
	}
	record, err := half.Admit(row.Credential())
	if err != nil {
		return refuse(err)
	}
	warning = cmp.Or(record.Warning, half.Experimental)
	if row.Secret != nil && len(row.Secret) < strongSecret {
		warning = fmt.Sprintf("One recorded exchange is enough to search for a secret of under %d bytes.", strongSecret)
	}
	return storage.NewTag{
		Line: row.Line, EPC: row.EPC, Transform: half.Name, Label: row.Label,
		Secret: record.Secret, Detail: record.Detail, Door: uint32(record.Door), MaxDoors: half.MaxDoors,
		Alias: record.Alias, State: record.State,
		Implied: row.Secret == nil && len(half.Columns) == 0,
	}, warning, nil
}

// admitListed admits a row of an operator's list. Such a row need not describe a new tag:
// those of a listing, or of a list of labels, only name one that is stored. The chosen
// transform is for a new tag whose row names none.
func (s *Service) admitListed(
	ctx context.Context, row taglist.Row, chosen string, earlier listedItems,
) (storage.NewTag, string, error) {
	onlyNames := row.Secret == nil && row.Memory == nil && row.Columns == nil && row.Door == 0
	// A bare EPC is still refused if the operator has chosen a transform that its tag does not have.
	hasChosen := chosen != "" && !strings.EqualFold(chosen, catalog.Default())
	anyTransform := onlyNames && row.Transform == "" && (row.Label != "" || !hasChosen)
	row.Transform = cmp.Or(row.Transform, chosen)
	if row.IsOpen {
		bits, err := s.bitsForListed(ctx, row.Open, earlier)
		if KindOf(err) == Invalid {
			err = &taglist.RowError{Line: row.Line, Err: err}
		}
		if err != nil {
			return storage.NewTag{}, "", err
		}
		row.EPC = bits
	} else if row.EPC.HasData() {
		earlier.add(row.EPC)
	}
	tag, warning, refusal := s.admit(row)
	tag.TransformImplied = anyTransform
	if refusal == nil || !onlyNames {
		return tag, warning, refusal
	}

	// The row is not enough for a new tag, but it may name a stored one.
	stored, err := s.store.Tag(ctx, row.EPC)
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return storage.NewTag{}, "", refusal
	case err != nil:
		return storage.NewTag{}, "", err
	case !anyTransform && !strings.EqualFold(stored.Transform, row.Transform):
		return storage.NewTag{}, "", refusal
	}
	named := storage.NewTag{Line: row.Line, EPC: row.EPC, Transform: stored.Transform, Label: row.Label, Implied: true}
	return named, "", nil
}
