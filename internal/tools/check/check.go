// Package check finds the mistakes in a project that show without running it.
package check

import (
	"cmp"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/tools/luatest"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// Project checks a configuration and all that it names. One mistake does not hide the others.
func Project(path string) problem.List {
	settings, problems := config.Load(path)
	if settings == nil {
		return problems
	}
	g, more := gateway.New(gateway.Options{Config: settings, Logger: slog.New(slog.DiscardHandler)})
	problems.Add(more...)
	for _, app := range g.Logic {
		catalog := app.Engine.Catalog()
		problems.Add(catalog.Problems...)
		for _, file := range catalog.Files() {
			problems.Add(checkScript(app, file)...)
		}
	}
	for _, app := range g.Soap {
		problems.Add(app.Gaps()...)
	}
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
			_, err = compat.Compile(file, compat.PlainText(raw))
		}
		problems.Add(problem.From(err)...)
	}
	return problems
}
