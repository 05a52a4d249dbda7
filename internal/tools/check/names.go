package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
)

// otherLuas are names and C modules that some Lua has and ours lacks. A library may well name them in a part that is never run.
var otherLuas = strings.Fields(`_ENV arg bit collectgarbage coroutine debug dofile getfenv io jit load loadfile loadstring
	module newproxy ngx package rawlen setfenv utf8 warn cjson ffi lfs lpeg mathx socket
	math.maxinteger math.mininteger math.tointeger math.type math.ult string.dump string.pack string.packsize string.unpack
	table.move table.setn os.execute os.exit os.getenv os.remove os.rename os.setlocale os.tmpname`)

// nameCheck finds the globals and members that nothing defines.
type nameCheck struct {
	logic.Offered
	libraries []string
	// The libraries' definitions count for every file, and a script's own for it and the libraries.
	ofLibraries, ofAll definitions
	outlines           map[*logic.File]*outline
}

func newNames(engine *logic.Engine) *nameCheck {
	n := &nameCheck{Offered: engine.Offered(), ofLibraries: definitions{}, ofAll: definitions{}, outlines: map[*logic.File]*outline{}}
	for _, file := range engine.Catalog().Files() {
		o := newOutline(file)
		n.outlines[file] = o
		maps.Copy(n.ofAll, o.defined)
		if file.Library {
			maps.Copy(n.ofLibraries, o.defined)
			n.libraries = append(n.libraries, file.Name)
		}
	}
	return n
}

func (n *nameCheck) check(file *logic.File) (problems problem.List) {
	o, reported := n.outlines[file], map[string]bool{}
	for _, read := range o.reads {
		name, message := n.judge(o, read)
		if message == "" || reported[name] || o.tested[name] || n.isDefined(file, name) || file.Library && slices.Contains(otherLuas, name) {
			continue
		}
		reported[name] = true
		found := problem.At(file.Path, read.Line(), "%s", message)
		// A library may be shared with another LogicApp, whose scripts set its globals.
		_, isGlobal := read.(*ast.IdentExpr)
		found.Warning = !o.needed[read] || isGlobal && file.Library
		problems.Add(found)
	}
	return problems
}

func (n *nameCheck) isDefined(file *logic.File, name string) bool {
	if file.Library {
		return n.ofAll.has(name)
	}
	return n.ofLibraries.has(name) || n.outlines[file].defined.has(name)
}

// judge gives no message for what scripts are offered.
func (n *nameCheck) judge(o *outline, read ast.Expr) (name, message string) {
	name = o.nameOf(read)
	holder, member := splitName(name)
	members, isModule := n.Modules[holder]
	switch {
	case name == "", holder == "" && slices.Contains(n.Globals, name), holder != "" && (!isModule || slices.Contains(members, member)):
		return name, ""
	case slices.Contains(otherLuas, name):
		return name, fmt.Sprintf("scripts have no %s", name)
	case holder != "":
		return name, fmt.Sprintf("%s has no member %s%s", holder, member, suggest.Hint(member, slices.Values(members)))
	}
	if module := n.moduleFor(name); module != "" {
		return name, fmt.Sprintf("%s is not defined; add: local %[1]s = require %q", name, module)
	}
	return name, fmt.Sprintf("%s is not defined%s", name, suggest.Hint(name, slices.Values(append(o.variableNames(), n.Globals...))))
}

// moduleFor finds the module that is usually kept in a variable of this name.
func (n *nameCheck) moduleFor(variable string) string {
	for _, module := range append(slices.Sorted(maps.Keys(n.Modules)), n.libraries...) {
		if _, last := splitName(module); last == variable || strings.TrimSuffix(last, "_client") == variable {
			return module
		}
	}
	return ""
}
