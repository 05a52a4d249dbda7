package config

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/luaast"
	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/internal/xmltree"
)

const (
	soapService   = "SoapServerApp::SoapLuaService"
	diameterAgent = "DiameterApp::DiameterLuaAgent"
	routePrefix   = "diameter_app_name_"
)

// Logic is a LogicApp.
type Logic struct {
	Place       // of its SOAP service
	Name        string
	ScriptDir   string // empty if it has no SOAP service
	LibraryDirs []string
	Globals     map[string]string
	// HasAgent says whether scripts get the Diameter module.
	HasAgent bool
	// Routes names the DiameterApp for each route. The default route is "".
	Routes        map[string]string
	TraceLevel    int
	Timeout       time.Duration
	MaxConcurrent int
	EDREnabled    bool
	EDRFile       string // empty for standard output
}

func (app *application) logic() *Logic {
	app.r.checkChildren(app.config, "services", "agents")
	logic := &Logic{
		Name:          app.name,
		LibraryDirs:   app.libraryDirs(),
		Globals:       map[string]string{},
		Routes:        app.routes(),
		TraceLevel:    app.integer("trace_level", 0, 0, 3),
		Timeout:       app.seconds("script_timeout", 10*time.Second),
		MaxConcurrent: app.integer("max_concurrent", 4096, 1, 1<<20),
		EDREnabled:    app.boolean("edr_enabled", true),
		EDRFile:       app.path("edr_file"),
	}
	scriptRoot := app.path("lua_script_dir")
	for _, node := range app.r.items(app.config, "services", "service") {
		if app.r.hasModule(node, soapService) {
			app.r.service(logic, node, scriptRoot)
		}
	}
	for _, node := range app.r.items(app.config, "agents", "agent") {
		logic.HasAgent = app.r.hasModule(node, diameterAgent) || logic.HasAgent
	}
	if logic.HasAgent && len(logic.Routes) == 0 {
		app.fail("default_diameter_app_name", "the Diameter agent needs this parameter: the name of a DiameterApp")
	}
	if !logic.HasAgent && len(logic.Routes) > 0 {
		app.r.warn(app.node, "scripts cannot use Diameter without <agents><agent module=%q/></agents> in <config>", diameterAgent)
	}
	return logic
}

func (r *reader) hasModule(node *xmltree.Node, wanted string) bool {
	module := r.attributes(node).required("module")
	if module != wanted && module != "" {
		r.warn(node, "<%s> is ignored: module %q is not implemented%s", node.Name, module, suggest.Hint(module, slices.Values([]string{wanted})))
	}
	return module == wanted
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

func (r *reader) service(logic *Logic, node *xmltree.Node, scriptRoot string) {
	if logic.ScriptDir != "" {
		r.fail(node, "a LogicApp has one SOAP service; use a second LogicApp for a second folder of scripts")
	}
	attrs := r.attributes(node)
	attrs.text("module", "")
	logic.Place, logic.ScriptDir = r.place(node), attrs.path("script_dir")
	switch subdir := attrs.text("script_subdir", ""); {
	case logic.ScriptDir != "":
	case scriptRoot != "":
		logic.ScriptDir = filepath.Join(scriptRoot, subdir)
	default:
		r.fail(node, "the service needs script_dir, or script_subdir and the parameter lua_script_dir")
	}
	attrs.finish()
	r.checkChildren(node, "globals")
	for _, item := range r.items(node, "globals", "global") {
		global := r.attributes(item)
		name := global.required("name")
		if name != "" && !luaast.IsName(name) {
			global.fail("name", "%q is not a Lua name; use letters, digits and _", name)
		}
		logic.Globals[name] = global.exact("value")
		global.finish()
	}
}
