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
		"internal/app/admin/settlement.go",
		"internal/calls/calllog/*",
		"internal/text/decimal/*",
		"internal/calls/*",
		"internal/store/schedule/*",
		"internal/tools/payments/*",
		"service/front/failure.go",
		"service/front/run.go",
		"service/soap/keys.go",
		"service/soap/replay.go",
		"service/timer/*",

		// The store's compare-and-set.
		"internal/store/edit.go",
		"internal/store/memory/memory.go",
		"internal/store/postgres/batch.go",
		"internal/store/postgres/lone.go",
		"internal/store/sqlite/writer.go",
		"internal/store/sqlstore/records.go",
		"internal/store/watched.go",
		// Its history.
		"internal/store/memory/history.go",
		"internal/store/sqlstore/history.go",
		"internal/store/payment.go",
		// Its halt after lost records.
		"internal/store/alarm.go",
		"internal/store/continuity.go",
		"internal/store/halt.go",
		"internal/store/postgres/trail.go",
		"internal/store/sqlite/count.go",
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
