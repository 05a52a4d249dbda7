package gateway

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/rest"
)

// Rest is a RestServerApp. It is a portService.
type Rest struct {
	*PartnerPort
	Server *rest.Server
	// services has that of each handler.
	services []*Logic
}

func (g *Gateway) addRest(app *config.Server) problem.List {
	port, options, problems := g.newPort("rest", app, (*Logic).ServesREST)
	built := &Rest{PartnerPort: port}
	var endpoints []rest.Endpoint
	for _, handler := range app.Handlers {
		service := g.service(handler.Application, (*Logic).ServesREST)
		if service == nil {
			continue // which has been reported
		}
		if handler.OnError != "" && service.Engine.Catalog().Library(handler.OnError) == nil {
			problems.Add(handler.Problem("on_error: there is no module %q on the lua_lib_path of %s", handler.OnError, handler.Application))
		}
		endpoint := rest.Endpoint{Path: handler.Path, Engine: service.Engine, OnError: handler.OnError, EchoHeaders: handler.EchoHeaders}
		for _, t := range service.Service.Triggers {
			endpoint.Triggers = append(endpoint.Triggers, t.Trigger)
		}
		endpoints = append(endpoints, endpoint)
		built.services = append(built.services, service)
	}
	built.Server = rest.NewServer(app.Name, options, endpoints)
	g.Rest = append(g.Rest, built)
	return append(problems, g.addPort(port, built.Server.Server, built.Server, built)...)
}

func (g *Gateway) vetREST(app *Logic, next *logic.Catalog) (problems problem.List) {
	for _, server := range g.Rest {
		problems.Add(server.Server.VetKeys(app.Engine, next)...)
	}
	return problems
}

func (r *Rest) operations() (names []string) {
	for _, operation := range r.Server.Operations() {
		names = append(names, operation.Name)
	}
	return names
}

func (r *Rest) hasOperation(name string) bool { return slices.Contains(r.operations(), name) }

func (r *Rest) hasKeys() bool {
	return slices.ContainsFunc(r.Server.Operations(), func(o rest.Operation) bool { return o.HasKey })
}

func (r *Rest) isWhole() bool { return len(r.services) == len(r.Config.Handlers) }

func (r *Rest) unsafeKeys(settings *config.Server) problem.List {
	return r.Server.UnsafeKeys(keysOf(settings))
}

func (r *Rest) gaps() (gaps problem.List) {
	for _, service := range r.services {
		catalog, triggers := service.Engine.Catalog(), service.Service.Triggers
		var scripts []string
		for _, file := range catalog.Files() {
			if file.Library {
				continue
			}
			scripts = append(scripts, file.Name)
			if len(triggers) > 0 && !slices.ContainsFunc(triggers, func(t config.Trigger) bool { return t.Script == file.Name }) {
				gaps.Add(problem.At(file.Path, 0, "no request can reach this script; give it a <trigger>").AsWarning())
			}
		}
		for _, t := range triggers {
			if !slices.Contains(scripts, t.Script) {
				gaps.Add(t.Problem("there is no script %s.lua%s", t.Script, suggest.Hint(t.Script, slices.Values(scripts))))
			}
		}
	}
	return gaps
}
