package check

import "github.com/yuin/gopher-lua/ast"

// checkHTTPCall checks the route and the names of the fields in a request of the REST or SOAP agent.
func (s *script) checkHTTPCall(function string, options ast.Expr) {
	table, isTable := s.resolve(options).(*ast.TableExpr)
	for _, agent := range s.gateway.HTTPAgents(s.app.Config) {
		module, _ := agent.Module()
		if !isTable || function != module+".request" && function != module+".deliver" {
			continue
		}
		for _, f := range table.Fields {
			if name, isName := text(f.Key); isName {
				s.report(f.Value, agent.CheckField(name))
			}
		}
		route := field(table, "route")
		if name, isLiteral := text(s.resolve(route)); isLiteral {
			s.report(route, agent.CheckRoute(name))
		} else if route == nil && table == options { // a table in a variable may get its route later
			s.report(table, agent.CheckRoute(""))
		}
	}
}
