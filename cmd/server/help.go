package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"runtime"
	"strings"
)

// version is set by the linker in release builds.
var version string

// release is also the chart's version and appVersion, from which the packages take theirs.
const release = "0.4.0"

func buildVersion() string { return cmp.Or(version, release) }

func printVersion(_ *flag.FlagSet, t terminal) func([]string) error {
	return func([]string) error {
		_, err := fmt.Fprintln(t.out, "tollbridge", buildVersion(), runtime.Version())
		return err
	}
}

func printOverview(out io.Writer) {
	fmt.Fprint(out, "Tollbridge is a gateway from SOAP to Diameter, scripted in Lua.\n\nUsage: tollbridge COMMAND [flags]\n\n")
	for _, c := range commands() {
		fmt.Fprintf(out, "  %-9s %s\n", c.name, c.summary)
	}
	fmt.Fprint(out, "\nEach command has --help.\n\nExample:\n  tollbridge demo\n")
}

func (c command) printHelp(flags *flag.FlagSet, out io.Writer) {
	fmt.Fprintf(out, "%s.\n\nUsage: %s\n", c.summary, strings.TrimSpace("tollbridge "+c.name+" [flags] "+c.operands))
	flags.VisitAll(func(f *flag.Flag) {
		placeholder, usage := flag.UnquoteUsage(f)
		if f.DefValue != "" && f.DefValue != "false" {
			usage += " (default " + f.DefValue + ")"
		}
		fmt.Fprintf(out, "\n  %s\n      %s", strings.TrimSpace("--"+f.Name+" "+placeholder), usage)
	})
	fmt.Fprintf(out, "\n\nExample:\n  tollbridge %s\n", c.example)
}
