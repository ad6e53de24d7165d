package admin_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/storage"
)

func TestABadRowStopsAnImportUnlessItIsSkipped(t *testing.T) {
	const list = "epc,label\nAAAAAAAA,first\nnonsense,second\nBBBBBBBB,third\n"
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		for _, c := range []struct {
			opts            admin.ImportOptions
			stopped, stored bool
			tags            []string
		}{
			{opts: admin.ImportOptions{}, stopped: true},
			{opts: admin.ImportOptions{DryRun: true}, stopped: true},
			{opts: admin.ImportOptions{DryRun: true, SkipBad: true}},
			{opts: admin.ImportOptions{SkipBad: true}, stored: true, tags: []string{"AAAAAAAA", "BBBBBBBB"}},
		} {
			report := need.Must(s.Import(t.Context(), strings.NewReader(list), c.opts))
			if report.Stopped != c.stopped || report.Stored != c.stored || report.Added != 2 {
				t.Errorf("%+v gives %+v", c.opts, report)
			}
			wantEqual(t, report.Problems[0].Line, 3)
			wantEqual(t, collect(t, admin.All(t.Context(), s.Tags), hexOf), c.tags)
		}
	})
}

func TestAConflictWithAStoredTagStopsAnImportToo(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		enroll(t, s, "", "AA", 1)
		list := strings.NewReader("epc,secret\nAA,000102030405060708090A0B0C0D0E0F\n")
		report := need.Must(s.Import(t.Context(), list, admin.ImportOptions{}))
		if !report.Stopped || report.Refused != 1 || !strings.Contains(report.Problems[0].Reason, "another secret") {
			t.Errorf("got %+v", report)
		}
	})
}

func TestAListOfLabelsFitsTagsOfAnyTransform(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *admin.Service, _ *storage.Store) {
		enroll(t, s, "srac", "AA", 1)
		report := need.Must(s.Import(t.Context(), strings.NewReader("epc,label\nAA,crate\n"), admin.ImportOptions{}))
		wantEqual(t, report, admin.Report{Stored: true, Relabelled: 1})
		wantEqual(t, need.Must(s.Tag(t.Context(), id("AA"))).Label, "crate")
	})
}

func TestAnImportWarnsOfWeakSecrets(t *testing.T) {
	t.Parallel()
	list := strings.NewReader("epc,secret\nAABBCCDD,\nBB,01020304\nCC,05060708\n")
	warnings := need.Must(within(t, admin.APILimits).Import(t.Context(), list, admin.ImportOptions{})).Warnings
	want := regexp.MustCompile(`^New tags without a secret: 1\..*\n.*under 16 bytes\. Such rows: 2\.$`)
	if !want.MatchString(strings.Join(warnings, "\n")) {
		t.Errorf("got %q", warnings)
	}
}

func TestImportsThatCannotBegin(t *testing.T) {
	t.Parallel()
	s := within(t, admin.APILimits)
	wantKind(t, errorOf(s.Import(t.Context(), strings.NewReader(""), admin.ImportOptions{})), admin.BadFile, "empty")
	unknown := admin.ImportOptions{Transform: "rot13"}
	wantKind(t, errorOf(s.Import(t.Context(), strings.NewReader("AA\n"), unknown)), admin.Invalid, "choose from")
}

func TestALabelThatTheDatabaseCannotHoldIsABadRow(t *testing.T) {
	t.Parallel()
	s := admin.New(testdb.Open(t, testdb.PostgresWith(t, "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")))
	list := strings.NewReader("epc,label\nAAAAAAAA,Ärger\nBBBBBBBB,日本\n")
	report := need.Must(s.Import(t.Context(), list, admin.ImportOptions{SkipBad: true}))
	if !report.Stored || report.Added != 1 || report.Refused != 1 {
		t.Errorf("got %+v", report)
	}
}
