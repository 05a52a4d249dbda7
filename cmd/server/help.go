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
	fmt.Fprint(out, "Tollbridge is a gateway from SOAP, JSON and REST to Diameter, scripted in Lua.\n\nUsage: tollbridge COMMAND [flags]\n\n")
	for _, c := range commands() {
		fmt.Fprintf(out, "  %-12s %s\n", c.name, c.summary)
	}
	fmt.Fprint(out, "\nEach command has --help.\n\nExample:\n  tollbridge demo\n")
}

// printHelp describes the verb that the words name, if any.
func (c command) printHelp(flags *flag.FlagSet, words []string, out io.Writer) {
	v, hasVerb := c.verbIn(words)
	name := c.name + " " + v.name
	if c.verbs == nil {
		v, name = c.verb, c.name
	} else if !hasVerb {
		fmt.Fprintf(out, "%s.\n\nUsage: tollbridge %s VERB [flags]\n\n", c.summary, c.name)
		for _, each := range c.verbs {
			fmt.Fprintf(out, "  %-15s %s\n", strings.TrimSpace(each.name+" "+each.operands), each.summary)
		}
		fmt.Fprintf(out, "\nEach verb has --help.\n\nExample:\n  tollbridge %s\n", c.verbs[0].example)
		return
	}
	fmt.Fprintf(out, "%s.\n\nUsage: %s\n", v.summary, strings.TrimSpace("tollbridge "+name+" [flags] "+v.operands))
	flags.VisitAll(func(f *flag.Flag) {
		if usage, isHeeded := c.heeds(v, f); isHeeded {
			printFlag(out, &flag.Flag{Name: f.Name, Usage: usage, Value: f.Value, DefValue: f.DefValue})
		}
	})
	fmt.Fprintf(out, "\n\nExample:\n  tollbridge %s\n", v.example)
}

func printFlag(out io.Writer, f *flag.Flag) {
	placeholder, usage := flag.UnquoteUsage(f)
	if f.DefValue != "" && f.DefValue != "false" && f.DefValue != "0" {
		usage += " (default " + f.DefValue + ")"
	}
	fmt.Fprintf(out, "\n  %s\n      %s", strings.TrimSpace("--"+f.Name+" "+placeholder), usage)
}
