package gateway

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/tlsfile"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap"
	"github.com/tollbridge/tollbridge/wsdl"
)

func (g *Gateway) addSoap(app *config.Soap) (problems problem.List) {
	built := &Soap{Config: app, listener: &listener{place: app.Place, address: app.Address}}
	for _, handler := range app.Handlers {
		problems.Add(built.addEndpoint(handler, g.engine(handler.Application))...)
	}
	if t := app.TLS; t != nil {
		var err error
		if built.tls, err = tlsfile.Server(t.Files, t.Verify, g.options.Logger); err != nil {
			problems.Add(t.Problem("%v", err))
		}
	}
	options := soap.Options{
		Endpoints: built.Endpoints, MaxRequestBytes: app.MaxRequestBytes, PublicURL: app.PublicURL, TrustedProxies: app.TrustedProxies,
		Traces: &g.traces, Logger: g.options.Logger, Registerer: g.registry,
	}
	for _, user := range app.Users {
		options.Users = append(options.Users, soap.User{Name: user.Name, Password: user.Password, PasswordHash: user.PasswordHash, Operations: user.Operations})
	}
	problems.Add(g.addReplay(built, &options)...)
	built.Server, g.Soap = soap.NewServer(options), append(g.Soap, built)
	problems.Add(built.misspeltReplayKeys()...)
	return problems
}

func (s *Soap) addEndpoint(handler config.Handler, engine *logic.Engine) (problems problem.List) {
	endpoint := soap.Endpoint{Path: handler.Path, Engine: engine, Namespace: handler.Namespace}
	if handler.WSDL != "" {
		var err error
		if endpoint.WSDL, err = wsdl.Load(handler.WSDL); err != nil {
			return problem.From(err)
		}
		problems = endpoint.WSDL.Warnings
	}
	if engine != nil {
		s.Endpoints = append(s.Endpoints, endpoint)
	}
	return problems
}

func (g *Gateway) generatesWSDL(logicApp string) bool {
	return slices.ContainsFunc(g.options.Config.Soap, func(app *config.Soap) bool {
		return slices.ContainsFunc(app.Handlers, func(h config.Handler) bool { return h.Application == logicApp && h.WSDL == "" })
	})
}

func (s *Soap) isOpenToAll() bool {
	byCertificate := s.Config.TLS != nil && s.Config.TLS.Verify == tlsfile.VerifyAlways
	return len(s.Config.Users) == 0 && !byCertificate && !s.isLoopback()
}

// vet judges keys only at a reload. At start-up there is no server yet, and Gaps reports them.
func (g *Gateway) vet(app *Logic, next *logic.Catalog) (problems problem.List) {
	if g.generatesWSDL(app.Config.Name) {
		problems = soap.VetAnnotations(next)
	}
	for _, server := range g.Soap {
		problems.Add(server.Server.VetKeys(app.Engine, next)...)
	}
	return problems
}
