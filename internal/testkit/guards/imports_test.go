package guards

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// The groups of packages that the rules speak of.
var (
	wholeModule = set{"./..."}
	libraries   = set{"./hip", "./epcis/...", "./identitysolver", "./transforms/..."}
	shared      = set{"./internal/catalog", "./internal/relay/...", "./internal/taglist/...", "./internal/cli"}
	database    = set{"./storage", "./internal/store/..."}
	portal      = set{"./internal/portal/..."}
	gateway     = set{"./internal/gateway/..."}
	frontEnds   = set{"./internal/portal/web/...", "./cmd/portal"}
	testSupport = set{"./internal/testkit/...", "./e2e/...", "./faults/...", "./deploy/..."}

	// transformKit is what lies in transforms and is not itself a transform.
	transformKit = set{"./transforms", "./transforms/smartcard"}
)

// A room is a part of the module, with all that its packages may import from the module.
type room struct {
	packages  set
	mayImport set
	rule      string
}

// rooms places every package. Tests may import what they like.
var rooms = []room{
	{
		packages: set{"./hip", "./epcis/epc", "./identitysolver"},
		rule:     "hip, epc and identitysolver import nothing of the module",
	},
	{
		packages:  set{"./epcis"},
		mayImport: set{"./epcis/epc"},
		rule:      "epcis imports only epc of the module",
	},
	{
		packages:  set{"./transforms/..."},
		mayImport: set{"./hip", "./identitysolver", "./transforms/..."},
		rule:      "a transform imports only hip, identitysolver and transforms of the module",
	},
	{
		packages:  database,
		mayImport: set{"./epcis/epc", "./internal/store/..."},
		rule:      "storage and internal/store import only epc and internal/store of the module",
	},
	{
		packages:  shared,
		mayImport: slices.Concat(libraries, shared),
		rule:      "what both programs share imports nothing of either, and no database",
	},
	{
		packages:  slices.Concat(gateway, set{"./cmd/reader-gateway"}),
		mayImport: slices.Concat(libraries, shared, gateway),
		rule:      "the gateway imports nothing of the portal's, and no database",
	},
	{
		packages:  portal,
		mayImport: slices.Concat(libraries, shared, database, portal),
		rule:      "the portal imports nothing of the gateway's",
	},
	{
		packages:  set{"./cmd/portal"},
		mayImport: slices.Concat(libraries, shared, database, portal, set{"./internal/demo"}),
		rule:      "the portal's command reaches the gateway only through the demo",
	},
	{
		packages:  set{"./internal/demo"},
		mayImport: slices.Concat(libraries, shared, database, portal, gateway),
		rule:      "the demo joins a portal and a gateway, and imports only their packages",
	},
	{packages: testSupport, mayImport: wholeModule},
}

// A ban forbids imports that a room would allow, or imports from outside the module.
type ban struct {
	in, exceptIn           set // the importing packages
	imports, exceptImports set
	rule                   string
}

var bans = []ban{
	{
		in: wholeModule, exceptIn: slices.Concat(database, testSupport),
		imports: set{"database/sql/...", "github.com/jackc/pgx/...", "modernc.org/sqlite/..."},
		rule:    "all SQL is in storage and internal/store",
	},
	{
		in: wholeModule, exceptIn: testSupport,
		imports: testSupport,
		rule:    "only tests import testkit",
	},
	{
		in: wholeModule, exceptIn: slices.Concat(set{"./internal/catalog", "./transforms/..."}, testSupport),
		imports: set{"./transforms/..."}, exceptImports: transformKit,
		rule: "only the catalog imports a transform: find it there, and ask it through transforms.Transform",
	},
	{
		in:      set{"./transforms/..."},
		imports: set{"./transforms/*"}, exceptImports: transformKit,
		rule: "no transform imports another: what they share goes under transforms/internal",
	},
	{
		in:      set{"./internal/portal/access/..."},
		imports: database,
		rule:    "access decides from what it is given, and imports no database",
	},
	{
		in:      set{"./internal/portal/admin/..."},
		imports: set{"./internal/portal/web/...", "./internal/cli", "net/http/..."},
		rule:    "admin knows no front end: it returns kinds of error, and the front ends translate them",
	},
	{
		in: set{
			"./internal/portal/exchange/...", "./internal/portal/mirror/...",
			"./internal/portal/shard/...", "./internal/portal/delivery/...",
		},
		imports: set{"./internal/portal/admin/...", "./internal/portal/web/..."},
		rule:    "exchange, mirror, shard and delivery lie beneath admin and the front ends, and import neither",
	},
	{
		in:      frontEnds,
		imports: set{"./internal/store/...", "./internal/portal/mirror/...", "./internal/portal/events/..."},
		rule:    "a front end only translates: add the operation to admin, and call that",
	},
	{
		in:      frontEnds,
		imports: set{"./internal/portal/web/api", "./internal/portal/web/console", "./internal/portal/web/tap"},
		rule:    "no front end imports another: what they share goes into admin, view or web",
	},
}

// maxInternalFolders keeps the list of folders short enough to read as the architecture.
const maxInternalFolders = 10

func (b ban) forbids(pkg, imported string) bool {
	applies := b.in.has(pkg) && !b.exceptIn.has(pkg)
	return applies && b.imports.has(imported) && !b.exceptImports.has(imported)
}

// brokenRule returns the rule that an import breaks, or "" if it breaks none.
func brokenRule(home room, pkg, imported string) string {
	for _, b := range bans {
		if b.forbids(pkg, imported) {
			return b.rule
		}
	}
	if wholeModule.has(imported) && !home.mayImport.has(imported) {
		return home.rule
	}
	return ""
}

func layoutFaults(t *testing.T, tree fs.FS) (faults []string) {
	t.Helper()
	for _, file := range readSources(t, tree) {
		at := slices.IndexFunc(rooms, func(r room) bool { return r.packages.has(file.pkg) })
		if at < 0 {
			const advice = "move it into the portal or the gateway, or give it a room in internal/testkit/guards"
			faults = append(faults, fmt.Sprintf("%s is in a package that no rule places: %s", file.name, advice))
			continue
		}
		for _, imported := range file.imports {
			if rule := brokenRule(rooms[at], file.pkg, imported); rule != "" {
				faults = append(faults, fmt.Sprintf("%s imports %s, but %s", file.name, imported, rule))
			}
		}
	}
	entries := need.Must(fs.ReadDir(tree, "internal"))
	folders := slices.DeleteFunc(entries, func(entry fs.DirEntry) bool { return !entry.IsDir() })
	if len(folders) > maxInternalFolders {
		faults = append(faults, fmt.Sprintf("internal has %d folders, and may have %d: put the new one inside another",
			len(folders), maxInternalFolders))
	}
	return faults
}

func TestImportsRunOneWay(t *testing.T) {
	reportAll(t, layoutFaults(t, os.DirFS(need.Root())))
}

// treeWithImport returns a module in which one file has one import.
func treeWithImport(file, imported string) fstest.MapFS {
	if rest, ok := strings.CutPrefix(imported, "./"); ok {
		imported = module + "/" + rest
	}
	return fstest.MapFS{
		"internal/cli/cli.go": {Data: []byte("package cli")},
		file:                  {Data: fmt.Appendf(nil, "package p\nimport _ %q", imported)},
	}
}

func TestEveryRuleCatchesAWrongImport(t *testing.T) {
	var all []string
	for _, c := range []struct{ file, imported, want string }{
		{"hip/a.go", "./epcis/epc", "nothing of the module"},
		{"epcis/epc/a.go", "./hip", "nothing of the module"},
		{"epcis/a.go", "./storage", "only epc"},
		{"transforms/hmac/a.go", "./internal/relay", "a transform imports only"},
		{"transforms/hmac/a.go", "./transforms/srac", "no transform imports another"},
		{"storage/a.go", "./hip", "only epc and internal/store"},
		{"internal/store/doors/a.go", "./storage", "only epc and internal/store"},
		{"internal/relay/a.go", "./internal/gateway", "nothing of either"},
		{"internal/taglist/a.go", "./internal/portal/view", "nothing of either"},
		{"internal/gateway/a_windows.go", "./internal/portal/seal", "nothing of the portal's"},
		{"cmd/reader-gateway/a.go", "./storage", "nothing of the portal's"},
		{"internal/portal/mirror/a.go", "./internal/gateway/reader", "nothing of the gateway's"},
		{"cmd/portal/a.go", "./internal/gateway", "only through the demo"},
		{"internal/demo/a.go", "./cmd/portal", "the demo joins"},
		{"internal/portal/admin/a.go", "database/sql", "all SQL"},
		{"internal/portal/a.go", "github.com/jackc/pgx/v5/pgconn", "all SQL"},
		{"internal/demo/a.go", "./internal/testkit/need", "only tests"},
		{"cmd/portal/a.go", "./transforms/ecdsaecdh", "only the catalog"},
		{"internal/portal/access/a.go", "./storage", "access decides"},
		{"internal/portal/admin/a.go", "net/http", "admin knows no front end"},
		{"internal/portal/admin/a.go", "./internal/cli", "admin knows no front end"},
		{"internal/portal/exchange/a.go", "./internal/portal/admin", "beneath admin"},
		{"internal/portal/delivery/a.go", "./internal/portal/web/api", "beneath admin"},
		{"internal/portal/web/api/a.go", "./internal/store", "only translates"},
		{"cmd/portal/a.go", "./internal/store/doors", "only translates"},
		{"internal/portal/web/console/a.go", "./internal/portal/mirror", "only translates"},
		{"internal/portal/web/console/a.go", "./internal/portal/web/api", "no front end imports another"},
		{"internal/util/a.go", "fmt", "no rule places"},
		{"internal/portalish/a.go", "fmt", "no rule places"},
		{"a.go", "fmt", "no rule places"},
	} {
		faults := layoutFaults(t, treeWithImport(c.file, c.imported))
		wantFault(t, faults, c.want)
		all = append(all, faults...)
	}
	// A new rule needs a case above.
	for _, r := range rooms {
		wantFault(t, all, r.rule)
	}
	for _, b := range bans {
		wantFault(t, all, b.rule)
	}
}

func TestATestMayImportAnything(t *testing.T) {
	reportAll(t, layoutFaults(t, treeWithImport("hip/a_test.go", "./internal/testkit/site")))
}

func TestOneFolderTooManyIsCaught(t *testing.T) {
	tree := treeWithImport("hip/a.go", "fmt") // which has one folder in internal
	for i := 1; i < maxInternalFolders; i++ {
		tree[fmt.Sprint("internal/", i)] = &fstest.MapFile{Mode: fs.ModeDir}
	}
	reportAll(t, layoutFaults(t, tree))
	tree["internal/more"] = &fstest.MapFile{Mode: fs.ModeDir}
	wantFault(t, layoutFaults(t, tree), "internal has 11 folders")
}
