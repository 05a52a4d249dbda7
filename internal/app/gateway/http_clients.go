package gateway

import (
	"github.com/tollbridge/tollbridge/agent/httpclient"
	"github.com/tollbridge/tollbridge/agent/httpclient/delivery"
	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/service/soap"
)

// addHTTPClients builds the clients of the HTTP servers, and the courier for their deliveries.
func (g *Gateway) addHTTPClients() (problems problem.List) {
	clients := map[string]*remote.Client{}
	for _, app := range g.options.Config.HTTPClients {
		options, more := g.httpClientOptions(app)
		problems.Add(more...)
		clients[options.Name] = remote.NewClient(options)
	}
	g.courier = delivery.NewCourier(delivery.Options{
		Store: g.store, Clock: g.options.Clock, Clients: clients, Logger: g.options.Logger, Registerer: g.registry,
	})
	return problems
}

func (g *Gateway) httpClientOptions(app *config.HTTPClient) (options remote.Options, problems problem.List) {
	options = app.Client
	options.Dial = g.options.Machine.Dialer()
	options.Registerer = g.registry
	if standIn := g.options.HTTPServer; standIn != nil {
		options.StandIn = func(r *remote.Request) (*remote.Response, *remote.Error) { return standIn(app.Client.Name, r) }
		return options, nil // a handler test needs none of the secrets
	}
	options.Gate = g.addGate(options.Name, options.Timeout, app.Caps)
	if t := app.TLS; t != nil {
		source, err := tlsfile.Client(t.Files, t.Verify, t.ServerName, g.options.Logger)
		if err != nil {
			problems.Add(t.Problem("%v", err))
		}
		options.TLS = source.Config
	}
	if app.SigningSecretFile != "" {
		signer, err := remote.NewSigner(app.SigningSecretFile)
		if err != nil {
			problems.Add(app.Problem("signing_secret_file: %v", err))
		}
		options.Signer = signer
	}
	return options, problems
}

// HTTPAgents gives the REST and SOAP agents that a LogicApp lists.
func (g *Gateway) HTTPAgents(app *config.Logic) (agents []*httpclient.Agent) {
	add := func(routes map[string]string, codec httpclient.SOAPCodec) {
		if routes == nil {
			return
		}
		agent := &httpclient.Agent{SOAP: codec, Routes: map[string]*remote.Client{}, Courier: g.courier}
		for route, name := range routes {
			agent.Routes[route] = g.courier.Clients[name]
		}
		agents = append(agents, agent)
	}
	add(app.RestRoutes, nil)
	add(app.SoapRoutes, soap.ClientCodec{})
	return agents
}
