package main

import (
	"path"
	"slices"
)

// plan says what is changed, and what tests it.
type plan struct {
	// code and except are patterns of files, from the top of the module.
	code, except []string
	// telemetry has the ends of the import paths of logging, metrics and spans. Calls of those are not changed.
	telemetry []string
	// suites follow the unit tests.
	suites []suite
}

// suite is one run of one package's tests.
type suite struct {
	stage, dir string
	args       []string
	// program is a command that the tests build for themselves.
	program string
	// only is a folder. It keeps the mutants of other folders away from a slow suite.
	only string
}

var money = plan{
	code: []string{
		"agent/diameter/internal/credit/*",
		"agent/diameter/internal/creditlua/*",
		"agent/diameter/internal/exchange/*",
		"agent/diameter/internal/keeper/*",
		"agent/diameter/internal/reservation/*",
		"agent/store/*",
		"github.com/tollbridge/tollbridge/internal/app/admin/settlement.go",
		"github.com/tollbridge/tollbridge/internal/calls/calllog/*",
		"github.com/tollbridge/tollbridge/internal/text/decimal/*",
		"github.com/tollbridge/tollbridge/internal/calls/*",
		"github.com/tollbridge/tollbridge/internal/store/schedule/*",
		"github.com/tollbridge/tollbridge/internal/tools/payments/*",
		"github.com/tollbridge/tollbridge/service/front/failure.go",
		"github.com/tollbridge/tollbridge/service/front/run.go",
		"github.com/tollbridge/tollbridge/service/soap/keys.go",
		"github.com/tollbridge/tollbridge/service/soap/replay.go",
		"github.com/tollbridge/tollbridge/service/timer/*",

		// The store's compare-and-set.
		"github.com/tollbridge/tollbridge/internal/store/edit.go",
		"github.com/tollbridge/tollbridge/internal/store/memory/memory.go",
		"github.com/tollbridge/tollbridge/internal/store/postgres/batch.go",
		"github.com/tollbridge/tollbridge/internal/store/postgres/lone.go",
		"github.com/tollbridge/tollbridge/internal/store/sqlite/writer.go",
		"github.com/tollbridge/tollbridge/internal/store/sqlstore/records.go",
		"github.com/tollbridge/tollbridge/internal/store/watched.go",
		// Its history.
		"github.com/tollbridge/tollbridge/internal/store/memory/history.go",
		"github.com/tollbridge/tollbridge/internal/store/sqlstore/history.go",
		"github.com/tollbridge/tollbridge/internal/store/payment.go",
		// Its halt after lost records.
		"github.com/tollbridge/tollbridge/internal/store/alarm.go",
		"github.com/tollbridge/tollbridge/internal/store/continuity.go",
		"github.com/tollbridge/tollbridge/internal/store/halt.go",
		"github.com/tollbridge/tollbridge/internal/store/postgres/trail.go",
		"github.com/tollbridge/tollbridge/internal/store/sqlite/count.go",
	},
	// These two only show what the rules of reconciliation have found.
	except:    []string{"internal/tools/payments/output.go", "internal/tools/payments/print.go"},
	telemetry: []string{"log/slog", "prometheus", "internal/observe/logging", "internal/observe/metric", "internal/observe/span", "internal/observe/trace"},
	suites: []suite{
		{stage: "stories", dir: "test/faults", args: []string{"-test.short", "-test.skip=^TestSearch"}},
		{stage: "simulation", dir: "test/faults", args: []string{"-test.run=^TestSearchAtRandom$", "-seeds=100", "-reports=0"}},
		{stage: "whole gateway", dir: "test", args: []string{"-test.short"}, program: "./cmd/server"},
		{stage: "real stores", dir: "internal/store/sqlite", only: "internal/store"},
		{stage: "real stores", dir: "internal/store/postgres", only: "internal/store"},
	},
}

func (p plan) covers(file string) bool {
	matches := func(pattern string) bool {
		isMatch, _ := path.Match(pattern, file)
		return isMatch
	}
	return slices.ContainsFunc(p.code, matches) && !slices.ContainsFunc(p.except, matches) && !isTelemetryFile(file)
}

func isTelemetryFile(file string) bool {
	return path.Base(file) == "metrics.go" || path.Base(file) == "span.go"
}
