package config

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/internal/xmltree"
)

const (
	soapService   = "SoapServerApp::SoapLuaService"
	peerService   = "DiameterApp::DiameterLuaService"
	timerService  = "StoreApp::TimerLuaService"
	diameterAgent = "DiameterApp::DiameterLuaAgent"
	routePrefix   = "diameter_app_name_"
)

// Logic is a LogicApp.
type Logic struct {
	Service // for SOAP; its ScriptDir is empty if there is none
	// Peers and Timers are nil if it lacks that service.
	Peers, Timers *Service
	Name          string
	LibraryDirs   []string
	// HasAgent says whether scripts get the Diameter module.
	HasAgent bool
	// Routes names the DiameterApp for each route. The default route is "".
	Routes     map[string]string
	TraceLevel int
	Timeout    time.Duration
	EDREnabled bool
	EDRFile    string // empty for standard output
}

func (app *application) logic() *Logic {
	app.r.checkChildren(app.config, "services", "agents")
	logic := &Logic{
		Name:        app.name,
		LibraryDirs: app.libraryDirs(),
		Routes:      app.routes(),
		TraceLevel:  app.integer("trace_level", 0, 0, 3),
		Timeout:     app.seconds("script_timeout", 10*time.Second),
		EDREnabled:  app.boolean("edr_enabled", true),
		EDRFile:     app.path("edr_file"),
	}
	app.services(logic)
	for _, node := range app.r.items(app.config, "agents", "agent") {
		logic.HasAgent = app.r.module(node, diameterAgent) == diameterAgent || logic.HasAgent
	}
	if logic.HasAgent && len(logic.Routes) == 0 {
		app.fail("default_diameter_app_name", "the Diameter agent needs this parameter: the name of a DiameterApp")
	}
	if !logic.HasAgent && len(logic.Routes) > 0 {
		app.r.warn(app.node, "scripts cannot use Diameter without <agents><agent module=%q/></agents> in <config>", diameterAgent)
	}
	return logic
}

// module warns of one that is not known.
func (r *reader) module(node *xmltree.Node, known ...string) string {
	module := r.attributes(node).required("module")
	if !slices.Contains(known, module) && module != "" {
		r.warn(node, "<%s> is ignored: module %q is not implemented%s", node.Name, module, suggest.Hint(module, slices.Values(known)))
	}
	return module
}

func (app *application) routes() map[string]string {
	routes := map[string]string{}
	if name := app.reference("default_diameter_app_name", diameterModule); name != "" {
		routes[""] = name
	}
	for _, key := range slices.Sorted(maps.Keys(app.values)) {
		if route, ok := strings.CutPrefix(key, routePrefix); ok && route != "" {
			if name := app.reference(key, diameterModule); name != "" {
				routes[route] = name
			}
		}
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
