package store_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// A migration's version is its place among the files, and all of it runs in one transaction.
func TestMigrationsAreNumberedInARowAndRunAsTheyAre(t *testing.T) {
	unheeded := regexp.MustCompile(`\+goose (Down|NO TRANSACTION|ENVSUB)`)
	for _, engine := range []string{"postgres", "sqlite"} {
		for i, file := range need.Must(filepath.Glob("migrations/" + engine + "/*")) {
			if !strings.HasPrefix(filepath.Base(file), fmt.Sprintf("%04d_", i+1)) {
				t.Errorf("%s is migration number %d", file, i+1)
			}
			if found := unheeded.Find(need.Must(os.ReadFile(file))); found != nil {
				t.Errorf("%s has %s, which nothing heeds", file, found)
			}
		}
	}
}
