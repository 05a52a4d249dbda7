package config

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

const (
	soapService   = "SoapServerApp::SoapLuaService"
	restService   = "RestServerApp::RestLuaService"
	peerService   = "DiameterApp::DiameterLuaService"
	timerService  = "StoreApp::TimerLuaService"
	diameterAgent = "DiameterApp::DiameterLuaAgent"
	restAgent     = "RestClientApp::RestLuaAgent"
	soapAgent     = "SoapClientApp::SoapLuaAgent"
)

// Logic is a LogicApp.
type Logic struct {
	Service // for SOAP; its ScriptDir is empty if there is none
	// Rest, Peers and Timers are nil if it lacks that service.
	Rest, Peers, Timers *Service
	Name                string
	LibraryDirs         []string
	// HasAgent says whether scripts get the Diameter module.
	HasAgent bool
	// Routes names the DiameterApp for each route. The default route is "".
	Routes map[string]string
	// RestRoutes and SoapRoutes are the same for the two HTTP agents. Each is nil without its agent.
	RestRoutes, SoapRoutes map[string]string
	TraceLevel             int
	Timeout                time.Duration
	EDREnabled             bool
	// The records go to the file, or to a stream of the EdrApp. With neither, they go to standard output.
	EDRFile, EDRApp, EDRStream string
}

func (app *application) logic() *Logic {
	app.r.checkChildren(app.config, "services", "agents")
	logic := &Logic{
		Name:        app.name,
		LibraryDirs: app.libraryDirs(),
		TraceLevel:  app.integer("trace_level", 0, 0, 3),
		Timeout:     app.seconds("script_timeout", 10*time.Second),
		EDREnabled:  app.boolean("edr_enabled", true),
		EDRFile:     app.path("edr_file"),
	}
	app.edrTarget(logic)
	app.services(logic)
	var agents []string
	for _, node := range app.r.items(app.config, "agents", "agent") {
		agents = append(agents, app.r.module(node, diameterAgent, restAgent, soapAgent))
	}
	logic.HasAgent = slices.Contains(agents, diameterAgent)
	logic.Routes = app.routes(agents, agentKind{"Diameter", diameterModule, diameterAgent})
	logic.RestRoutes = app.routes(agents, agentKind{"REST", restClientModule, restAgent})
	logic.SoapRoutes = app.routes(agents, agentKind{"SOAP", soapClientModule, soapAgent})
	return logic
}

// module warns of one that is not known, since n2svcd has more. A misspelt timer service is an error: stored timers would never fire.
func (r *reader) module(node *xmltree.Node, known ...string) string {
	module := r.attributes(node).required("module")
	if slices.Contains(known, module) || module == "" {
		return module
	}
	if resembles(module, timerService) {
		r.fail(node, "module %q is not known in <%s>; timers need <service module=%q/>", module, node.Name, timerService)
		return module
	}
	r.warn(node, "<%s> is ignored: module %q is not implemented%s", node.Name, module, suggest.Hint(module, slices.Values(known)))
	return module
}

// agentKind names an agent in messages, the module of its applications, and its own.
type agentKind struct{ name, application, agent string }

// routes gives nil if the agent is not among those listed.
func (app *application) routes(agents []string, kind agentKind) map[string]string {
	prefix := strings.ToLower(kind.name) + "_app_name"
	hasAgent := slices.Contains(agents, kind.agent)
	routes := map[string]string{}
	add := func(route, key string) {
		name := app.text(key, "")
		if hasAgent || kind.agent == diameterAgent {
			name = app.reference(key, kind.application)
		}
		if name != "" {
			routes[route] = name
		}
	}
	add("", "default_"+prefix)
	for _, key := range slices.Sorted(maps.Keys(app.values)) {
		if route, ok := strings.CutPrefix(key, prefix+"_"); ok && route != "" {
			add(route, key)
		}
	}
	switch {
	case hasAgent && len(routes) == 0 && kind.agent == diameterAgent:
		app.fail("default_"+prefix, "the Diameter agent needs this parameter: the name of a DiameterApp")
	case !hasAgent && len(routes) > 0:
		app.r.warn(app.node, "scripts cannot use %s without <agents><agent module=%q/></agents> in <config>", kind.name, kind.agent)
	}
	if !hasAgent && kind.agent != diameterAgent {
		return nil
	}
	return routes
}

// libraryDirs takes plain folders as well as Lua's own templates, such as "lib/?.lua;lib/?/init.lua".
func (app *application) libraryDirs() []string {
	var dirs []string
	for _, key := range []string{"lua_lib_path", "default_lua_lib_path"} {
		for entry := range strings.SplitSeq(app.text(key, ""), ";") {
			folder, template, isTemplate := strings.Cut(strings.TrimSpace(entry), "?")
			if isTemplate && (template != ".lua" && template != "/init.lua" || folder != "" && !strings.HasSuffix(folder, "/")) {
				app.fail(key, "%q is not supported; write a folder, FOLDER/?.lua or FOLDER/?/init.lua", entry)
			}
			if dir := app.r.resolve(filepath.Clean(folder)); (folder != "" || isTemplate) && !slices.Contains(dirs, dir) {
				dirs = append(dirs, dir)
			}
		}
	}
	return dirs
}
