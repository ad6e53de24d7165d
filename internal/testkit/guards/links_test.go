package guards

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// targets are the systems that scripts/release builds for, and those that scripts/test
// also type-checks.
var targets = []string{"linux/amd64", "linux/arm64", "darwin/arm64", "windows/amd64"}

// gatewayModules are all the other modules that the gateway may link. It runs beside the
// readers, often on a small machine that strangers can reach, so each needs a reason.
var gatewayModules = []string{
	// The command line and the log.
	"github.com/inconshreveable/mousetrap",
	"github.com/mitchellh/colorstring",
	"github.com/rivo/uniseg",
	"github.com/schollz/progressbar/v3",
	"github.com/spf13/cobra",
	"github.com/spf13/pflag",
	"go.uber.org/multierr",
	"go.uber.org/zap",
	// Readers, their emulation, and --on-accept.
	"github.com/creack/pty",
	"github.com/kballard/go-shellquote",
	"go.bug.st/serial",
	// Packets, their replay filter, and the transforms' arithmetic.
	"filippo.io/bigmod",
	"github.com/google/gopacket",
	"golang.zx2c4.com/wireguard",
	// Tag files, which can be spreadsheets.
	"github.com/gofrs/flock",
	"github.com/richardlehane/mscfb",
	"github.com/richardlehane/msoleps",
	"github.com/tiendc/go-deepcopy",
	"github.com/xuri/efp",
	"github.com/xuri/excelize/v2",
	"github.com/xuri/nfp",
	// Go's own extensions.
	"golang.org/x/crypto",
	"golang.org/x/net",
	"golang.org/x/sync",
	"golang.org/x/sys",
	"golang.org/x/term",
	"golang.org/x/text",
}

// notInTheGateway are the packages of this module and of the standard library that the
// gateway must not link, however indirectly.
var notInTheGateway = slices.Concat(portal, database, testSupport, set{"./internal/demo", "database/sql"})

// gatewayLinks returns the other modules that the gateway links for a target, and a fault
// for each import that brings in something that it must not link.
func gatewayLinks(t *testing.T, dir, target string) (modules, faults []string) {
	t.Helper()
	system, arch, _ := strings.Cut(target, "/")
	program := load(t, packages.Config{
		Dir:  dir,
		Mode: packages.NeedName | packages.NeedImports | packages.NeedDeps | packages.NeedModule,
		Env:  []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + arch},
	}, "./cmd/reader-gateway")
	for pkg := range packages.Postorder(program) {
		for _, imported := range pkg.Imports {
			found := func(what, advice string) {
				fault := fmt.Sprintf("on %s, %s brings %s into the gateway", target, shorten(pkg.PkgPath), what)
				faults = append(faults, fault+": "+advice)
			}
			if name := shorten(imported.PkgPath); notInTheGateway.has(name) {
				found(name, "it must link no database, and nothing of the portal's")
			}
			other := otherModule(imported)
			if other == "" || other == otherModule(pkg) {
				continue
			}
			modules = append(modules, other)
			if !slices.Contains(gatewayModules, other) {
				found(other, "do without it, or add it to gatewayModules in internal/testkit/guards")
			}
		}
	}
	slices.Sort(faults)
	return modules, slices.Compact(faults)
}

// otherModule returns a package's module, or "" for this one and the standard library.
func otherModule(pkg *packages.Package) string {
	if pkg.Module == nil || pkg.Module.Main {
		return ""
	}
	return pkg.Module.Path
}

func TestTheGatewayLinksOnlyWhatIsListed(t *testing.T) {
	dir := repository(t)
	var linked []string
	for _, target := range targets {
		modules, faults := gatewayLinks(t, dir, target)
		reportAll(t, faults)
		linked = append(linked, modules...)
	}
	for _, listed := range gatewayModules {
		if !slices.Contains(linked, listed) {
			t.Errorf("the gateway no longer links %s: take it out of gatewayModules", listed)
		}
	}
}

func TestAWrongLinkIsCaughtOnItsTarget(t *testing.T) {
	dir := unpack(t, madeUpGoMod+`
require example.com/driver v1.0.0
replace example.com/driver => ./driver
-- driver/go.mod --
module example.com/driver
-- driver/driver.go --
package driver
import _ "database/sql"
-- internal/portal/seal/seal.go --
package seal
-- cmd/reader-gateway/main.go --
package main
func main() {}
-- cmd/reader-gateway/main_arm64.go --
package main
import _ "example.com/driver"
import _ "`+module+`/internal/portal/seal"
`)
	_, faults := gatewayLinks(t, dir, "linux/amd64")
	reportAll(t, faults)
	_, faults = gatewayLinks(t, dir, "linux/arm64")
	wantFault(t, faults, "./cmd/reader-gateway brings example.com/driver")
	wantFault(t, faults, "./cmd/reader-gateway brings ./internal/portal/seal")
	wantFault(t, faults, "example.com/driver brings database/sql")
}
