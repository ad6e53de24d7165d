package guards

import (
	"errors"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/txtar"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
)

const module = "github.com/hip-portal/hip-portal"

// shorten writes a package of this module as the go command would take it, such as
// "./hip". It leaves other import paths as they are.
func shorten(importPath string) string {
	if rest, ok := strings.CutPrefix(importPath, module+"/"); ok {
		return "./" + rest
	}
	return importPath
}

// A set is a list of patterns for shortened import paths. "P/..." stands for P and all
// that is below it, and a star for one element of a path.
type set []string

func (s set) has(pkg string) bool {
	return slices.ContainsFunc(s, func(pattern string) bool {
		if top, ok := strings.CutSuffix(pattern, "/..."); ok {
			return pkg == top || strings.HasPrefix(pkg, top+"/")
		}
		return need.Must(path.Match(pattern, pkg))
	})
}

// A sourceFile is a Go file that is not a test.
type sourceFile struct {
	name    string
	pkg     string   // shortened
	imports []string // shortened
}

// readSources finds a module's source files for every system, whatever their build tags.
func readSources(t *testing.T, tree fs.FS) []sourceFile {
	t.Helper()
	var files []sourceFile
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && ignoredByGo(entry.Name()):
			return fs.SkipDir
		case entry.IsDir() || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		syntax, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil {
			return err
		}
		file := sourceFile{name: name, pkg: "./" + path.Dir(name)}
		for _, spec := range syntax.Imports {
			file.imports = append(file.imports, shorten(need.Must(strconv.Unquote(spec.Path.Value))))
		}
		files = append(files, file)
		return nil
	})
	need.NoError(t, err)
	if len(files) == 0 {
		t.Fatal("there is no source file to check")
	}
	return files
}

func ignoredByGo(folder string) bool {
	return folder == "testdata" || strings.HasPrefix(folder, ".") || strings.HasPrefix(folder, "_")
}

// repository returns the module's folder. It first reads the sources, because "go test"
// reuses a result until a file changes that the test's own process has opened. It knows
// nothing of the files that the go command reads for the test.
func repository(t *testing.T) string {
	t.Helper()
	tree := os.DirFS(need.Root())
	readSources(t, tree)
	need.Must(fs.ReadFile(tree, "go.mod"))
	return need.Root()
}

// load asks the go command for packages, and fails the test unless they all compile.
func load(t *testing.T, cfg packages.Config, patterns ...string) []*packages.Package {
	t.Helper()
	cfg.Context = t.Context()
	cfg.Env = slices.Concat(os.Environ(), []string{"GOWORK=off"}, cfg.Env)
	cfg.BuildFlags = []string{"-buildvcs=false"}
	loaded, err := packages.Load(&cfg, patterns...)
	need.NoError(t, err)
	for pkg := range packages.Postorder(loaded) {
		for _, pkgErr := range pkg.Errors {
			err = errors.Join(err, pkgErr)
		}
	}
	need.NoError(t, err)
	if len(loaded) == 0 {
		t.Fatalf("no package matches %s", patterns)
	}
	return loaded
}

// unpack writes the files of a txtar archive into a new folder, and returns that.
func unpack(t *testing.T, archive string) string {
	t.Helper()
	dir := t.TempDir()
	need.NoError(t, os.CopyFS(dir, need.Must(txtar.FS(txtar.Parse([]byte(archive))))))
	return dir
}

// madeUpGoMod is the first file of the archives in which the tests break the rules.
const madeUpGoMod = "-- go.mod --\nmodule " + module + "\ngo 1.26\n"

func reportAll(t *testing.T, faults []string) {
	t.Helper()
	for _, fault := range faults {
		t.Error(fault)
	}
}

// wantFault checks that one of a guard's findings contains a text.
func wantFault(t *testing.T, faults []string, text string) {
	t.Helper()
	if !slices.ContainsFunc(faults, func(fault string) bool { return strings.Contains(fault, text) }) {
		t.Errorf("the guard does not say %q. It says %q", text, faults)
	}
}
