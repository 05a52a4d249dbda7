package gateway

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/observe/output"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap"
	"github.com/tollbridge/tollbridge/wsdl"
)

func (g *Gateway) addSoap(app *config.Soap) (problems problem.List) {
	built := &Soap{Config: app, listener: &listener{place: app.Place, address: app.Address}}
	for _, handler := range app.Handlers {
		problems.Add(g.addEndpoint(built, handler)...)
	}
	if t := app.TLS; t != nil {
		var err error
		built.tls, err = tlsfile.Server(t.Files, t.Verify, g.options.Logger)
		if err != nil {
			problems.Add(t.Problem("%v", err))
		}
	}
	options := soap.Options{
		Endpoints: built.Endpoints, MaxRequestBytes: app.MaxRequestBytes, PublicURL: app.PublicURL, TrustedProxies: app.TrustedProxies,
		Traces: &g.traces, Tracer: g.options.Tracer, Logger: g.options.Logger, Registerer: g.registry,
	}
	built.connections = newConnections(g.registry, app.Name, g.maxConnections(app), app.TLS == nil)
	options.Users = usersOf(app)
	options.AnonymousID = app.AnonymousID
	options.ReplayKeys = keysOf(app)
	options.MaxBytesInFlight = app.MaxBytesInFlight
	options.Received = built.connections.received
	if app.AccessLog != "" {
		options.AccessLog = g.newOutlet(app.Place, "access_log", app.AccessLog, output.Options{QueueBytes: accessQueue})
	}
	problems.Add(g.addTokens(built, &options)...)
	options.Replay = g.newGuard(app.ReplayTTL)
	built.Server, g.Soap = soap.NewServer(options), append(g.Soap, built)
	problems.Add(built.unsafeKeys()...)
	problems.Add(built.Server.SharedScripts()...)
	problems.Add(built.Server.Unservable()...)
	return problems
}

func (g *Gateway) addTokens(server *Soap, options *soap.Options) problem.List {
	jwt := server.Config.JWT
	if jwt == nil {
		return nil
	}
	issuer := jwt.Issuer
	issuer.Logger = g.options.Logger
	verifier, err := bearer.New(issuer)
	if err != nil {
		return problem.List{jwt.Problem("jwks_file: %v", err)}
	}
	server.tokens = verifier
	options.Tokens = verifier
	return nil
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
	return slices.ContainsFunc(g.options.Config.Soap, func(app *config.Soap) bool {
		return slices.ContainsFunc(app.Handlers, func(h config.Handler) bool { return h.Application == logicApp && h.WSDL == "" })
	})
}

// hasOtherScriptsUnder reports whether some server gives a handler's path to another LogicApp.
func (g *Gateway) hasOtherScriptsUnder(handler config.Handler) bool {
	return slices.ContainsFunc(g.options.Config.Soap, func(app *config.Soap) bool {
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

func usersOf(app *config.Soap) (users []soap.User) {
	for _, u := range app.Users {
		users = append(users, soap.User{
			Name: u.Name, ID: u.ID, Operations: u.Operations, Rate: u.Rate, Burst: u.Burst, MaxConcurrent: u.MaxConcurrent,
			Password: u.Password, PasswordHash: u.PasswordHash, PasswordFile: u.PasswordFile, PasswordHashFile: u.PasswordHashFile,
		})
	}
	return users
}

func keysOf(app *config.Soap) map[string]string {
	keys := map[string]string{}
	for _, operation := range app.Operations {
		keys[operation.Name] = operation.ReplayKey
	}
	return keys
}

// maxConnections by default leaves room for every script that may run at once.
func (g *Gateway) maxConnections(app *config.Soap) int {
	scripts := 0
	for _, l := range g.Logic {
		if l.ServesSOAP() && slices.ContainsFunc(app.Handlers, func(h config.Handler) bool { return h.Application == l.Config.Name }) {
			scripts += l.Config.MaxConcurrent
		}
	}
	return cmp.Or(app.MaxConnections, max(defaultConnections, scripts+scripts/5))
}
