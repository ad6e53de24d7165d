package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/gateway/reader/sim"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

// One item, as a link and in three "+" codings.
const (
	itemLink    = "https://id.gs1.org/01/79521141123453/21/32a"
	itemDated   = "FB04359F795211411234534332A0"
	itemPlain   = "F70795211411234534332A00"
	itemBatched = "F78795211411234534332A1021A0"
)

// listOf returns a tag list in which each EPC has a secret of its own.
func listOf(epcs ...string) *strings.Reader {
	text := "epc,secret\n"
	for i, e := range epcs {
		text += fmt.Sprintf("%s,A%031X\n", e, i)
	}
	return strings.NewReader(text)
}

func TestATagWithDataIsItsItemsTag(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		for _, bits := range []string{itemDated, itemBatched} {
			tag := enroll(t, s, "", bits, 1)[0]
			for _, form := range []string{
				itemLink, itemLink + "?11=200101", "(01)79521141123453(21)32a", "urn:epc:id:sgtin:9521141.712345.32a",
			} {
				wantEqual(t, need.Must(s.Tag(ctx, id(form))).EPC, tag.EPC)
				again := admin.Enrolment{First: id(form), Count: 1}
				wantKind(t, s.Enroll(ctx, again, new(sim.Rows)), admin.Conflict, "already exists")
				wantEqual(t, need.Must(s.Import(ctx, listOf(form), admin.ImportOptions{})).Stored, false)
			}
			wantKind(t, errorOf(s.Tag(ctx, id(itemLink+"a"))), admin.NotFound, "not found")
			need.Must(s.RevokeTag(ctx, id(itemLink)))
		}
	})
}

func TestADateChoosesAmongTheTagsOfOneItem(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		ctx := t.Context()
		dated, plain := enroll(t, s, "", itemDated, 1)[0].EPC, enroll(t, s, "", itemPlain, 1)[0].EPC
		wantKind(t, errorOf(s.RevokeTag(ctx, id(itemLink))), admin.Invalid, "fits 2 tags")
		wantKind(t, errorOf(s.RevokeTag(ctx, id(itemLink+"?17=200101"))), admin.Invalid, "fits 2 tags")
		wantEqual(t, need.Must(s.RevokeTag(ctx, id(dated.Forms().DigitalLink))), dated)
		wantEqual(t, need.Must(s.Tag(ctx, id(itemLink))).EPC, plain)
	})
}

func TestARevokedTagsSuccessorHoldsItsOwnDate(t *testing.T) {
	s := admin.New(testdb.Open(t, testdb.SQLite(t)))
	need.Must(s.RevokeTag(t.Context(), id(enroll(t, s, "", itemDated, 1)[0].EPC.String())))
	const later = itemLink + "?17=300101"
	wantEqual(t, enroll(t, s, "", later, 1)[0].EPC.Forms().DigitalLink, later)
}

func TestAListGivesAnItemOneTag(t *testing.T) {
	s := admin.New(testdb.Open(t, testdb.SQLite(t)))
	for _, first := range []string{itemDated, itemLink + "?17=260101"} {
		report := need.Must(s.Import(t.Context(), listOf(first, itemLink), admin.ImportOptions{}))
		wantEqual(t, report.Stopped, true)
	}
}

func TestABarcodesDigitsAreHexFirst(t *testing.T) {
	s := admin.New(testdb.Open(t, testdb.SQLite(t)))
	enroll(t, s, "", "(00) 1 0614141 123456789 7", 1)
	for _, digits := range []string{"1 0614141 123456789 7", "00106141411234567897"} {
		wantKind(t, errorOf(s.Tag(t.Context(), id(digits))), admin.NotFound, "id.gs1.org/00/106141411234567897")
		wantEqual(t, len(need.Must(s.SearchTags(t.Context(), digits, admin.Paging{})).Items), 1)
	}
}
