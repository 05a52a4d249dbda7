package main

import (
	"fmt"
	"go/ast"
	"path"
	"strings"
)

// The environment of a shared build.
const (
	chosenVariable  = "MUTANT"
	reachedVariable = "MUTANTS_REACHED"
	reachedPrefix   = "=== REACHED "
)

// switchFile joins each package that has a mutant in the shared build.
const switchFile = `package %s

import "os"

var (
	mutantChosen  = os.Getenv("` + chosenVariable + `")
	mutantsLog, _ = os.OpenFile(os.Getenv("` + reachedVariable + `"), os.O_WRONLY|os.O_APPEND, 0)
)

func mutantReached(line string) {
	if mutantsLog != nil {
		mutantsLog.WriteString(line)
	}
}
`

// overlay gives new texts to files, by their paths from the top of the module.
type overlay map[string]string

// canShare is false also for a function that recovers, because its copy would be one call too deep to stop a panic.
func (m *mutant) canShare() bool {
	return m.function != nil && !strings.Contains(m.file.textOf(m.function), "recover()")
}

func ownOverlay(m *mutant) overlay { return overlay{m.file.name: apply(m.file.text, m.edit)} }

// sharedOverlay has all the mutants that can share a build. With none chosen, it behaves as the unchanged code does.
func sharedOverlay(mutants []*mutant) overlay {
	edits := map[*file][]edit{}
	calls := map[*ast.FuncDecl]string{}
	for _, m := range mutants {
		if !m.canShare() {
			continue
		}
		f := m.file
		if calls[m.function] == "" {
			call, names := callOfCopy(f, m.function)
			calls[m.function] = call
			edits[f] = append(edits[f], names...)
		}
		entry := f.offset(m.function.Body.Lbrace) + 1
		statement := f.offset(m.statement.Pos())
		edits[f] = append(edits[f],
			edit{entry, entry, fmt.Sprintf(`if mutantChosen == "%d" { %s };`, m.number, fmt.Sprintf(calls[m.function], m.number))},
			edit{statement, statement, fmt.Sprintf(`mutantReached("\n%s%d\n");`, reachedPrefix, m.number)},
			edit{len(f.text), len(f.text), "\n" + copyOfFunction(m) + "\n"},
		)
	}
	result := overlay{}
	for f := range edits {
		result[f.name] = apply(f.text, edits[f]...)
		result[path.Join(f.pkg.dir, "mutant_switch.go")] = fmt.Sprintf(switchFile, f.syntax.Name.Name)
	}
	return result
}

// copyOfFunction has the mutant's change, and its number as a name.
func copyOfFunction(m *mutant) string {
	f, name := m.file, m.function.Name
	rename := edit{f.offset(name.Pos()), f.offset(name.End()), fmt.Sprint("mutant", m.number)}
	return apply(f.text[:f.offset(m.function.End())], rename, m.edit)[f.offset(m.function.Pos()):]
}

// callOfCopy gives the statements that hand a call on, with %d for the mutant's number.
// The edits give a name to each parameter that has none.
func callOfCopy(f *file, function *ast.FuncDecl) (call string, edits []edit) {
	nameAt := func(start, end int) string {
		name := fmt.Sprint("unnamed", start)
		edits = append(edits, edit{start, end, name + " "})
		return name
	}
	namesOf := func(fields *ast.FieldList) string {
		var names []string
		for _, field := range fields.List {
			if field.Names == nil {
				names = append(names, nameAt(f.offset(field.Pos()), f.offset(field.Pos())))
			}
			for _, name := range field.Names {
				if name.Name == "_" {
					names = append(names, nameAt(f.offset(name.Pos()), f.offset(name.End())))
				} else {
					names = append(names, name.Name)
				}
			}
			if _, isVariadic := field.Type.(*ast.Ellipsis); isVariadic {
				names[len(names)-1] += "..."
			}
		}
		return strings.Join(names, ", ")
	}

	call = "mutant%d"
	if function.Recv != nil {
		call = namesOf(function.Recv) + "." + call
	}
	if function.Type.TypeParams != nil {
		call += "[" + namesOf(function.Type.TypeParams) + "]"
	}
	call += "(" + namesOf(function.Type.Params) + ")"
	if function.Type.Results == nil {
		return call + "; return", edits
	}
	return "return " + call, edits
}
