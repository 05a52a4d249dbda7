package rest

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/service/front"
)

// Trigger leads from a method and a path, such as /payments/{id}, to a script.
type Trigger struct {
	Method, Path, Script string
}

// Methods are those that a trigger can have.
var Methods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}

type routes struct {
	router *chi.Mux
	// scripts are by method and pattern.
	scripts map[[2]string]string
}

// newRoutes puts the endpoint's own path before each trigger's, unless that starts with it.
func newRoutes(folder string, triggers []Trigger) *routes {
	if len(triggers) == 0 {
		return nil
	}
	r := &routes{chi.NewMux(), map[[2]string]string{}}
	for _, t := range triggers {
		pattern := t.Path
		if !isUnder(pattern, folder) {
			pattern = strings.TrimSuffix(folder+pattern, "/")
		}
		r.router.Method(t.Method, pattern, http.NotFoundHandler()) // the router only finds
		r.scripts[[2]string{t.Method, pattern}] = t.Script
	}
	return r
}

// route is where a request leads.
type route struct {
	script string
	params map[string]string
}

// find takes an escaped path, so that an escaped slash stays inside its segment. A GET also serves HEAD.
func (r *routes) find(method, path string) (_ route, isFound bool) {
	found := chi.NewRouteContext()
	script := r.scripts[[2]string{method, r.router.Find(found, method, path)}]
	if script == "" && method == http.MethodHead {
		return r.find(http.MethodGet, path)
	}
	params := make(map[string]string, len(found.URLParams.Keys))
	for i, name := range found.URLParams.Keys {
		params[name], _ = url.PathUnescape(found.URLParams.Values[i]) // net/http has refused a bad escape
		if params[name] == "" {
			return route{}, false
		}
	}
	return route{script, params}, script != ""
}

// allowed lists the methods that a path has.
func (r *routes) allowed(path string) []string {
	return slices.DeleteFunc(slices.Clone(Methods), func(method string) bool {
		_, isFound := r.find(method, path)
		return !isFound
	})
}

func notFound() *front.Refusal {
	return &front.Refusal{Status: http.StatusNotFound, Reason: "nothing is served at this path"}
}

// selectScript sets the call's route.
func (x *restCall) selectScript() *front.Refusal {
	escaped := x.HTTP.URL.EscapedPath()
	if !isUnder(escaped, x.Path) {
		return notFound()
	}
	if x.routes == nil {
		x.route.script = x.HTTP.URL.Path[strings.LastIndexByte(x.HTTP.URL.Path, '/')+1:]
		if x.Call.Catalog.Script(x.route.script) == nil {
			return notFound()
		}
		return nil
	}

	var isFound bool
	if x.route, isFound = x.routes.find(x.HTTP.Method, escaped); isFound {
		return nil
	}
	x.allowed = x.routes.allowed(escaped)
	if len(x.allowed) == 0 {
		return notFound()
	}
	return &front.Refusal{Status: http.StatusMethodNotAllowed, Reason: "this path takes only " + strings.Join(x.allowed, ", ")}
}
