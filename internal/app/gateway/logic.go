package gateway

import (
	"fmt"
	"slices"

	"github.com/tollbridge/tollbridge/agent/diameter"
	storeagent "github.com/tollbridge/tollbridge/agent/store"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/rest"
	"github.com/tollbridge/tollbridge/service/soap"
)

// Logic is one service of a LogicApp. Each has its own scripts and its own limit.
type Logic struct {
	Config  *config.Logic
	Service *config.Service
	Engine  *logic.Engine
	Agent   *diameter.Agent // nil if it has none
}

// ServesSOAP reports whether it is the LogicApp's SOAP service.
func (l *Logic) ServesSOAP() bool { return l.Service == &l.Config.Service }

// ServesREST reports whether it is the LogicApp's REST service.
func (l *Logic) ServesREST() bool { return l.Service == l.Config.Rest }

// ServesPeers reports whether it is the LogicApp's DiameterLuaService.
func (l *Logic) ServesPeers() bool { return l.Service == l.Config.Peers }

func (l *Logic) servesTimers() bool { return l.Service == l.Config.Timers }

func (g *Gateway) addLogic(app *config.Logic) (problems problem.List) {
	services := slices.DeleteFunc([]*config.Service{&app.Service, app.Rest, app.Peers, app.Timers},
		func(s *config.Service) bool { return s == nil || s.ScriptDir == "" })
	if len(services) == 0 {
		return nil
	}
	options, agent := g.engineOptions(app)
	for _, service := range services {
		built := &Logic{Config: app, Service: service, Agent: agent}
		if err := g.addEngine(built, options); err != nil {
			problems.Add(service.Problem("%v", err))
		}
	}
	return problems
}

// engineOptions has what the services of a LogicApp share.
func (g *Gateway) engineOptions(app *config.Logic) (options logic.Options, agent *diameter.Agent) {
	options = logic.Options{
		Name: app.Name, Agents: append(g.StoreAgents(app.Name), soap.Agent{}, soap.XMLAgent{}, rest.Agent{}), Timeout: app.Timeout, TraceLevel: app.TraceLevel,
		MemoryLimit: memoryLimit(), Clock: g.options.Clock, Logger: g.options.Logger, Registerer: g.registry,
	}
	g.addRecords(app, &options)
	for _, dir := range app.LibraryDirs {
		options.Libraries = append(options.Libraries, g.folder(dir))
	}
	for _, httpAgent := range g.HTTPAgents(app) {
		options.Agents = append(options.Agents, httpAgent)
	}
	if app.HasAgent {
		agent = &diameter.Agent{Routes: map[string]*diameter.Route{}, TraceLevel: app.TraceLevel, Reservations: g.reservations}
		for route, name := range app.Routes {
			agent.Routes[route] = g.routes[name]
		}
		options.Agents = append(options.Agents, agent, agent.Credit())
	}
	return options, agent
}

func (g *Gateway) addEngine(built *Logic, options logic.Options) (err error) {
	options.Scripts = g.folder(built.Service.ScriptDir)
	options.Globals = built.Service.Globals
	options.MaxConcurrent = built.Service.MaxConcurrent
	options.Service = built.Service.Module
	if built.ServesSOAP() {
		options.Prepare = func(next *logic.Catalog) {
			for _, server := range g.Soap {
				server.Server.Prepare(built.Engine, next)
			}
		}
		options.Vet = func(next *logic.Catalog) problem.List { return g.vet(built, next) }
	}
	if built.ServesREST() {
		options.Vet = func(next *logic.Catalog) problem.List { return g.vetREST(built, next) }
	}
	if built.servesTimers() {
		options.Prepare = func(next *logic.Catalog) { g.timers.Prepare(next) }
	}
	built.Engine, err = logic.New(options)
	if err == nil {
		g.Logic = append(g.Logic, built)
	}
	return err
}

// StoreAgents gives the modules tollbridge.store and tollbridge.timer of a LogicApp.
func (g *Gateway) StoreAgents(app string) []logic.Agent {
	return []logic.Agent{
		&storeagent.State{App: app, Store: g.store},
		&storeagent.Timers{App: app, Schedule: g.schedule, CheckScript: func(name string) error { return g.CheckTimerScript(app, name) }},
	}
}

// CheckTimerScript says why a LogicApp's timers cannot have this script, or returns nil.
func (g *Gateway) CheckTimerScript(app, name string) error {
	engine := g.engine(app, (*Logic).servesTimers)
	if engine == nil {
		return fmt.Errorf(`%s has no <service module="StoreApp::TimerLuaService" script_dir="..."/>`, app)
	}
	catalog := engine.Catalog()
	if catalog.Script(name) != nil {
		return nil
	}
	var names []string
	for _, file := range catalog.Files() {
		if !file.Library {
			names = append(names, file.Name)
		}
	}
	return fmt.Errorf("the timer service has no script %q%s", name, suggest.Hint(name, slices.Values(names)))
}

func (g *Gateway) folder(path string) logic.Folder {
	return logic.Folder{FS: g.options.Folder(path), Path: path}
}

// service returns nil if the LogicApp lacks that one.
func (g *Gateway) service(name string, serves func(*Logic) bool) *Logic {
	for _, app := range g.Logic {
		if app.Config.Name == name && serves(app) {
			return app
		}
	}
	return nil
}

// engine is that of a service, or nil.
func (g *Gateway) engine(name string, serves func(*Logic) bool) *logic.Engine {
	if app := g.service(name, serves); app != nil {
		return app.Engine
	}
	return nil
}
