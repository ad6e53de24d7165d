package guards

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/format"
	"go/types"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/txtar"
)

// stubFiles writes Go source that declares what the packages export, with no code and no
// comments. It adds the module's unexported and internal types that those declarations
// mention, since a caller can reach their fields and methods.
//
// A type that has moved is declared at its new place, with an alias at its old one.
func stubFiles(public []*types.Package, moved moves) ([]txtar.File, error) {
	w := stubWriter{packages: map[string]*types.Package{}, stubs: map[string]*stub{}, moved: moved}
	for _, pkg := range public {
		w.stubOf(pkg) // a package that exports nothing can still be imported
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				w.declare(object)
			}
		}
	}
	var files []txtar.File
	for _, importPath := range slices.Sorted(maps.Keys(w.stubs)) {
		source, err := w.stubs[importPath].source()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", importPath, err)
		}
		files = append(files, txtar.File{Name: path.Join(shorten(importPath), "api.go"), Data: source})
	}
	return files, nil
}

// A stub is the source of one package.
type stub struct {
	name         string
	imports      map[string]bool
	declarations map[string]string // by name; a type's includes its methods
}

func (s *stub) source() ([]byte, error) {
	text := fmt.Appendf(nil, "package %s\n\n", s.name)
	for _, importPath := range slices.Sorted(maps.Keys(s.imports)) {
		text = fmt.Appendf(text, "import %q\n", importPath)
	}
	for _, name := range slices.Sorted(maps.Keys(s.declarations)) {
		text = fmt.Appendln(text, s.declarations[name])
	}
	return format.Source(text)
}

// A stubWriter collects stubs.
type stubWriter struct {
	packages map[string]*types.Package // all that a declaration has mentioned, by import path
	stubs    map[string]*stub          // by import path
	moved    moves
}

func (w stubWriter) stubOf(pkg *types.Package) *stub {
	if w.stubs[pkg.Path()] == nil {
		w.stubs[pkg.Path()] = &stub{name: pkg.Name(), imports: map[string]bool{}, declarations: map[string]string{}}
	}
	return w.stubs[pkg.Path()]
}

// mark is the types.Qualifier for all text. It makes each named type come out as
// «IMPORT PATH».NAME, which lets write find the types that a declaration mentions.
func (w stubWriter) mark(pkg *types.Package) string {
	w.packages[pkg.Path()] = pkg
	return "«" + pkg.Path() + "»"
}

var markedType = regexp.MustCompile(`«([^»]+)»\.(\w+)`)

// declare adds an object to the stubs, unless it is there.
func (w stubWriter) declare(object types.Object) {
	s := w.stubOf(object.Pkg())
	if _, begun := s.declarations[object.Name()]; begun {
		return
	}
	s.declarations[object.Name()] = "" // so that a type which mentions itself ends the recursion
	place := object
	if target, ok := w.moved[object]; ok {
		w.write(object, fmt.Sprintf("type %s = %s", object.Name(), w.typeText(object.Type())))
		place = target
	}
	w.write(place, w.declaration(object))
}

// write stores marked text under an object's package and name. It turns the marks into
// Go, and declares the module's types that they name.
func (w stubWriter) write(place types.Object, text string) {
	s := w.stubOf(place.Pkg())
	s.declarations[place.Name()] = markedType.ReplaceAllStringFunc(text, func(marked string) string {
		parts := markedType.FindStringSubmatch(marked)
		mentioned := w.packages[parts[1]].Scope().Lookup(parts[2])
		if wholeModule.has(shorten(mentioned.Pkg().Path())) {
			w.declare(mentioned)
		}
		if target, ok := w.moved[mentioned]; ok {
			mentioned = target
		}
		if mentioned.Pkg().Path() == place.Pkg().Path() {
			return mentioned.Name()
		}
		s.imports[mentioned.Pkg().Path()] = true
		return mentioned.Pkg().Name() + "." + mentioned.Name()
	})
}

func (w stubWriter) typeText(t types.Type) string { return types.TypeString(t, w.mark) }

func (w stubWriter) declaration(object types.Object) string {
	switch object := object.(type) {
	case *types.Const:
		return w.constText(object)
	case *types.Var:
		return fmt.Sprintf("var %s %s", object.Name(), w.typeText(object.Type()))
	case *types.Func:
		return w.funcText(object)
	}
	if alias, ok := object.Type().(*types.Alias); ok {
		return fmt.Sprintf("type %s = %s", w.typeText(alias), w.typeText(alias.Rhs()))
	}
	named := object.Type().(*types.Named)
	lines := []string{fmt.Sprintf("type %s %s", w.typeText(named), w.underlyingText(named))}
	var methods []string
	for method := range named.Methods() {
		if method.Exported() || inAnInterface(method) {
			methods = append(methods, w.funcText(method))
		}
	}
	slices.Sort(methods)
	return strings.Join(append(lines, methods...), "\n")
}

func (w stubWriter) constText(c *types.Const) string {
	value := c.Val().ExactString()
	if c.Val().Kind() == constant.Float {
		// The exact form is a fraction of integers, which Go would divide as integers.
		value = "1.0 * " + value
	}
	if basic, ok := c.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
		if basic.Kind() == types.UntypedRune {
			value = `'\x00' + ` + value // which keeps it a rune
		}
		return fmt.Sprintf("const %s = %s", c.Name(), value)
	}
	return fmt.Sprintf("const %s %s = %s", c.Name(), w.typeText(c.Type()), value)
}

// compilersName matches what the compiler calls the unnamed results of a function that
// ranges over an iterator.
var compilersName = regexp.MustCompile(`#rv\d+`)

func (w stubWriter) funcText(f *types.Func) string {
	text := bytes.NewBufferString("func ")
	if receiver := f.Signature().Recv(); receiver != nil {
		fmt.Fprintf(text, "(_ %s) ", w.typeText(receiver.Type()))
	}
	text.WriteString(f.Name())
	types.WriteSignature(text, f.Signature(), w.mark)
	text.WriteString(" { panic(0) }")
	return compilersName.ReplaceAllString(text.String(), "_")
}

// underlyingText leaves out a struct's private fields. One blank field stands for them,
// and keeps whether the struct can be compared.
func (w stubWriter) underlyingText(named *types.Named) string {
	structure, ok := named.Underlying().(*types.Struct)
	if !ok {
		return w.typeText(named.Underlying())
	}
	var fields []string
	blank := ""
	for field := range structure.Fields() {
		switch {
		case field.Embedded():
			fields = append(fields, w.typeText(field.Type()))
		case field.Exported():
			fields = append(fields, field.Name()+" "+w.typeText(field.Type()))
		case !types.Comparable(field.Type()):
			blank = "_ func()"
		case blank == "":
			blank = "_ int"
		}
	}
	return "struct {\n" + strings.Join(append(fields, blank), "\n") + "\n}"
}

// inAnInterface reports whether an interface of a method's package has a method of its name.
// If so, even an unexported method decides which types implement that interface.
func inAnInterface(method *types.Func) bool {
	scope := method.Pkg().Scope()
	return slices.ContainsFunc(scope.Names(), func(name string) bool {
		t := scope.Lookup(name).Type()
		return types.IsInterface(t) && types.NewMethodSet(t).Lookup(method.Pkg(), method.Name()) != nil
	})
}
