package admin_test

import (
	"errors"
	"testing"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/storage"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	pureURI = "urn:epc:id:sgtin:0614141.812345.1"
	filter1 = "urn:epc:tag:sgtin-96:1.0614141.812345.1"
	filter3 = "urn:epc:tag:sgtin-96:3.0614141.812345.1"
)

func TestAnOpenFormNamesTheOneActiveTag(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		wantKind(t, errorOf(s.Tag(ctx, id(pureURI))), admin.NotFound, pureURI)
		one, three := enroll(t, s, "", filter1, 1)[0], enroll(t, s, "", filter3, 1)[0]
		wantKind(t, errorOf(s.RevokeTag(ctx, id(pureURI))), admin.Invalid, "fits 2 tags")

		wantEqual(t, need.Must(s.RevokeTag(ctx, id(filter3))), three.EPC)
		wantEqual(t, need.Must(s.Tag(ctx, id(pureURI))).EPC, one.EPC)
		wantEqual(t, need.Must(s.Tag(ctx, id(filter3))).RevokedAt.IsZero(), false)
	})
}

func TestLabelsAndSearch(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		enroll(t, s, "", "AA", 2)
		wantEqual(t, need.Must(s.LabelTag(ctx, id("AB"), "Bazaar")).Label, "Bazaar")
		wantKind(t, errorOf(s.LabelTag(ctx, id("AB"), "a\x00")), admin.Invalid, "label")

		var found []string
		for _, match := range need.Must(s.SearchTags(ctx, "aa", admin.Paging{})).Items {
			found = append(found, match.EPC.String()+" "+match.By)
		}
		wantEqual(t, found, []string{"AA EPC", "AB "})
		wantKind(t, errorOf(s.SearchTags(ctx, "\xff", admin.Paging{})), admin.Invalid, "one line")
	})
}

func TestOnlyAnActiveTagWithACounterIsReset(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		enroll(t, s, "hmac", "AA", 1)
		sticker := enroll(t, s, "ntag424", "BB", 1)[0]
		wantKind(t, errorOf(s.ResetTag(ctx, id("AA"))), admin.Invalid, "no counter")
		wantEqual(t, need.Must(s.ResetTag(ctx, id("BB"))), sticker.EPC)
		need.Must(s.RevokeTag(ctx, id("BB")))
		wantKind(t, errorOf(s.ResetTag(ctx, id("BB"))), admin.Invalid, "revoked")
	})
}

func TestEnrolmentsThatAreRefused(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		enroll(t, s, "", "A1", 1)
		atFront := transforms.Order{Doors: []transforms.DoorID{front}}
		for text, e := range map[string]admin.Enrolment{
			"the count":         {Count: 0},
			"unknown transform": {Count: 1, Transform: "rot13"},
			"at least one door": {Count: 1, Transform: "openbouncer"},
			"have no doors":     {Count: 1, Order: atFront},
			"no variants":       {Count: 1, Order: transforms.Order{Variant: "24"}},
		} {
			e.First = id("B0")
			wantKind(t, s.Enroll(t.Context(), e, new(sim.Rows)), admin.Invalid, text)
		}
		overlapping := admin.Enrolment{First: id("A0"), Count: 3}
		wantKind(t, s.Enroll(t.Context(), overlapping, new(sim.Rows)), admin.Conflict, "tag A1 already exists")
		wantEqual(t, collect(t, admin.All(t.Context(), s.Tags), hexOf), []string{"A1"})
	})
}

// A fullDisk takes rows, and cannot make them safe.
type fullDisk struct{ sim.Rows }

func (*fullDisk) Close() error { return errors.New("the disk is full") }

func TestNoTagIsEnrolledWhoseSecretWasNotHandedOut(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		err := s.Enroll(t.Context(), admin.Enrolment{First: id("A0"), Count: 3}, new(fullDisk))
		wantKind(t, err, admin.Failure, "the disk is full")
		wantEqual(t, collect(t, admin.All(t.Context(), s.Tags), hexOf), nil)
	})
}

func TestAnExportHasTheSecretsOfActiveTags(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		pallets, badge := enroll(t, s, "hmac", "A0", 2), enroll(t, s, "openbouncer", "B0", 1, front, back)
		need.Must(s.RevokeTag(ctx, id("A0")))

		var all, one, none sim.Rows
		wantEqual(t, need.Must(s.ExportTags(ctx, &all)), 2)
		wantEqual(t, [][]byte{all[0].Secret, all[1].Secret, all[2].Secret},
			[][]byte{pallets[1].Secret, badge[0].Secret, badge[1].Secret})
		wantEqual(t, need.Must(s.ExportTag(ctx, need.Must(s.Tag(ctx, id("B0"))), &one)), 1)
		wantEqual(t, len(one), 2)
		wantEqual(t, need.Must(s.ExportTag(ctx, need.Must(s.Tag(ctx, id("A0"))), &none)), 0)

		trail := collect(t, admin.First(ctx, 2, s.Changes), func(c storage.Change) string { return c.Subject })
		wantEqual(t, trail, []string{"tag number 3", "all tags"})
	})
}
