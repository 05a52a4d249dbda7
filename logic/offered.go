package logic

import (
	"maps"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/compat"
)

// Offered is what scripts get without a file of the operator's.
type Offered struct {
	Globals []string
	// Modules has the members of each built-in module and standard library.
	Modules map[string][]string
}

// Offered loads the modules, since those in Lua show their members in no other way.
func (e *Engine) Offered() Offered {
	offered := Offered{slices.Sorted(maps.Keys(e.sandbox.globals)), map[string][]string{}}
	s, empty := e.newState(), &Catalog{}
	s.begin(&Call{Catalog: empty, Script: &File{}, trial: true}, e.options.Timeout+trialTimeout)
	defer s.end()
	for _, name := range e.modules(empty) {
		module, _ := s.vm.Call(compat.NewFunction(require), lua.LString(name))
		if members, ok := module.(*lua.LTable); ok {
			for key := range Pairs(members) {
				offered.Modules[name] = append(offered.Modules[name], key.String())
			}
		}
	}
	return offered
}
