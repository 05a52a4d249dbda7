//go:build compat

package compat

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const module = "github.com/tollbridge/tollbridge"

func TestExportedGoNamesAreCompatible(t *testing.T) {
	apidiff := Need(t, "apidiff")
	EachRelease(t, func(t *testing.T, release Release) {
		then := filepath.Join(t.TempDir(), "api")
		Run(t, release.Dir, apidiff, "-m", "-w", then, module)
		for line := range strings.Lines(Run(t, Root(), apidiff, "-m", "-incompatible", then, module)) {
			// The tests' own helpers are no part of the product.
			if !strings.HasPrefix(line, "Ignoring internal package") && !strings.HasPrefix(line, "- ./test/") {
				t.Error(strings.TrimSpace(line))
			}
		}
	})
}

// apidiff takes an alias for the released type if only their names are equal. So a type that has moved
// to another package could lose a field or a method unnoticed.
func TestTypesBehindAliasesKeepTheirMembers(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		now := members(t, Root())
		for _, member := range members(t, release.Dir) {
			if !slices.Contains(now, member) {
				t.Errorf("gone or changed: %s", member)
			}
		}
	})
}

// members lists the exported fields and methods of the product's exported types.
func members(t *testing.T, dir string) (all []string) {
	files := map[string]string{}
	for _, line := range found(t, `(?m)^export (.*)$`, Run(t, dir, "go", "list", "-export", "-deps", "-f", "export {{.ImportPath}} {{.Export}}", "./cmd/server")) {
		path, file, _ := strings.Cut(line, " ")
		files[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
	for path := range files {
		if !strings.HasPrefix(path, module) || strings.Contains(path, "/internal/") {
			continue
		}
		pkg, err := packages.Import(path)
		Must(t, err)
		for _, name := range pkg.Scope().Names() {
			if declared, ok := pkg.Scope().Lookup(name).(*types.TypeName); ok && declared.Exported() {
				all = append(all, membersOf(path+"."+name, types.Unalias(declared.Type()))...)
			}
		}
	}
	if len(all) == 0 {
		t.Fatal("found no exported member in", dir)
	}
	return all
}

func membersOf(name string, of types.Type) (all []string) {
	add := func(member types.Object) {
		if member.Exported() {
			all = append(all, name+"."+member.Name()+" "+spell(member.Type()))
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(of)).Methods() {
		add(method.Obj())
	}
	if record, ok := of.Underlying().(*types.Struct); ok {
		for field := range record.Fields() {
			add(field)
		}
	}
	return all
}

// spell leaves out packages and the names of parameters, which may change.
func spell(of types.Type) string {
	signature, ok := of.(*types.Signature)
	if !ok {
		return types.TypeString(of, func(*types.Package) string { return "" })
	}
	text := "func"
	for _, list := range []*types.Tuple{signature.Params(), signature.Results()} {
		for variable := range list.Variables() {
			text += " " + spell(variable.Type())
		}
		text += ";"
	}
	return text
}
