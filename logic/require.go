package logic

import (
	"errors"
	"maps"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// require looks only at our modules and the catalog, never at the file system.
func require(L *lua.LState) int {
	s, name := stateOf(L), strings.ReplaceAll(stdlib.CheckString(L, 1), "/", ".")
	if builtIn := s.engine.sandbox.shared[name]; builtIn != nil && s.shared != nil {
		L.Push(builtIn)
		return 1
	}
	module, begun := s.loaded[name]
	if !begun {
		module = s.loadModule(L, name)
		s.loaded[name] = module
	} else if module == nil {
		L.RaiseError("loop or previous error loading module '%s'", name)
	}
	L.Push(module)
	return 1
}

func (s *state) loadModule(L *lua.LState, name string) lua.LValue {
	box := s.engine.sandbox
	if copyModule, ok := box.modules[name]; ok {
		return copyModule(&s.vm.Tables)
	}
	if _, standard := box.libraries[name]; standard {
		s.install(name)
		return s.env.RawGetString(name)
	}
	library := s.call.Catalog.libraries[name]
	if library == nil {
		L.RaiseError("%s", s.engine.missingModule(s.call.Catalog, name))
	} else if library.chunk == nil {
		L.RaiseError("module '%s' is broken: %s", name, library.refusal)
	}
	s.loaded[name] = nil
	L.Push(s.instantiate(library.chunk))
	L.Push(lua.LString(name))
	L.Call(1, 1)
	if module := L.Get(-1); module != lua.LNil {
		return module
	}
	return lua.LTrue
}

// CheckModule returns the error that require would raise for a module that does not exist, or nil.
func (e *Engine) CheckModule(name string) error {
	if catalog := e.Catalog(); !slices.Contains(e.modules(catalog), name) {
		return errors.New(e.missingModule(catalog, name))
	}
	return nil
}

func (e *Engine) modules(catalog *Catalog) []string {
	names := slices.Collect(maps.Keys(e.sandbox.modules))
	names = slices.AppendSeq(names, maps.Keys(e.sandbox.libraries))
	return slices.AppendSeq(names, maps.Keys(catalog.libraries))
}

func (e *Engine) missingModule(catalog *Catalog, name string) string {
	return "module '" + name + "' is neither built in nor on lua_lib_path" + suggest.Hint(name, slices.Values(e.modules(catalog)))
}
