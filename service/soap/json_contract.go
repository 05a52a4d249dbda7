package soap

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/service/soap/internal/jsonform"
	"github.com/tollbridge/tollbridge/wsdl"
)

// jsonRoute is an operation as a JSON caller names it.
type jsonRoute struct {
	target *Target
	// obstacle says why JSON cannot express it.
	obstacle error
}

// jsonRoutes gives the contract's operations by the last segment of their path.
func (c *Contract) jsonRoutes() map[string]jsonRoute {
	c.routesOnce.Do(func() {
		count := map[string]int{}
		for _, t := range c.Targets {
			count[t.plainName()]++
		}
		c.routes = map[string]jsonRoute{}
		for _, t := range c.Targets {
			name, route := t.plainName(), jsonRoute{t, t.obstacleToJSON()}
			if count[name] > 1 {
				name = t.Operation.FullName()
			}
			if _, taken := c.routes[name]; taken {
				route.obstacle = errors.New("another operation has the same name")
			}
			c.routes[name] = route
		}
	})
	return c.routes
}

func (t *Target) plainName() string {
	if t.Operation == nil {
		return t.Name
	}
	return t.Operation.Name
}

func (t *Target) obstacleToJSON() error {
	switch {
	case t.Operation == nil:
		return nil // its script is broken, which a later step says
	case !t.typedInput || !t.typedOutput:
		// XML alone cannot tell a list of one from a single value, or a number from a string.
		return errors.New("its handler needs both a ---@param and a ---@return annotation")
	}
	return jsonform.Obstacle(t.Operation)
}

// obstacleTo adds what can change without a new contract.
func (s *Server) obstacleTo(route jsonRoute) error {
	if key, _ := s.replayKey(route.target); route.obstacle == nil && strings.Contains(key, headerPrefix) {
		return errors.New("its replay key is in a SOAP header")
	}
	return route.obstacle
}

func (x *soapCall) findJSONTarget(name string) (*Target, *envelope.Fault) {
	routes := x.contract.jsonRoutes()
	route, exists := routes[name]
	if !exists {
		return nil, envelope.ClientFault("there is no operation named %.80q%s; POST to %s/OPERATION", name, suggest.Hint(name, maps.Keys(routes)),
			strings.TrimSuffix(x.Path, "/")).WithStatus(http.StatusNotFound)
	}
	if err := x.server.obstacleTo(route); err != nil {
		return nil, envelope.ClientFault("%s is offered only by SOAP, because %v", name, err).WithStatus(http.StatusNotFound)
	}
	return route.target, nil
}

// LeftOutOfJSON warns of each operation with a script that an endpoint with JSON offers only by SOAP.
func (s *Server) LeftOutOfJSON() (problems problem.List) {
	for _, e := range s.endpoints {
		if !e.JSON {
			continue
		}
		routes := e.contract(e.Engine.Catalog()).jsonRoutes()
		for _, name := range slices.Sorted(maps.Keys(routes)) {
			script, err := routes[name].target.Script, s.obstacleTo(routes[name])
			if err != nil && script != nil {
				problems.Add(problem.At(script.Path, 0, "%s is left out of JSON, because %v", name, err).AsWarning())
			}
		}
	}
	return problems
}

func (e *endpoint) serveOpenAPI(w http.ResponseWriter, r *http.Request) {
	if !e.JSON {
		http.Error(w, fmt.Sprint("There is no such document: ", noJSON, "."), http.StatusNotFound)
		return
	}
	if !e.isOwnPath(path.Clean(r.URL.Path)) {
		http.Error(w, "There is no such document. Ask for "+cmp.Or(e.Path, "/")+"?openapi.", http.StatusNotFound)
		return
	}
	api := jsonform.API{Address: strings.TrimSuffix(e.address(r), "/"), Operations: map[string]*wsdl.Operation{}, Schemes: e.schemes()}
	for name, route := range e.contract(e.Engine.Catalog()).jsonRoutes() {
		if t := route.target; t.Script != nil && t.Operation != nil && e.server.obstacleTo(route) == nil {
			api.Operations[name] = t.Operation
		}
	}
	api.Names = slices.Sorted(maps.Keys(api.Operations))
	w.Header().Set("Content-Type", jsonform.MediaType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = w.Write(api.OpenAPI())
}

// schemes names the kinds of Authorization header that the gateway itself checks.
func (e *endpoint) schemes() (schemes []string) {
	if e.Authenticate == "" && e.server.Accounts.Count() > 0 {
		schemes = append(schemes, "basic")
	}
	if e.server.Tokens != nil {
		schemes = append(schemes, "bearer")
	}
	return schemes
}
