package guards

import (
	"flag"
	"fmt"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/txtar"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

// releasedFile holds the exported declarations of the last release, and names its commit.
//
// It is Go source, and not the export data that the apidiff command writes. That data
// holds the paths of the machine that made it, and only the next few releases of Go are
// sure to read it. Nor is the release taken from git, since a checkout may have no history.
const releasedFile = "testdata/released.txtar"

// scripts/record-api sets these.
var (
	recordDir    = flag.String("record-dir", "", "write "+releasedFile+" anew, from the release in this `folder`")
	recordCommit = flag.String("record-commit", "", "the `commit` of that release")
)

// publicAPI loads the packages that another module can import, and any extra ones. The
// choice is made here, since apidiff's library would compare internal packages too.
func publicAPI(t *testing.T, dir string, extra ...string) *apidiff.Module {
	t.Helper()
	public := slices.Clone(extra)
	for _, file := range readSources(t, os.DirFS(dir)) {
		private := strings.Contains(file.pkg+"/", "/internal/") || strings.HasPrefix(file.pkg, "./cmd/")
		if !private && !testSupport.has(file.pkg) {
			public = append(public, file.pkg)
		}
	}
	api := &apidiff.Module{Path: module}
	for _, pkg := range load(t, packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes}, public...) {
		api.Packages = append(api.Packages, pkg.Types)
	}
	return api
}

// recordedAPI compiles an archive of declarations, with the dependencies of the module in dir.
func recordedAPI(t *testing.T, archive, dir string, extra ...string) *apidiff.Module {
	t.Helper()
	recorded := unpack(t, archive)
	for _, name := range []string{"go.mod", "go.sum"} {
		text := need.Must(os.ReadFile(filepath.Join(dir, name)))
		need.NoError(t, os.WriteFile(filepath.Join(recorded, name), text, 0o600))
	}
	return publicAPI(t, recorded, extra...)
}

// record returns an archive of the declarations of the module in dir. It makes sure that
// apidiff sees no difference between the two, in either direction.
func record(t *testing.T, dir, commit string) string {
	t.Helper()
	api := publicAPI(t, dir)
	const header = "The exported declarations of commit %s.\nWritten by scripts/record-api. Do not edit.\n"
	archive := string(txtar.Format(&txtar.Archive{
		Comment: fmt.Appendf(nil, header, commit),
		Files:   need.Must(stubFiles(api.Packages, nil)),
	}))
	recorded := recordedAPI(t, archive, dir)
	lost := apidiff.ModuleChanges(api, recorded)
	gained := apidiff.ModuleChanges(recorded, api)
	if len(lost.Changes)+len(gained.Changes) > 0 {
		t.Fatalf("the record differs from the release:\n%s%s", lost, gained)
	}
	return archive
}

// moves gives the present declaration of each released type that now lives in another
// package of the module, and has left an alias behind.
type moves map[types.Object]types.Object

func findMoves(released, current *apidiff.Module) moves {
	moved := moves{}
	taken := map[types.Object]bool{}
	for _, pkg := range released.Packages {
		for _, name := range pkg.Scope().Names() {
			old, isType := pkg.Scope().Lookup(name).(*types.TypeName)
			now, stillType := lookUp(current, pkg.Path(), name).(*types.TypeName)
			if !isType || !stillType || old.IsAlias() || !old.Exported() {
				continue
			}
			named, ok := types.Unalias(now.Type()).(*types.Named)
			if !ok || named.Obj().Pkg() == nil {
				continue
			}
			target := named.Obj()
			home := target.Pkg().Path()
			// Two types that become one have not just moved: a type switch may have both.
			merged := taken[target] || lookUp(released, home, target.Name()) != nil
			if home != pkg.Path() && wholeModule.has(shorten(home)) && !merged {
				moved[old] = target
				taken[target] = true
			}
		}
	}
	return moved
}

func lookUp(api *apidiff.Module, importPath, name string) types.Object {
	for _, pkg := range api.Packages {
		if pkg.Path() == importPath {
			return pkg.Scope().Lookup(name)
		}
	}
	return nil
}

// breakingChanges lists the changes since a record that could break another module.
func breakingChanges(t *testing.T, archive, dir string) (faults []string) {
	t.Helper()
	const rule = "A released name must keep working: keep it, mark it deprecated, and add the new form beside it"
	released := recordedAPI(t, archive, dir)
	current := publicAPI(t, dir)
	// A type that moves and leaves an alias breaks nobody. But apidiff would call it changed,
	// and not look inside it. So the release gets the same moves, and then the types are
	// compared in their new packages, even if those are internal.
	if moved := findMoves(released, current); len(moved) > 0 {
		var homes []string
		for _, target := range moved {
			homes = append(homes, shorten(target.Pkg().Path()))
		}
		rearranged := txtar.Format(&txtar.Archive{Files: need.Must(stubFiles(released.Packages, moved))})
		released = recordedAPI(t, string(rearranged), dir, homes...)
		current = publicAPI(t, dir, homes...)
	}
	for _, change := range apidiff.ModuleChanges(released, current).Changes {
		if !change.Compatible {
			faults = append(faults, change.Message+". "+rule)
		}
	}
	return faults
}

func TestReleasedNamesKeepWorking(t *testing.T) {
	if *recordDir != "" {
		need.NoError(t, os.WriteFile(releasedFile, []byte(record(t, *recordDir, *recordCommit)), 0o644))
	}
	archive := string(need.Must(os.ReadFile(releasedFile)))
	reportAll(t, breakingChanges(t, archive, repository(t)))
}

// madeUpRelease has each kind of declaration that a record must carry.
const madeUpRelease = madeUpGoMod + `
-- go.sum --
-- gone/gone.go --
package gone
func F() {}
-- internal/engine/engine.go --
package engine
type DB struct{}
func (DB) Close() error { return nil }
func Private() {}
-- lib/lib.go --
package lib
import ("io"; "time"; "` + module + `/internal/engine")
const Limit, Third, Pause = 10, 1.0 / 3, time.Second
var Err = io.EOF
type Key struct{ ID int; secret string }
type Store struct{ engine.DB; cache map[int]int }
func (*Store) Get(Key) hidden { return hidden{} }
type hidden struct{ Field int }
type Sink interface{ Put(...Key) }
type Sealed interface{ seal() }
func (Key) seal() {}
type List[T comparable] []T
func (l List[T]) First() T { return l[0] }
func Same[T any](v T) T { return v }
type Reader = io.Reader
func Removed() {}
type Row struct{ Line int }
func Rows() []Row { return nil }
`

func TestABrokenNameIsCaught(t *testing.T) {
	archive := record(t, unpack(t, madeUpRelease), "made-up")

	compatible := strings.NewReplacer(
		"func Private() {}", "",
		"func Removed() {}", "func Removed() {}\nfunc Added() {}",
		"type Sink interface{ Put(...Key) }", "type Sink = Renamed\ntype Renamed interface{ Put(...Key) }",
	)
	reportAll(t, breakingChanges(t, archive, unpack(t, compatible.Replace(madeUpRelease))))

	breaking := strings.NewReplacer(
		"-- gone/gone.go --", "-- internal/gone/gone.go --",
		"func Removed() {}", "",
		"= 10,", "= 11,",
		"secret string", "secret []byte",
		"Close() error { return nil }", "Close() {}",
		"Field int", "Field string",
		"Put(...Key)", "Put(...Key); Flush()",
	)
	faults := breakingChanges(t, archive, unpack(t, breaking.Replace(madeUpRelease)))
	for _, want := range []string{
		"gone: removed", "Removed: removed", "Limit: value changed", "Key: old is comparable, new is not",
		"Close: changed", "Field: changed", "Flush: added",
	} {
		wantFault(t, faults, want)
	}
}

func TestAMovedTypeIsComparedAtItsNewPlace(t *testing.T) {
	archive := record(t, unpack(t, madeUpRelease), "made-up")
	movedAs := func(declaration string) string {
		return unpack(t, strings.NewReplacer(
			"type Row struct{ Line int }", "type Row = engine.Record",
			"func Private() {}", declaration,
		).Replace(madeUpRelease))
	}
	reportAll(t, breakingChanges(t, archive, movedAs("type Record struct{ Line int }")))
	wantFault(t, breakingChanges(t, archive, movedAs("type Record struct{}")), "Record.Line: removed")
}
