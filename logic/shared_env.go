package logic

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/compat"
)

// A call has its own globals and its own copy of each module, so that what it writes reaches no other.
// Most scripts write to neither. Where the source proves that of a script and of all that it requires, its calls share one set.

// sharedEnv is that set for one script under one catalog.
type sharedEnv struct {
	engine  *Engine
	catalog *Catalog
	globals *lua.LTable // nil if calls cannot share them
	// These are nil unless the script and its libraries only define things that nothing changes. Then they are loaded once.
	handler *lua.LFunction
	modules map[string]lua.LValue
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
	isBuiltIn := func(module string) bool { return e.sandbox.shared[module] != nil }
	keepsBuiltIns := func(chunk *compat.Chunk) bool { return chunk.OnlyReads(isBuiltIn) }
	if !holdsThroughout(catalog, script.chunk, keepsBuiltIns, map[string]bool{}) {
		return shared
	}
	call := &Call{Catalog: catalog, Script: script}
	shared.globals = e.sandbox.globalsFor(call)

	isModule := func(module string) bool { return isBuiltIn(module) || catalog.libraries[module] != nil }
	keepsAll := func(chunk *compat.Chunk) bool { return chunk.OnlyDefines() && chunk.OnlyReads(isModule) }
	if holdsThroughout(catalog, script.chunk, keepsAll, map[string]bool{}) {
		shared.loadOnce(call)
	}
	return shared
}

// holdsThroughout asks about a chunk, and about each library that it leads to.
func holdsThroughout(catalog *Catalog, chunk *compat.Chunk, holds func(*compat.Chunk) bool, seen map[string]bool) bool {
	if !holds(chunk) {
		return false
	}
	for _, name := range chunk.Requires() {
		library := catalog.libraries[name]
		if seen[name] || library == nil || library.chunk == nil {
			continue
		}
		seen[name] = true
		if !holdsThroughout(catalog, library.chunk, holds, seen) {
			return false
		}
	}
	return true
}

// loadOnce keeps nothing of a script that fails to load, so that each call meets the error itself.
func (shared *sharedEnv) loadOnce(call *Call) {
	s := shared.engine.newState()
	defer s.timer.Stop() // the state is not ended, since the script keeps its tables
	s.call = call
	s.shared = shared
	s.env = shared.globals
	handler, err := s.load()
	if err != nil {
		return
	}
	shared.handler = handler
	shared.modules = s.loaded
}

// module gives nil for one that the call must load itself.
func (shared *sharedEnv) module(name string) lua.LValue {
	if shared == nil {
		return nil
	}
	builtIn := shared.engine.sandbox.shared[name]
	if builtIn != nil {
		return builtIn
	}
	return shared.modules[name]
}

func (box *sandbox) globalsFor(call *Call) *lua.LTable {
	globals := compat.NewTable(0, len(box.globals))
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
