package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// listing is what "go list" says of a package.
type listing struct {
	ImportPath, Dir, Export string
	GoFiles, Imports, Deps  []string
}

// module is the code under test.
type module struct {
	root     string
	fset     *token.FileSet
	importer types.Importer
	files    []*file
	// tested gives the import paths that each folder's tests are built from.
	tested map[string][]string
	// uses gives those that its files import themselves. Its test program imports the folder's own package.
	uses map[string][]string
}

// file is one that the plan covers.
type file struct {
	// name is its path from the top of the module.
	name   string
	text   string
	syntax *ast.File
	pkg    *pkg
}

type pkg struct {
	importPath, dir string
	syntax          []*ast.File
	info            *types.Info
}

func load(ctx context.Context, root string, p plan) (*module, error) {
	m := &module{root: root, fset: token.NewFileSet(), tested: map[string][]string{}, uses: map[string][]string{}}
	listings, err := m.list(ctx, "-test", "-tags=faults", "-json=ImportPath,Dir,Imports,Deps", "./...")
	if err != nil {
		return nil, err
	}
	for _, l := range listings {
		dir := m.relative(l.Dir)
		if strings.HasSuffix(l.ImportPath, ".test") {
			m.tested[dir] = withoutVariants(l.Deps)
		}
		m.uses[dir] = append(m.uses[dir], withoutVariants(l.Imports)...)
	}

	args := []string{"-deps", "-export", "-json=ImportPath,Dir,Export,GoFiles"}
	for _, pattern := range p.code {
		if found, _ := filepath.Glob(filepath.Join(root, pattern)); len(found) == 0 {
			return nil, fmt.Errorf("the plan names %s, and there is no such file", pattern)
		}
		args = append(args, "./"+path.Dir(pattern))
	}
	if listings, err = m.list(ctx, args...); err != nil {
		return nil, err
	}
	exports := map[string]string{}
	m.importer = importer.ForCompiler(m.fset, "gc", func(importPath string) (io.ReadCloser, error) { return os.Open(exports[importPath]) })
	// A package is listed after those that it imports.
	for _, l := range listings {
		exports[l.ImportPath] = l.Export
		if slices.ContainsFunc(l.GoFiles, func(name string) bool { return p.covers(path.Join(m.relative(l.Dir), name)) }) {
			if err := m.parse(l, p); err != nil {
				return nil, err
			}
		}
	}
	return m, nil
}

// withoutVariants turns "a [a.test]" into "a".
func withoutVariants(importPaths []string) []string {
	for i, importPath := range importPaths {
		importPaths[i], _, _ = strings.Cut(importPath, " ")
	}
	return importPaths
}

func (m *module) relative(dir string) string { return strings.TrimPrefix(dir, m.root+"/") }

func (m *module) list(ctx context.Context, args ...string) (listings []listing, err error) {
	output, err := goTool(ctx, m.root, nil, append([]string{"list"}, args...)...)
	for decoder := json.NewDecoder(bytes.NewReader(output)); err == nil && decoder.More(); {
		var l listing
		err = decoder.Decode(&l)
		listings = append(listings, l)
	}
	return listings, err
}

func (m *module) parse(l listing, p plan) error {
	parsed := &pkg{importPath: l.ImportPath, dir: m.relative(l.Dir), info: &types.Info{Uses: map[*ast.Ident]types.Object{}}}
	for _, base := range l.GoFiles {
		name := path.Join(parsed.dir, base)
		text, err := os.ReadFile(filepath.Join(l.Dir, base))
		if err != nil {
			return err
		}
		syntax, err := parser.ParseFile(m.fset, name, text, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		parsed.syntax = append(parsed.syntax, syntax)
		if p.covers(name) {
			m.files = append(m.files, &file{name: name, text: string(text), syntax: syntax, pkg: parsed})
		}
	}
	_, err := (&types.Config{Importer: m.importer}).Check(l.ImportPath, m.fset, parsed.syntax, parsed.info)
	return err
}

// compiles asks the type checker, which is much quicker than the compiler.
func (m *module) compiles(mutant *mutant) bool {
	f := mutant.file
	changed, err := parser.ParseFile(m.fset, f.name, apply(f.text, mutant.edit), parser.SkipObjectResolution)
	if err != nil {
		return false
	}
	syntax := slices.Clone(f.pkg.syntax)
	syntax[slices.Index(syntax, f.syntax)] = changed
	_, err = (&types.Config{Importer: m.importer}).Check(f.pkg.importPath, m.fset, syntax, nil)
	return err == nil
}

func (f *file) offset(pos token.Pos) int { return int(pos - f.syntax.FileStart) }

func (f *file) textOf(node ast.Node) string { return f.text[f.offset(node.Pos()):f.offset(node.End())] }

// edit replaces the bytes of a text from start to end.
type edit struct {
	start, end int
	text       string
}

// apply makes edits that do not overlap. Those at one place keep their order.
func apply(text string, edits ...edit) string {
	slices.SortStableFunc(edits, func(a, b edit) int { return a.start - b.start })
	var result strings.Builder
	done := 0
	for _, e := range edits {
		result.WriteString(text[done:e.start])
		result.WriteString(e.text)
		done = e.end
	}
	return result.String() + text[done:]
}
