package soap

import (
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
)

// findSharedScripts notes the scripts that operations of several port types would share, although one may debit and another refund.
func (c *Contract) findSharedScripts() {
	first := map[*logic.File]string{}
	c.shared = map[*logic.File]problem.Problem{}
	for _, t := range c.Targets {
		if t.Script == nil || !t.Operation.Shared {
			continue
		}
		if name, other := t.Operation.FullName(), first[t.Script]; other == "" {
			first[t.Script] = name
		} else if name != other {
			c.shared[t.Script] = problem.At(t.Script.Path, 0, "this script would serve both %s and %s, which may mean different things. Write %[1]s.lua and %[2]s.lua", other, name)
		}
	}
}

// SharedScripts lists them. One that comes by a reload does not run.
func (s *Server) SharedScripts() (problems problem.List) {
	for _, e := range s.endpoints {
		c := e.contract(e.Engine.Catalog())
		for _, file := range c.catalog.Files() {
			if p, isShared := c.shared[file]; isShared {
				problems.Add(p)
			}
		}
	}
	return problems
}
