package catalog_test

import (
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/catalog"
	"github.com/hip-portal/hip-portal/internal/portal"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/site"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
	"github.com/hip-portal/hip-portal/transforms"
)

func TestEntriesAreConsistent(t *testing.T) {
	for _, transform := range catalog.All() {
		sameSuite, _ := catalog.First(func(other transforms.Transform) bool { return other.Suite == transform.Suite })
		sameName := need.Must(catalog.Find(transform.Name))
		if sameSuite.Name != transform.Name || sameName.Suite != transform.Suite {
			t.Errorf("%s shares its name or its suite", transform.Name)
		}
		if transform.HasDoors != (transform.MaxDoors > 0) {
			t.Errorf("%s must set both HasDoors and MaxDoors, or neither", transform.Name)
		}
		if transform.NDEF && (transform.ClaimsURL == nil || transform.Radio == nil) {
			t.Errorf("%s has NDEF, and so needs ClaimsURL and Radio", transform.Name)
		}
		certified, _ := catalog.First(func(other transforms.Transform) bool { return other.Authorities != nil })
		if transform.Authorities != nil && certified.Name != transform.Name {
			t.Errorf("%s has Authorities, but a site's one list of them is %s's", transform.Name, certified.Name)
		}
		if c := transform.Card; c != nil && (c.Recognize == nil || c.Emulate == nil) {
			t.Errorf("the Card of %s lacks one of its ends", transform.Name)
		}
	}
}

// refusalLiteral captures the reason in a Refusal's literal, with or without keys.
var refusalLiteral = regexp.MustCompile(`\bRefusal\{\s*(?:Reason:\s*)?"(\w+)"`)

// The refusals are found in the source, so that one which its transform has forgotten
// to list is found too.
func TestEveryRefusalHasWording(t *testing.T) {
	listed := transforms.SharedRefusals()
	for _, transform := range catalog.All() {
		listed = append(listed, transform.Refusals...)
	}
	worded := map[string]bool{}
	for _, want := range listed {
		got, _ := catalog.Explain(want.Refusal)
		if got != want || got.Headline == "" || !strings.HasSuffix(got.Explanation, ".") {
			t.Errorf("%s is explained as %+v", want.Refusal.Reason, got)
		}
		worded[want.Refusal.Reason] = true
	}

	sources := os.DirFS(filepath.Join(need.Root(), "transforms"))
	found := 0
	need.NoError(t, fs.WalkDir(sources, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		for _, match := range refusalLiteral.FindAllSubmatch(need.Must(fs.ReadFile(sources, path)), -1) {
			found++
			if !worded[string(match[1])] {
				t.Errorf("%s: add %s to its transform's Refusals", path, match[1])
			}
		}
		return nil
	}))
	if found < len(worded) {
		t.Errorf("only %d of %d refusals were found in the source", found, len(worded))
	}
}

func TestANewTransformBringsItsOwnWording(t *testing.T) {
	if _, ok := catalog.Explain(errNotOurs); ok {
		t.Error("a refusal of no transform is explained")
	}
	addNewcomers(t)
	if got, _ := catalog.Explain(errNotOurs); got != toyRefusals[0] {
		t.Errorf("got %+v", got)
	}
}

func TestATapGoesToTheTransformThatClaimsItsURL(t *testing.T) {
	addNewcomers(t)
	s := site.New(t, testdb.SQLite(t))
	queryOf := func(tag site.Tag) string {
		_, query, _ := strings.Cut(string(need.Must(tag.Air.Transceive(t.Context(), nil))), "?")
		return query
	}
	sun := queryOf(s.Tags("ntag424", 1)[0])
	stuck := queryOf(s.Tags("sticker", 1)[0])
	cfg := portal.Config{Tap: true}
	strict := s.Start(cfg)
	cfg.Enable = []string{"sticker"}
	p := s.Start(cfg)

	for _, c := range []struct {
		portal  *site.Portal
		query   string
		status  int
		refusal string
	}{
		{p, stuck, http.StatusOK, ""},
		{p, sun, http.StatusOK, ""},
		{p, sun, http.StatusConflict, "replayed_counter"},
		{p, "sticker=00", http.StatusNotFound, "not_ours"},
		{p, "menu=1", http.StatusNotFound, "bad_parameter"},
		{strict, stuck, http.StatusNotFound, "disabled_transform"},
	} {
		if got := c.portal.Call("", http.MethodGet, "/tap?"+c.query, ""); got.Status != c.status {
			t.Errorf("%s gets %d, want %d", c.query, got.Status, c.status)
		}
		if c.refusal != "" {
			c.portal.AwaitRefusal(c.refusal)
		}
	}
	if reads := s.AllReads(); len(reads) != 2 || reads[0].Transform != "sticker" || reads[1].Transform != "ntag424" {
		t.Errorf("the reads are %+v", reads)
	}
}
