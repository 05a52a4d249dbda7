package luatest

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/httpclient"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/memory"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/service/soap"
)

// caseTimeout ends a case that never would. Each handler inside it still has its own script_timeout.
const caseTimeout = time.Minute

// Result is the outcome of one case.
type Result struct {
	File, Name string
	Failure    string // empty if it passed
	Warnings   []string
	Log        string // what the gateway and the scripts logged
	Faults     int    // how many were tried
	Took       time.Duration
}

// Find lists the test files among paths, and in those that are folders, at any depth.
func Find(paths ...string) (files []string, err error) {
	for _, root := range paths {
		if info, err := os.Stat(root); err != nil {
			return nil, err
		} else if !info.IsDir() && !strings.HasSuffix(root, logic.TestSuffix) {
			return nil, fmt.Errorf("%s is not a test: its name must end in %s", root, logic.TestSuffix)
		} else if info.IsDir() {
			root += string(filepath.Separator) // follows the root if it is a link
		}
		err = errors.Join(err, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			hidden := err == nil && path != root && strings.HasPrefix(entry.Name(), ".")
			if hidden && entry.IsDir() {
				return fs.SkipDir
			}
			if err == nil && !hidden && !entry.IsDir() && strings.HasSuffix(path, logic.TestSuffix) {
				files = append(files, path)
			}
			return err
		}))
	}
	return files, err
}

// Runner runs tests against one configuration. It opens no port and writes no file.
type Runner struct {
	// TriesFaults runs each case that passes again, once for each thing that could go wrong in it.
	TriesFaults bool

	gateway      *gateway.Gateway
	clock        clock.Clock
	lease        time.Duration // longer than any call holds its key
	engine       *logic.Engine // runs the test files, apart from the handlers
	apps         []*config.Diameter
	network      network
	web          web
	log, records bytes.Buffer
	pass         pass
}

// pass is one run of a test file. The file runs anew for each case, so that no case affects another.
type pass struct {
	wanted  int      // the case to run, counted from 1; 0 only lists them
	names   []string // of the cases met so far
	running bool
	// actions counts the calls, advances and peers' requests of the case. trial is nil in its plain run.
	actions  int
	trial    *trial
	warnings []string
	// retries and sent lead from the tables that the case has got to what they stand for.
	retries map[*lua.LTable]action
	sent    map[*lua.LTable]sentRequest
}

func (p *pass) warn(format string, args ...any) {
	const most = 5
	warning := fmt.Sprintf(format, args...)
	if len(p.warnings) < most && !slices.Contains(p.warnings, warning) {
		p.warnings = append(p.warnings, warning)
	}
}

// New builds the gateway. A broken script or library is an error.
func New(settings *config.Config) (*Runner, error) {
	r := &Runner{}
	logger := slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelDebug, ReplaceAttr: withoutNoise}))
	var libraries []logic.Folder
	globals := map[string]string{}
	settings.EDR = nil
	for _, app := range settings.Logic {
		app.EDREnabled = true
		app.EDRFile, app.EDRApp = "", ""
		r.lease = max(r.lease, app.Timeout+10*time.Second)
		maps.Copy(globals, app.Globals)
		for _, dir := range app.LibraryDirs {
			libraries = append(libraries, logic.Folder{FS: os.DirFS(dir), Path: dir})
		}
	}
	r.apps = settings.Diameter
	keepInMemory(settings)
	var problems problem.List
	r.gateway, problems = gateway.New(gateway.Options{
		Config: settings, Logger: logger, Stdout: &r.records, Clock: &r.clock,
		Sender: func(app string) diameter.Sender { return sender{r, app} }, HTTPServer: r.answerHTTP,
	})
	for _, app := range r.gateway.Logic {
		problems.Add(problemsOfScripts(app.Engine.Catalog())...)
	}
	first := append(settings.Logic, &config.Logic{})[0]
	err := problems.Err()
	if err == nil {
		r.engine, err = logic.New(logic.Options{
			Name: "test", Scripts: logic.Folder{FS: noFiles}, Libraries: libraries, Globals: globals,
			Agents:  r.agents(first.Name),
			Clock:   &r.clock,
			Timeout: caseTimeout, MaxConcurrent: 1, Logger: logger, Registerer: prometheus.NewRegistry(),
		})
	}
	return r, err
}

// agents lets a test share a LogicApp's store. Those that reach outside only let libraries load, and have no route.
func (r *Runner) agents(logicApp string) []logic.Agent {
	return append(r.gateway.StoreAgents(logicApp), module{r}, soap.Agent{}, soap.XMLAgent{},
		&diameter.Agent{}, new(diameter.Agent).Credit(), &httpclient.Agent{}, &httpclient.Agent{SOAP: soap.ClientCodec{}})
}

func withoutNoise(_ []string, attr slog.Attr) slog.Attr {
	if attr.Key == slog.TimeKey || attr.Key == "request_id" {
		return slog.Attr{}
	}
	return attr
}

// Run runs every case of a file. A file that cannot run, or has no case, gives one failed result.
func (r *Runner) Run(path string) []Result {
	script, err := compile(path)
	if err != nil {
		return []Result{{File: path, Name: "(file)", Failure: err.Error()}}
	}
	listing := r.execute(script, 0, nil)
	names := r.pass.names
	if listing.Failure == "" && len(names) == 0 {
		listing.Failure = path + ": the file never calls test.case"
	}
	if listing.Failure != "" {
		listing.Name = "(file)"
		return []Result{listing}
	}
	results := make([]Result, len(names))
	for i, name := range names {
		results[i] = r.execute(script, i+1, nil)
		results[i].Name = name
		if results[i].Failure == "" && (len(r.pass.names) <= i || r.pass.names[i] != name) {
			results[i].Failure = path + ": the case did not run; a file must declare the same cases every time"
		}
		if results[i].Failure == "" && r.TriesFaults {
			r.tryFaults(script, i+1, &results[i])
		}
	}
	return results
}

// compile makes the file the body of a handler, on the same lines.
func compile(path string) (*logic.File, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	source := compiler.PlainText(raw)
	if _, err := compiler.Parse(path, source); err != nil {
		return nil, err
	}
	return logic.Compile(strings.TrimSuffix(filepath.Base(path), ".lua"), path, "return function() "+source+"\nend")
}

func (r *Runner) execute(script *logic.File, wanted int, t *trial) Result {
	r.log.Reset()
	r.memory().Clear()
	r.clock.Reset()
	r.pass = pass{wanted: wanted, trial: t, retries: map[*lua.LTable]action{}, sent: map[*lua.LTable]sentRequest{}}
	result, start := Result{File: script.Path}, time.Now()
	call := logic.Call{ID: "test", Catalog: r.engine.Catalog(), Script: script, Args: lua.LNil}
	r.engine.Execute(&call, func(_ lua.LValue, err error) {
		if err != nil {
			result.Failure = err.Error()
		}
	})
	result.Warnings = r.pass.warnings
	result.Log = r.log.String()
	result.Took = time.Since(start)
	return result
}

// problemsOfScripts leaves out those of libraries. A broken one fails the scripts that require it, and harms no other.
func problemsOfScripts(catalog *logic.Catalog) problem.List {
	return slices.DeleteFunc(slices.Clone(catalog.Problems), func(p problem.Problem) bool {
		return slices.ContainsFunc(catalog.Files(), func(file *logic.File) bool { return file.Library && file.Path == p.File })
	})
}

// keepInMemory gives the scripts a store in memory.
func keepInMemory(settings *config.Config) {
	settings.Store.URL = store.Memory
	settings.Store.DefaultFile = ""
	for _, app := range settings.Servers() {
		app.JWT = nil // a test names its user itself
	}
}

// memory is the tests' store, which is always in memory.
func (r *Runner) memory() *memory.Backend { return r.gateway.Store().Backend().(*memory.Backend) }
