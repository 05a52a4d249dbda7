package gateway

import (
	"github.com/tollbridge/tollbridge/internal/config"
	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/tlsfile"
	"github.com/tollbridge/tollbridge/service/soap"
)

func (g *Gateway) addSoap(app *config.Soap) (problems problem.List) {
	options := soap.Options{
		MaxRequestBytes: app.MaxRequestBytes, PublicURL: app.PublicURL, TrustedProxies: app.TrustedProxies,
		Traces: &g.traces, Logger: g.options.Logger, Registerer: g.registry,
	}
	for _, handler := range app.Handlers {
		endpoint := soap.Endpoint{Path: handler.Path, Engine: g.engine(handler.Application)}
		if endpoint.Engine != nil {
			options.Endpoints = append(options.Endpoints, endpoint)
		}
	}
	built := &Soap{Config: app, Server: soap.NewServer(options), listener: &listener{place: app.Place, address: app.Address}}
	if t := app.TLS; t != nil {
		var err error
		if built.tls, err = tlsfile.Server(t.Files, t.Verify, g.options.Logger); err != nil {
			problems.Add(t.Problem("%v", err))
		}
	}
	g.Soap = append(g.Soap, built)
	return problems
}
