package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/store"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

// A Batch says what the tags on a list of UIDs are to be.
type Batch struct {
	// Transform is empty for the first that takes such lists.
	Transform string
	// First is the EPC of the first row, from which the others count up. It is nil for a
	// list that has its own EPCs.
	First *epc.Identity
	// Label is for the rows that have none.
	Label string
}

// A listedChip is a good row of a list of UIDs.
type listedChip struct {
	line           int64
	uid            []byte
	epc            epc.EPC
	label, version string
}

// row returns the row of a tag file for this chip.
func (c listedChip) row(transform string, credential transforms.Credential) taglist.Row {
	return taglist.Row{Line: c.line, EPC: c.epc, Transform: transform, Label: c.label}.With(credential)[0]
}

// A uidList is a list of UIDs that has been read whole.
type uidList struct {
	half  *catalog.Half
	chips []listedChip
	byUID map[string]int // places in chips
	// report has the rows that were refused.
	report Report
}

// SuppliedTransforms lists the transforms that take lists of UIDs, the default first.
func SuppliedTransforms() (names []string) {
	for _, t := range catalog.All() {
		if t.Supply != nil {
			names = append(names, t.Name)
		}
	}
	return names
}

// suppliedHalf returns the half of a transform that takes lists of UIDs.
func (s *Service) suppliedHalf(transform string) (*catalog.Half, error) {
	if transform == "" {
		transform = SuppliedTransforms()[0]
	}
	half, err := s.halves.Find(transform)
	if err != nil {
		return nil, Invalid.mark(err)
	}
	if half.Supply != nil {
		return half, nil
	}
	cure := "choose the transform " + strings.Join(SuppliedTransforms(), " or ")
	if half.Programming != nil {
		cure = "make them with 'reader-gateway program', or " + cure
	}
	return nil, Invalid.errorf("%s tags do not come from a list of UIDs: %s", half.Name, cure)
}

// A chipNamer gives a row its EPC and its label. The index counts the rows from 0, with
// the bad ones, so that mending one changes no other's EPC. It fails with a RowError if
// the fault is the row's.
type chipNamer func(index uint64, listed taglist.Chip) (_ epc.EPC, label string, _ error)

// readUIDs reads a list of at most that many rows. The namer is nil if only the UIDs matter.
func (s *Service) readUIDs(
	ctx context.Context, input io.Reader, half *catalog.Half, limit int64, name chipNamer,
) (*uidList, error) {
	list := &uidList{half: half, byUID: map[string]int{}}
	var index uint64
	for listed, err := range taglist.ReadUIDs(&limitedList{list: input, limits: s.limits}) {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err == nil {
			err = list.add(index, listed, name)
		}
		if bad, ok := errors.AsType[*taglist.RowError](err); ok {
			list.report.refuse(bad)
		} else if err != nil {
			return nil, markBadFile(err)
		}
		index++
		if index > uint64(limit) {
			return nil, TooLarge.errorf("the list has more than %d UIDs: split it, or use the command line", limit)
		}
	}
	return list, nil
}

func (l *uidList) add(index uint64, listed taglist.Chip, name chipNamer) (err error) {
	if err := l.half.Supply.CheckID(listed.UID); err != nil {
		return &taglist.RowError{Line: listed.Line, Err: err}
	}
	if twin, repeated := l.find(listed.UID); repeated {
		err := fmt.Errorf("the UID %X is also on line %d: no two chips share one, so check both rows",
			listed.UID, twin.line)
		return &taglist.RowError{Line: listed.Line, Err: err}
	}
	chip := listedChip{line: listed.Line, uid: listed.UID, version: listed.Version}
	if name != nil {
		chip.epc, chip.label, err = name(index, listed)
		if err != nil {
			return err
		}
	}
	l.byUID[string(chip.uid)] = len(l.chips)
	l.chips = append(l.chips, chip)
	return nil
}

func (l *uidList) find(uid []byte) (_ listedChip, found bool) {
	i, found := l.byUID[string(uid)]
	if !found {
		return listedChip{}, false
	}
	return l.chips[i], true
}

// namerFor checks a batch, and returns what names its chips.
func (s *Service) namerFor(ctx context.Context, half *catalog.Half, b Batch) (chipNamer, error) {
	if err := taglist.CheckLabel(b.Label); err != nil {
		return nil, Invalid.mark(err)
	}
	checkUnused, err := s.otherUses(ctx, half)
	if err != nil {
		return nil, err
	}
	var first epc.EPC
	if b.First != nil {
		first, err = s.bitsFor(ctx, *b.First)
	}
	earlier := listedItems{}
	return func(index uint64, listed taglist.Chip) (epc.EPC, string, error) {
		if err := checkUnused(listed); err != nil {
			return epc.EPC{}, "", err
		}
		if listed.Label == "" {
			listed.Label = b.Label
		}
		if err := (*store.DB)(s.store).CheckText(listed.Label); err != nil {
			return epc.EPC{}, "", &taglist.RowError{Line: listed.Line, Err: err}
		}
		bits, err := s.epcOfChip(ctx, first, index, listed, earlier)
		return bits, listed.Label, err
	}, err
}

// epcOfChip takes a zero first EPC for none.
func (s *Service) epcOfChip(
	ctx context.Context, first epc.EPC, index uint64, listed taglist.Chip, earlier listedItems,
) (epc.EPC, error) {
	switch {
	case listed.EPC == nil && first.IsZero():
		return epc.EPC{}, Invalid.errorf("the list has no column epc: add one, or give the first tag's EPC")
	case listed.EPC != nil && !first.IsZero():
		return epc.EPC{}, Invalid.errorf("the list has its own EPCs: give no first one, or rename that column")
	case listed.EPC == nil:
		bits, err := first.Add(index)
		if err != nil {
			return bits, Invalid.errorf("the EPCs run out at line %d: %w", listed.Line, err)
		}
		return bits, nil
	}
	bits, err := s.bitsForListed(ctx, *listed.EPC, earlier)
	if KindOf(err) == Invalid {
		err = &taglist.RowError{Line: listed.Line, Err: err}
	}
	return bits, err
}

// explainConflicts words in terms of UIDs what the store has found against a list's rows.
func (s *Service) explainConflicts(ctx context.Context, list *uidList, conflicts []storage.Conflict) {
	byLine := map[int64]*storage.Conflict{}
	for i, c := range conflicts {
		byLine[c.Line] = &conflicts[i]
	}
	for _, chip := range list.chips {
		conflict := byLine[chip.line]
		if conflict == nil {
			continue
		}
		// If a look-up fails, the store's own reason stays.
		if holder, err := s.store.ByAlias(ctx, list.half.Name, chip.uid); err == nil && !holder.Revoked {
			conflict.Reason = fmt.Sprintf("the UID %X is already enrolled, as tag %s: "+
				"delete the row, or wipe the chip or, if it was never programmed, revoke that tag",
				chip.uid, holder.EPC)
		} else if tag, err := s.store.Tag(ctx, chip.epc); err == nil && tag.RevokedAt.IsZero() {
			conflict.Reason = fmt.Sprintf("the EPC %s is already another tag's: choose other EPCs", chip.epc)
		}
	}
}
