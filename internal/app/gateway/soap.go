package gateway

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/observe/output"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap"
	"github.com/tollbridge/tollbridge/wsdl"
)

func (g *Gateway) addSoap(app *config.Soap) problem.List {
	port, problems := g.newListener(app.Place, app.Address, app.TLS)
	port.CountConnections(g.registry, "soap", app.Name, g.maxConnections(app))
	built := &Soap{Config: app, listener: port}
	for _, handler := range app.Handlers {
		problems.Add(g.addEndpoint(built, handler)...)
	}
	options, more := g.frontOptions(app)
	problems.Add(more...)
	built.Server = soap.NewServer(soap.Options{Options: options, Endpoints: built.Endpoints, ReplayKeys: keysOf(app), PublicURL: app.PublicURL})
	g.Soap = append(g.Soap, built)
	problems.Add(built.unsafeKeys()...)
	problems.Add(built.Server.SharedScripts()...)
	problems.Add(built.Server.Unservable()...)
	return problems
}

func (g *Gateway) frontOptions(app *config.Soap) (options front.Options, problems problem.List) {
	options = front.Options{
		Users: usersOf(app), AnonymousID: app.AnonymousID, MaxRequestBytes: app.MaxRequestBytes, MaxBytesInFlight: app.MaxBytesInFlight,
		Replay: g.newGuard(app.ReplayTTL), Proxies: app.TrustedProxies,
		Traces: &g.traces, Tracer: g.options.Tracer, Logger: g.options.Logger, Registerer: g.registry,
	}
	if app.AccessLog != "" {
		options.AccessLog = g.newOutlet(app.Place, "access_log", app.AccessLog, output.Options{QueueBytes: accessQueue})
	}
	if app.JWT == nil {
		return options, nil
	}
	issuer := app.JWT.Issuer
	issuer.Logger = g.options.Logger
	var err error
	options.Tokens, err = bearer.New(issuer)
	if err != nil {
		problems.Add(app.JWT.Problem("jwks_file: %v", err))
	}
	return options, problems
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

func usersOf(app *config.Soap) (users []front.User) {
	for _, u := range app.Users {
		users = append(users, front.User{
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

// defaultConnections is a little above the default max_concurrent, and fits 512 MiB of memory.
const defaultConnections = 5000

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
