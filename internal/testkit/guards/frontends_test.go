package guards

import (
	"fmt"
	"go/ast"
	"go/types"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/tools/go/packages"
)

// storeUses finds where a front end opens or holds a storage.Store. It goes by types, and
// so also finds a store that another package hands over without its name being written.
func storeUses(t *testing.T, dir string) (faults []string) {
	t.Helper()
	const rule = "a front end may name only storage's plain data: add the operation to admin, and call that"
	mode := packages.NeedName | packages.NeedTypes | packages.NeedSyntax | packages.NeedTypesInfo
	for _, pkg := range load(t, packages.Config{Dir: dir, Mode: mode}, frontEnds...) {
		found := func(node ast.Node, what string) {
			at := pkg.Fset.Position(node.Pos())
			file := shorten(pkg.PkgPath) + "/" + filepath.Base(at.Filename)
			faults = append(faults, fmt.Sprintf("%s:%d uses %s, but %s", file, at.Line, what, rule))
		}
		for ident, object := range pkg.TypesInfo.Uses {
			if isStorages(object, "Open") || isStorages(object, "Restore") {
				found(ident, "storage."+object.Name())
			}
		}
		for expression, value := range pkg.TypesInfo.Types {
			if isStore(value.Type) {
				found(expression, "a storage.Store")
			}
		}
	}
	slices.Sort(faults)
	return slices.Compact(faults)
}

// isStorages reports whether an object is the one that package storage declares under a name.
func isStorages(object types.Object, name string) bool {
	pkg := object.Pkg()
	return pkg != nil && pkg.Path() == module+"/storage" && pkg.Scope().Lookup(name) == object
}

func isStore(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.Pointer:
		return isStore(t.Elem())
	case *types.Named:
		return isStorages(t.Obj(), "Store")
	}
	return false
}

func TestFrontEndsLeaveTheStoreToAdmin(t *testing.T) {
	reportAll(t, storeUses(t, repository(t)))
}

func TestAFrontEndThatUsesTheStoreIsCaught(t *testing.T) {
	faults := storeUses(t, unpack(t, madeUpGoMod+`
-- storage/storage.go --
package storage
type Store struct{}
type Tag struct{}
func Open() (*Store, error) { return nil, nil }
func (*Store) Revoke() {}
-- internal/portal/admin/admin.go --
package admin
import "`+module+`/storage"
func Leak() *storage.Store { return nil }
-- internal/portal/web/api/api.go --
package api
import "`+module+`/internal/portal/admin"
func revoke() { admin.Leak().Revoke() }
-- cmd/portal/main.go --
package main
import renamed "`+module+`/storage"
var store *renamed.Store
var tag renamed.Tag
func main() { renamed.Open() }
`))
	wantFault(t, faults, "api.go:3 uses a storage.Store")
	wantFault(t, faults, "main.go:3 uses a storage.Store")
	wantFault(t, faults, "main.go:5 uses storage.Open")
	if len(faults) != 3 {
		t.Errorf("plain data is allowed, and yet the guard says %q", faults)
	}
}
