package admin

import (
	"context"
	"errors"
	"slices"

	"github.com/hip-portal/hip-portal/epcis/epc"
	"github.com/hip-portal/hip-portal/internal/portal/mirror"
	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

const tagCursor cursor = "tag %d"

// Tags lists the tags in the order of enrolment.
func (s *Service) Tags(ctx context.Context, p Paging) (Page[storage.Tag], error) {
	var after int64
	if err := tagCursor.read(p, &after); err != nil {
		return Page[storage.Tag]{}, err
	}
	fetch := func(limit int) ([]storage.Tag, error) { return s.store.Tags(ctx, after, limit) }
	return pageOf(s.limits, p, fetch, func(t storage.Tag) string { return tagCursor.write(t.ID) })
}

// Tag returns the tag that a form of an EPC names. A form that leaves bits open can
// fit several tags. It then names the one that is active, and is Invalid if several are.
func (s *Service) Tag(ctx context.Context, id epc.Identity) (storage.Tag, error) {
	tags, err := s.store.TagsOf(ctx, id)
	if err != nil {
		return storage.Tag{}, err
	}
	return tagMeant(id, tags)
}

// tagMeant chooses among the tags that have an identity.
func tagMeant(id epc.Identity, tags []storage.Tag) (storage.Tag, error) {
	if len(tags) == 0 {
		if barcode, ok := asBarcode(id); ok {
			return storage.Tag{}, NotFound.errorf("tag %s not found: these digits were taken as hex. "+
				"If they are a barcode's, write its brackets too, or give %s", id, barcode)
		}
		return storage.Tag{}, NotFound.errorf("tag %s not found", id)
	}
	exact, _ := id.EPC() // zero for an open form
	var active []storage.Tag
	for _, tag := range tags {
		if tag.EPC == exact {
			return tag, nil
		}
		if tag.RevokedAt.IsZero() {
			active = append(active, tag)
		}
	}
	// A date cannot keep a tag from being found, but it can choose among several.
	if link := id.Forms().DigitalLink; len(active) > 1 && hasDate(id.Forms()) {
		otherDate := func(tag storage.Tag) bool { return tag.EPC.Forms().DigitalLink != link }
		if sameDate := slices.DeleteFunc(slices.Clone(active), otherDate); len(sameDate) > 0 {
			active = sameDate
		}
	}
	switch len(active) {
	case 0:
		return tags[len(tags)-1], nil
	case 1:
		return active[0], nil
	}
	return storage.Tag{}, Invalid.errorf(
		"invalid EPC: it fits %d tags, among them %s and %s: name one in hex or by its tag URI",
		len(active), active[0].EPC, active[1].EPC)
}

// bitsFor returns what to store for a tag whose secret is not its EPC: the bits of the
// tag that the form already names or, if there is none, those that assume least.
// A revoked tag does not pass on its date to a successor that has another.
func (s *Service) bitsFor(ctx context.Context, id epc.Identity) (epc.EPC, error) {
	exact, err := id.EPC()
	if err == nil {
		return exact, nil
	}
	all := id.Encodings()
	if !errors.Is(err, epc.ErrBitsOpen) || len(all) == 0 {
		return epc.EPC{}, Invalid.errorf("invalid EPC: %w", err)
	}
	tag, err := s.Tag(ctx, id)
	if KindOf(err) == NotFound || !tag.RevokedAt.IsZero() && datesDiffer(id.Forms(), tag.EPC.Forms()) {
		return all[0], nil
	}
	return tag.EPC, err
}

// LabelTag gives a tag another label, or none if that is empty, and returns the tag.
func (s *Service) LabelTag(ctx context.Context, id epc.Identity, label string) (storage.Tag, error) {
	tag, err := s.Tag(ctx, id)
	if err != nil {
		return storage.Tag{}, err
	}
	if err := taglist.CheckLabel(label); err != nil {
		return storage.Tag{}, Invalid.errorf("invalid label: %w", err)
	}
	tag.Label = label
	return tag, s.store.LabelTag(ctx, tag.EPC, label)
}

// RevokeTag revokes a tag for good, and returns its EPC. Once it returns, no portal
// accepts the tag.
func (s *Service) RevokeTag(ctx context.Context, id epc.Identity) (epc.EPC, error) {
	tag, err := s.Tag(ctx, id)
	if err != nil {
		return epc.EPC{}, err
	}
	return tag.EPC, s.store.RevokeTag(ctx, tag.EPC)
}

// ResetTag forgets the counter of a tag that has been wiped, and returns its EPC.
func (s *Service) ResetTag(ctx context.Context, id epc.Identity) (epc.EPC, error) {
	tag, err := s.Tag(ctx, id)
	if err != nil {
		return epc.EPC{}, err
	}
	state, err := s.firstState(ctx, tag)
	if err != nil {
		return epc.EPC{}, err
	}
	return tag.EPC, s.store.ReplaceState(ctx, tag, state)
}

// firstState returns the state that a tag had when it was new.
func (s *Service) firstState(ctx context.Context, tag storage.Tag) ([]byte, error) {
	half, err := s.halves.Find(tag.Transform)
	if err != nil {
		return nil, err
	}
	resetter, ok := half.Portal.(transforms.Resetter)
	if !ok {
		return nil, Invalid.errorf("invalid reset: %s tags have no counter", tag.Transform)
	}
	// Export yields nothing for a revoked tag.
	for stored, err := range s.store.Export(ctx, tag.ID-1, tag.ID) {
		if err != nil {
			return nil, err
		}
		return resetter.Reset(mirror.RecordOf(stored))
	}
	return nil, Invalid.errorf("invalid reset: the tag has been revoked")
}
