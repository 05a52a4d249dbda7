// Package config reads n2svcd.xml.
package config

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// The modules that an application can have.
const (
	soapModule       = "SoapServerApp"
	restModule       = "RestServerApp"
	logicModule      = "LogicApp"
	diameterModule   = "DiameterApp"
	restClientModule = "RestClientApp"
	soapClientModule = "SoapClientApp"
	storeModule      = "StoreApp"
	manageModule     = "ManageApp"
	edrModule        = "EdrApp"
)

var implementedModules = []string{soapModule, restModule, logicModule, diameterModule, restClientModule, soapClientModule, storeModule, manageModule, edrModule}

// Config is a whole file. Its paths are ready to open.
type Config struct {
	Soap, Rest  []*Server
	Logic       []*Logic
	Diameter    []*Diameter
	HTTPClients []*HTTPClient
	Store       *Store
	EDR         []*EDR
	Manage      Manage
	// StateDir has the default store and the generated password. It may not exist.
	StateDir string

	fixed map[string]string // by application, the settings that only a restart can change
}

// Servers lists all that partners call.
func (c *Config) Servers() []*Server { return slices.Concat(c.Soap, c.Rest) }

// Place is where a setting was written, for mistakes that show only when it is used.
type Place struct {
	File string
	Line int
}

// Problem describes a mistake at this place.
func (p Place) Problem(format string, args ...any) problem.Problem {
	return problem.At(p.File, p.Line, format, args...)
}

// Load reads a file. The list has every mistake found; with any but warnings, the Config is incomplete or nil.
func Load(path string) (*Config, problem.List) {
	raw, err := os.ReadFile(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, problem.List{problem.At(path, 0, "cannot read the configuration: %v", failure.Err)}
	}
	return Parse(path, raw, os.LookupEnv)
}

// Parse is Load for a file's content, with the given source of variables.
func Parse(path string, raw []byte, env func(string) (string, bool)) (*Config, problem.List) {
	file, err := xmltree.ParseFile(path, raw)
	if err != nil {
		return nil, problem.From(err)
	}
	r := &reader{file: file, env: env, modules: map[string]string{}}
	if file.Root.Name != "n2svcd" {
		r.fail(file.Root, "the root element is <%s>; it must be <n2svcd>", file.Root.Name)
		return nil, r.problems
	}
	config := r.read()
	slices.SortStableFunc(r.problems, func(a, b problem.Problem) int { return cmp.Compare(a.Line, b.Line) })
	return config, r.problems
}

type reader struct {
	file     *xmltree.File
	env      func(string) (string, bool)
	modules  map[string]string // of every application, by name
	problems problem.List
}

func (r *reader) fail(at *xmltree.Node, format string, args ...any) {
	r.problems.Add(r.file.Problem(at, format, args...))
}

func (r *reader) warn(at *xmltree.Node, format string, args ...any) {
	warning := r.file.Problem(at, format, args...)
	warning.Warning = true
	r.problems.Add(warning)
}

func (r *reader) place(at *xmltree.Node) Place {
	return Place{r.file.Path, xmltree.Line(r.file.Source, at.Start)}
}

func (r *reader) read() *Config {
	r.checkChildren(r.file.Root, "applications")
	var applications []*application
	for _, node := range r.items(r.file.Root, "applications", "application") {
		applications = append(applications, r.application(node))
	}
	config := &Config{Manage: defaultManage(), StateDir: r.stateDir(), fixed: map[string]string{}}
	managed := false
	for _, app := range applications {
		config.fixed[app.name] = fixedSettings(app.node)
		switch app.module {
		case soapModule:
			config.Soap = append(config.Soap, app.soap())
		case restModule:
			config.Rest = append(config.Rest, app.rest())
		case logicModule:
			config.Logic = append(config.Logic, app.logic())
		case diameterModule:
			config.Diameter = append(config.Diameter, app.diameter())
		case restClientModule, soapClientModule, edrModule:
			continue // it is read below, once the routes and the store are known
		case storeModule:
			if config.Store != nil {
				r.fail(app.node, "there can be only one StoreApp; %q is the first", config.Store.Name)
			}
			config.Store = app.store()
		case manageModule:
			if managed {
				r.fail(app.node, "there can be only one ManageApp; move the settings of %q to the first", app.name)
				continue
			}
			config.Manage = app.manage()
			managed = true
		default:
			r.unknownModule(app)
			continue
		}
		app.finish()
	}
	config.Store = cmp.Or(config.Store, r.defaultStore())
	config.HTTPClients = r.httpClients(applications, config.Logic)
	config.EDR = r.edrApps(applications, config)
	if len(config.Servers()) == 0 {
		r.fail(r.file.Root, `nothing would listen: add an <application module="SoapServerApp">, or a RestServerApp`)
	}
	r.checkServices(config)
	r.problems.Add(CheckIDs(config.Servers(), config.Logic)...)
	r.problems.Add(CheckLimits(config.Store.Limits, config.Servers(), config.Store.HistoryDays)...)
	return config
}

// unknownModule is an error for a misspelt StoreApp or ManageApp, whose defaults would give another store or another password.
func (r *reader) unknownModule(app *application) {
	hint, report := suggest.Hint(app.module, slices.Values(implementedModules)), r.warn
	if strings.Contains(hint, storeModule) || strings.Contains(hint, manageModule) {
		report = r.fail
	}
	report(app.node, "application %q is ignored: module %q is not implemented%s", app.name, app.module, hint)
}

// application is one <application> while it is being read.
type application struct {
	*settings    // its parameters
	name, module string
	config       *xmltree.Node // may be nil
}

func (r *reader) application(node *xmltree.Node) *application {
	attrs := r.attributes(node)
	app := &application{settings: r.parameters(node), name: attrs.required("name"), module: attrs.required("module")}
	attrs.finish()
	r.checkChildren(node, "parameters", "config")
	for child := range node.Children() {
		if child.Name == "config" && app.config != nil {
			r.fail(child, "application %q has a second <config>; put its content in the first", app.name)
		} else if child.Name == "config" {
			app.config = child
		}
	}
	if _, taken := r.modules[app.name]; taken {
		r.fail(node, "two applications are named %q; each needs its own name", app.name)
	}
	r.modules[app.name] = app.module
	return app
}

// reference reads a setting that names an application of the wanted module.
func (s *settings) reference(key, wanted string) string {
	name := s.text(key, "")
	switch module, exists := s.r.modules[name]; {
	case name == "":
	case !exists:
		s.fail(key, "there is no application named %q%s", name, suggest.Hint(name, maps.Keys(s.r.modules)))
	case module != wanted:
		s.fail(key, "application %q has module %q; it must be a %s", name, module, wanted)
	}
	return name
}

func (r *reader) checkServices(config *Config) {
	need := func(servers []*Server, module string, has func(*Logic) bool) {
		for _, server := range servers {
			for _, handler := range server.Handlers {
				if slices.ContainsFunc(config.Logic, func(l *Logic) bool { return l.Name == handler.Application && !has(l) }) {
					r.problems.Add(handler.Problem("application %q has no <service module=%q script_dir=\"...\"/>", handler.Application, module))
				}
			}
		}
	}
	need(config.Soap, soapService, func(l *Logic) bool { return l.ScriptDir != "" })
	need(config.Rest, restService, func(l *Logic) bool { return l.Rest != nil })
}
