package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// The commands use the default ports, so they get a network of their own.
func TestTheREADMEsSession(t *testing.T) {
	t.Parallel()
	need.Command(t, "curl")
	if !need.Namespace(t) {
		return
	}
	readme := need.Must(os.ReadFile(filepath.Join(need.Root(), "README.md")))
	session := regexp.MustCompile("(?s)```sh\n(export PORTAL_DATA.*?)```").FindSubmatch(readme)
	o := &operator{t: t, dir: t.TempDir(), env: os.Environ()}
	o.write("session.sh", "trap 'kill $(jobs -p)' EXIT\n"+string(session[1]))
	out := o.run("bash -e -o pipefail session.sh")
	if !strings.Contains(out, `"uri":"urn:epc:id:sgtin:0614141.812345.6789"`) {
		t.Errorf("the session prints\n%s", out)
	}
}
