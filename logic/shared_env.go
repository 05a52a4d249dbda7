package logic

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// A call has its own globals and its own copy of each module, so that what it writes reaches no other.
// Most scripts write to neither. Where the source proves that of a script and of all that it requires, its calls share one set.

// sharedEnv is that set for one script under one catalog.
type sharedEnv struct {
	engine  *Engine
	catalog *Catalog
	globals *lua.LTable // nil if calls cannot share them
}

// sharedEnvOf gives nil if the call needs globals of its own.
func (e *Engine) sharedEnvOf(call *Call) *sharedEnv {
	script := call.Script
	if call.trial || script.chunk == nil {
		return nil
	}
	known := script.shared.Load()
	if known == nil || known.catalog != call.Catalog || known.engine != e {
		known = e.newSharedEnv(call.Catalog, script)
		script.shared.Store(known)
	}
	if known.globals == nil {
		return nil
	}
	return known
}

func (e *Engine) newSharedEnv(catalog *Catalog, script *File) *sharedEnv {
	shared := &sharedEnv{engine: e, catalog: catalog}
	if e.sandbox.isOnlyReadBy(catalog, script.chunk, map[string]bool{}) {
		shared.globals = e.sandbox.globalsFor(&Call{Catalog: catalog, Script: script})
	}
	return shared
}

// isOnlyReadBy asks about a chunk, and about each library that it leads to.
func (box *sandbox) isOnlyReadBy(catalog *Catalog, chunk *compiler.Chunk, seen map[string]bool) bool {
	if !chunk.OnlyReads(func(module string) bool { return box.shared[module] != nil }) {
		return false
	}
	for _, name := range chunk.Requires() {
		library := catalog.libraries[name]
		if seen[name] || library == nil || library.chunk == nil {
			continue
		}
		seen[name] = true
		if !box.isOnlyReadBy(catalog, library.chunk, seen) {
			return false
		}
	}
	return true
}

func (box *sandbox) globalsFor(call *Call) *lua.LTable {
	globals := luaval.NewTable(0, len(box.globals))
	for name, g := range box.globals {
		switch {
		case g.isLibrary:
			globals.RawSetString(name, box.shared[name])
		case name != "_G":
			globals.RawSetString(name, g.value(&state{call: call}))
		}
	}
	return globals
}

// TakesLiterals tells compiled code that the built-in modules are certain to be as they were made.
func (s *state) TakesLiterals() bool { return s.shared != nil }
