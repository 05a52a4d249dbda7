// Package check finds the mistakes in a project that show without running it.
package check

import (
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/tools/luatest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compiler"
	peers "github.com/tollbridge/tollbridge/service/diameter"
)

// Loading finds only what "serve" would refuse: the whole configuration, or a file of it.
func Loading(path string) problem.List {
	_, problems := load(path)
	return problems
}

// load gives no gateway if the configuration cannot be read.
func load(path string) (*gateway.Gateway, problem.List) {
	settings, problems := config.Load(path)
	if settings == nil {
		return nil, problems
	}
	g, more := gateway.New(gateway.Options{Config: settings, Logger: slog.New(slog.DiscardHandler)})
	problems.Add(more...)
	for _, app := range g.Logic {
		problems.Add(app.Engine.Catalog().Problems...)
	}
	return g, problems
}

// Project checks a configuration and all that it names. One mistake does not hide the others.
func Project(path string) problem.List {
	g, problems := load(path)
	if g == nil {
		return problems
	}
	for _, missing := range g.MissingSCTP() {
		// The gateway may run on another machine than this check.
		problems.Add(missing.AsWarning())
	}
	for _, app := range g.Logic {
		catalog := app.Engine.Catalog()
		defined := newNames(app.Engine)
		for _, file := range catalog.Files() {
			problems.Add(defined.check(file)...)
			problems.Add(checkArguments(g, file, defined.outlines[file])...)
			problems.Add(checkScript(g, app, file)...)
			problems.Add(checkMoney(g, catalog, file, defined.outlines)...)
			problems.Add(checkRole(g, app, file)...)
		}
	}
	problems.Add(g.Gaps()...)
	problems.Add(checkTests(filepath.Dir(path))...)
	slices.SortStableFunc(problems, func(a, b problem.Problem) int {
		return cmp.Or(strings.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return problems
}

func checkTests(dir string) (problems problem.List) {
	// The configuration's folder may hold others that are none of ours to read.
	files, _ := luatest.Find(dir)
	for _, file := range files {
		raw, err := os.ReadFile(file)
		if err == nil {
			_, err = compiler.Compile(file, compiler.PlainText(raw))
		}
		problems.Add(problem.From(err)...)
	}
	return problems
}

// checkRole finds a script for peers' requests that none can reach, and a replay key where it does nothing.
func checkRole(g *gateway.Gateway, app *gateway.Logic, file *logic.File) (problems problem.List) {
	if file.Library || app.ServesSOAP() || app.ServesREST() {
		return nil
	}
	if key, _ := file.ReplayKey(); key != "" {
		problems.Add(problem.At(file.Path, 0, "replay_key has no effect outside the SOAP and REST services").AsWarning())
	}
	if !app.ServesPeers() {
		return problems
	}
	err := inAny(g.PeerDictionaries(app), func(d *codec.Dictionary) error {
		command, err := d.Command(file.Name)
		if err == nil && peers.ScriptName(command) != file.Name {
			err = fmt.Errorf("name it %s.lua", peers.ScriptName(command))
		}
		return err
	})
	if err != nil {
		problems.Add(problem.At(file.Path, 0, "no request can reach this script: %v", err).AsWarning())
	}
	return problems
}
