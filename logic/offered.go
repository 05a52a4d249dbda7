package logic

import (
	"maps"
	"slices"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// Offered is what scripts get without a file of the operator's.
type Offered struct {
	Globals []string
	// Modules has the members of each built-in module and standard library.
	Modules map[string][]string
}

// Offered lists the names.
func (e *Engine) Offered() Offered {
	offered := Offered{slices.Sorted(maps.Keys(e.sandbox.globals)), map[string][]string{}}
	for name, members := range e.sandbox.shared {
		for key := range luaval.Pairs(members) {
			offered.Modules[name] = append(offered.Modules[name], key.String())
		}
	}
	return offered
}
