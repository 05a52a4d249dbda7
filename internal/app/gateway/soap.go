package gateway

import (
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap"
	"github.com/tollbridge/tollbridge/wsdl"
)

func (g *Gateway) addSoap(app *config.Server) problem.List {
	port, options, problems := g.newPort("soap", app, (*Logic).ServesSOAP)
	built := &Soap{PartnerPort: port}
	for _, handler := range app.Handlers {
		problems.Add(g.addEndpoint(built, handler)...)
	}
	built.Server = soap.NewServer(soap.Options{Options: options, Endpoints: built.Endpoints, PublicURL: app.PublicURL})
	g.Soap = append(g.Soap, built)
	problems.Add(g.addPort(port, built.Server.Server, built.Server, built)...)
	problems.Add(built.Server.SharedScripts()...)
	problems.Add(built.Server.Unservable()...)
	return problems
}

func (g *Gateway) addEndpoint(s *Soap, handler config.Handler) (problems problem.List) {
	engine := g.engine(handler.Application, (*Logic).ServesSOAP)
	endpoint := soap.Endpoint{
		Path: handler.Path, Engine: engine, Namespace: handler.Namespace, Authenticate: handler.Authenticate, ResponsePrefix: handler.ResponsePrefix, JSON: handler.JSON,
		Strict: handler.Validation == "strict", Lenient: handler.Validation == "lenient", Understands: strings.Join(handler.Understands, " "),
	}
	if handler.IDPrefix != nil {
		endpoint.IDPrefix = *handler.IDPrefix
	}
	if g.hasOtherScriptsUnder(handler) {
		endpoint.ServerName = s.Config.Name
	}
	if handler.WSDL != "" {
		var err error
		endpoint.WSDL, err = wsdl.LoadWith(handler.WSDL, handler.Schemas)
		if err != nil {
			return problem.From(err)
		}
		problems = endpoint.WSDL.Warnings
	}
	if engine != nil && handler.Authenticate != "" && engine.Catalog().Library(handler.Authenticate) == nil {
		problems.Add(handler.Problem("authenticate: there is no module %q on the lua_lib_path of %s", handler.Authenticate, handler.Application))
	}
	if engine != nil {
		s.Endpoints = append(s.Endpoints, endpoint)
	}
	return problems
}

func (g *Gateway) generatesWSDL(logicApp string) bool {
	return slices.ContainsFunc(g.options.Config.Soap, func(app *config.Server) bool {
		return slices.ContainsFunc(app.Handlers, func(h config.Handler) bool { return h.Application == logicApp && h.WSDL == "" })
	})
}

// hasOtherScriptsUnder reports whether some server gives a handler's path to another LogicApp.
func (g *Gateway) hasOtherScriptsUnder(handler config.Handler) bool {
	return slices.ContainsFunc(g.options.Config.Soap, func(app *config.Server) bool {
		return slices.ContainsFunc(app.Handlers, func(h config.Handler) bool { return h.Path == handler.Path && h.Application != handler.Application })
	})
}

// vet judges keys only at a reload. At start-up there is no server yet, and addSoap judges them.
func (g *Gateway) vet(app *Logic, next *logic.Catalog) (problems problem.List) {
	if g.generatesWSDL(app.Config.Name) {
		problems = soap.VetAnnotations(next)
	}
	for _, server := range g.Soap {
		problems.Add(server.Server.VetKeys(app.Engine, next)...)
	}
	return problems
}
