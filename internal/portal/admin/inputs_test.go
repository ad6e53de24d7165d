package admin_test

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// A rightResult is what ../shared/README.md says of a list.
type rightResult struct {
	found   []string // each finds a tag, and the list has no others
	refused []int64  // lines
	warning string   // about a line
}

func TestEverySharedListGivesItsRightResult(t *testing.T) {
	need.Shared(t, "README.md")
	const pallet, crate = "3074257BF7194E4000001A85", "3074257BF7194E4000001A86"
	both := rightResult{found: []string{pallet, crate}}
	results := map[string]rightResult{
		"exports/itemtest-semicolon.csv": both,
		"exports/zebra-tag-id.csv":       both,
		"spreadsheet-damaged.csv":        {found: []string{pallet}, refused: []int64{3}},
		"exports/zeros-stripped.csv": {
			found:   []string{"000000000000000000004711", "4712"},
			warning: "Line 3: the EPC is far shorter than others in the list: a spreadsheet has probably dropped",
		},
		"exports/element-string-bare.csv": {
			found:   []string{"0180614141123458216789"},
			warning: "Line 2: the EPC was read as hex, but looks like a barcode's element string",
		},
		"exports/element-string.csv": {found: []string{"https://id.gs1.org/01/80614141123458/21/6789"}},
		"exports/dsgtin.csv":         {found: []string{"https://id.gs1.org/01/79521141123453/21/32a"}},
	}
	folder := filepath.Join(need.Root(), "..", "shared", "inputs")
	atTheTop := need.Must(filepath.Glob(filepath.Join(folder, "*.*")))
	for _, path := range slices.Concat(atTheTop, need.Must(filepath.Glob(filepath.Join(folder, "exports", "*.csv")))) {
		name := filepath.ToSlash(need.Must(filepath.Rel(folder, path)))
		t.Run(name, func(t *testing.T) {
			want, isListed := results[name]
			if !isListed {
				want = both
			}
			expectResult(t, need.Shared(t, "inputs/"+name), want)
		})
	}
}

func expectResult(t *testing.T, list []byte, want rightResult) {
	s := within(t, admin.APILimits)
	report := need.Must(s.Import(t.Context(), bytes.NewReader(list), admin.ImportOptions{SkipBad: true}))
	wantEqual(t, report.Added, int64(len(want.found)))
	for _, text := range want.found {
		need.NoError(t, errorOf(s.Tag(t.Context(), id(text))))
	}
	var refused []int64
	for _, problem := range report.Problems {
		refused = append(refused, problem.Line)
	}
	wantEqual(t, refused, want.refused)
	isGeneral := func(warning string) bool { return !strings.HasPrefix(warning, "Line ") }
	got := strings.Join(slices.DeleteFunc(report.Warnings, isGeneral), "\n")
	if !strings.HasPrefix(got, want.warning) || want.warning == "" && got != "" {
		t.Errorf("got the warnings %q, want %q", got, want.warning)
	}
}

func TestAColumnIsIgnoredUnlessARowsTransformReadsIt(t *testing.T) {
	s := within(t, admin.APILimits)
	const list = "EPC,TID,RSSI\n3074257BF7194E4000001A85,E28011302000352E3D1C08A1,-50\n"
	ignored := func(opts admin.ImportOptions) []string {
		return need.Must(s.Import(t.Context(), strings.NewReader(list), opts)).IgnoredColumns
	}
	plain := admin.ImportOptions{Transform: "plain", DryRun: true}
	wantEqual(t, ignored(plain), []string{"TID", "RSSI"})
	derived := admin.ImportOptions{Transform: "gen2-aes", MasterKey: []byte("sixteen byte key"), DryRun: true}
	wantEqual(t, ignored(derived), []string{"RSSI"})
}
