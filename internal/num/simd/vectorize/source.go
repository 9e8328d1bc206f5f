package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	module   = "github.com/lowbid-project/lowbid/"
	simdPath = module + "internal/num/simd"
)

var sizes = types.SizesFor("gc", "amd64")

// source is a package with the types of its expressions, and of the packages that kernels may use.
type source struct {
	files     *token.FileSet
	info      *types.Info
	root      string
	packages  map[string]*types.Package
	pkg, simd *types.Package
	functions map[types.Object]*ast.FuncDecl
	kernels   []*ast.FuncDecl
	// layout holds, as expressions that are zero, the sizes and offsets that the assembly relies on.
	layout []string
}

func load() (*source, error) {
	here, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	s := &source{
		files: token.NewFileSet(), root: here, packages: map[string]*types.Package{}, functions: map[types.Object]*ast.FuncDecl{},
		info: &types.Info{
			Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
			Selections: map[*ast.SelectorExpr]*types.Selection{},
		},
	}
	for ; ; s.root = filepath.Dir(s.root) {
		if _, err := os.Stat(filepath.Join(s.root, "go.mod")); err == nil {
			break
		} else if s.root == filepath.Dir(s.root) {
			return nil, errors.New("run this in a package of the module")
		}
	}
	if s.pkg, err = s.check(module + filepath.ToSlash(here[len(s.root)+1:])); err != nil {
		return nil, err
	}
	s.simd = s.packages[simdPath]
	for object, function := range s.functions {
		marked := func(c *ast.Comment) bool { return c.Text == "//simd:kernel" }
		if object.Pkg() == s.pkg && function.Doc != nil && slices.ContainsFunc(function.Doc.List, marked) {
			s.kernels = append(s.kernels, function)
		}
	}
	slices.SortFunc(s.kernels, func(a, b *ast.FuncDecl) int { return strings.Compare(a.Name.Name, b.Name.Name) })
	return s, nil
}

// Import implements types.Importer.
func (s *source) Import(path string) (*types.Package, error) {
	switch {
	case s.packages[path] != nil:
		return s.packages[path], nil
	case path == "math":
		return importer.Default().Import(path)
	case strings.HasPrefix(path, module):
		return s.check(path)
	}
	return nil, errors.New("no kernel may use this package")
}

// check ignores errors of type: the dispatchers and other modules are
// not read. An expression that they spoil is refused if a kernel has it.
func (s *source) check(path string) (*types.Package, error) {
	folder := filepath.Join(s.root, strings.TrimPrefix(path, module))
	listing, err := build.ImportDir(folder, 0)
	if err != nil {
		return nil, err
	}
	var files []*ast.File
	for _, name := range slices.DeleteFunc(listing.GoFiles, func(name string) bool { return strings.HasPrefix(name, "kernels_") }) {
		file, err := parser.ParseFile(s.files, filepath.Join(folder, name), nil, parser.ParseComments)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	s.packages[path], _ = (&types.Config{Importer: s, Error: func(error) {}}).Check(path, s.files, files, s.info)
	for _, file := range files {
		for _, declaration := range file.Decls {
			if function, ok := declaration.(*ast.FuncDecl); ok && s.info.Defs[function.Name] != nil {
				s.functions[s.info.Defs[function.Name]] = function
			}
		}
	}
	return s.packages[path], nil
}

func (s *source) signature(function *ast.FuncDecl) *types.Signature {
	return s.info.Defs[function.Name].Type().(*types.Signature)
}

func (s *source) relyOn(selection *types.Selection, offset int64) {
	holder := selection.Recv()
	if pointer, ok := holder.(*types.Pointer); ok {
		holder = pointer.Elem()
	}
	name := types.TypeString(holder, func(p *types.Package) string { return strings.TrimPrefix(p.Name(), s.pkg.Name()) })
	s.layout = append(s.layout,
		fmt.Sprintf("unsafe.Sizeof(%s{})-%d", name, sizes.Sizeof(holder)), fmt.Sprintf("unsafe.Offsetof(%s{}.%s)-%d", name, selection.Obj().Name(), offset))
}

func (s *source) refuse(node ast.Node, what string) {
	panic(refusal{fmt.Errorf("%s: a kernel cannot hold %s", s.files.Position(node.Pos()), what)})
}

// sizeOf refuses a type with a part that was not read, whose size would be wrong.
func (s *source) sizeOf(node ast.Node, t types.Type) int64 {
	switch t := t.Underlying().(type) {
	case *types.Basic:
		if t.Kind() == types.Invalid {
			s.refuse(node, "a type from another module")
		}
	case *types.Array:
		s.sizeOf(node, t.Elem())
	case *types.Struct:
		for field := range t.Fields() {
			s.sizeOf(node, field.Type())
		}
	}
	return sizes.Sizeof(t)
}

func is(t types.Type, kind types.BasicKind) bool {
	basic, ok := types.Default(t).Underlying().(*types.Basic)
	return ok && basic.Kind() == kind
}
