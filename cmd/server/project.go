package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/tools/check"
	"github.com/tollbridge/tollbridge/internal/tools/luatest"
	"github.com/tollbridge/tollbridge/internal/tools/scaffold"
	"github.com/tollbridge/tollbridge/logic"
)

// projectFlag prefers the project in the current folder. serve prefers the machine's own.
func projectFlag(flags *flag.FlagSet) func() string {
	path := flags.String("config", "", "the configuration `FILE` (default ./"+scaffold.ConfigFile+" if it exists, else "+defaultConfig+")")
	return func() string {
		if *path != "" {
			return *path
		}
		if _, err := os.Stat(scaffold.ConfigFile); err == nil {
			return scaffold.ConfigFile
		}
		return defaultConfig
	}
}

func initProject(flags *flag.FlagSet, t terminal) func([]string) error {
	wsdlPath := flags.String("wsdl", "", "a WSDL `FILE` for whose operations to write skeletons")
	return func(operands []string) (err error) {
		if len(operands) != 1 {
			return usageError{errors.New("expected one folder to write to")}
		}
		var project scaffold.Project
		if *wsdlPath == "" {
			project, err = scaffold.Starter()
		} else {
			project, err = scaffold.ForWSDL(*wsdlPath)
		}
		if err == nil {
			err = project.Write(operands[0], t.out)
		}
		if err == nil {
			fmt.Fprintf(t.out, "\nNext, in %s:\n  tollbridge check\n  tollbridge test\n  tollbridge simulate &\n  tollbridge serve --config %s\n", operands[0], scaffold.ConfigFile)
		}
		return err
	}
}

func checkProject(flags *flag.FlagSet, t terminal) func([]string) error {
	path := projectFlag(flags)
	loadOnly := flags.Bool("load-only", os.Getenv("TOLLBRIDGE_LOAD_ONLY") != "", "report only what the gateway would refuse to load")
	strict := flags.Bool("strict", false, "fail on warnings too")
	return func([]string) error {
		find := check.Project
		if *loadOnly {
			find = check.Loading
		}
		problems := find(path())
		if err := problems.Err(); err != nil {
			return err
		}
		if *strict && len(problems) > 0 {
			return problems
		}
		for _, warning := range problems {
			fmt.Fprintln(t.err, warning)
		}
		_, err := fmt.Fprintln(t.out, path()+": ok")
		return err
	}
}

func testProject(flags *flag.FlagSet, t terminal) func([]string) error {
	path := projectFlag(flags)
	junit := flags.String("junit", "", "a `FILE` to write the results to as JUnit XML")
	faults := flags.Bool("faults", false, "run each case again with each request lost, late, refused and granted in part, and with a crash at each step")
	return func(paths []string) error {
		if len(paths) == 0 {
			paths = []string{filepath.Dir(path())}
		}
		results, err := runTests(path(), paths, *faults, t)
		if err != nil {
			// A CI system that reads only the report must see a failure, and never an earlier run's passes.
			return errors.Join(err, writeJUnit(*junit, []luatest.Result{{File: path(), Name: "(setup)", Failure: err.Error()}}))
		}
		return errors.Join(summarize(results, t), writeJUnit(*junit, results))
	}
}

func runTests(configPath string, paths []string, triesFaults bool, t terminal) (results []luatest.Result, _ error) {
	settings, problems := config.Load(configPath)
	if err := problems.Err(); err != nil {
		return nil, err
	}
	files, err := luatest.Find(paths...)
	if err != nil {
		return nil, err
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("there is no *%s file in %q", logic.TestSuffix, paths)
	}
	runner, err := luatest.New(settings)
	if err != nil {
		return nil, err
	}
	runner.TriesFaults = triesFaults
	for _, file := range files {
		for _, result := range runner.Run(file) {
			result.Print(t.out)
			results = append(results, result)
		}
	}
	return results, nil
}

func summarize(results []luatest.Result, t terminal) error {
	failed := 0
	for _, result := range results {
		if result.Failure != "" {
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d cases failed", failed, len(results))
	}
	_, err := fmt.Fprintf(t.out, "%d passed\n", len(results))
	return err
}

func writeJUnit(path string, results []luatest.Result) error {
	if path == "" {
		return nil
	}
	report, err := luatest.JUnit(results)
	if err != nil {
		return err
	}
	return os.WriteFile(path, report, 0o644)
}
